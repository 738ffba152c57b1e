//! Any evolution equation on a grid as ODEs and algebraic equations in its values, for the implicit methods.

mod band;
mod closure;
mod jacobian;
mod line;
mod modes;
mod preconditioner;
mod rows;
mod system;

use std::sync::Arc;

use jacobian::Jacobian;
use ndarray::AsArray;
use pseudosym_expr::graph::Roots;
use pseudosym_implicit::{Radau, System};
use rows::Rows;
use system::Equations;

use crate::discretise::Discretisation;
use crate::nonlinear::Root;
use crate::{Complex, Field, Grid, Probe, ProblemError, Real, WallFault};

/// The most unknowns that are factored: on a line between walls, where the coefficients often vary the most, and elsewhere.
const DIRECT: [usize; 2] = [1024, 384];

/// Equations on a grid for an [`implicit`](crate::implicit) method, which takes any stiff term, any condition at a
/// wall, and derivatives up to the fourth between walls.
///
/// The state is the values: field after field, each in row-major order. The Jacobian is exact. A small system is
/// factored, and a large one is solved by a Krylov method.
///
/// ```
/// use pseudosym_pde::{Axis, Boundary, Complex, Expr, Field, Grid, Semidiscrete, Solver, Steps};
///
/// // A rod whose conductivity is its temperature u. One end is held at 2, and the other radiates.
/// let grid = Grid::new([Axis::new(0.0, 1.0, 48, Boundary::Walls)?])?;
/// let u = Expr::field(0);
/// let flux = &u * u.dx();
/// let field = Field::real(0.0, flux.dx()).constrained(0, &[&u - 2.0], &[flux + 1.5 * u.powi(4)]);
/// let rod = Semidiscrete::new(grid, [field])?;
///
/// let mut solver = Solver::with_integrator(rod.integrator(), Steps::adaptive(0.0, 1e-9), 0.0, vec![Complex::from(2.0); 48])?;
/// solver.advance_to(20.0)?;
/// assert!((solver.state()[47].re - 1.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Semidiscrete<R> {
    grid: Grid<R>,
    rows: Arc<Rows>,
    /// The rates, and then the residuals of the conditions.
    probe: Probe<R>,
    jacobian: jacobian::Plan,
    names: Vec<String>,
}

impl<R: Real> Semidiscrete<R> {
    /// The equations of these fields.
    ///
    /// # Errors
    /// As [`Evolution::new`](crate::Evolution::new), or a grid that is dealiased.
    pub fn new(
        grid: Grid<R>,
        fields: impl IntoIterator<Item = Field<R>>,
    ) -> Result<Self, ProblemError> {
        Self::of(&Discretisation::new(grid, fields)?)
    }

    /// Plans the evaluation of equations that have been checked.
    ///
    /// **Unstable.**
    pub fn of(checked: &Discretisation<R>) -> Result<Self, ProblemError> {
        let grid = checked.grid();
        if grid.comm().is_shared() {
            return Err(ProblemError::NotImplicit {
                reason: "does not run on several ranks, since its linear solves are not divided among them",
            });
        } else if grid.is_dealiased() {
            return Err(ProblemError::NotImplicit {
                reason: "does not dealias its products",
            });
        }
        let (rates, constraints) = closure::closed(checked);
        let (rows, residuals) = Rows::new(checked, constraints)?;
        let rates = rates.into_iter().enumerate().map(|(field, expr)| Root {
            expr,
            field,
            roots: Roots::Real,
        });
        // Away from its wall a condition need have no value.
        let residuals = residuals
            .into_iter()
            .zip(&rows.conditions)
            .map(|(expr, own)| Root {
                expr,
                field: own.field,
                roots: Roots::Unwatched,
            });
        let (roots, rows) = (Vec::from_iter(rates.chain(residuals)), Arc::new(rows));
        let is_direct = Self::is_factored(grid, rows.dimension());
        Ok(Self {
            probe: Probe::of_all(grid, &rows.values, &roots, &[])?,
            jacobian: jacobian::Plan::new(grid, &rows, &roots, is_direct)?,
            names: Vec::from_iter((0..rows.values.len()).map(|field| format!("u{field}"))),
            grid: grid.clone(),
            rows,
        })
    }

    /// Gives the first fields these names in messages.
    #[must_use]
    pub fn named(mut self, names: &[&str]) -> Self {
        (self.names.iter_mut().zip(names)).for_each(|(own, &name)| *own = name.into());
        self
    }

    /// The equations as M·x′ = f(t, x), with working memory of their own.
    pub fn system(&self) -> impl System<R> + use<R> {
        Equations::new(
            &self.grid,
            self.rows.clone(),
            &self.probe,
            Jacobian::new(&self.jacobian),
            self.names.clone(),
        )
    }

    /// Radau IIA, with the stages that suit its tolerance.
    pub fn integrator(&self) -> Radau<R, impl System<R> + use<R>> {
        Radau::new(self.system())
    }

    /// Checks that the conditions fix the fields at the walls, near a `state` at the time `t`.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// The first that repeats or contradicts the others, or a state of the wrong length.
    pub fn check_conditions<'a>(
        &self,
        t: R,
        state: impl AsArray<'a, Complex<R>>,
    ) -> Result<(), ProblemError> {
        let (state, expected) = (state.into(), self.names.len() * self.grid.points());
        if state.len() != expected {
            return Err(ProblemError::Shape {
                expected,
                found: state.len(),
            });
        } else if self.rows.conditions.is_empty() {
            return Ok(());
        }
        let mut jacobian = Jacobian::new(&self.jacobian);
        jacobian.take(
            t.as_f64(),
            state
                .iter()
                .map(|z| Complex::new(z.re.as_f64(), z.im.as_f64())),
        );
        jacobian
            .dependent_condition()
            .map(|index| &self.rows.conditions[index])
            .map_or(Ok(()), |own| {
                Err(ProblemError::Wall {
                    field: own.field,
                    axis: own.axis,
                    end: Some(own.end),
                    fault: WallFault::Dependent,
                })
            })
    }

    /// Whether the linear systems for this many real `unknowns` on a grid are factored.
    ///
    /// **Unstable.**
    pub fn is_factored(grid: &Grid<R>, unknowns: usize) -> bool {
        !grid.is_banded()
            && unknowns <= DIRECT[usize::from(grid.axes().len() > 1 || grid.is_diagonal())]
    }

    /// About how many bytes an integrator of this many `stages` needs at most, with the two states of its solver.
    ///
    /// **Unstable.**
    pub fn memory(&self, stages: usize) -> f64 {
        let (values, unknowns) = (self.names.len() * self.grid.points(), self.rows.dimension());
        let states = (3 * values * size_of::<Complex<R>>()
            + (unknowns - values) * size_of::<usize>()) as f64;
        states
            + self.probe.memory()
            + self.jacobian.memory(stages)
            + pseudosym_implicit::memory::<R>(unknowns, stages, !self.jacobian.is_direct())
    }
}
