//! Gaussian elimination with scaled partial pivoting, for a matrix that is zero outside a band.

use pseudosym_num::Scalar;

/// The factors of a band matrix, in memory that serves one matrix after another. Zeros at the ends of a row or a column
/// cost nothing.
#[derive(Clone, Debug)]
pub struct BandLu<S> {
    reach: usize,
    /// Row i from column i − reach to i + 2·reach, since an exchange of rows widens the upper factor.
    upper: Vec<S>,
    /// For each column, the multipliers of the next `reach` rows.
    lower: Vec<S>,
    steps: Vec<Step>,
}

/// The elimination of one column.
#[derive(Clone, Copy, Debug, Default)]
struct Step {
    /// The reciprocal of the largest entry that its row had.
    scale: f64,
    /// The row that its own was exchanged with.
    pivot: usize,
    /// Where the entries of its row end.
    end: usize,
    /// How many of its multipliers count.
    below: usize,
}

impl<S: Scalar<Real = f64>> BandLu<S> {
    /// Room for the factors of matrices of `len` rows, whose entries lie within `reach` of the diagonal.
    pub fn new(len: usize, reach: usize) -> Self {
        Self {
            reach,
            upper: vec![S::zero(); len * (3 * reach + 1)],
            lower: vec![S::zero(); len * reach],
            steps: vec![Step::default(); len],
        }
    }

    /// The bytes that the factors take, for `len` rows whose entries lie within `reach` of the diagonal.
    pub fn memory(len: usize, reach: usize) -> usize {
        len * ((4 * reach + 1) * size_of::<S>() + size_of::<Step>())
    }

    fn at(&self, row: usize, column: usize) -> usize {
        3 * self.reach * row + self.reach + column
    }

    /// Factors the matrix with this `entry` in each row and column of the band. A column with no pivot gets the pivot 1,
    /// which suits a preconditioner.
    pub fn factor(&mut self, entry: impl Fn(usize, usize) -> S) {
        let (len, reach) = (self.steps.len(), self.reach);
        for (i, (row, step)) in self
            .upper
            .chunks_exact_mut(3 * reach + 1)
            .zip(&mut self.steps)
            .enumerate()
        {
            row.fill(S::zero());
            let first = i.saturating_sub(reach);
            let row = &mut row[first + reach - i..][..len.min(i + reach + 1) - first];
            row.iter_mut()
                .zip(first..)
                .for_each(|(own, j)| *own = entry(i, j));
            step.scale = row
                .iter()
                .fold(f64::MIN_POSITIVE, |most, own| most.max(own.l1_norm()))
                .recip();
            step.end = first + 1 + row.iter().rposition(|own| !own.is_zero()).unwrap_or(0);
            row.iter_mut().for_each(|own| *own = *own * step.scale);
        }
        for k in 0..len {
            let (rows, size) = (k + 1..len.min(k + reach + 1), |i: usize| {
                self.upper[self.at(i, k)].l1_norm()
            });
            let pivot = rows
                .clone()
                .fold(k, |best, i| if size(i) > size(best) { i } else { best });
            let ends = [k, pivot].map(|i| self.steps[i].end.max(k + 1));
            let (own, other) = (self.at(k, k), self.at(pivot, k));
            (0..ends[0].max(ends[1]) - k).for_each(|j| self.upper.swap(own + j, other + j));
            (self.steps[pivot].end, self.steps[k].end) = (ends[0], ends[1]);
            (self.steps[k].pivot, self.steps[k].below) = (pivot, 0);
            self.upper[own] = if self.upper[own].is_zero() {
                S::one()
            } else {
                S::one() / self.upper[own]
            };
            for (depth, i) in rows.enumerate() {
                let start = self.at(i, k);
                let (above, row) = self.upper.split_at_mut(start);
                let multiplier = row[0] * above[own];
                self.lower[k * reach + depth] = multiplier;
                if !multiplier.is_zero() {
                    row[1..]
                        .iter_mut()
                        .zip(&above[own + 1..own + ends[1] - k])
                        .for_each(|(own, &above)| *own -= multiplier * above);
                    (self.steps[i].end, self.steps[k].below) =
                        (self.steps[i].end.max(ends[1]), depth + 1);
                }
            }
        }
    }

    /// Replaces the right-hand side b in `values` by the solution x of A·x = b, for the matrix A
    /// last factored.
    pub fn solve(&self, values: &mut [S]) {
        values
            .iter_mut()
            .zip(&self.steps)
            .for_each(|(value, step)| *value = *value * step.scale);
        for (k, step) in self.steps.iter().enumerate() {
            values.swap(k, step.pivot);
            let (known, multipliers) = (values[k], &self.lower[k * self.reach..][..step.below]);
            values[k + 1..]
                .iter_mut()
                .zip(multipliers)
                .for_each(|(value, &multiplier)| *value -= multiplier * known);
        }
        for (k, step) in self.steps.iter().enumerate().rev() {
            let row = &self.upper[self.at(k, k)..][..step.end - k];
            let known: S = row[1..]
                .iter()
                .zip(&values[k + 1..])
                .map(|(&entry, &value)| entry * value)
                .sum();
            values[k] = (values[k] - known) * row[0];
        }
    }
}

#[test]
fn it_solves_a_ragged_band_with_zeros_on_the_diagonal_however_the_rows_are_scaled() {
    use pseudosym_num::Complex;

    for (len, reach) in [(60, 4), (5, 7), (40, 1)] {
        let entry = |i: usize, j: usize| {
            let is_entry = i.abs_diff(j) <= 1 + (i + j) % reach && (i != j || i % 4 != 1);
            Complex::from_polar(
                f64::from(is_entry) * 1e30f64.powi(i as i32 % 3),
                (i * i + 3 * i * j + j * j * j) as f64,
            )
        };
        let (mut factors, exact) = (BandLu::new(len, reach), |j: usize| Complex::cis(j as f64));
        let mut values = Vec::from_iter((0..len).map(|i| {
            (0..len)
                .map(|j| entry(i, j) * exact(j))
                .sum::<Complex<f64>>()
        }));
        factors.factor(|i, j| Complex::from((i + 2 * j) as f64));
        factors.factor(entry);
        factors.solve(&mut values);
        assert!(
            values
                .iter()
                .enumerate()
                .all(|(j, value)| (value - exact(j)).norm() < 1e-11),
            "{reach}"
        );
    }
}
