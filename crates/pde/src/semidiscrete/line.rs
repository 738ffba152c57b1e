//! The conditions of one field along one walled axis, as they shape its equations there.
//!
//! Each condition is held by a force on the equations, in a fixed direction. That is orthogonal to the polynomials which meet
//! a model of the conditions: their terms in the field itself if those have real constants, and otherwise its highest
//! derivative alone. For linear conditions this is the projection of the exponential methods.

use ndarray::{Array1, Array2};
use pseudosym_linalg::Lu;

use crate::DoubleDouble;
use crate::basis::Nodal;

/// At one `end` of the unit interval, the factor of each derivative in a model of a condition.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Model {
    pub end: usize,
    pub factors: Vec<DoubleDouble>,
}

impl Model {
    pub(super) fn derivative(end: usize, order: usize) -> Self {
        Self {
            end,
            factors: (0..=order)
                .map(|own| f64::from(own == order).into())
                .collect(),
        }
    }

    pub(super) fn order(&self) -> usize {
        self.factors.len() - 1
    }
}

/// The medium, and the models of the conditions.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Line {
    pub nodes: &'static dyn Nodal,
    pub density: Vec<DoubleDouble>,
    pub conductivity: Vec<DoubleDouble>,
    /// Of the highest derivative.
    pub order: u32,
    pub models: Vec<Model>,
}

impl Line {
    pub(super) fn points(&self) -> usize {
        self.density.len()
    }

    /// The weights of the inner product.
    pub(super) fn masses(&self) -> Array1<DoubleDouble> {
        self.nodes
            .quadrature(self.points())
            .iter()
            .zip(&self.density)
            .map(|(&weight, &density)| weight * density)
            .collect()
    }

    /// For each condition, the point whose equation it replaces. They follow each other from the ends.
    pub(super) fn pivots(&self) -> Vec<usize> {
        let pivot = |(index, model): (usize, &Model)| {
            let depth = self.models[..index]
                .iter()
                .filter(|earlier| earlier.end == model.end)
                .count();
            if model.end == 0 {
                depth
            } else {
                self.points() - 1 - depth
            }
        };
        self.models.iter().enumerate().map(pivot).collect()
    }

    /// The weight of each point in the derivatives at an `end`, from the value on, up to this `order`.
    pub(super) fn derivatives(&self, end: usize, order: usize) -> Vec<Array1<DoubleDouble>> {
        let value = Array1::from_shape_fn(self.points(), |point| {
            f64::from(point == end * (self.points() - 1)).into()
        });
        let derivative = (order > 0).then(|| self.nodes.derivative(self.points()));
        let higher = |lower: &Array1<DoubleDouble>| {
            let mut higher = Array1::zeros(lower.len());
            derivative
                .as_ref()?
                .entries()
                .for_each(|([i, j], entry)| higher[j] += lower[i] * entry);
            Some(higher)
        };
        std::iter::successors(Some(value), higher)
            .take(order + 1)
            .collect()
    }

    /// The models, as rows.
    pub(super) fn conditions(&self) -> Array2<DoubleDouble> {
        let mut rows = Array2::zeros((self.models.len(), self.points()));
        for (mut row, model) in rows.outer_iter_mut().zip(&self.models) {
            let terms = model
                .factors
                .iter()
                .zip(self.derivatives(model.end, model.order()));
            terms.for_each(|(&factor, derivative)| row.scaled_add(factor, &derivative));
        }
        rows
    }

    /// As rows, the direction of each condition's force. It is 1 at its own pivot, and 0 at the others.
    pub(super) fn forces(&self) -> Option<Array2<DoubleDouble>> {
        let (mut forces, masses, pivots) = (self.conditions(), self.masses(), self.pivots());
        for (mut force, &pivot) in forces.outer_iter_mut().zip(&pivots) {
            // A centre has no mass, so its own condition acts on it alone, and the others leave it to that.
            let zero = DoubleDouble::default();
            for (point, (entry, &mass)) in force.iter_mut().zip(&masses).enumerate() {
                *entry = match () {
                    () if masses[pivot] == zero => f64::from(point == pivot).into(),
                    () if mass == zero => zero,
                    () => *entry / mass,
                };
            }
        }
        let mut forces = divided(&forces, |i, j| forces[[i, pivots[j]]])?;
        for (own, mut force) in forces.outer_iter_mut().enumerate() {
            pivots
                .iter()
                .enumerate()
                .for_each(|(other, &pivot)| force[pivot] = f64::from(other == own).into());
        }
        Some(forces)
    }
}

/// A⁻¹·`rows`, for the small matrix A with these entries, unless that is singular.
pub(super) fn divided(
    rows: &Array2<DoubleDouble>,
    entry: impl Fn(usize, usize) -> DoubleDouble,
) -> Option<Array2<DoubleDouble>> {
    let (mut factors, mut result) = (Lu::new(rows.nrows()), rows.clone());
    factors.factor(entry).ok()?;
    for mut column in result.columns_mut() {
        let mut values = column.to_vec();
        factors.solve(&mut values);
        column.assign(&Array1::from(values));
    }
    Some(result)
}
