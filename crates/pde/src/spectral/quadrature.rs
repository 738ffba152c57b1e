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

    /// Gives each point the sum of the real or complex `numbers` on its line along an axis, with these weights.
    pub(crate) fn contract_along(
        &self,
        axis: usize,
        weights: &[R],
        numbers: &[R],
        result: &mut [R],
    ) {
        let (shape, weights) = (
            self.own_shape(),
            if axis == 0 {
                &weights[self.planes()]
            } else {
                weights
            },
        );
        let block = numbers.len() / shape[..axis].iter().product::<usize>();
        let inner = block / shape[axis];
        for (numbers, result) in numbers
            .chunks_exact(block)
            .zip(result.chunks_exact_mut(block))
        {
            let mut sums = vec![DoubleDouble::default(); inner];
            // A point with no weight need have no value.
            for (plane, &weight) in numbers
                .chunks_exact(inner)
                .zip(weights)
                .filter(|term| !term.1.is_zero())
            {
                sums.iter_mut()
                    .zip(plane)
                    .for_each(|(sum, &number)| *sum += (number * weight).to_double_double());
            }
            let sums = if axis == 0 { self.totals(&sums) } else { sums };
            result
                .iter_mut()
                .zip(sums.iter().cycle())
                .for_each(|(own, &sum)| *own = R::from_double_double(sum));
        }
    }

    /// Each of these `sums`, added up over the ranks.
    pub(crate) fn totals(&self, sums: &[DoubleDouble]) -> Vec<DoubleDouble> {
        let all = self.comm().concatenate(sums);
        (0..sums.len())
            .map(|index| all[index..].iter().step_by(sums.len()).copied().sum())
            .collect()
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
