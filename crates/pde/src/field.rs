//! One unknown and its equation.

use ndarray::{ArrayView1, ArrayViewD};
use pseudosym_expr::graph::{Factor, Values, conjugate, terms};

use crate::grid::MAX_VALUES;
use crate::stability::Spectrum;
use crate::{Boundary, Complex, Expr, Grid, Operator, ProblemError, Real};

/// One unknown u, with the equation u′ = operator·u + reaction.
#[derive(Clone, Debug)]
pub struct Field<R> {
    pub(crate) values: Values,
    pub(crate) operator: Operator<R>,
    pub(crate) reaction: Expr<R>,
}

impl<R: Real> Field<R> {
    /// A real field. Its equation must be real.
    pub fn real(operator: impl Into<Operator<R>>, reaction: impl Into<Expr<R>>) -> Self {
        Self {
            values: Values::Real,
            operator: operator.into(),
            reaction: reaction.into(),
        }
    }

    /// A complex field. Under complex weights it costs twice as much as a real one.
    pub fn complex(operator: impl Into<Operator<R>>, reaction: impl Into<Expr<R>>) -> Self {
        Self {
            values: Values::Complex,
            ..Self::real(operator, reaction)
        }
    }

    pub(crate) fn check(&self, field: usize, grid: &Grid<R>) -> Result<Spectrum, ProblemError> {
        let axes = grid.axes();
        for (factor, order) in terms(&self.operator).keys().flatten() {
            let &Factor::Derivative(axis) = factor else {
                continue;
            };
            let boundary = axes
                .get(axis)
                .ok_or(ProblemError::UnknownAxis {
                    axis,
                    axes: axes.len(),
                })?
                .boundary();
            if order % 2 == 1 && boundary != Boundary::Periodic {
                return Err(ProblemError::OddDerivative { field, axis });
            }
        }
        let spectrum =
            Spectrum::new(&self.operator, grid).ok_or(ProblemError::NotFinite { field })?;
        if self.values == Values::Real && self.operator != conjugate(&self.operator) {
            return Err(ProblemError::ComplexOperator { field });
        }
        Ok(spectrum)
    }
}

pub(crate) fn check_count<R: Real>(
    grid: &Grid<R>,
    fields: &[Field<R>],
) -> Result<(), ProblemError> {
    match grid.points().saturating_mul(fields.len()) {
        0 => Err(ProblemError::NoFields),
        1..=MAX_VALUES => Ok(()),
        _ => Err(ProblemError::TooLarge),
    }
}

/// One field of a state of this many `fields`, in the grid's shape.
pub(crate) fn field_of<'a, R: Real>(
    grid: &Grid<R>,
    fields: usize,
    state: ArrayView1<'a, Complex<R>>,
    index: usize,
) -> Result<ArrayViewD<'a, Complex<R>>, ProblemError> {
    let points = grid.points();
    if index >= fields {
        return Err(ProblemError::UnknownField { index, fields });
    } else if state.len() != fields * points {
        return Err(ProblemError::Shape {
            expected: fields * points,
            found: state.len(),
        });
    }
    let field = state.slice_axis_move(
        ndarray::Axis(0),
        (index * points..(index + 1) * points).into(),
    );
    field
        .into_shape_with_order(grid.shape())
        .map_err(|_| ProblemError::Strided)
}
