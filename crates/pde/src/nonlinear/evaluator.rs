//! One evaluation of N, by whichever route suits its plan.

use std::sync::Arc;

use pseudosym_expr::graph::Values;
use pseudosym_fft::Plan;
use pseudosym_num::simd::{Aligned, Level};

use super::padding::Padding;
use super::slices::Slices;
use super::stages::{Pointwise, Stages};
use super::sums::Sums;
use super::tasks::Nonlinearity;
use crate::symbol::flipped_symbol;
use crate::{Complex, FlowError, Real};

/// The memory of evaluations.
#[derive(Debug)]
pub(crate) struct Evaluator<R> {
    plan: Arc<Nonlinearity<R>>,
    route: Route<R>,
    /// For complex and for real fields, if the grid is padded.
    paddings: Option<[Padding; 2]>,
    padded: Vec<Aligned<Complex<R>>>,
    spectra: Vec<Aligned<Complex<R>>>,
    spare: Aligned<Complex<R>>,
    /// The modes of complex and of real values.
    lens: [usize; 2],
    wants_copy: bool,
    threads: usize,
    level: Level,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "an evaluator has one")]
enum Route<R> {
    Stages(Stages<R>),
    Slices(Slices<R>),
}

impl<R: Real> Evaluator<R> {
    pub(crate) fn new(plan: Arc<Nonlinearity<R>>, threads: usize) -> Self {
        let fine = &plan.fine;
        plan.symbols.get_or_init(|| {
            let operators = plan.operators.iter();
            let symbols = operators.map(|(operator, space)| {
                flipped_symbol(
                    operator,
                    fine.axes(),
                    &fine.modes(space.flipped, space.is_real),
                    space.flipped,
                )
            });
            symbols.collect()
        });
        plan.transform
            .get_or_init(|| Plan::new(&fine.shape(), &fine.bases(0)));
        let spectrum = |is_real| Aligned::zeroed(fine.spectrum_len(is_real));
        let padded = plan.places.iter().filter(|_| plan.is_padded());
        Self {
            route: match &plan.slicing {
                Some(slicing) => Route::Slices(Slices::new(&plan, slicing, threads)),
                None => Route::Stages(Stages::new(&plan, threads)),
            },
            paddings: plan
                .is_padded()
                .then(|| [false, true].map(|is_real| Padding::new(&plan.coarse, fine, 0, is_real))),
            padded: padded
                .map(|place| spectrum(place.0 == Values::Real))
                .collect(),
            spectra: plan
                .spectra
                .iter()
                .map(|space| space.map_or(Aligned::zeroed(0), |space| spectrum(space.is_real)))
                .collect(),
            spare: Aligned::zeroed(plan.spare_len()),
            lens: [false, true].map(|is_real| fine.spectrum_len(is_real)),
            wants_copy: plan.wants_copy(),
            threads,
            level: Level::best(),
            plan,
        }
    }

    pub(crate) fn is_parallel(&self) -> bool {
        self.threads > 1
    }

    /// Whether the argument of a root or a logarithm has come near zero so far.
    pub(crate) fn has_radicand_near_zero(&self) -> bool {
        matches!(&self.route, Route::Stages(stages) if stages.pointwise.has_radicand_near_zero)
    }

    /// The sizes against which those arguments are judged.
    pub(crate) fn first_sizes(&self) -> &[f64] {
        match &self.route {
            Route::Stages(stages) => &stages.pointwise.first_sizes,
            Route::Slices(_) => &[],
        }
    }

    pub(crate) fn set_first_sizes(&mut self, sizes: &[f64]) {
        if let Route::Stages(stages) = &mut self.route {
            stages.pointwise.first_sizes.copy_from_slice(sizes);
        }
    }

    fn pointwise(&mut self) -> &mut Pointwise<R> {
        match &mut self.route {
            Route::Stages(stages) => &mut stages.pointwise,
            Route::Slices(_) => unreachable!("only plans of rates are sliced"),
        }
    }

    /// The numbers of a row that no task fills.
    pub(crate) fn row(&mut self, row: usize) -> &mut [R] {
        &mut self.pointwise().rows[row]
    }

    /// What the last routine has left.
    pub(crate) fn result(&mut self) -> &[R] {
        &self.pointwise().result
    }

    /// As [`Nonlinearity::wants_copy`].
    pub(crate) fn wants_copy(&self) -> bool {
        self.wants_copy
    }

    pub(crate) fn evaluate(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        self.run(t, state, rates, false)
    }

    /// The same, for `rates` that hold a copy of the `state`.
    pub(crate) fn evaluate_in_copy(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        self.run(t, state, rates, true)
    }

    fn run(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
        is_copied: bool,
    ) -> Result<(), FlowError> {
        let plan = &*self.plan;
        let padding = |values| {
            self.paddings
                .as_ref()
                .map(|both| &both[usize::from(values == Values::Real)])
        };
        for ((values, place), padded) in plan.places.iter().zip(&mut self.padded) {
            // What no rate reads may be left out of the state.
            if let Some((padding, modes)) = padding(*values).zip(state.get(place.clone())) {
                padding.pad(modes, padded);
            }
        }
        let sums = Sums {
            plan,
            symbols: plan.symbols.get().expect("an evaluator has made them"),
            state,
            padded: &self.padded,
            is_copied,
            is_parallel: self.is_parallel(),
            level: self.level,
        };
        match &mut self.route {
            Route::Stages(stages) => {
                stages.run(&sums, t, (&mut self.spectra, &mut self.spare), rates)?
            }
            Route::Slices(slices) => slices.run(&sums, t, &mut self.spectra, rates),
        }
        for (sum, (values, place)) in plan.rates.iter().zip(&plan.places) {
            let rate = &mut rates[place.clone()];
            let Some(padding) = padding(*values) else {
                sums.add_up(sum, &self.spectra, rate);
                continue;
            };
            let spectrum = &mut self.spare[..self.lens[usize::from(sum.space.is_real)]];
            sums.add_up(sum, &self.spectra, spectrum);
            padding.truncate(spectrum, rate);
        }
        Ok(())
    }
}
