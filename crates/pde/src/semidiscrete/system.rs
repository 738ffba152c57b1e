//! The equations as an implicit integrator takes them.

use std::collections::BTreeSet;
use std::sync::Arc;

use pseudosym_expr::graph::AXES;
use pseudosym_implicit::{MatrixFree, System};
use pseudosym_num::Scalar;

use super::jacobian::Jacobian;
use super::rows::Rows;
use crate::{Complex, Grid, Probe, Real};

#[derive(Debug)]
pub(super) struct Equations<R> {
    grid: Grid<R>,
    rows: Arc<Rows>,
    probe: Probe<R>,
    jacobian: Jacobian,
    names: Vec<String>,
    algebraic: Vec<usize>,
    complex: Vec<usize>,
    state: Vec<Complex<R>>,
}

impl<R: Real> Equations<R> {
    pub(super) fn new(
        grid: &Grid<R>,
        rows: Arc<Rows>,
        probe: &Probe<R>,
        jacobian: Jacobian,
        names: Vec<String>,
    ) -> Self {
        let mut algebraic = BTreeSet::new();
        for condition in &rows.conditions {
            for &component in &rows.components[condition.field] {
                algebraic.extend(
                    rows.plane(condition.axis, condition.pivot)
                        .map(|point| rows.place(component).start + point),
                );
            }
        }
        let complex = rows.components.iter().filter(|own| own.len() > 1);
        Self {
            grid: grid.clone(),
            probe: probe.fresh().without_memory(),
            jacobian,
            names,
            algebraic: algebraic.into_iter().collect(),
            complex: complex.flat_map(|own| rows.place(own[0])).collect(),
            state: Vec::new(),
            rows,
        }
    }

    fn take_jacobian(&mut self, t: R, x: &[R]) {
        self.jacobian
            .take(t.as_f64(), self.rows.state(|unknown| x[unknown].as_f64()));
    }
}

impl<R: Real> System<R> for Equations<R> {
    fn dimension(&self) -> usize {
        self.rows.dimension()
    }

    fn rate(&mut self, t: R, x: &[R], rate: &mut [R]) {
        self.state.clear();
        self.state.extend(self.rows.state(|unknown| x[unknown]));
        let mut next = 0;
        let outcome = self.probe.each(t, &self.state, |index, numbers| {
            self.rows.enter(index, numbers, rate);
            next = index + 1;
        });
        if outcome.is_err() {
            // A root has left the real axis. The least value of the field is the likeliest place.
            let place = self.rows.place(next.min(self.names.len() - 1));
            let least = place.min_by(|&a, &b| x[a].as_f64().total_cmp(&x[b].as_f64()));
            rate.fill(R::zero());
            rate[least.expect("a field has a point")] = R::nan();
        }
    }

    fn jacobian(&mut self, t: R, x: &[R], jacobian: &mut [f64]) {
        self.take_jacobian(t, x);
        for column in 0..x.len() {
            let entries = self.jacobian.times(|unknown| f64::from(unknown == column));
            jacobian
                .chunks_exact_mut(x.len())
                .zip(entries)
                .for_each(|(row, entry)| row[column] = *entry);
        }
    }

    fn algebraic(&self) -> &[usize] {
        &self.algebraic
    }

    fn mass<S: Scalar>(&self, vector: &mut [S]) {
        self.rows.mass(vector);
    }

    fn complex_values(&self) -> &[usize] {
        &self.complex
    }

    fn field_len(&self) -> usize {
        self.rows.points()
    }

    fn matrix_free(&mut self) -> Option<&mut dyn MatrixFree<R>> {
        self.jacobian.has_preconditioner().then_some(self)
    }

    fn describe(&self, value: usize) -> String {
        let (field, point) = (value / self.rows.points(), value % self.rows.points());
        let index = |axis: usize| point / self.rows.stride(axis) % self.rows.shape[axis];
        let condition = self
            .rows
            .conditions
            .iter()
            .rfind(|own| own.field == field && own.pivot == index(own.axis));
        let across = self
            .grid
            .axes()
            .iter()
            .enumerate()
            .filter(|(axis, _)| condition.is_none_or(|own| own.axis != *axis));
        let place = across.map(|(axis, along)| {
            let rounded: f64 = format!("{:.3e}", along.coordinates()[index(axis)].as_f64())
                .parse()
                .unwrap_or(f64::NAN);
            format!(
                "{} = {}",
                AXES[axis],
                pseudosym_expr::graph::number(rounded)
            )
        });
        let wall = condition.map(|own| {
            format!(
                "the {} end of {}",
                ["lower", "upper"][own.end],
                AXES[own.axis]
            )
        });
        let kind = if wall.is_some() {
            "condition"
        } else {
            "equation"
        };
        format!(
            "the {kind} of `{}` at {}",
            self.names[field],
            Vec::from_iter(wall.into_iter().chain(place)).join(", ")
        )
    }
}

impl<R: Real> MatrixFree<R> for Equations<R> {
    fn linearise(&mut self, t: R, x: &[R], damping: &mut [f64]) {
        self.take_jacobian(t, x);
        self.jacobian.damping(damping);
    }

    fn apply(
        &mut self,
        shift: Complex<f64>,
        vector: &[Complex<f64>],
        product: &mut [Complex<f64>],
    ) {
        self.jacobian.apply(shift, vector, product);
    }

    fn precondition(&mut self, shift: Complex<f64>, vector: &mut [Complex<f64>]) {
        self.jacobian.precondition(shift, vector);
    }
}
