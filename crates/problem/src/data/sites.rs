//! The points at which data give their values.

use pseudosym_num::{Complex, Real};

use super::Fault;
use pseudosym_store::AXES;
use pseudosym_store::short;

/// A coordinate may be rounded by this share of the spacing.
const SLACK: f64 = 0.2;

/// The coordinates along each axis, in increasing order.
pub(super) struct Sites(pub(super) Vec<Vec<f64>>);

/// Values in C order.
pub(super) struct Placed<R> {
    pub(super) values: Vec<Complex<R>>,
    /// Whether coordinates have placed them along each axis, and not their order alone.
    pub(super) has_coordinates: [bool; 3],
}

/// As many points as the `axis` has, evenly spaced between its ends.
pub(super) fn evened(axis: &[f64]) -> Vec<f64> {
    let (first, gaps) = (axis[0], (axis.len() - 1).max(1));
    let spacing = (axis[axis.len() - 1] - first) / gaps as f64;
    Vec::from_iter((0..axis.len()).map(|index| first + index as f64 * spacing))
}

/// Whether increasing numbers are evenly spaced, but for rounding.
pub(super) fn is_even(numbers: &[f64]) -> bool {
    let even = evened(numbers);
    let slack = even
        .get(1)
        .map_or(0.0, |second| SLACK / 2.0 * (second - even[0]));
    (numbers.iter().zip(even)).all(|(at, even)| (at - even).abs() <= slack)
}

/// Whether numbers count from 0 or from 1.
pub(super) fn is_count(numbers: &[f64]) -> bool {
    let counts_from = |first| (first..).zip(numbers).all(|(n, &at)| f64::from(n) == at);
    counts_from(0u32) || counts_from(1)
}

impl Sites {
    pub(super) fn shape(&self) -> Vec<usize> {
        self.0.iter().map(Vec::len).collect()
    }

    pub(super) fn points(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    /// The index of the point at a coordinate. The error has the two nearest points.
    pub(super) fn index(&self, axis: usize, at: f64) -> Result<usize, [f64; 2]> {
        let points = &self.0[axis];
        if points.len() == 1 {
            return Ok(0);
        }
        let above = points
            .partition_point(|&x| x < at)
            .clamp(1, points.len() - 1);
        let nearest = above - usize::from(at - points[above - 1] < points[above] - at);
        let around = &points[nearest.saturating_sub(1)..points.len().min(nearest + 2)];
        let is_near = |pair: &[f64]| (at - points[nearest]).abs() <= SLACK * (pair[1] - pair[0]);
        match around.windows(2).all(is_near) {
            true => Ok(nearest),
            false => Err([points[above - 1], points[above]]),
        }
    }

    /// The index along an axis for each of these coordinates, which must reach all its points.
    /// `line` gives the line of the text that holds each.
    pub(super) fn indices(
        &self,
        axis: usize,
        coordinates: &[f64],
        line: impl Fn(usize) -> usize,
    ) -> Result<Vec<usize>, Fault> {
        let (name, mut is_reached) = (AXES[axis], vec![false; self.0[axis].len()]);
        let remedy = "sample the data at the grid's points, which include the end of the range only \
            between walls; for evenly spaced samples between walls, add `points = \"even\"`";
        let locate = |(row, &at): (usize, &f64)| {
            let index = self.index(axis, at).map_err(|nearest| {
                let ([below, above], line, at) = (nearest.map(short), line(row), short(at));
                let cause = format!(
                    "line {line} has {name} = {at}, but the grid's nearest points are {below} and {above}"
                );
                Fault::new(cause, remedy)
            })?;
            is_reached[index] = true;
            Ok(index)
        };
        let indices = coordinates.iter().enumerate().map(locate);
        let indices: Vec<usize> = indices.collect::<Result<_, Fault>>()?;
        let Some(missed) = is_reached.iter().position(|is_reached| !is_reached) else {
            return Ok(indices);
        };
        let mut cause = format!(
            "it has no value at {name} = {}",
            short(self.0[axis][missed])
        );
        if indices.len() == is_reached.len() {
            // Unmarking each point in turn finds the first that comes twice.
            let mut is_repeat = |index: &usize| !std::mem::take(&mut is_reached[*index]);
            let row = indices.iter().position(&mut is_repeat).unwrap_or_default();
            cause += &format!(", and line {} repeats a point", line(row));
        }
        Err(Fault::new(cause, "give each grid point once"))
    }
}

/// Replaces evenly spaced samples along an axis by the values at `points` of the straight lines
/// that join them. Neighbours along that axis are `stride` apart.
pub(super) fn interpolate<R: Real>(values: &mut [Complex<R>], points: &[R], stride: usize) {
    let (len, first) = (points.len(), points[0]);
    let spacing = (points[len - 1] - first) / R::from_int(len as i64 - 1);
    let weights = Vec::from_iter(points.iter().map(|&x| {
        let place = (x - first) / spacing;
        let below = (place.as_f64() as usize).min(len - 2);
        (below, place - R::from_int(below as i64))
    }));
    for block in values.chunks_mut(len * stride) {
        for offset in 0..stride {
            let samples = Vec::from_iter(block[offset..].iter().step_by(stride).copied());
            let line = block[offset..].iter_mut().step_by(stride);
            for (value, &(below, share)) in line.zip(&weights) {
                *value = samples[below] * (R::one() - share) + samples[below + 1] * share;
            }
        }
    }
}
