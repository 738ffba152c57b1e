//! An ODE that is given by formulas, as a system for any splitting or composition method.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

mod groups;

use std::collections::BTreeSet;

pub use groups::groups;
use groups::is_affine;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Evaluator, Kind, Values, continued, fields_in, tangents};
use pseudosym_num::ComplexFloat;

use crate::extrapolation::Extrapolation;
use crate::{
    Complex, Context, FlowError, Flows, Planner, Real, Scalar, Stepper, Structure, System, midpoint,
};

/// The terms of one part: each field that it changes, with its rate.
pub type Rates<R> = Vec<(usize, Expr<R>)>;

/// How the flow of a part is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    /// No rate depends on a field that changes, so the flow is one evaluation, as a drift or a kick is.
    Shear,
    /// Each rate is a·u + b in its own field, and depends on no other that changes.
    Linear,
    /// By extrapolation, to round-off.
    Numerical,
    /// It is the whole equation, and the implicit midpoint rule is the basic integrator.
    Midpoint,
}

#[derive(Debug)]
struct Part<R> {
    kind: FlowKind,
    /// For real and for complex weights: the rows that change, and what gives their rates and then any slopes a.
    flows: [(Vec<usize>, Evaluator<R>); 2],
}

/// x′ = f₀ + f₁ + …, for fields that may be real or complex.
///
/// Under complex weights each complex field has a partner that continues its conjugate, and follows the conjugate
/// equation. The partners' rows come after the fields.
#[derive(Debug)]
pub struct Typed<R> {
    values: Vec<Values>,
    /// The row of each field's partner, which is its own for a real one.
    partners: Vec<usize>,
    parts: Vec<Part<R>>,
    is_nystrom: bool,
    is_projected: bool,
}

fn kind_of<R: Real>(rates: &Rates<R>) -> FlowKind {
    let changed = BTreeSet::from_iter(rates.iter().map(|rate| rate.0));
    let kind = |(own, rate): &(usize, Expr<R>)| match Vec::from_iter(
        fields_in(rate).intersection(&changed),
    )[..]
    {
        [] => FlowKind::Shear,
        [only] if only == own && is_affine(rate, |field| field == *own) => FlowKind::Linear,
        _ => FlowKind::Numerical,
    };
    rates
        .iter()
        .map(kind)
        .max_by_key(|&kind| kind as u8)
        .unwrap_or(FlowKind::Shear)
}

impl<R: Real> Typed<R> {
    /// For fields with these `values`. A single part is the whole equation.
    pub fn new(values: &[Values], parts: &[Rates<R>]) -> Self {
        let mut rows = values.len()..;
        let partner = |(own, values): (usize, &Values)| {
            if *values == Values::Real {
                own
            } else {
                rows.next().unwrap_or(own)
            }
        };
        let partners = Vec::from_iter(values.iter().enumerate().map(partner));
        let part = |rates: &Rates<R>| {
            let kind = if parts.len() == 1 {
                FlowKind::Midpoint
            } else {
                kind_of(rates)
            };
            let flow = |rates: Rates<R>, takes_complex| {
                let slope = |(own, rate): &(usize, Expr<R>)| {
                    tangents([rate], |kind| {
                        (*kind == Kind::Field(*own)).then(|| R::one().into())
                    })
                    .remove(0)
                };
                let slopes =
                    Vec::from_iter(rates.iter().filter(|_| kind == FlowKind::Linear).map(slope));
                let formulas = rates.iter().map(|rate| &rate.1).chain(&slopes);
                (
                    rates.iter().map(|rate| rate.0).collect(),
                    Evaluator::new(formulas, takes_complex),
                )
            };
            let both = |&(own, ref rate): &(usize, Expr<R>)| {
                let rows = [own, partners[own]]
                    .into_iter()
                    .zip(continued(rate, &partners));
                rows.take(if partners[own] == own { 1 } else { 2 })
            };
            let real_time = flow(rates.clone(), values.contains(&Values::Complex));
            Part {
                kind,
                flows: [real_time, flow(rates.iter().flat_map(both).collect(), true)],
            }
        };
        let compiled = Vec::from_iter(parts.iter().map(part));
        let is_drift = |rates: &Rates<R>| {
            rates
                .iter()
                .all(|(_, rate)| !rate.uses.time && is_affine(rate, |_| true))
        };
        Self {
            is_nystrom: matches!(parts, [drift, _] if is_drift(drift))
                && compiled.iter().all(|part| part.kind == FlowKind::Shear),
            values: values.to_vec(),
            partners,
            parts: compiled,
            is_projected: true,
        }
    }

    /// Ends each step with no projection, for a problem whose fields are all complex.
    #[must_use]
    pub fn unprojected(self) -> Self {
        Self {
            is_projected: false,
            ..self
        }
    }

    /// How the flow of each part is found.
    pub fn kinds(&self) -> impl Iterator<Item = FlowKind> {
        self.parts.iter().map(|part| part.kind)
    }
}

impl<R: Real> System for Typed<R> {
    type Real = R;
    type Value = Complex<R>;

