//! The basis that a rule of collocation makes.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use ndarray::{Array1, Array2, ArrayD, ArrayView1, Axis};
use pseudosym_linalg::{Dense, Folds, Panels};
use pseudosym_num::cache::Cache;

use super::interface::{Basis, Boundary, Interval, Lines, Nodal, Tail};
use crate::{Complex, DoubleDouble, Real};

/// The most points for which a field has eigenvectors under its conditions, which take of the order of n³ operations.
pub const DENSEST: usize = 2048;
/// Beyond that, the most points in a piece, on average.
const PIECE: usize = 128;

impl<N: Nodal + 'static> Basis for N {
    fn name(&self) -> &'static str {
        self.word()
    }

    fn boundary(&self) -> Boundary {
        Boundary::Walls
    }

    fn sizes(&self) -> RangeInclusive<usize> {
        let pieces = self.joints().len() + 1;
        3 * pieces..=DENSEST.max(PIECE * pieces)
    }

    fn fast_size(&self, least: usize, _: bool) -> usize {
        least
    }

    fn nesting_factor(&self) -> Option<usize> {
        None
    }

    fn transform(&self, _: bool) -> pseudosym_fft::Basis {
        pseudosym_fft::Basis::Points
    }

    fn nodes(&self) -> Option<&(dyn Nodal + 'static)> {
        Some(self)
    }
}

impl<R: Real, N: Nodal> Lines<R> for N {
    fn coordinates(&self, Interval { start, end, points }: Interval<R>) -> Array1<R> {
        let at = |share| match R::from_double_double(share) {
            share if share == R::one() => end,
            share => start + (end - start) * share,
        };
        let shares = self.points(points);
        let mut coordinates = Array1::from_iter(shares.iter().copied().map(at));
        // The two points of a joint step aside by more than round-off, so that a formula gives each the value of its side.
        let aside = R::from_int(8) * R::epsilon() * start.abs().max(end.abs());
        for below in (0..points - 1).filter(|&below| shares[below] == shares[below + 1]) {
            coordinates[below] -= aside;
            coordinates[below + 1] += aside;
        }
        coordinates
    }

    fn weights(&self, Interval { start, end, points }: Interval<R>) -> Vec<R> {
        let scaled = |weight| R::from_double_double(weight) * (end - start);
        self.quadrature(points).into_iter().map(scaled).collect()
    }

    fn cardinals(&self, points: usize, share: R, _: bool) -> Vec<R> {
        let row = self.interpolation(points, &[share.to_double_double()]);
        row.to_dense()
            .into_iter()
            .map(R::from_double_double)
            .collect()
    }

    fn intervals(&self, points: usize) -> Vec<R> {
        self.points(points)
            .into_iter()
            .map(R::from_double_double)
            .collect()
    }

    fn gather(&self, points: usize, shares: &[R], masses: &Array2<R>, _: bool) -> Vec<R> {
        let (ends, mut sums) = (self.points(points), vec![R::zero(); points]);
        let places = ends.windows(2).flat_map(|ends| {
            shares
                .iter()
                .map(|share| ends[0] + (ends[1] - ends[0]) * share.to_double_double())
        });
        let (places, masses) = (
            Vec::from_iter(places),
            Vec::from_iter(masses.iter().copied()),
        );
        // A batch of whole intervals at a time, since the matrix has a column for each point.
        let batch = 64 * shares.len();
        for (places, masses) in places.chunks(batch).zip(masses.chunks(batch)) {
            for ([place, point], cardinal) in self.interpolation(points, places).entries() {
                sums[point] += masses[place] * R::from_double_double(cardinal);
            }
        }
        sums
    }

    /// The points crowd towards the ends, so the finest mode has a wavenumber of about n²/π.
    fn wavenumber_unit(&self, Interval { start, end, points }: Interval<R>) -> R {
        R::from_int(points as i64) / (R::PI() * (end - start))
    }

    fn resample(
        &self,
        field: &ArrayD<Complex<R>>,
        axis: usize,
        shares: &[DoubleDouble],
    ) -> ArrayD<Complex<R>> {
        let points = shares.len();
        let (own, mut shape) = (field.shape()[axis], field.shape().to_vec());
        // The matrix works in place, on lines with room for both.
        let len = points.max(own);
        shape[axis] = len;
        let stride = 2 * shape[axis + 1..].iter().product::<usize>();
        let mut result = ArrayD::default(shape);
        (result.slice_axis_mut(Axis(axis), (..own).into())).assign(field);
        let matrix = self.interpolation(own, shares);
        let numbers = cast_slice_mut(result.as_slice_mut().expect("it is new"));
        Dense::<R>::of_patches(&matrix, len, Folds::default()).apply(
            numbers,
            stride,
            &mut Panels::new(len, 1),
        );
        result.slice_axis(Axis(axis), (..points).into()).to_owned()
    }

    fn add_tail(&self, lines: &[ArrayView1<'_, Complex<R>>], _: bool, tail: &mut Tail) {
        /// So many lines are copied out at a time.
        const BATCH: usize = 256;
        let Some(len) = lines.first().map(ArrayView1::len) else {
            return;
        };
        let (expansion, mut panels) = (Expansion::<R>::of(self, len), Panels::new(len, 1));
        let Expansion { pieces, matrix, .. } = &*expansion;
        for batch in lines.chunks(BATCH) {
            let mut series = Vec::from_iter(batch.iter().flatten().copied());
            matrix.apply(cast_slice_mut(&mut series), 2, &mut panels);
            for line in series.chunks_exact(len) {
                tail.add(line[0], true, false);
                for piece in pieces.iter().map(|rows| &line[rows.clone()]) {
                    // The last two, at least, since a symmetric field has every other one alone.
                    let finest = (5 * piece.len() / 6).min(piece.len() - 2).max(2);
                    tail.add(piece[0] - line[0], false, false);
                    (1..piece.len())
                        .for_each(|degree| tail.add(piece[degree], false, degree >= finest));
                }
            }
        }
    }
}

/// What takes the values along a line to the coefficients of each piece's series.
struct Expansion<R> {
    /// The word and the points by which its rule is known.
    key: (&'static str, Vec<DoubleDouble>),
    pieces: Vec<Range<usize>>,
    matrix: Dense<R>,
}

impl<R: Real> Expansion<R> {
    /// The matrix is kept, since it takes far longer to build than to apply to a line.
    fn of(rule: &dyn Nodal, len: usize) -> Arc<Self> {
        static CACHE: Cache = Cache::new();
        let key = (rule.word(), rule.points(len));
        CACHE
            .find(|known: &Self| known.key == key)
            .unwrap_or_else(|| {
                let patches = rule.coefficients(len);
                let pieces = Vec::from_iter(patches.rows());
                let bytes =
                    pieces.iter().map(|rows| rows.len().pow(2)).sum::<usize>() * size_of::<R>();
                let matrix = Dense::of_patches(&patches, len, Folds::default());
                CACHE.insert(
                    Self {
                        key,
                        pieces,
                        matrix,
                    },
                    bytes,
                )
            })
    }
}
