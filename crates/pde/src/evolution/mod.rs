//! Any evolution equation on a grid, for the exponential methods.

mod rate;
mod survey;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{ArrayViewD, AsArray};
use pseudosym_exponential::{Error, Exponential, Footprint, Linear, Method, Nonlinear};
use pseudosym_expr::graph::{
    Factor, Monomial, Values, applied, filtered, order, print, sum_of, terms,
};

use rate::Rate;
pub use survey::{Finer, Survey};

use crate::field::{check_count, field_of};
use crate::lifts::{Faces, Lifts};
use crate::nonlinear::{Evaluator, Nonlinearity, check_real};
use crate::spectra::{Places, opposites};
use crate::symbol::symbol;
use crate::transform::Transform;
use crate::walls::Analysis;
use crate::{Complex, Expr, Field, Grid, Operator, ProblemError, Real, coupling, tail, threads};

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
    /// For each field, the operator on each field that its rate holds.
    linear: Vec<BTreeMap<usize, Operator<R>>>,
    /// The fields that L couples, in the order of the state.
    groups: Vec<Vec<usize>>,
    spans: Vec<f64>,
    rests: Vec<Expr<R>>,
    nonlinearity: Arc<Nonlinearity<R>>,
    faces: Arc<Faces<R>>,
    /// As [`Analysis::varying`].
    varying: Vec<Vec<(usize, usize, Expr<R>)>>,
    /// For complex and for real fields, once needed.
    finest: [OnceLock<tail::Finest>; 2],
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
        let fields: Vec<_> = fields.into_iter().collect();
        check_count(&grid, &fields)?;
        check_real(&fields)?;
        for (own, field) in fields.iter().enumerate() {
            field.check(own, &grid)?;
        }
        let products = grid.for_products(fields.iter().map(|field| &field.reaction))?;
        let Analysis {
            unknowns,
            mut linear,
            varying,
            mut rests,
        } = Analysis::new(&grid, &products, &fields)?;
        let (mut linearity, mut groups) = (grid.linearity(), Vec::<Vec<usize>>::new());
        for (own, (field, operators)) in fields.iter().zip(&mut linear).enumerate() {
            let is_alike =
                |other: usize| other < fields.len() && unknowns[other].is_like(&unknowns[own]);
            let (more, rest) = linearity
                .split(&rests[own], own, is_alike, false)
                .map_err(|expr| ProblemError::order(own, &expr))?;
            rests[own] = rest;
            for (other, operator) in more {
                let sum = operators.entry(other).or_default();
                *sum = operator + &*sum;
            }
            for operator in operators.values() {
                Field {
                    operator: operator.clone(),
                    ..field.clone()
                }
                .check(own, &grid)?;
            }
            let (joined, apart): (Vec<_>, _) = groups
                .into_iter()
                .partition(|group| group.iter().any(|other| operators.contains_key(other)));
            let mut group: Vec<_> = joined
                .concat()
                .into_iter()
                .chain(operators.keys().copied())
                .collect();
            group.sort_unstable();
            group.dedup();
            groups = apart;
            groups.push(group);
        }
        let (mut places, mut end) = (vec![(Values::Real, 0..0); unknowns.len()], 0);
        for unknown in groups
            .concat()
            .into_iter()
            .chain(fields.len()..unknowns.len())
        {
            let (values, start) = (unknowns[unknown].values, end);
            end += grid.spectrum_len(values == Values::Real);
            places[unknown] = (values, start..end);
        }
        let factor = |own: usize, other, axis: usize| {
            linear[own]
                .get(&other)
                .map_or(Complex::default(), |operator| diffusivities(operator)[axis])
        };
        let faces =
            Faces::new([&grid, &products], &unknowns, &places, fields.len(), factor)?.into();
        let nonlinearity =
            Nonlinearity::new(&grid, products, places.clone(), unknowns, &rests, false)?.into();
        places.truncate(fields.len());
        let mut evolution = Self {
            spans: vec![0.0; fields.len()],
            grid,
            places,
            linear,
            groups,
            rests,
            nonlinearity,
            faces,
            varying,
            finest: Default::default(),
        };
        for group in &evolution.groups {
            let span = coupling::longest_span(&evolution.matrix(group), &evolution.grid);
            let span = span.ok_or(ProblemError::NotFinite { field: group[0] })?;
            group
                .iter()
                .for_each(|&field| evolution.spans[field] = span);
        }
        Ok(evolution)
    }

    /// The operators among a group of fields, row by row.
    fn matrix(&self, group: &[usize]) -> Vec<Operator<R>> {
        let row = |&own: &usize| {
            group
                .iter()
                .map(move |other| self.linear[own].get(other).cloned().unwrap_or_default())
        };
        group.iter().flat_map(row).collect()
    }

    /// The eigenvalue of an operator in a field's rate, for each of its modes.
    fn symbol(&self, field: usize, operator: &Operator<R>) -> Vec<Complex<R>> {
        let (_, extent, bases) = &self.faces.fields()[field];
        let across = filtered(operator, |orders| {
            self.grid.walled_axes().all(|axis| order(orders, axis) == 0)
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

    /// The grid on which N forms its products.
    #[doc(hidden)]
    pub fn product_grid(&self) -> &Grid<R> {
        self.nonlinearity.products()
    }

    /// Whether a field is complex, if there is such a field.
    pub fn is_complex(&self, field: usize) -> Option<bool> {
        Some(self.places.get(field)?.0 == Values::Complex)
    }

    /// The parts L and N of a field's equation as formulas, given the names of all fields.
    #[doc(hidden)]
    pub fn parts(&self, field: usize, names: &[&str]) -> Option<[String; 2]> {
        let axes = self.grid.axes().len();
        let varying = self.varying.get(field)?;
        let constant = |(&other, operator): (&usize, &Operator<R>)| {
            let varies = |orders: &_| {
                varying
                    .iter()
                    .any(|(axis, on, _)| *on == other && order(orders, *axis) > 0)
            };
            applied(
                &filtered(operator, |orders| !varies(orders)),
                &Expr::field(other),
                axes,
            )
        };
        let whole = |(.., term): &(_, _, Expr<R>)| Monomial {
            factors: vec![term.clone()],
            ..Monomial::pure(R::one().into(), 0)
        };
        let terms = varying
            .iter()
            .map(whole)
            .chain(self.linear[field].iter().flat_map(constant));
        Some(
            [
                &sum_of(&terms.collect::<Vec<_>>(), field),
                &self.rests[field],
            ]
            .map(|part| print(part, names)),
        )
    }

    /// The transforms to the grid in one evaluation of N, and those from it.
    #[doc(hidden)]
    pub fn transforms(&self) -> [usize; 2] {
        self.nonlinearity.transforms()
    }

    /// The longest time for which a field can be solved forwards, by any method. It is finite if L
    /// is ill-posed, so that the finest modes grow fastest.
    #[doc(hidden)]
    pub fn longest_span(&self, field: usize) -> Option<f64> {
        self.spans.get(field).copied()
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

    /// Where the modes of a field lie in the integrator's state, if there is such a field.
    #[doc(hidden)]
    pub fn place(&self, field: usize) -> Option<Range<usize>> {
        Some(self.places.get(field)?.1.clone())
    }

    fn threads(&self) -> usize {
        threads::for_transforms(self.product_grid(), rayon::current_num_threads())
    }

    /// What turns states into the modes on which the integrator works, and back.
    pub fn transform(&self) -> Transform<R> {
        let lifts = self
            .grid
            .has_walls()
            .then(|| Lifts::new(self.faces.clone()));
        Transform::new(&self.grid, self.places.clone(), lifts, self.threads())
    }

    /// For a few evaluations, whose results are not projected.
    fn bare_rate(&self) -> Rate<R> {
        Rate {
            evaluator: Evaluator::new(self.nonlinearity.clone(), self.threads()),
            places: self.places.clone(),
            lifts: Lifts::new(self.faces.clone()),
            opposites: Vec::new(),
            is_autonomous: self.faces.are_steady() && !self.rests.iter().any(|rest| rest.uses.time),
            team: self.grid.team().clone(),
        }
    }

    fn rate(&self) -> Rate<R> {
        Rate {
            opposites: opposites(&self.grid),
            ..self.bare_rate()
        }
    }

    /// N by itself, from modes to modes.
    #[doc(hidden)]
    pub fn nonlinear(&self) -> impl Nonlinear<Complex<R>> + use<R> {
        self.rate()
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
        for group in &self.groups {
            let (matrix, place) = (self.matrix(group), &self.places[group[0]].1);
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
    #[doc(hidden)]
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
                self.matrix(group).iter().all(has_real_symbol),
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
        (self.groups.iter().map(of_group).sum::<f64>() + evaluation) as u64
    }
}
