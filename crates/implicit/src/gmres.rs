//! The generalised minimal residual method, restarted, with a preconditioner on the left.
//!
//! Y. Saad and M. H. Schultz, SIAM J. Sci. Stat. Comput. 7 (1986) 856–869. The preconditioned residual is a likeness of the
//! error, so each field's part of it can be held to that field's tolerance.

use pseudosym_num::Complex;

use crate::MatrixFree;

type Number = Complex<f64>;

/// The iterations between two restarts.
pub(crate) const CYCLE: usize = 24;
/// A solve is given up after this many cycles, or after one that does not gain this factor.
const PATIENCE: (usize, f64) = (12, 0.7);
/// No field's unit is below this share of its part of the solution, which may be far larger than the field yet is.
const LEAST_UNIT: f64 = 1e-8;

/// When a solve is done: once the error has fallen by `gain`, or its root mean square to `enough` units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    /// The error that matters in each of some equally long runs of the unknowns, or 0 if that is not known.
    pub units: &'a [f64],
    pub gain: f64,
    pub enough: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Gmres {
    /// The orthonormal basis of the Krylov space, in units. Its vectors are allocated as they are needed.
    basis: Vec<Vec<Number>>,
    unscaled: Vec<Number>,
    solution: Vec<Number>,
    units: Vec<f64>,
    pub iterations: u64,
}

/// Σ conj(a)·b, in several partial sums, which do not wait for each other.
fn dot(a: &[Number], b: &[Number]) -> Number {
    let ((a, a_rest), (b, b_rest), mut sums) =
        (a.as_chunks::<4>(), b.as_chunks::<4>(), [Number::ZERO; 4]);
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane].conj() * b[lane]);
    }
    sums.into_iter()
        .chain(a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b))
        .sum()
}

fn add(sum: &mut [Number], factor: Number, vector: &[Number]) {
    sum.iter_mut()
        .zip(vector)
        .for_each(|(sum, value)| *sum += factor * value);
}

/// Multiplies each run of a vector by a function of its unit.
fn scale(vector: &mut [Number], units: &[f64], factor: impl Fn(f64) -> f64) {
    for (run, &unit) in vector
        .chunks_exact_mut(vector.len() / units.len())
        .zip(units)
    {
        let factor = factor(unit);
        run.iter_mut().for_each(|value| *value *= factor);
    }
}

impl Gmres {
    /// Replaces a right-hand side of (`shift`·M − J)·w = r by the solution. Returns whether it has met the goal.
    pub(crate) fn solve<R>(
        &mut self,
        matrix: &mut dyn MatrixFree<R>,
        shift: Number,
        values: &mut [Number],
        goal: Goal<'_>,
    ) -> bool {
        matrix.precondition(shift, values);
        let len = values.len();
        let unit = |(run, unit): (&[Number], &f64)| {
            run.iter()
                .fold(*unit, |most, z| most.max(LEAST_UNIT * z.l1_norm()))
        };
        self.units.clear();
        self.units.extend(
            values
                .chunks(len / goal.units.len())
                .zip(goal.units)
                .map(unit),
        );
        let largest = self.units.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.units
            .iter_mut()
            .filter(|unit| **unit < f64::MIN_POSITIVE)
            .for_each(|unit| *unit = largest);
        scale(values, &self.units, f64::recip);

        self.unscaled.resize(len, Number::ZERO);
        self.solution.clear();
        self.solution.resize(len, Number::ZERO);
        let mut size = dot(values, values).re.sqrt();
        let target = (goal.gain * size).max(goal.enough * (len as f64).sqrt());
        for _ in 0..PATIENCE.0 {
            if size == 0.0 {
                break;
            }
            let left = self.cycle(matrix, shift, values, size, target);
            let goes_on = left > target && left < PATIENCE.1 * size;
            size = left;
            if !goes_on {
                break;
            }
        }
        values.copy_from_slice(&self.solution);
        scale(values, &self.units, |unit| unit);
        size <= target && size.is_finite()
    }

