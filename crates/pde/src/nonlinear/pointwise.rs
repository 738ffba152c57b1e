//! The work of an evaluation at the points of the grid: routines, and means of their results.

use pseudosym_expr::graph::{BLOCK, Registers, Routine};
use pseudosym_fft::{Basis, Plan};
use pseudosym_num::simd::Aligned;
use rayon::prelude::*;

use super::tasks::{Buffers, Nonlinearity, Readable, Task};
use crate::{Axis, Complex, DoubleDouble, FlowError, Real};

/// A radicand may be negative by this share of its size. A grid that is worse gets a warning.
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct Pointwise<R> {
    /// The real and the imaginary part of the time, and then of each mean.
    pub scalars: Vec<R>,
    /// For each thread.
    registers: Vec<Registers<R>>,
    /// Along each axis, the weights of the points in a mean, times their number. Empty where none needs any.
    weights: Vec<Vec<R>>,
    /// The shape of this rank's slab.
    shape: Vec<usize>,
    /// The size of each radicand at its first evaluation, or NaN until then.
    pub first_sizes: Vec<f64>,
    /// How many radicands this evaluation has met.
    radicands: usize,
    pub has_radicand_near_zero: bool,
}

impl<R: Real> Pointwise<R> {
    pub(super) fn new(plan: &Nonlinearity<R>, threads: usize) -> Self {
        let has_sines = |axis: usize| {
            let mut tasks = plan.tasks.iter();
            tasks.any(|task| matches!(task, Task::Mean { sines, .. } if sines >> axis & 1 == 1))
        };
        let weights = |(index, axis): (usize, &Axis<R>)| match axis.nodes() {
            Some(nodes) => {
                let scaled =
                    |weight| R::from_double_double(weight) * R::from_int(axis.points() as i64);
                nodes
                    .quadrature(axis.points())
                    .into_iter()
                    .map(scaled)
                    .collect()
            }
            None if has_sines(index) => sine_weights(axis.points()),
            None => Vec::new(),
        };
        let mut weights = Vec::from_iter(plan.fine.axes().iter().enumerate().map(weights));
        weights[0] = weights[0]
            .get(plan.fine.planes())
            .unwrap_or_default()
            .to_vec();
        Self {
            scalars: vec![R::zero(); plan.scalars],
            registers: (0..threads).map(|_| plan.registers()).collect(),
            weights,
            shape: plan.fine.own_shape(),
            first_sizes: vec![f64::NAN; plan.routines().flat_map(Routine::radicands).count()],
            radicands: 0,
            has_radicand_near_zero: false,
        }
    }

    /// Begins an evaluation at the time `t`.
    pub(super) fn begin(&mut self, t: Complex<R>) {
        (self.scalars[0], self.scalars[1], self.radicands) = (t.re, t.im, 0);
    }

    /// Stores the mean of `values` from this `scalar` on. The bits of `sines` are the axes along which they are odd.
    pub(super) fn average(
        &mut self,
        plan: &Nonlinearity<R>,
        values: &[R],
        sines: u8,
        scalar: usize,
    ) {
        let grid = &plan.fine;
        let weighted = grid
            .nodal_axes()
            .fold(sines, |bits, (axis, _)| bits | 1 << axis);
        let parts = values.len() / grid.own_points();
        for part in 0..parts {
            let sum = weighted_sum(&values[part..], parts, &self.weights, &self.shape, weighted);
            let sum = R::from_double_double(grid.comm().total(sum));
            self.scalars[scalar + part] = sum / R::from_int(grid.points() as i64);
        }
    }

    /// Runs a routine on the rows, and returns how many numbers it has left in the result.
    pub(super) fn run(
        &mut self,
        plan: &Nonlinearity<R>,
        routine: &Routine<R>,
        buffers: &mut Buffers<Aligned<R>>,
    ) -> Result<usize, FlowError> {
        let inputs = Readable {
            rows: &plan.rows,
            filled: &buffers.rows,
            scalars: &self.scalars,
        };
        let parts = 2 - usize::from(routine.is_real());
        let (points, threads) = (plan.fine.own_points(), self.registers.len());
        let (result, piece) = (
            &mut buffers.result[..parts * points],
            points.div_ceil(threads).next_multiple_of(BLOCK),
        );
        if let [registers] = &mut self.registers[..] {
            routine.run(&inputs, 0, result, registers);
        } else {
            let pieces = result
                .par_chunks_mut(parts * piece)
                .zip(&mut self.registers)
                .enumerate();
            pieces.for_each(|(index, (result, registers))| {
                routine.run(&inputs, index * piece, result, registers)
            });
        }
        for slot in routine.radicands() {
            let ranges = self.registers[..points.div_ceil(piece)]
                .iter()
                .map(|registers| registers.ranges[slot]);
            let [least, size] = ranges.fold([f64::INFINITY, 0.0], |a, b| {
                [a[0].min(b[0]), a[1].max(b[1])]
            });
            let comm = plan.fine.comm();
            let (least, size) = (-comm.largest(-least), comm.largest(size));
            // A field that dies out keeps the errors that it made while it was large.
            let first = &mut self.first_sizes[self.radicands];
            if first.is_nan() {
                *first = size;
            }
            let margin = NEGLIGIBLE * first.max(size);
            self.radicands += 1;
            self.has_radicand_near_zero |= least <= margin;
            if least < -margin {
                return Err(FlowError::BranchCut);
            }
        }
        Ok(result.len())
    }
}

/// The weights that integrate the sines exactly. The midpoint rule does that only for cosines.
pub(super) fn sine_weights<R: Real>(points: usize) -> Vec<R> {
    let plan = Plan::<R>::new(&[points], &[Basis::Sine]);
    let amplitude = |&mode: &i64| {
        let copies = if mode as usize == points { 1 } else { 2 };
        Complex::from(R::ratio(2 * copies * (mode % 2), mode) / R::PI())
    };
    let mut spectrum: Vec<_> = plan.modes(0, true).iter().map(amplitude).collect();
    let mut weights = vec![R::zero(); points];
    plan.inverse(&mut spectrum, &mut weights, &mut plan.scratch(1));
    weights
}

/// The weighted sum over a box of every `stride`-th number, in a fixed order and in 32 digits.
/// The bits of `weighted` are the axes that have weights.
fn weighted_sum<R: Real>(
    numbers: &[R],
    stride: usize,
    weights: &[Vec<R>],
    shape: &[usize],
    weighted: u8,
) -> DoubleDouble {
    let Some((&len, inner)) = shape.split_first() else {
        return numbers[0].to_double_double();
    };
    let size = stride * inner.iter().product::<usize>();
    let term = |at: usize| {
        let sum = R::from_double_double(weighted_sum(
            &numbers[at * size..],
            stride,
            &weights[1..],
            inner,
            weighted >> 1,
        ));
        if weighted & 1 == 1 {
            sum * weights[0][at]
        } else {
            sum
        }
        .to_double_double()
    };
    (0..len).map(term).sum()
}
