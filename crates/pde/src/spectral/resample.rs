//! The same field on a grid with more or fewer points.

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayD, ArrayViewD};

use crate::distributed::pencils::Pencils;
use crate::{Axis, Boundary, Complex, Grid, ProblemError, Real};

impl<R: Real> Grid<R> {
    /// The same box with at least `factor` times as many points along each axis that has more than
    /// one. With `only_waves`, a nodal axis stays as it is. A whole factor is kept exactly, and any other
    /// is rounded up to a fast transform.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If it would be too large.
    pub fn refined(&self, factor: f64, only_waves: bool) -> Result<Self, ProblemError> {
        let finer = |axis: &Axis<R>| {
            let least = (axis.points() as f64 * factor).ceil() as usize;
            axis.with_points(match axis.points() {
                points if points == 1 || only_waves && axis.nodes().is_some() => points,
                _ if factor.fract() == 0.0 => least,
                _ => axis.basis().fast_size(least, true),
            })
        };
        self.with_axes(self.axes().iter().map(finer).collect::<Result<_, _>>()?)
    }

    /// The values of a field's interpolant at the points of another grid on the same box. The
    /// finest mode is left out along an axis, unless the new points are among the old. An axis of
    /// waves must keep its basis.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If there is not one value for each point, in row-major order, or the grids differ in their
    /// number of axes.
    pub fn resample(
        &self,
        values: &[Complex<R>],
        to: &Self,
    ) -> Result<Vec<Complex<R>>, ProblemError> {
        for (expected, found) in [
            (self.own_points(), values.len()),
            (self.axes().len(), to.axes().len()),
        ] {
            if expected != found {
                return Err(ProblemError::Shape { expected, found });
            }
        }
        let mut field = ArrayViewD::from_shape(self.own_shape(), values)
            .expect("the length fits")
            .to_owned();
        for (index, (axis, other)) in self.axes().iter().zip(to.axes()).enumerate() {
            field = match index {
                _ if axis == other => field,
                0 if self.comm().is_shared() => self.across_slabs(values, to),
                _ => axis.lines().resample(&field, index, &other.shares()),
            };
        }
        let is_real = self.comm().all(values.iter().all(|z| z.im.is_zero()));
        Ok(field
            .iter()
            .map(|&z| if is_real { z.re.into() } else { z })
            .collect())
    }

    /// The interpolant of a field's `values` at the product of these `positions` along each axis, for a grid that is not
    /// divided among ranks.
    ///
    /// **Unstable.**
    ///
    /// # Panics
    /// If there is not one value for each point.
    pub fn interpolate(&self, values: &[Complex<R>], positions: &[Vec<R>]) -> Vec<Complex<R>> {
        let mut field = ArrayViewD::from_shape(self.shape(), values)
            .expect("the length fits")
            .to_owned();
        for (index, (axis, positions)) in self.axes().iter().zip(positions).enumerate() {
            if axis.coordinates().iter().eq(positions) {
                continue;
            }
            let mut shape = field.shape().to_vec();
            shape[index] = positions.len();
            let (mut result, along) = (ArrayD::default(shape), ndarray::Axis(index));
            for (mut plane, &position) in result.axis_iter_mut(along).zip(positions) {
                let weights = axis.interpolation(position, axis.boundary() == Boundary::Dirichlet);
                for (own, weight) in field
                    .axis_iter(along)
                    .zip(weights)
                    .filter(|term| !term.1.is_zero())
                {
                    plane.zip_mut_with(&own, |sum: &mut Complex<R>, value| *sum += value * weight);
                }
            }
            field = result;
        }
        field.iter().copied().collect()
    }

    /// This rank's slab of the values at the other grid's points along x.
    fn across_slabs(&self, values: &[Complex<R>], to: &Self) -> ArrayD<Complex<R>> {
        let (axis, mut shape, slab) = (&self.axes()[0], self.shape(), cast_slice(values));
        let (len, points) = (axis.points(), to.axes()[0].points());
        let shares = to.axes()[0].shares();
        let mut pencils = Pencils::<R>::new(self.comm(), len.max(points), self.points() / len);
        shape[0] = to.planes().len();
        let (mut result, width) = (ArrayD::<Complex<R>>::default(shape), pencils.width / 2);
        for round in 0..pencils.rounds(len, slab) {
            let lines = cast_slice(pencils.fetch(round, len, slab)).to_vec();
            let lines = ArrayD::from_shape_vec(vec![len, width], lines).expect("they are whole");
            let places = cast_slice_mut(pencils.lines(points)).iter_mut();
            places
                .zip(&axis.lines().resample(&lines, 0, &shares))
                .for_each(|(to, from)| *to = *from);
            pencils.put_back(
                round,
                points,
                cast_slice_mut(result.as_slice_mut().expect("it is new")),
            );
        }
        result
    }
}
