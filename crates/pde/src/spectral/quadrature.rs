//! Weighted sums over a grid: integrals, and values between the points.

use crate::{Axis, Complex, DoubleDouble, Grid, Real};

/// The sum over a box of `value(index)` times its weight along each axis, in a fixed order.
fn contract<R: Real>(weights: &[&[R]], value: &dyn Fn(usize) -> R) -> DoubleDouble {
    let (last, outer) = weights.split_last().expect("a grid has an axis");
    let sum = |line: usize| -> DoubleDouble {
        // A point with no weight need have no value.
        let terms = (line * last.len()..)
            .zip(*last)
            .filter(|term| !term.1.is_zero());
        terms
            .map(|(index, &weight)| (value(index) * weight).to_double_double())
            .sum()
    };
    match outer {
        [] => sum(0),
        _ => contract(outer, &|line| R::from_double_double(sum(line))),
    }
}

impl<R: Real> Grid<R> {
    /// The sum over the grid of `value` times its weight along each axis, where `value` takes the index in this rank's slab.
    pub(crate) fn contract(&self, weights: &[Vec<R>], value: &dyn Fn(usize) -> R) -> R {
        let mut weights: Vec<_> = weights.iter().map(Vec::as_slice).collect();
        weights[0] = &weights[0][self.planes()];
        R::from_double_double(self.comm().total(contract(&weights, value)))
    }

    /// The integral of a field's squared modulus, times any `weight` at each point.
    ///
    /// **Unstable.**
    pub fn integral_of_square(&self, field: &[Complex<R>], weight: Option<&[R]>) -> R {
        let weights: Vec<_> = self.axes().iter().map(Axis::weights).collect();
        self.contract(&weights, &|index| {
            weight.map_or(field[index].norm_sqr(), |weight| {
                field[index].norm_sqr() * weight[index]
            })
        })
    }
}
