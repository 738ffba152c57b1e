//! The Jacobian J, and the solution of (σM − J)·w = r for each shift σ: by factors, or by a Krylov method.

use pseudosym_linalg::Lu;
use pseudosym_num::{Complex, Real};

use crate::System;
use crate::gmres::{Gmres, Goal};

/// An iteration of the Krylov method costs about this many evaluations of the rates.
const ITERATION: u64 = 3;

#[derive(Debug)]
pub(crate) struct Linearised {
    is_algebraic: Vec<bool>,
    /// The damping |Jᵢᵢ| of each row.
    damping: Vec<f64>,
    /// Σ |Jᵢⱼ·xⱼ| for each row: about the size of its terms, however they cancel. The derivatives of a field cancel
    /// without such loss, so it is zero for those.
    terms: Vec<f64>,
    /// The shifts for which the present J has been factored.
    shifts: Vec<Complex<f64>>,
    solver: Solver,
    /// The columns of J that have been found, each for about an evaluation of the rates.
    columns: u64,
}

#[derive(Debug)]
enum Solver {
    Direct {
        jacobian: Vec<f64>,
        /// The entries of M that are not zero, each with its row and its column, in that order.
        mass: Vec<(usize, usize, f64)>,
        /// The factors for the first shift, which is real.
        real: Lu<f64>,
        /// The factors for each of the other shifts.
        complex: Vec<Lu<Complex<f64>>>,
        part: Vec<f64>,
    },
    Krylov(Gmres),
}

fn entries_of_mass<R>(system: &impl System<R>) -> Vec<(usize, usize, f64)> {
    let (mut entries, mut column) = (Vec::new(), vec![0.0; system.dimension()]);
    for j in 0..column.len() {
        column[j] = 1.0;
        system.mass(&mut column);
        entries.extend(
            column
                .iter_mut()
                .map(std::mem::take)
                .enumerate()
                .filter(|entry| entry.1 != 0.0)
                .map(|(i, entry)| (i, j, entry)),
        );
    }
    entries.sort_by_key(|&(i, j, _)| (i, j));
    entries
}

impl Linearised {
    pub(crate) fn new<R>(system: &mut impl System<R>) -> Self {
        let (len, mut is_algebraic) = (system.dimension(), vec![false; system.dimension()]);
        system
            .algebraic()
            .iter()
            .for_each(|&row| is_algebraic[row] = true);
        Self {
            is_algebraic,
            damping: vec![0.0; len],
            terms: vec![0.0; len],
            shifts: Vec::new(),
            solver: match system.matrix_free() {
                Some(_) => Solver::Krylov(Gmres::default()),
                None => Solver::Direct {
                    jacobian: vec![0.0; len * len],
                    mass: entries_of_mass(system),
                    real: Lu::new(len),
                    complex: Vec::new(),
                    part: vec![0.0; len],
                },
            },
            columns: 0,
        }
    }

    /// Takes J at this time and state.
    pub(crate) fn update<R: Real>(&mut self, system: &mut impl System<R>, t: R, x: &[R]) {
        self.shifts.clear();
        let Solver::Direct { jacobian, .. } = &mut self.solver else {
            return system.matrix_free().expect("it was so at first").linearise(
                t,
                x,
                &mut self.damping,
            );
        };
        jacobian.fill(0.0);
        system.jacobian(t, x, jacobian);
        self.columns += x.len() as u64;
        // A root has no slope at zero, although the solution may well leave from there.
        jacobian
            .iter_mut()
            .filter(|entry| !entry.is_finite())
            .for_each(|entry| *entry = 0.0);
        for (i, row) in jacobian.chunks_exact(x.len().max(1)).enumerate() {
            self.damping[i] = row[i].abs();
            if system.field_len() == 1 {
                self.terms[i] = row
                    .iter()
                    .zip(x)
                    .map(|(entry, x)| (entry * x.as_f64()).abs())
                    .sum();
            }
        }
    }

    /// Prepares the solves for these shifts, of which the first is real, unless it has.
    ///
    /// # Errors
    /// An unknown that some system leaves open.
    pub(crate) fn factor(
        &mut self,
        shifts: impl Iterator<Item = Complex<f64>> + Clone,
    ) -> Result<(), usize> {
        if shifts.clone().eq(self.shifts.iter().copied()) {
            return Ok(());
        }
        self.shifts.clear();
        for (index, shift) in shifts.enumerate() {
            if let Solver::Direct {
                jacobian,
                mass,
                real,
                complex,
                ..
            } = &mut self.solver
            {
                let (len, mut mass) = (self.terms.len(), mass.iter().peekable());
                let mut entry = |i, j| {
                    let mass = mass.next_if(|entry| (entry.0, entry.1) == (i, j));
                    mass.map_or(Complex::ZERO, |entry| shift * entry.2) - jacobian[i * len + j]
                };
                complex.resize_with(complex.len().max(index), || Lu::new(len));
                match index {
                    0 => real.factor(|i, j| entry(i, j).re),
                    _ => complex[index - 1].factor(entry),
                }?;
            }
            self.shifts.push(shift);
        }
        Ok(())
    }

    /// Solves with the shift of this index. Returns whether it has met the goal.
    pub(crate) fn solve<R>(
        &mut self,
        system: &mut impl System<R>,
        shift: usize,
        values: &mut [Complex<f64>],
        goal: Goal<'_>,
    ) -> bool {
        match &mut self.solver {
            Solver::Direct { real, part, .. } if shift == 0 => {
                let numbers: &mut [[f64; 2]] = bytemuck::cast_slice_mut(values);
                for index in 0..2 {
                    part.iter_mut()
                        .zip(&*numbers)
                        .for_each(|(own, both)| *own = both[index]);
                    if part.iter().any(|&own| own != 0.0) {
                        real.solve(part);
                        part.iter()
                            .zip(&mut *numbers)
                            .for_each(|(own, both)| both[index] = *own);
                    }
                }
                true
            }
            Solver::Direct { complex, .. } => {
                complex[shift - 1].solve(values);
                true
            }
            Solver::Krylov(gmres) => gmres.solve(
                system.matrix_free().expect("it was so at first"),
                self.shifts[shift],
                values,
                goal,
            ),
        }
    }

    /// The most iterations in a step after which J is to serve the next one too. The dearer its factors are, the more.
    pub(crate) fn iterations_to_keep(&self) -> usize {
        match (&self.solver, self.terms.len()) {
            (Solver::Direct { .. }, ..16) => 0,
            (Solver::Direct { .. }, 64..) => 4,
            _ => 2,
        }
    }

    /// The products with J so far, in evaluations of the rates.
    pub(crate) fn work(&self) -> u64 {
        match &self.solver {
            Solver::Direct { .. } => self.columns,
            Solver::Krylov(gmres) => ITERATION * gmres.iterations,
        }
    }

    /// The time over which an error in this row's rate adds up in a step of this `length` h: h/(1 +
    /// h·|Jᵢᵢ|), or 1/|Jᵢᵢ| for an algebraic row.
    pub(crate) fn memory(&self, row: usize, length: f64) -> f64 {
        match (self.is_algebraic[row], self.damping[row]) {
            (true, 0.0) => 0.0,
            (true, damping) => damping.recip(),
            (false, damping) => length / (1.0 + length * damping),
        }
    }

    /// How far this unknown moves in a step of this `length`, for each relative change of all the others.
    pub(crate) fn sensitivity(&self, row: usize, length: f64) -> f64 {
        self.terms[row] * self.memory(row, length)
    }
}
