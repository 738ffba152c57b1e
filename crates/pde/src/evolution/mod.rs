//! Any evolution equation on a grid, for the exponential methods.

mod rate;
mod survey;

use std::sync::Arc;

use ndarray::{ArrayViewD, AsArray};
use pseudosym_exponential::{Error, Exponential, Footprint, Linear, Method, Nonlinear};
use pseudosym_expr::graph::{Factor, Values, filtered, order, terms};

use rate::Rate;
pub use survey::{Finer, Survey};

use crate::discretise::Discretisation;
use crate::discretise::field::field_of;
use crate::modal::lifts::{Faces, Lifts};
use crate::modal::transform::Transform;
use crate::nonlinear::{Evaluator, Nonlinearity};
use crate::spectral::places::{Places, opposites, places};
use crate::spectral::symbol::symbol;
use crate::spectral::{tail, threads};
use crate::{Complex, Field, Grid, Operator, ProblemError, Real};

/// Equations u′ = Lu + N(u, x, t) on a grid, for an [`exponential`](crate::exponential) method.
///
/// N may hold derivatives and means. Whatever is linear in the fields, with constant coefficients,
/// moves from the reactions to L, which may so couple fields that are all real or all complex.
///
/// Along an axis with [walls](Field::walls), L holds the second derivatives, even if their
/// coefficients vary along that axis. It couples only fields whose conditions differ in no more than
/// their data.
///
/// ```
/// use pseudosym_pde::{Axis, Complex, Evolution, Expr, Field, Grid, Solver, Steps, exponential};
///
/// // A soliton of the Korteweg–de Vries equation, uₜ = −uₓₓₓ − 6uuₓ.
/// let grid = Grid::new([Axis::periodic(-20.0, 20.0, 256)?])?;
/// let soliton = |t: f64| grid.sample(|x| Complex::from(2.0 / (x[0] - 4.0 * t).cosh().powi(2)));
/// let u = Expr::field(0);
/// let field = Field::real(0.0, -u.laplacian().dx() - 3.0 * u.powi(2).dx());
/// let evolution = Evolution::new(grid.clone(), [field])?;
///
/// let (mut transform, mut state) = (evolution.transform(), soliton(0.0).into_flat().to_vec());
/// let integrator = evolution.integrator(exponential::Method::named("adams")?)?;
/// let steps = Steps::adaptive(1e-10, 1e-10);
/// let mut solver = Solver::with_integrator(integrator, steps, 0.0, transform.to_modes(&state)?)?;
/// solver.advance_to(1.0)?;
/// transform.to_values(1.0, solver.state(), &mut state)?;
/// assert!(state.iter().zip(&soliton(1.0)).all(|(u, exact)| (u - exact).norm() < 1e-8));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Evolution<R> {
    grid: Grid<R>,
    places: Places,
    split: Arc<Discretisation<R>>,
    nonlinearity: Arc<Nonlinearity<R>>,
    faces: Arc<Faces<R>>,
}

/// The factor of the second derivative along each axis.
fn diffusivities<R: Real>(operator: &Operator<R>) -> [Complex<R>; 3] {
    [0, 1, 2].map(|axis| {
        terms(operator)
            .get(&[(Factor::Derivative(axis), 2)].into())
            .copied()
            .unwrap_or_default()
    })
}

impl<R: Real> Evolution<R> {
    /// The equations of these fields. Nothing of the grid's size is allocated yet, unless it has walls,
    /// or is dealiased and has tables.
    ///
    /// # Errors
    /// If an operator or a reaction does not fit the grid, the fields, or its own field's values,
    /// or if the conditions at the walls do not suit the equations.
    pub fn new(
        grid: Grid<R>,
        fields: impl IntoIterator<Item = Field<R>>,
    ) -> Result<Self, ProblemError> {
        Self::of(Discretisation::new(grid, fields)?.into())
    }

    /// Plans the evaluation of N for equations that have been split.
    ///
    /// **Unstable.**
    pub fn of(split: Arc<Discretisation<R>>) -> Result<Self, ProblemError> {
        if let Some((field, axis)) = split.general {
            return Err(ProblemError::NeedsImplicit { field, axis });
        }
        let Discretisation {
            grid,
            products,
            unknowns,
            linear,
            rests,
            ..
        } = &*split;
        let values = Vec::from_iter(unknowns.iter().map(|unknown| unknown.values));
        let order = split
            .groups
            .concat()
            .into_iter()
            .chain(rests.len()..unknowns.len());
        let mut places = places(grid, &values, order);
        let factor = |own: usize, other, axis: usize| {
            (linear[own].get(&other))
                .map_or(Complex::default(), |operator| diffusivities(operator)[axis])
        };
        let faces = Faces::new([grid, products], unknowns, &places, rests.len(), factor)?;
        let nonlinearity = Nonlinearity::new(
            grid,
            products.clone(),
            places.clone(),
            unknowns.clone(),
            rests,
            false,
        )?;
        places.truncate(rests.len());
        Ok(Self {
            grid: grid.clone(),
            places,
            nonlinearity: nonlinearity.into(),
            faces: faces.into(),
            split,
        })
    }