    /// Improves the solution, whose `residual` has this `size`. Returns the new size and, unless that meets the
    /// `target`, leaves the new residual.
    fn cycle<R>(
        &mut self,
        matrix: &mut dyn MatrixFree<R>,
        shift: Number,
        residual: &mut [Number],
        size: f64,
        target: f64,
    ) -> f64 {
        // The columns of Arnoldi's matrix, once Givens's rotations have made it triangular.
        let (mut columns, mut rotations) =
            ([[Number::ZERO; CYCLE]; CYCLE], [[Number::ZERO; 2]; CYCLE]);
        let (mut right, mut norm, mut count) = ([Number::ZERO; CYCLE + 1], size, 0);
        right[0] = size.into();
        while count < CYCLE && (count == 0 || right[count].norm() > target) {
            if self.basis.len() == count {
                self.basis.push(residual.to_vec());
            }
            self.basis[count]
                .iter_mut()
                .zip(&*residual)
                .for_each(|(own, value)| *own = value * norm.recip());
            self.unscaled.copy_from_slice(&self.basis[count]);
            scale(&mut self.unscaled, &self.units, |unit| unit);
            matrix.apply(shift, &self.unscaled, residual);
            matrix.precondition(shift, residual);
            scale(residual, &self.units, f64::recip);

            let column = &mut columns[count];
            for (entry, earlier) in column.iter_mut().zip(&self.basis[..=count]) {
                *entry = dot(earlier, residual);
                add(residual, -*entry, earlier);
            }
            norm = dot(residual, residual).re.sqrt();
            for (k, [cosine, sine]) in rotations[..count].iter().enumerate() {
                (column[k], column[k + 1]) = (
                    cosine.conj() * column[k] + sine * column[k + 1],
                    cosine * column[k + 1] - sine * column[k],
                );
            }
            let length = column[count].norm().hypot(norm);
            let [cosine, sine] = [column[count] / length, (norm / length).into()];
            (rotations[count], column[count]) = ([cosine, sine], length.into());
            (right[count], right[count + 1]) = (cosine.conj() * right[count], -sine * right[count]);
            (count, self.iterations) = (count + 1, self.iterations + 1);
        }

        let left = right[count].norm();
        for k in (0..count).rev() {
            right[k] = (right[k]
                - (k + 1..count)
                    .map(|j| columns[j][k] * right[j])
                    .sum::<Number>())
                / columns[k][k];
            add(&mut self.solution, right[k], &self.basis[k]);
        }
        if left > target {
            // The rotations, undone, give the residual in the basis.
            let mut carried = right[count];
            for (k, [cosine, sine]) in rotations[..count].iter().enumerate().rev() {
                let weight = cosine.conj() * carried;
                match self.basis[..count].get(k + 1) {
                    Some(vector) => add(residual, weight, vector),
                    None => residual
                        .iter_mut()
                        .for_each(|value| *value *= weight / norm),
                }
                carried *= -sine;
            }
            add(residual, carried, &self.basis[0]);
        }
        left
    }
}

#[test]
fn a_system_that_takes_several_cycles_is_solved_in_each_of_its_units() {
    /// Drift and diffusion on a line, whose second half is measured in other units.
    struct Chain;
    fn unit(index: usize) -> f64 {
        if index < 50 { 1.0 } else { 1e-20 }
    }
    impl MatrixFree<f64> for Chain {
        fn linearise(&mut self, _: f64, _: &[f64], _: &mut [f64]) {}
        fn precondition(&mut self, _: Number, _: &mut [Number]) {}
        fn apply(&mut self, shift: Number, vector: &[Number], product: &mut [Number]) {
            let at = |j: usize| vector.get(j).map_or(Number::ZERO, |value| value / unit(j));
            for (j, product) in product.iter_mut().enumerate() {
                *product = ((shift + 2.0) * at(j) - 1.1 * at(j.wrapping_sub(1)) - 0.9 * at(j + 1))
                    * unit(j);
            }
        }
    }
    let (shift, mut gmres, mut values) = (
        Number::new(0.05, 0.05),
        Gmres::default(),
        [Number::ZERO; 100],
    );
    let exact = Vec::from_iter((0..100).map(|j| Number::cis((j * j) as f64) * unit(j)));
    Chain.apply(shift, &exact, &mut values);
    assert!(gmres.solve(
        &mut Chain,
        shift,
        &mut values,
        Goal {
            units: &[1.0, 1e-20],
            gain: 1e-12,
            enough: 0.0
        }
    ));
    assert!(gmres.iterations > 2 * CYCLE as u64);
    assert!((0..100).all(|j| (values[j] - exact[j]).norm() < 1e-9 * unit(j)));
}
