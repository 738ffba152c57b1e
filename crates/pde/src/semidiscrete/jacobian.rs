//! The exact Jacobian of the rates and the conditions, in `f64` whatever the working precision.
//!
//! The coefficients of the linearised equations are evaluated once for a state. A product with the Jacobian then takes
//! only the derivatives of the equations, and none of their functions.

use std::collections::HashMap;
use std::sync::Arc;

use pseudosym_expr::graph::{Kind, Node, Operation, Roots, linearised, narrowed, rewrite};

use super::band::{Band, Shape};
use super::preconditioner::{self, Preconditioner};
use super::rows::Rows;
use crate::nonlinear::Root;
use crate::{Axis, Complex, Grid, Probe, ProblemError, Real};

/// A condition of which the others leave no more than this share depends on them.
const DEPENDENT: f64 = 1e-10;

#[derive(Debug)]
pub(super) struct Plan {
    rows: Arc<Rows>,
    /// The inputs of the tangents, and then the coefficients of the preconditioner.
    coefficients: Probe<f64>,
    inputs: usize,
    tangents: Probe<f64>,
    preconditioner: Option<Arc<preconditioner::Plan>>,
    /// In its place on a banded grid: the band, and the tangents without what lies outside that.
    band: Option<(Shape, Probe<f64>)>,
}