    /// The eigenvalue of an operator in a field's rate, for each of its modes.
    fn symbol(&self, field: usize, operator: &Operator<R>) -> Vec<Complex<R>> {
        let (_, extent, bases) = &self.faces.fields()[field];
        let across = filtered(operator, |orders| {
            self.grid
                .nodal_axes()
                .all(|(axis, _)| order(orders, axis) == 0)
        });
        let mut symbol = symbol(
            &across,
            self.grid.axes(),
            &self.grid.modes(0, self.places[field].0 == Values::Real),
        );
        bases.add_eigenvalues(&self.grid, diffusivities(operator), extent, &mut symbol);
        bases.clear_data(extent, &mut symbol);
        symbol
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<R> {
        &self.grid
    }

    /// The transforms to the grid in one evaluation of N, and those from it.
    ///
    /// **Unstable.**
    pub fn transforms(&self) -> [usize; 2] {
        self.nonlinearity.transforms()
    }

    /// One field of a state on the grid, in the grid's shape.
    ///
    /// # Errors
    /// As [`Semilinear::field`](crate::Semilinear::field).
    pub fn field<'a>(
        &self,
        state: impl AsArray<'a, Complex<R>>,
        index: usize,
    ) -> Result<ArrayViewD<'a, Complex<R>>, ProblemError> {
        field_of(&self.grid, self.places.len(), state.into(), index)
    }

    /// As [`Semilinear::spectral_tail`](crate::Semilinear::spectral_tail), of a state on the grid.
    ///
    /// # Errors
    /// As [`Evolution::field`].
    pub fn spectral_tail<'a>(
        &self,
        state: impl AsArray<'a, Complex<R>>,
        index: usize,
    ) -> Result<f64, ProblemError> {
        Ok(tail::spectral_tail(&self.grid, self.field(state, index)?))
    }

    fn threads(&self) -> usize {
        threads::for_transforms(&self.split.products, rayon::current_num_threads())
    }

    /// What turns states into the modes on which the integrator works, and back.
    pub fn transform(&self) -> Transform<R> {
        let lifts = (!self.grid.is_diagonal()).then(|| Lifts::new(self.faces.clone()));
        Transform::new(&self.grid, self.places.clone(), lifts, self.threads())
    }

    /// For a few evaluations, whose results are not projected.
    fn bare_rate(&self) -> Rate<R> {
        Rate {
            evaluator: Evaluator::new(self.nonlinearity.clone(), self.threads()),
            places: self.places.clone(),
            lifts: Lifts::new(self.faces.clone()),
            opposites: Vec::new(),
            is_autonomous: self.faces.are_steady()
                && !self.split.rests.iter().any(|rest| rest.uses.time),
            pace: self
                .split
                .pace
                .as_ref()
                .map(|pace| pseudosym_expr::graph::Evaluator::new([pace], false)),
            comm: self.grid.comm().clone(),
        }
    }

    fn rate(&self) -> Rate<R> {
        Rate {
            opposites: opposites(&self.grid),
            ..self.bare_rate()
        }
    }

    /// The integrator, which works on rayon's current threads.
    ///
    /// # Errors
    /// If L is not finite at some mode, or couples too many fields.
    pub fn integrator(
        &self,
        method: Method,
    ) -> Result<Exponential<Complex<R>, impl Nonlinear<Complex<R>> + use<R>>, Error> {
        let mut linear = Linear::new();
        for group in &self.split.groups {
            let (matrix, place) = (self.split.matrix(group), &self.places[group[0]].1);
            let mut entries = vec![Complex::default(); matrix.len() * place.len()];
            for (index, operator) in matrix.iter().enumerate() {
                let symbol = self.symbol(group[0], operator);
                entries[index..]
                    .iter_mut()
                    .step_by(matrix.len())
                    .zip(symbol)
                    .for_each(|(to, from)| *to = from);
            }
            linear = linear.coupled(group.len(), &entries)?;
        }
        Exponential::new(method, linear, self.rate())
    }

    /// About how many bytes a solver with its integrator and one [`Transform`] need on rayon's
    /// current threads.
    ///
    /// **Unstable.**
    pub fn memory(&self, method: Method, fixed_steps: bool) -> u64 {
        let of_group = |group: &Vec<usize>| {
            let has_real_symbol = |operator: &Operator<R>| {
                terms(operator).iter().all(|(orders, c)| {
                    let odd = orders.iter().filter(|(factor, order)| {
                        matches!(factor, Factor::Derivative(_)) && *order % 2 == 1
                    });
                    if odd.count() % 2 == 0 {
                        c.im.is_zero()
                    } else {
                        c.re.is_zero()
                    }
                })
            };
            let (len, real_symbol) = (
                group.len() * self.places[group[0]].1.len(),
                self.split.matrix(group).iter().all(has_real_symbol),
            );
            method.memory::<R>(Footprint {
                len,
                coupled: group.len(),
                real_symbol,
                fixed_steps,
            }) as f64
        };
        let evaluation = self.nonlinearity.memory(self.threads())
            + 2.0 * self.faces.memory()
            + Transform::memory(&self.grid, &self.places, self.threads());
        (self.split.groups.iter().map(of_group).sum::<f64>() + evaluation) as u64
    }
}
