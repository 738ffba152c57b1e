//! Gaussian elimination with scaled partial pivoting, a panel of columns at a time.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayViewMut2, Axis};
use pseudosym_num::{Float, Scalar};

/// The columns of a panel. A matrix with no more is factored without allocation.
const PANEL: usize = 24;

/// The factors of a square matrix, in memory that serves one matrix after another.
#[derive(Clone, Debug)]
pub struct Lu<S: Scalar> {
    /// Row after row: the multipliers, the reciprocal of the pivot, and the rest of the upper factor.
    entries: Vec<S>,
    /// The row that each was exchanged with.
    pivots: Vec<usize>,
    /// The reciprocal of each row's largest entry.
    scales: Vec<S::Real>,
}

fn subtract<S: Scalar>(row: &mut [S], multiplier: S, other: &[S]) {
    row.iter_mut()
        .zip(other)
        .for_each(|(own, &above)| *own -= multiplier * above);
}

impl<S: Scalar> Lu<S> {
    /// Room for the factors of matrices of `len` rows.
    pub fn new(len: usize) -> Self {
        Self {
            entries: vec![S::zero(); len * len],
            pivots: vec![0; len],
            scales: vec![Default::default(); len],
        }
    }

    /// Factors the matrix with this `entry` in each row and column. The zeros below a band cost no elimination.
    ///
    /// # Errors
    /// The first column that has no pivot.
    pub fn factor(&mut self, mut entry: impl FnMut(usize, usize) -> S) -> Result<(), usize> {
        let len = self.pivots.len();
        for (i, (row, scale)) in self
            .entries
            .chunks_exact_mut(len.max(1))
            .zip(&mut self.scales)
            .enumerate()
        {
            row.iter_mut()
                .enumerate()
                .for_each(|(j, own)| *own = entry(i, j));
            *scale = Float::recip(row.iter().fold(Float::min_positive_value(), |most, own| {
                Float::max(most, own.l1_norm())
            }));
        }
        for first in (0..len).step_by(PANEL) {
            let panel = first..len.min(first + PANEL);
            let reach = self.eliminate(panel.clone())?;
            if panel.end < len {
                self.update(panel, reach);
            }
        }
        Ok(())
    }

    /// Factors the columns of a panel. Returns the end of the rows that have a multiplier in it.
    fn eliminate(&mut self, panel: Range<usize>) -> Result<usize, usize> {
        let (len, mut reach) = (self.pivots.len(), panel.end);
        for k in panel.clone() {
            let size = |i: usize| self.entries[i * len + k].l1_norm();
            let share = |i: usize| size(i) * self.scales[i];
            let best =
                (k + 1..len).fold(k, |best, i| if share(i) > share(best) { i } else { best });
            let scale = Float::recip(size(best));
            if !Float::is_finite(scale) {
                return Err(k);
            }
            (self.pivots[k], reach) = (best, reach.max(best + 1));
            self.scales.swap(k, best);
            (0..len).for_each(|j| self.entries.swap(k * len + j, best * len + j));
            let (pivot, below) = self.entries[k * len..].split_at_mut(len);
            // The square of a complex pivot could overflow.
            pivot[k] = S::one() / (pivot[k] * scale) * scale;
            for (i, row) in (k + 1..)
                .zip(below.chunks_exact_mut(len))
                .filter(|row| !row.1[k].is_zero())
            {
                let multiplier = row[k] * pivot[k];
                (row[k], reach) = (multiplier, reach.max(i + 1));
                subtract(&mut row[k + 1..panel.end], multiplier, &pivot[k + 1..]);
            }
        }
        Ok(reach)
    }

    /// Carries the elimination in a panel to the columns after it, in the rows before `reach`.
    fn update(&mut self, panel: Range<usize>, reach: usize) {
        let len = self.pivots.len();
        for i in panel.clone() {
            let (above, row) = self.entries.split_at_mut(i * len);
            for k in panel.start..i {
                let multiplier = row[k];
                subtract(
                    &mut row[panel.end..len],
                    multiplier,
                    &above[k * len + panel.end..],
                );
            }
        }
        let rows = ArrayViewMut2::from_shape(
            [reach - panel.start, len],
            &mut self.entries[panel.start * len..reach * len],
        );
        let (left, right) = rows
            .expect("the rows are whole")
            .split_at(Axis(1), panel.end);
        let multipliers = left
            .split_at(Axis(0), panel.len())
            .1
            .split_at(Axis(1), panel.start)
            .1;
        let (upper, mut rest) = right.split_at(Axis(0), panel.len());
        general_mat_mul(-S::one(), &multipliers, &upper, S::one(), &mut rest);
    }

    /// Replaces the right-hand side b in `values` by the solution x of A·x = b, for the matrix A
    /// last factored.
    pub fn solve(&self, values: &mut [S]) {
        let dot = |row: &[S], values: &[S]| row.iter().zip(values).map(|(&a, &b)| a * b).sum::<S>();
        let rows = || {
            self.entries
                .chunks_exact(self.pivots.len().max(1))
                .enumerate()
        };
        self.pivots
            .iter()
            .enumerate()
            .for_each(|(k, &other)| values.swap(k, other));
        for (i, row) in rows() {
            values[i] -= dot(&row[..i], values);
        }
        for (i, row) in rows().rev() {
            values[i] = (values[i] - dot(&row[i + 1..], &values[i + 1..])) * row[i];
        }
    }
}

#[test]
fn it_exchanges_rows_and_finds_a_column_with_no_pivot() {
    let (mut factors, mut values) = (Lu::new(3), [7.0, 4.0, 12.0]);
    factors
        .factor(|i, j| [[0.0, 2.0, 1.0], [1.0, 0.0, 1.0], [4.0, 4.0, 0.0]][i][j])
        .unwrap();
    factors.solve(&mut values);
    assert_eq!(values, [1.0, 2.0, 3.0]);
    assert_eq!(
        factors.factor(|i, j| [[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, 1.0]][i][j]),
        Err(1)
    );
}

#[test]
fn full_and_banded_matrices_of_several_panels_are_solved_however_their_rows_are_scaled() {
    use pseudosym_num::Complex;

    for band in [100, 3] {
        let entry = |i: usize, j: usize| {
            let size = f64::from(i.abs_diff(j) <= band) * 1e30f64.powi(i as i32 % 3);
            Complex::from_polar(size, (i * i + 3 * i * j + j * j * j) as f64)
        };
        let (mut factors, exact) = (Lu::new(80), |j: usize| Complex::cis(j as f64));
        let mut values = Vec::from_iter((0..80).map(|i| {
            (0..80)
                .map(|j| entry(i, j) * exact(j))
                .sum::<Complex<f64>>()
        }));
        factors.factor(entry).unwrap();
        factors.solve(&mut values);
        assert!(
            values
                .iter()
                .enumerate()
                .all(|(j, value)| (value - exact(j)).norm() < 1e-11),
            "{band}"
        );
    }
}
