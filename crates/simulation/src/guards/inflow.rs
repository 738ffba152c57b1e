//! Stops a run in which a field that is only carried comes to flow in at a wall that has no condition.

use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Kind, Node, Operation, Values, rewrite};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Probe;
use pseudosym_pde::discretise::highest_derivatives;
use pseudosym_pde::sampling::{Points, tabulate};

use super::interface::{Guard, Look};
use crate::integration::Integration;
use crate::model::Model;
use crate::{Error, Finding};

/// A speed counts from this share of the largest on the grid.
const SLOWEST: f64 = 1e-2;
/// The shift of a field for the derivative of a flux, as a share of the field.
const SHIFT: f64 = 1e-6;

/// A free end, and what multiplies the field's slope in its rate.
struct End<R> {
    field: usize,
    axis: usize,
    is_upper: bool,
    factor: Probe<R>,
}

struct Inflow<R>(Vec<End<R>>);

/// The derivative of a `rate` by the slope of one field along an axis.
fn factor<R: Real>(rate: &Expr<R>, field: usize, axis: usize) -> Expr<R> {
    let own = Expr::field(field);
    let shift =
        Node::apply(Operation::Abs, [own.clone()]) * R::from_f64(SHIFT) + R::from_f64(1e-100);
    let with_slope = |slope: R| {
        rewrite(rate, |expr| match expr.parts()? {
            (operation, [flux]) if operation == Operation::derivative(axis) && flux.uses.field => {
                let shifted = rewrite(flux, |expr| {
                    (expr.kind == Kind::Field(field)).then(|| &own + &shift)
                });
                Some((shifted - flux) / &shift * slope)
            }
            _ => None,
        })
    };
    with_slope(R::one()) - with_slope(R::zero())
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let (grid, mut ends) = (model.grid(), Vec::new());
    let values = Vec::from_iter(model.layout.fields.iter().map(|field| {
        if field.is_complex {
            Values::Complex
        } else {
            Values::Real
        }
    }));
    for axis in (0..grid.axes().len()).filter(|&axis| grid.axes()[axis].basis().nodes().is_some()) {
        for (field, rate) in model.equations().rates().enumerate() {
            let orders = highest_derivatives([rate], axis).unwrap_or_default();
            let is_carried = orders.get(&field) == Some(&1)
                && orders.values().sum::<u32>() == 1
                && values[field] == Values::Real;
            let is_free = |end: &usize| {
                model
                    .equations()
                    .wall_data(field)
                    .iter()
                    .all(|(wall, _)| (wall.axis, wall.end) != (axis, *end))
                    && model
                        .equations()
                        .constraints(field)
                        .iter()
                        .all(|own| (own.axis, own.end) != (axis, *end))
            };
            for end in (0..2).filter(|end| is_carried && is_free(end)) {
                let factor = tabulate(&factor(rate, field, axis), &mut |part| {
                    Points::of(grid).table(part)
                })
                .ok();
                // A speed that never changes has been checked with the conditions.
                let factor = factor
                    .filter(|factor| factor.uses.evolves())
                    .and_then(|factor| Probe::new(grid, &values, &factor).ok());
                ends.extend(factor.map(|factor| End {
                    field,
                    axis,
                    is_upper: end == 1,
                    factor,
                }));
            }
        }
    }
    (!ends.is_empty()).then(|| Box::new(Inflow(ends)) as _)
}

impl<R: Real> Guard<R> for Inflow<R> {
    fn name(&self) -> &'static str {
        "inflow"
    }

    /// It looks after every step, since the error grows at once.
    fn next_look(
        &mut self,
        _: &mut Integration<R>,
        _: R,
        _: &mut Vec<Finding>,
    ) -> Result<f64, Error> {
        Ok(0.0)
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let (grid, clock) = (look.run.recipe.model.grid(), look.run.clock());
        for End {
            field,
            axis,
            is_upper,
            factor,
        } in &mut self.0
        {
            let Ok(factors) = factor
                .values(clock, look.run.state())
                .map(Vec::<Complex<R>>::from_iter)
            else {
                continue;
            };
            let shape = grid.shape();
            let (stride, wall) = (
                shape[*axis + 1..].iter().product::<usize>(),
                if *is_upper { shape[*axis] - 1 } else { 0 },
            );
            let at_wall = grid
                .slab()
                .zip(&factors)
                .filter(|(index, _)| index / stride % shape[*axis] == wall);
            let inward =
                at_wall.map(|(_, factor)| factor.re.as_f64() * if *is_upper { 1.0 } else { -1.0 });
            if grid.comm().largest(inward.fold(0.0, f64::max))
                > SLOWEST * grid.largest(factors.iter().copied())
            {
                let (name, end) = (
                    &look.run.recipe.model.layout.fields[*field].name,
                    if *is_upper { "upper" } else { "lower" },
                );
                let cause = format!(
                    "`{name}` now flows in at the {end} end of {}, which has no condition; end the run before the flow \
                     turns, or add a little diffusion and give a condition at each end",
                    AXES[*axis]
                );
                return Err(Error::Unresolved {
                    time: clock.as_f64(),
                    cause,
                });
            }
        }
        Ok(())
    }
}
