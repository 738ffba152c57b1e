//! One evaluation of N, which does the tasks of its plan one after another.
//!
//! 1. Pad the modes of each field with zeros, if products are formed on a finer grid.
//! 2. Do the tasks: transforms to the grid, pointwise routines, and transforms back.
//! 3. Add up the spectra of each rate, and cut off the padding.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_expr::graph::Values;
use pseudosym_fft::Plan;
use pseudosym_num::simd::{Aligned, Level};

use super::limits::Limits;
use super::pointwise::Pointwise;
use super::sums::Sums;
use super::tasks::{Buffers, Nonlinearity, Space, Task};
use crate::boundary::bases::{Direction, Points};
use crate::spectral::kernels::multiply;
use crate::spectral::padding::Padding;
use crate::spectral::symbol::flipped_symbol;
use crate::spectral::transforms::Spectral;
use crate::{Complex, FlowError, Real};

/// A plan, with the memory in which it is evaluated.
#[derive(Debug)]
pub(crate) struct Evaluator<R> {
    plan: Arc<Nonlinearity<R>>,
    buffers: Buffers<Aligned<R>>,
    spectral: Spectral<R>,
    pointwise: Pointwise<R>,
    limits: Limits<R>,
    /// For complex and for real fields, if the grid is padded.
    paddings: Option<[Padding; 2]>,
    /// The modes of complex and of real values.
    lens: [usize; 2],
    threads: usize,
    level: Level,
}

