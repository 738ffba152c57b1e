//! Stops a run in which a diffusivity turns negative. The equation is then ill-posed, and an implicit method could hide that.

use std::f64::consts::PI;
use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Factor, LocalTerm, Values, local_terms};
use pseudosym_num::Real;
use pseudosym_pde::Probe;
use pseudosym_pde::discretise::highest_derivatives;
use pseudosym_pde::sampling::{Points, tabulate};
use pseudosym_store::short;

use super::interface::{Footprint, Guard, Look};
use crate::Error;
use crate::integration::Integration;
use crate::model::Model;

/// It is looked at after this many flows.
const PERIOD: u64 = 256;
/// Below this share of the largest, a negative value may be a ripple beside a front. It then only explains a failure.
const RIPPLE: f64 = 1e-2;
/// A negative value stops the run if it could make the finest mode grow by this many e-foldings.
const FOLDINGS: f64 = 18.0;

/// The factor of a field's highest derivative along an axis, with the sign of one that damps.
struct Leading<R> {
    field: usize,
    axis: usize,
    order: u32,
    probe: Probe<R>,
}

struct Diffusivity<R> {
    factors: Vec<Leading<R>>,
    next_work: u64,
}

/// That factor and its order, if that is even, and no other operator in the rate is as strong.
fn highest<R: Real>(terms: &[LocalTerm<R>], field: usize, axis: usize) -> Option<(Expr<R>, u32)> {
    let own = || {
        terms
            .iter()
            .filter(|term| term.field == field)
            .filter_map(|term| Some((term.order_along(axis)?, &term.coefficient)))
    };
    let order = own()
        .map(|term| term.0)
        .max()
        .filter(|order| *order > 0 && order.is_multiple_of(2))?;
    let is_weaker = |term: &LocalTerm<R>| {
        let total: u32 = term.orders().values().sum();
        term.orders()
            .keys()
            .all(|factor| !matches!(factor, Factor::Multiplier(..)))
            && (term.field == field || total < order)
    };
    let sum = own()
        .filter(|term| term.0 == order)
        .map(|term| term.1.clone())
        .reduce(|a, b| a + b)?;
    terms
        .iter()
        .all(is_weaker)
        .then(|| (if order % 4 == 0 { -sum } else { sum }, order))
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let (grid, equations, mut factors) = (model.grid(), model.equations(), Vec::new());
    // What L holds has been checked with it.
    let is_in_rest = |axis: &usize| {
        highest_derivatives(equations.reactions(), *axis)
            .is_none_or(|orders| orders.values().any(|&order| order > 1))
    };
    let axes = Vec::from_iter(
        (0..grid.dimensions()).filter(|axis| model.needs_implicit() || is_in_rest(axis)),
    );
    let (values, points) = (
        (!axes.is_empty()).then(|| equations.values())?,
        Points::of(grid),
    );
    let all = local_terms(
        &Vec::from_iter(equations.rates().cloned()),
        grid.dimensions(),
    );
    for (field, terms) in all
        .iter()
        .enumerate()
        .filter(|own| values[own.0] == Values::Real)
    {
        for &axis in &axes {
            let is_doubtful = |(factor, _): &(Expr<R>, u32)| {
                factor
                    .value()
                    .is_none_or(|value| model.needs_implicit() && value.re < R::zero())
            };
            factors.extend(highest(terms, field, axis).filter(is_doubtful).and_then(
                |(factor, order)| {
                    let probe = Probe::new(
                        grid,
                        &values,
                        &tabulate(&factor, &mut |part| points.table(part)).ok()?,
                    )
                    .ok()?;
                    Some(Leading {
                        field,
                        axis,
                        order,
                        probe,
                    })
                },
            ));
        }
    }
    (!factors.is_empty()).then(|| {
        Box::new(Diffusivity {
            factors,
            next_work: 0,
        }) as _
    })
}

impl<R: Real> Leading<R> {
    /// The error, if it is negative enough to stop a run or, if that `has_failed`, at all.
    fn fault(&mut self, run: &Integration<R>, has_failed: bool) -> Option<Error> {
        let (model, grid) = (&run.recipe.model, run.recipe.model.grid());
        let values = self
            .probe
            .values(run.clock(), run.state())
            .ok()?
            .map(|value| value.re.as_f64());
        let extremes = |(least, most): ((usize, f64), f64), own: (usize, f64)| {
            (
                if own.1 < least.1 { own } else { least },
                most.max(own.1.abs()),
            )
        };
        let ((place, least), largest) = grid.slab().zip(values).fold(((0, 0.0), 0.0), extremes);
        let [depth, largest] = [-least, largest].map(|own| grid.comm().largest(own));
        let along = grid.axes()[self.axis];
        let wavenumber = PI * along.points() as f64 / (along.end() - along.start()).as_f64();
        let foldings = depth
            * wavenumber.powi(self.order as i32)
            * (model.settings.time.span - run.clock()).as_f64();
        (if has_failed {
            depth > 0.0
        } else {
            depth > RIPPLE * largest && foldings > FOLDINGS
        })
        .then_some(())?;

        let mut rest =
            grid.comm()
                .largest(if -least == depth { place as f64 } else { 0.0 }) as usize;
        let mut position = Vec::new();
        for (along, name) in grid.axes().iter().zip(AXES).rev() {
            position.insert(
                0,
                format!(
                    "{name} = {}",
                    short(along.coordinates()[rest % along.points()])
                ),
            );
            rest /= along.points();
        }
        let cause = format!(
            "the diffusivity of `{}` is negative at {}, where it is {:.1e}, so the equation is ill-posed there; check its formula or, \
             if a ripple beside a steep front is to blame, use more points or keep it positive with `max`",
            model.layout.fields[self.field].name,
            position.join(", "),
            -depth
        );
        Some(Error::Unresolved {
            time: run.clock().as_f64(),
            cause,
        })
    }
}

impl<R: Real> Guard<R> for Diffusivity<R> {
    fn name(&self) -> &'static str {
        "diffusivity"
    }

    fn footprint(&self) -> Footprint {
        Footprint {
            held: self
                .factors
                .iter()
                .map(|factor| factor.probe.memory())
                .sum(),
            ..Footprint::default()
        }
    }

    fn next_work(&self) -> u64 {
        self.next_work
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let work = look.run.counts().flows;
        if look.has_failed || look.state.is_none() || work < self.next_work {
            return Ok(());
        }
        self.next_work = (work + 1).next_multiple_of(PERIOD);
        self.factors
            .iter_mut()
            .find_map(|factor| factor.fault(look.run, false))
            .map_or(Ok(()), Err)
    }

    fn blame(&mut self, run: &Integration<R>, error: Error) -> Error {
        let is_unexplained = matches!(error, Error::BlowUp { .. } | Error::Solver(_));
        let fault = is_unexplained.then(|| {
            self.factors
                .iter_mut()
                .find_map(|factor| factor.fault(run, true))
        });
        fault.flatten().unwrap_or(error)
    }
}
