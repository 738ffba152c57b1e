//! The limit of a formula at a wall where it has no value, as u/x has none at x = 0.
//!
//! It is extrapolated from ever more points. The order counts that agrees best with the one before it, since many points
//! are the most accurate, but may reach to where the formula is noise.

use crate::{Grid, Real};

const ORDERS: [usize; 12] = [1, 2, 3, 4, 6, 9, 13, 19, 28, 42, 63, 94];
/// There is no limit if the extrapolation outgrows all values along the line, and the two orders differ by this share of them.
const DOUBT: f64 = 1e-3;

/// For each wall, the weights of each order, once they have been needed.
#[derive(Debug, Default)]
pub(super) struct Limits<R>([[Vec<Vec<R>>; 2]; 3]);

/// The limit of a line of this `len`, which has a `value` at each depth from the wall.
fn limit<R: Real>(orders: &[Vec<R>], len: usize, value: impl Fn(usize) -> R) -> Option<R> {
    let extrapolated = |weights: &Vec<R>| {
        (1..)
            .zip(weights)
            .map(|(depth, &weight)| weight * value(depth))
            .sum::<R>()
    };
    let all = Vec::from_iter(
        orders
            .iter()
            .filter(|weights| weights.len() < len)
            .map(extrapolated),
    );
    let gaps = all
        .windows(2)
        .map(|pair| (pair[1], (pair[1] - pair[0]).as_f64().abs()));
    let (best, gap) = gaps
        .filter(|own| own.1.is_finite())
        .min_by(|a, b| a.1.total_cmp(&b.1))?;
    let size = (1..len - 1)
        .map(|depth| value(depth).as_f64().abs())
        .fold(0.0, f64::max);
    (best.as_f64().abs() <= size || gap <= DOUBT * size).then_some(best)
}

impl<R: Real> Limits<R> {
    /// Among the `numbers` of real or complex values, replaces each at a wall that is not finite by its limit, if it has one.
    /// A rank uses only its own points.
    pub(super) fn take(&mut self, grid: &Grid<R>, numbers: &mut [R]) {
        for (axis, nodes) in grid.nodal_axes() {
            let count = grid.axes()[axis].points();
            let inner: usize = grid.axes()[axis + 1..]
                .iter()
                .map(|along| along.points())
                .product();
            let (own, stride) = (
                if axis == 0 { grid.planes() } else { 0..count },
                inner * numbers.len() / grid.own_points(),
            );
            let len = own.len();
            for end in (0..2).filter(|end| own.contains(&(end * (count - 1)))) {
                let (orders, place) = (&mut self.0[axis][end], |depth: usize| {
                    stride * if end == 0 { depth } else { len - 1 - depth }
                });
                for first in (0..numbers.len())
                    .step_by(stride * len)
                    .flat_map(|first| first..first + stride)
                {
                    let line = &mut numbers[first..];
                    if line[place(0)].is_finite() {
                        continue;
                    } else if orders.is_empty() {
                        orders.extend(ORDERS.map(|most| {
                            nodes
                                .extrapolation(count, end, most)
                                .into_iter()
                                .map(R::from_double_double)
                                .collect()
                        }));
                        orders.dedup_by_key(|weights| weights.len());
                    }
                    line[place(0)] =
                        limit(orders, len, |depth| line[place(depth)]).unwrap_or(line[place(0)]);
                }
            }
        }
    }
}