impl Plan {
    /// `roots` are the rates, and then the residuals of the conditions.
    pub(super) fn new<R: Real>(
        grid: &Grid<R>,
        rows: &Arc<Rows>,
        roots: &[Root<R>],
        is_direct: bool,
    ) -> Result<Self, ProblemError> {
        let is_banded = grid.is_banded();
        let narrow = |axis: &Axis<R>| {
            Axis::with_basis(
                axis.start().as_f64(),
                axis.end().as_f64(),
                axis.points(),
                axis.basis(),
            )
        };
        let grid = Grid::new(
            grid.axes()
                .iter()
                .map(narrow)
                .collect::<Result<Vec<_>, _>>()?,
        )?;
        let exprs = narrowed(&Vec::from_iter(roots.iter().map(|root| root.expr.clone())));
        let (mut coefficients, mut stand_ins, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        let tangents = linearised(&exprs, |coefficient| {
            let index = *known.entry(coefficient.address()).or_insert_with(|| {
                coefficients.push(coefficient.clone());
                stand_ins.push(Node::leaf(Kind::Symbol("coefficient".into())));
                stand_ins.len() - 1
            });
            stand_ins[index].clone()
        });
        let preconditioner = (!is_direct && !is_banded)
            .then(|| preconditioner::Plan::new(&grid, rows, &exprs))
            .transpose()?;
        coefficients.extend(
            preconditioner
                .iter()
                .flat_map(preconditioner::Plan::coefficients)
                .cloned(),
        );

        let unwatched = |expr, field| Root {
            expr,
            field,
            roots: Roots::Unwatched,
        };
        let coefficients = Vec::from_iter(coefficients.into_iter().map(|expr| unwatched(expr, 0)));
        let coefficients = Probe::of_all(&grid, &rows.values, &coefficients, &[])?;
        let inputs = Vec::from_iter(
            stand_ins
                .into_iter()
                .zip(coefficients.outcomes().iter().copied()),
        );
        let tangents = Vec::from_iter(
            tangents
                .into_iter()
                .zip(roots)
                .map(|(expr, root)| unwatched(expr, root.field)),
        );
        let band = is_banded.then(|| {
            // The inputs are known by their addresses.
            let near = |root: &Root<f64>| {
                unwatched(
                    rewrite(&root.expr, |expr| match expr.kind {
                        Kind::At(_)
                        | Kind::Poisson(_)
                        | Kind::Apply(Operation::Mean | Operation::Integral) => Some(0.0.into()),
                        _ => expr.operands.is_empty().then(|| expr.clone()),
                    }),
                    root.field,
                )
            };
            Probe::of_all(
                &grid,
                &rows.values,
                &Vec::from_iter(tangents.iter().map(near)),
                &inputs,
            )
            .map(|probe| (Shape::new(rows), probe))
        });
        Ok(Self {
            band: band.transpose()?,
            rows: rows.clone(),
            tangents: Probe::of_all(&grid, &rows.values, &tangents, &inputs)?,
            coefficients,
            inputs: inputs.len(),
            preconditioner: preconditioner.map(Arc::new),
        })
    }

    pub(super) fn is_direct(&self) -> bool {
        self.preconditioner.is_none() && self.band.is_none()
    }

    /// The bytes of one [`Jacobian`], for a method of this many `stages`.
    pub(super) fn memory(&self, stages: usize) -> f64 {
        let vectors = 8 * (2 * self.rows.values.len() * self.rows.points() + self.rows.dimension());
        vectors as f64
            + self.coefficients.memory()
            + self.tangents.memory()
            + self.preconditioner.as_ref().map_or(0.0, |own| own.memory())
            + self.band.as_ref().map_or(0.0, |(shape, near)| {
                shape.memory(stages.div_ceil(2)) + near.memory()
            })
    }
}

#[derive(Debug)]
pub(super) struct Jacobian {
    rows: Arc<Rows>,
    coefficients: Probe<f64>,
    inputs: usize,
    tangents: Probe<f64>,
    preconditioner: Option<Preconditioner>,
    band: Option<(Band, Probe<f64>)>,
    state: Vec<Complex<f64>>,
    product: Vec<f64>,
}

/// A root has no slope at zero, although the solution may well leave from there.
fn finite(number: f64) -> f64 {
    if number.is_finite() { number } else { 0.0 }
}

impl Jacobian {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            rows: plan.rows.clone(),
            coefficients: plan.coefficients.fresh(),
            inputs: plan.inputs,
            tangents: plan.tangents.fresh(),
            preconditioner: plan.preconditioner.clone().map(Preconditioner::new),
            band: plan
                .band
                .as_ref()
                .map(|(shape, near)| (Band::new(*shape, &plan.rows), near.fresh())),
            state: Vec::new(),
            product: vec![0.0; plan.rows.dimension()],
        }
    }

    /// Linearises about a state.
    pub(super) fn take(&mut self, t: f64, state: impl Iterator<Item = Complex<f64>>) {
        self.state.clear();
        self.state.extend(state);
        let (points, mut preconditioner) = (self.rows.points(), self.preconditioner.as_mut());
        // Only data of an inverse Laplacian that have no value can fail, and then the rates do too.
        let _ = self.coefficients.each(t, &self.state, |index, numbers| {
            match (index.checked_sub(self.inputs), &mut preconditioner) {
                (Some(term), Some(preconditioner)) => {
                    let at = |point: usize| match numbers.len() == points {
                        true => finite(numbers[point]).into(),
                        false => {
                            Complex::new(finite(numbers[2 * point]), finite(numbers[2 * point + 1]))
                        }
                    };
                    preconditioner.take(term, at);
                }
                _ => {
                    for probe in self
                        .band
                        .iter_mut()
                        .map(|band| &mut band.1)
                        .chain([&mut self.tangents])
                    {
                        probe
                            .input(index)
                            .iter_mut()
                            .zip(numbers)
                            .for_each(|(input, &number)| *input = finite(number));
                    }
                }
            }
        });
        preconditioner
            .into_iter()
            .for_each(Preconditioner::assemble);
        if let Some((band, near)) = &mut self.band {
            band.take(|vector| {
                self.state.clear();
                self.state
                    .extend(self.rows.state(|unknown| vector[unknown]));
                let outcome = near.each(0.0, &self.state, |index, numbers| {
                    self.rows.enter(index, numbers, vector)
                });
                outcome.expect("linear equations have no roots");
            });
        }
    }

    pub(super) fn has_preconditioner(&self) -> bool {
        self.preconditioner.is_some() || self.band.is_some()
    }

    /// Writes about how fast each unknown would decay by itself.
    pub(super) fn damping(&self, damping: &mut [f64]) {
        self.preconditioner
            .iter()
            .for_each(|own| own.damping(damping));
        self.band.iter().for_each(|own| own.0.damping(damping));
    }

    /// Multiplies a vector by a likeness of the inverse of `shift`·M − J.
    pub(super) fn precondition(&mut self, shift: Complex<f64>, vector: &mut [Complex<f64>]) {
        self.preconditioner
            .iter_mut()
            .for_each(|own| own.solve(shift, vector));
        self.band
            .iter_mut()
            .for_each(|own| own.0.solve(shift, vector));
    }

    fn tangents(
        &mut self,
        change: impl Fn(usize) -> f64,
        mut show: impl FnMut(&Rows, usize, &[f64], &mut [f64]),
    ) {
        self.state.clear();
        self.state.extend(self.rows.state(change));
        let outcome = self.tangents.each(0.0, &self.state, |index, numbers| {
            show(&self.rows, index, numbers, &mut self.product)
        });
        outcome.expect("linear equations have no roots");
    }

    /// The product with a real vector.
    pub(super) fn times(&mut self, change: impl Fn(usize) -> f64) -> &[f64] {
        self.tangents(change, Rows::enter);
        &self.product
    }

    /// Writes (`shift`·M − J)·`vector`.
    pub(super) fn apply(
        &mut self,
        shift: Complex<f64>,
        vector: &[Complex<f64>],
        product: &mut [Complex<f64>],
    ) {
        product
            .iter_mut()
            .zip(vector)
            .for_each(|(product, value)| *product = shift * value);
        self.rows.mass(product);
        product
            .iter_mut()
            .zip(self.times(|unknown| vector[unknown].re))
            .for_each(|(product, real)| product.re -= real);
        if vector.iter().any(|value| value.im != 0.0) {
            product
                .iter_mut()
                .zip(self.times(|unknown| vector[unknown].im))
                .for_each(|(product, imaginary)| product.im -= imaginary);
        }
    }

    /// The first condition that the forces along its axis cannot change without changing an earlier one.
    pub(super) fn dependent_condition(&mut self) -> Option<usize> {
        let rows = self.rows.clone();
        let parts = |index: usize| {
            rows.components[rows.conditions[index].field]
                .iter()
                .enumerate()
                .map(move |(part, &component)| (index, part, component))
        };
        let all = Vec::from_iter((0..rows.conditions.len()).flat_map(parts));
        // How each part of each condition, at its largest on the wall, answers each force.
        let mut answers = ndarray::Array2::<f64>::zeros([all.len(); 2]);
        for (mut column, &(pushed, _, component)) in answers.columns_mut().into_iter().zip(&all) {
            let mut force = vec![0.0; rows.dimension()];
            rows.force(&rows.conditions[pushed])
                .for_each(|(point, share)| force[rows.place(component).start + point] = share);
            self.tangents(
                |unknown| force[unknown],
                |_, result, numbers, _| {
                    let parts = numbers.len() / rows.points();
                    for (answer, &(index, part, _)) in column.iter_mut().zip(&all) {
                        let condition = &rows.conditions[index];
                        if result == rows.values.len() + index
                            && part < parts
                            && condition.axis == rows.conditions[pushed].axis
                        {
                            let on_wall = rows
                                .wall(condition)
                                .map(|point| numbers[point * parts + part]);
                            *answer = on_wall.fold(0.0, |most, own| {
                                if own.abs() > f64::abs(most) {
                                    own
                                } else {
                                    most
                                }
                            });
                        }
                    }
                },
            );
        }
        // Conditions and fields may have any units.
        for axis in [0, 1, 0, 1, 0] {
            for mut line in answers.axis_iter_mut(ndarray::Axis(axis)) {
                line /= line.fold(f64::MIN_POSITIVE, |most, answer| answer.abs().max(most));
            }
        }
        let mut earlier = Vec::<ndarray::Array1<f64>>::new();
        let is_dependent = |row: ndarray::ArrayView1<'_, f64>| {
            let mut left = row.to_owned();
            for known in earlier.iter().chain(&earlier) {
                let overlap = known.dot(&left);
                left.scaled_add(-overlap, known);
            }
            let size = left.dot(&left).sqrt();
            earlier.push(left / size);
            size < DEPENDENT
        };
        answers
            .outer_iter()
            .position(is_dependent)
            .map(|row| all[row].0)
    }
}
