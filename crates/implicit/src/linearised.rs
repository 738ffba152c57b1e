//! The Jacobian J, and the solution of (σM − J)·w = r for each shift σ. M is 1 on its diagonal, but 0 for an algebraic equation.

use pseudosym_linalg::Lu;
use pseudosym_num::{Complex, Real};

use crate::System;

#[derive(Debug)]
pub(crate) struct Linearised {
    pub is_algebraic: Vec<bool>,
    jacobian: Vec<f64>,
    /// Σ |Jᵢⱼ·xⱼ| for each row: about the size of its terms, however they cancel.
    terms: Vec<f64>,
    factors: Vec<Lu<Complex<f64>>>,
}

impl Linearised {
    pub(crate) fn new<R>(system: &impl System<R>, shifts: usize) -> Self {
        let len = system.dimension();
        Self {
            is_algebraic: (0..len).map(|row| system.is_algebraic(row)).collect(),
            jacobian: vec![0.0; len * len],
            terms: vec![0.0; len],
            factors: (0..shifts).map(|_| Lu::new(len)).collect(),
        }
    }

    pub(crate) fn update<R: Real>(&mut self, system: &mut impl System<R>, t: R, x: &[R]) {
        self.jacobian.fill(0.0);
        system.jacobian(t, x, &mut self.jacobian);
        // A root has no slope at zero, although the solution may well leave from there.
        (self.jacobian.iter_mut().filter(|entry| !entry.is_finite()))
            .for_each(|entry| *entry = 0.0);
        for (terms, row) in self
            .terms
            .iter_mut()
            .zip(self.jacobian.chunks_exact(x.len().max(1)))
        {
            *terms = row
                .iter()
                .zip(x)
                .map(|(entry, x)| (entry * x.as_f64()).abs())
                .sum();
        }
    }

    /// # Errors
    /// An unknown that some system leaves open.
    pub(crate) fn factor(
        &mut self,
        shifts: impl Iterator<Item = Complex<f64>>,
    ) -> Result<(), usize> {
        let len = self.terms.len();
        self.factors
            .iter_mut()
            .zip(shifts)
            .try_for_each(|(factors, shift)| {
                factors.factor(|i, j| {
                    let mass = if i == j && !self.is_algebraic[i] {
                        shift
                    } else {
                        Complex::default()
                    };
                    mass - self.jacobian[i * len + j]
                })
            })
    }

    pub(crate) fn solve(&self, shift: usize, values: &mut [Complex<f64>]) {
        self.factors[shift].solve(values);
    }

    /// For how long a fault in this row's rate adds up, in a step of this `length`.
    pub(crate) fn memory(&self, row: usize, length: f64) -> f64 {
        let damping = self.jacobian[row * (self.terms.len() + 1)].abs();
        match self.is_algebraic[row] {
            true if damping == 0.0 => 0.0,
            true => damping.recip(),
            false => length / (1.0 + length * damping),
        }
    }

    /// How far this unknown moves in such a step, for each relative change of all the others.
    pub(crate) fn sensitivity(&self, row: usize, length: f64) -> f64 {
        self.terms[row] * self.memory(row, length)
    }
}
