//! One unknown and its equation.

use ndarray::{ArrayView1, ArrayViewD};
use pseudosym_expr::graph::{
    Constraint, Factor, Values, Wall, applied, complex_part, conjugate, is_real, sum_of, terms,
};
use pseudosym_num::ComplexFloat;

use crate::grid::MAX_VALUES;
use crate::spectral::symbol::symbol;
use crate::{Complex, Condition, Expr, Grid, Operator, ProblemError, Real, WallFault};

/// One unknown u, with the equation u′ = operator·u + reaction.
#[derive(Clone, Debug)]
pub struct Field<R> {
    pub(crate) values: Values,
    pub(crate) operator: Operator<R>,
    pub(crate) reaction: Expr<R>,
    pub(crate) walls: Vec<(Wall<R>, Expr<R>)>,
    pub(crate) constraints: Vec<Constraint<R>>,
}

impl<R: Real> Field<R> {
    /// A real field. Its equation must be real.
    pub fn real(operator: impl Into<Operator<R>>, reaction: impl Into<Expr<R>>) -> Self {
        Self {
            values: Values::Real,
            operator: operator.into(),
            reaction: reaction.into(),
            walls: Vec::new(),
            constraints: Vec::new(),
        }
    }

    /// A complex field. Under complex weights it costs twice as much as a real one.
    pub fn complex(operator: impl Into<Operator<R>>, reaction: impl Into<Expr<R>>) -> Self {
        Self {
            values: Values::Complex,
            ..Self::real(operator, reaction)
        }
    }

    /// Sets the conditions at the two ends of an axis with [walls](crate::Boundary::Walls). An end that
    /// takes none, such as one where the field flows out, gets `None`.
    ///
    /// ```
    /// use pseudosym_pde::{Axis, Boundary, Complex, Condition, Evolution, Field, Grid, Solver, Steps, exponential};
    ///
    /// // A cold rod, held at 1 at one end and insulated at the other.
    /// let grid = Grid::new([Axis::new(0.0, 1.0, 24, Boundary::Walls)?])?;
    /// let field = Field::real(grid.laplacian(), 0.0).walls(0, Condition::value(1.0), Condition::slope(0.0));
    /// let rod = Evolution::new(grid, [field])?;
    ///
    /// let (mut transform, mut state) = (rod.transform(), vec![Complex::ZERO; 24]);
    /// let (integrator, modes) = (rod.integrator(exponential::Method::named("adams")?)?, transform.to_modes(&state)?);
    /// let mut solver = Solver::with_integrator(integrator, Steps::fixed(0.5), 0.0, modes)?;
    /// solver.advance_to(2.0)?;
    /// transform.to_values(2.0, solver.state(), &mut state)?;
    /// let pi = std::f64::consts::PI;
    /// assert!((state[23].re - 1.0 + 4.0 / pi * (-pi * pi / 2.0).exp()).abs() < 1e-13);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn walls(
        mut self,
        axis: usize,
        lower: impl Into<Option<Condition<R>>>,
        upper: impl Into<Option<Condition<R>>>,
    ) -> Self {
        self.walls.retain(|(wall, _)| wall.axis != axis);
        for (end, condition) in [lower.into(), upper.into()].into_iter().enumerate() {
            self.walls.extend(condition.map(
                |Condition {
                     factors: [value, slope],
                     data,
                 }| {
                    (
                        Wall {
                            axis,
                            end,
                            value,
                            slope,
                        },
                        data,
                    )
                },
            ));
        }
        self
    }

    /// Adds conditions of any form at the two ends of an axis with walls, each as an expression in the fields that
    /// must vanish there. Only a [`Semidiscrete`](crate::Semidiscrete) takes them; see its example.
    #[must_use]
    pub fn constrained(mut self, axis: usize, lower: &[Expr<R>], upper: &[Expr<R>]) -> Self {
        for (end, residuals) in [lower, upper].into_iter().enumerate() {
            self.constraints
                .extend(residuals.iter().map(|residual| Constraint {
                    axis,
                    end,
                    residual: residual.clone(),
                }));
        }
        self
    }

    /// The whole of its rate, if it is the field `own` on this many `axes`.
    pub(crate) fn rate(&self, own: usize, axes: usize) -> Expr<R> {
        match &applied(&self.operator, &Expr::field(own), axes)[..] {
            [] => self.reaction.clone(),
            linear => sum_of(linear, own) + &self.reaction,
        }
    }

    pub(crate) fn check(&self, field: usize, grid: &Grid<R>) -> Result<(), ProblemError> {
        let axes = grid.axes();
        for (wall, data) in &self.walls {
            let is_complex = self.values == Values::Real && !(wall.is_real() && is_real(data, &[]));
            let fault = match axes
                .get(wall.axis)
                .is_some_and(|axis| axis.nodes().is_some())
            {
                false => WallFault::NoWalls,
                true if data.uses.field || data.uses.nonlocal || is_complex => WallFault::Data,
                true => continue,
            };
            return Err(ProblemError::Wall {
                field,
                axis: wall.axis,
                end: Some(wall.end),
                fault,
            });
        }
        let has_no_walls =
            |own: &&Constraint<R>| grid.nodal_axes().all(|(axis, _)| axis != own.axis);
        if let Some(&Constraint { axis, end, .. }) = self.constraints.iter().find(has_no_walls) {
            return Err(ProblemError::Wall {
                field,
                axis,
                end: Some(end),
                fault: WallFault::NoWalls,
            });
        }
        for (factor, order) in terms(&self.operator).keys().flatten() {
            let &Factor::Derivative(axis) = factor else {
                continue;
            };
            let is_mirrored = axes
                .get(axis)
                .ok_or(ProblemError::UnknownAxis {
                    axis,
                    axes: axes.len(),
                })?
                .is_mirrored();
            if order % 2 == 1 && is_mirrored {
                return Err(ProblemError::OddDerivative { field, axis });
            }
        }
        let extremes = Vec::from_iter(axes.iter().map(|axis| axis.mode_range().into()));
        if !symbol(&self.operator, axes, &extremes)
            .iter()
            .all(|z| z.is_finite())
        {
            return Err(ProblemError::NotFinite { field });
        }
        if self.values == Values::Real && self.operator != conjugate(&self.operator) {
            return Err(ProblemError::ComplexOperator { field });
        }
        Ok(())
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
    let points = grid.own_points();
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
        .into_shape_with_order(grid.own_shape())
        .map_err(|_| ProblemError::Strided)
}

/// Refuses a complex term in the reaction or a constraint of a real field.
pub(crate) fn check_real<R: Real>(fields: &[Field<R>]) -> Result<(), ProblemError> {
    let values: Vec<_> = fields.iter().map(|field| field.values).collect();
    let real = fields
        .iter()
        .enumerate()
        .filter(|(_, field)| field.values == Values::Real);
    for (index, field) in real {
        if let Some(&Constraint { axis, end, .. }) = field
            .constraints
            .iter()
            .find(|own| !is_real(&own.residual, &values))
        {
            return Err(ProblemError::Wall {
                field: index,
                axis,
                end: Some(end),
                fault: WallFault::Data,
            });
        }
        if let Some(part) = complex_part(&field.reaction, &values) {
            return Err(ProblemError::term(
                index,
                &part,
                "this is complex, but the field is real",
                "make the field complex, or take the real part",
            ));
        }
    }
    Ok(())
}