    fn structure(&self) -> Structure {
        let structure = match self.parts.len() {
            1 => Structure::basic_integrator(self.values.len(), 2),
            parts => Structure::split(self.values.len(), parts),
        };
        let structure = if self.is_nystrom {
            structure.nystrom()
        } else {
            structure
        };
        if self.is_projected {
            structure
        } else {
            structure.complex_valued()
        }
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, Complex<R>> {
        planner.complex(self)
    }
}

/// The working memory of [`Typed`].
#[derive(Debug)]
pub struct Scratch<R> {
    /// For real and for complex weights, an evaluator for each part.
    evaluators: [Vec<Evaluator<R>>; 2],
    is_continued: bool,
    results: Vec<Complex<R>>,
    spare: [Vec<Complex<R>>; 2],
    extrapolation: Extrapolation<R>,
}

impl<R: Real> Flows<Complex<R>> for Typed<R> {
    type Prepared = (usize, Complex<R>);
    type Scratch = Scratch<R>;

    fn prepare(&self, part: usize, dt: Complex<R>, _: &Context) -> Self::Prepared {
        (part, dt)
    }

    fn scratch(&self, context: &Context) -> Scratch<R> {
        let len = self.working_len(context);
        let is_numerical = self.kinds().any(|kind| kind == FlowKind::Numerical);
        Scratch {
            evaluators: [0, 1].map(|index| {
                self.parts
                    .iter()
                    .map(|part| part.flows[index].1.clone())
                    .collect()
            }),
            is_continued: !context.has_real_weights(),
            results: vec![Complex::default(); 2 * len],
            spare: [(); 2].map(|()| vec![Complex::default(); len]),
            extrapolation: Extrapolation::new(if is_numerical { len } else { 0 }, 1),
        }
    }

    fn advance(
        &self,
        &(part, dt): &Self::Prepared,
        t: Complex<R>,
        working: &mut [Complex<R>],
        scratch: &mut Scratch<R>,
    ) -> Result<(), FlowError> {
        let Scratch {
            evaluators,
            is_continued,
            results,
            spare: [middle, rate],
            extrapolation,
        } = scratch;
        let (kind, index) = (self.parts[part].kind, usize::from(*is_continued));
        let (rows, evaluator) = (
            &self.parts[part].flows[index].0,
            &mut evaluators[index][part],
        );
        if matches!(kind, FlowKind::Shear | FlowKind::Linear) {
            evaluator.evaluate(t, working, results);
            let (rates, slopes) = results.split_at(rows.len());
            for ((&row, &rate), &slope) in rows.iter().zip(rates).zip(slopes) {
                let is_steady = kind == FlowKind::Shear || slope * dt == Complex::default();
                working[row] += rate
                    * if is_steady {
                        dt
                    } else {
                        (slope * dt).expm1().fdiv(slope)
                    };
            }
            return Ok(());
        }
        let mut field = |t, x: &[Complex<R>], rate: &mut [Complex<R>]| {
            evaluator.evaluate(t, x, results);
            rate.fill(Complex::default());
            rows.iter()
                .zip(&*results)
                .for_each(|(&row, &value)| rate[row] = value);
        };
        match kind {
            FlowKind::Midpoint => midpoint::step(&mut field, [t, dt], working, [middle, rate]),
            _ => extrapolation.advance(
                &mut |x, rate| field(t, x, rate),
                dt,
                working,
                R::epsilon().as_f64(),
            ),
        }
    }

    /// Complex steps would walk around a branch point, so each rate must be real where a step starts.
    fn look_ahead(
        &self,
        t: R,
        _: R,
        state: &[Complex<R>],
        scratch: &mut Scratch<R>,
    ) -> Result<(), FlowError> {
        for (part, evaluator) in self
            .parts
            .iter()
            .zip(&mut scratch.evaluators[0])
            .filter(|_| scratch.is_continued)
        {
            evaluator.evaluate(t.into(), state, &mut scratch.results);
            if scratch.results[..part.flows[0].0.len()]
                .iter()
                .any(|rate| rate.is_nan())
            {
                return Err(FlowError::BranchCut);
            }
        }
        Ok(())
    }

    fn working_len(&self, context: &Context) -> usize {
        let last = self
            .partners
            .iter()
            .max()
            .filter(|_| !context.has_real_weights());
        last.map_or(0, |row| row + 1).max(self.values.len())
    }

    fn lift(&self, state: &[Complex<R>], working: &mut [Complex<R>], _: &Context) {
        for (value, &partner) in state.iter().zip(&self.partners) {
            working
                .get_mut(partner)
                .into_iter()
                .for_each(|to| *to = value.conj());
        }
        working[..state.len()].copy_from_slice(state);
    }

    fn project(&self, working: &[Complex<R>], state: &mut [Complex<R>], _: &Context) {
        for ((to, &value), &partner) in state.iter_mut().zip(working).zip(&self.partners) {
            let partner = working.get(partner).filter(|_| self.is_projected);
            *to = partner.map_or(value, |partner| (value + partner.conj()) * R::from_f64(0.5));
        }
    }
}
