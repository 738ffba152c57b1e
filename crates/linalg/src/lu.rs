//! Gaussian elimination with partial pivoting.

use pseudosym_num::{Float, Scalar};

/// The factors of a square matrix, in memory that serves one matrix after another.
#[derive(Clone, Debug)]
pub struct Lu<S> {
    /// Row after row: the multipliers, the reciprocal of the pivot, and the rest of the upper factor.
    entries: Vec<S>,
    /// The row that each was exchanged with.
    pivots: Vec<usize>,
}

impl<S: Scalar> Lu<S> {
    /// For matrices of `len` rows.
    pub fn new(len: usize) -> Self {
        Self {
            entries: vec![S::zero(); len * len],
            pivots: vec![0; len],
        }
    }

    /// Factors the matrix with this `entry` in each row and column. The zeros below a band cost no elimination.
    ///
    /// # Errors
    /// The first column that has no pivot.
    pub fn factor(&mut self, entry: impl Fn(usize, usize) -> S) -> Result<(), usize> {
        let len = self.pivots.len();
        for (i, row) in self.entries.chunks_exact_mut(len.max(1)).enumerate() {
            row.iter_mut()
                .enumerate()
                .for_each(|(j, own)| *own = entry(i, j));
        }
        for k in 0..len {
            let size = |i: usize| self.entries[i * len + k].l1_norm();
            let best = (k + 1..len).fold(k, |best, i| if size(i) > size(best) { i } else { best });
            let scale = Float::recip(size(best));
            if !Float::is_finite(scale) {
                return Err(k);
            }
            self.pivots[k] = best;
            (0..len).for_each(|j| self.entries.swap(k * len + j, best * len + j));
            let (pivot, below) = self.entries[k * len..].split_at_mut(len);
            // The square of a complex pivot could overflow.
            pivot[k] = (pivot[k] * scale).recip() * scale;
            for row in below.chunks_exact_mut(len).filter(|row| !row[k].is_zero()) {
                let multiplier = row[k] * pivot[k];
                row[k] = multiplier;
                (row[k + 1..].iter_mut().zip(&pivot[k + 1..]))
                    .for_each(|(own, &above)| *own -= multiplier * above);
            }
        }
        Ok(())
    }

    /// Replaces a right-hand side by the solution.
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