impl<R: Real> Evaluator<R> {
    pub(crate) fn new(plan: Arc<Nonlinearity<R>>, threads: usize) -> Self {
        let fine = &plan.fine;
        plan.symbols.get_or_init(|| {
            let symbols = plan.operators.iter().map(|(operator, space)| {
                let modes = fine.modes(space.flipped, space.is_real);
                flipped_symbol(operator, fine.axes(), &modes, space.flipped)
            });
            symbols.collect()
        });
        (plan.transform).get_or_init(|| Plan::new(&fine.shape(), &fine.bases(0)));
        let padding = |is_real| Padding::new(&plan.coarse, fine, 0, is_real);
        Self {
            buffers: plan.buffers(Aligned::zeroed),
            spectral: Spectral::new(fine, threads),
            pointwise: Pointwise::new(&plan, threads),
            limits: Limits::default(),
            paddings: plan.is_padded().then(|| [false, true].map(padding)),
            lens: [false, true].map(|is_real| fine.spectrum_len(is_real)),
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
        self.pointwise.has_radicand_near_zero
    }

    /// The sizes against which those arguments are judged.
    pub(crate) fn first_sizes(&self) -> &[f64] {
        &self.pointwise.first_sizes
    }

    pub(crate) fn set_first_sizes(&mut self, sizes: &[f64]) {
        self.pointwise.first_sizes.copy_from_slice(sizes);
    }

    /// The numbers of a row that no task fills.
    pub(crate) fn row(&mut self, row: usize) -> &mut [R] {
        &mut self.buffers.rows[row]
    }

    /// What the last routine has left.
    pub(crate) fn result(&self) -> &[R] {
        &self.buffers.result
    }

    /// Gives the first `count` numbers of the result their limits at the walls, where they have no value.
    pub(crate) fn take_limits(&mut self, count: usize) {
        self.limits
            .take(&self.plan.fine, &mut self.buffers.result[..count]);
    }

    pub(crate) fn evaluate(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        self.evaluate_showing(t, state, rates, &mut |_| {})
    }

    /// Evaluates the plan, and lets `show` see the numbers of each of a probe's results in turn.
    pub(crate) fn evaluate_showing(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
        show: &mut dyn FnMut(&[R]),
    ) -> Result<(), FlowError> {
        let Self {
            buffers,
            spectral,
            pointwise,
            ..
        } = self;
        let plan = &*self.plan;
        let padding = |values| Some(&self.paddings.as_ref()?[usize::from(values == Values::Real)]);
        let len = |space: Space| 2 * self.lens[usize::from(space.is_real)];
        let between_walls = |direction, space: Space, numbers: &mut [R], spectral: &mut _| {
            if let Some(unknown) = space.bases {
                (plan.unknowns[unknown].bases).transform(
                    direction,
                    Points::Products,
                    numbers,
                    spectral,
                );
            }
        };
        let sums = Sums {
            plan,
            symbols: plan.symbols.get().expect("an evaluator has made them"),
            state,
            is_parallel: self.threads > 1,
            level: self.level,
        };

        // Step 1. What no rate reads may be left out of the state.
        for ((values, place), padded) in plan.places.iter().zip(&mut buffers.padded) {
            if let Some((padding, modes)) = padding(*values).zip(state.get(place.clone())) {
                padding.pad(modes, cast_slice_mut(padded));
            }
        }

        // Step 2.
        pointwise.begin(t);
        for task in &plan.tasks {
            match task {
                Task::Synthesis { sum, row } => {
                    let (space, row) = (sum.space, &mut buffers.rows[*row]);
                    let spectrum = cast_slice_mut(&mut buffers.spare[..len(space)]);
                    let source = sum
                        .as_field()
                        .map(|field| sums.field(field, &buffers.padded));
                    if source.is_none() {
                        sums.add_up(sum, [&buffers.padded, &buffers.spectra], spectrum);
                    }
                    spectral.inverse(space.flipped, space.is_real, source, spectrum, row);
                    between_walls(Direction::Synthesis, space, row, spectral);
                }
                Task::Analysis {
                    routine,
                    space,
                    spectrum,
                } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    let values = &mut buffers.result[..count];
                    between_walls(Direction::Analysis, *space, values, spectral);
                    let spectrum = cast_slice_mut(&mut buffers.spectra[*spectrum]);
                    spectral.forward(space.flipped, space.is_real, values, spectrum);
                }
                Task::Values { routine } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    show(&buffers.result[..count]);
                }
                Task::At {
                    routine,
                    weights,
                    scalar,
                } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    self.limits.take(&plan.fine, &mut buffers.result[..count]);
                    let parts = count / plan.fine.own_points();
                    for part in 0..parts {
                        pointwise.scalars[scalar + part] = plan
                            .fine
                            .contract(weights, &|index| buffers.result[parts * index + part]);
                    }
                }
                Task::Along {
                    routine,
                    axis,
                    weights,
                    row,
                } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    self.limits.take(&plan.fine, &mut buffers.result[..count]);
                    plan.fine.contract_along(
                        *axis,
                        weights,
                        &buffers.result[..count],
                        &mut buffers.rows[*row],
                    );
                }
                Task::Solve { spectrum, symbol } => {
                    multiply(
                        self.level,
                        cast_slice_mut(&mut buffers.spectra[*spectrum]),
                        symbol,
                    );
                }
                Task::Derivative { routine, axis, row } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    let (row, matrix) = (&mut buffers.rows[*row], plan.derivatives[*axis].as_ref());
                    row.copy_from_slice(&buffers.result[..count]);
                    spectral.multiply(*axis, matrix.expect("it is planned"), row);
                }
                Task::Mean {
                    routine,
                    sines,
                    scalar,
                } => {
                    let count = pointwise.run(plan, routine, buffers)?;
                    self.limits.take(&plan.fine, &mut buffers.result[..count]);
                    pointwise.average(plan, &buffers.result[..count], *sines, *scalar);
                }
            }
        }

        // Step 3.
        let sources = [&buffers.padded[..], &buffers.spectra];
        for (sum, (values, place)) in plan.rates.iter().zip(&plan.places) {
            let rate = &mut rates[place.clone()];
            let Some(padding) = padding(*values) else {
                sums.add_up(sum, sources, rate);
                continue;
            };
            let spectrum = &mut buffers.spare[..len(sum.space)];
            sums.add_up(sum, sources, cast_slice_mut(spectrum));
            padding.truncate(cast_slice(spectrum), rate);
        }
        Ok(())
    }
}
