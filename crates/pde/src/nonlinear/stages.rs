//! An evaluation that does one task after another, each on the whole grid. It serves any plan.

use pseudosym_expr::graph::{BLOCK, Registers, Routine};
use pseudosym_fft::{Basis, Plan};
use pseudosym_num::simd::Aligned;
use rayon::prelude::*;

use super::sums::Sums;
use super::tasks::{Nonlinearity, Readable, Space, Target, Task};
use crate::kernels::multiply;
use crate::lobatto::Lobatto;
use crate::spectral::Spectral;
use crate::walls::{Direction, Points};
use crate::{Complex, DoubleDouble, FlowError, Real};

/// A radicand may be negative by this share of its size. A grid that is worse gets a warning.
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct Stages<R> {
    spectral: Spectral<R>,
    /// Along each axis, the weights of the points in the mean of a sine series or a polynomial.
    weights: Vec<Vec<R>>,
    /// That of the slab.
    shape: Vec<usize>,
    /// The modes of complex and of real values.
    lens: [usize; 2],
    pub pointwise: Pointwise<R>,
}

#[derive(Debug)]
pub(super) struct Pointwise<R> {
    points: usize,
    pub rows: Vec<Aligned<R>>,
    scalars: Vec<R>,
    pub result: Aligned<R>,
    /// For each thread.
    registers: Vec<Registers<R>>,
    /// The size of each radicand at its first evaluation, or NaN until then.
    pub first_sizes: Vec<f64>,
    /// How many radicands this evaluation has met.
    radicands: usize,
    pub has_radicand_near_zero: bool,
}

impl<R: Real> Pointwise<R> {
    fn run(&mut self, plan: &Nonlinearity<R>, routine: &Routine<R>) -> Result<&mut [R], FlowError> {
        let inputs = Readable {
            rows: &plan.rows,
            filled: &self.rows,
            first: 0,
            scalars: &self.scalars,
        };
        let parts = 2 - usize::from(routine.is_real());
        let (points, threads) = (self.points, self.registers.len());
        let (result, piece) = (
            &mut self.result[..parts * points],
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
            let team = plan.fine.team();
            let (least, size) = (-team.largest(-least), team.largest(size));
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
        Ok(result)
    }
}

/// The weights that integrate the sines exactly. The midpoint rule does that only for cosines.
fn sine_weights<R: Real>(points: usize) -> Vec<R> {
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

impl<R: Real> Stages<R> {
    pub(super) fn new(plan: &Nonlinearity<R>, threads: usize) -> Self {
        let fine = &plan.fine;
        let has_sines = |axis: usize| {
            plan.tasks
                .iter()
                .any(|task| matches!(task, Task::Mean { sines, .. } if sines >> axis & 1 == 1))
        };
        let weights = |(axis, points): (usize, usize)| {
            if fine.axes()[axis].has_walls() {
                let scaled = |&weight| R::from_double_double(weight) * R::from_int(points as i64);
                Lobatto::of(points).weights.iter().map(scaled).collect()
            } else if has_sines(axis) {
                sine_weights(points)
            } else {
                Vec::new()
            }
        };
        let mut weights: Vec<Vec<R>> = fine.shape().into_iter().enumerate().map(weights).collect();
        weights[0] = weights[0].get(fine.planes()).unwrap_or_default().to_vec();
        let (rows, result) = plan.rows_of(fine.own_points());
        Self {
            spectral: Spectral::new(fine, threads),
            weights,
            shape: fine.own_shape(),
            lens: [false, true].map(|is_real| fine.spectrum_len(is_real)),
            pointwise: Pointwise {
                points: fine.own_points(),
                rows,
                scalars: vec![R::zero(); plan.scalars],
                result,
                registers: (0..threads).map(|_| plan.registers()).collect(),
                first_sizes: vec![f64::NAN; plan.routines().flat_map(Routine::radicands).count()],
                radicands: 0,
                has_radicand_near_zero: false,
            },
        }
    }

    /// Runs the tasks, with a `spare` spectrum to work in.
    pub(super) fn run(
        &mut self,
        sums: &Sums<'_, R>,
        t: Complex<R>,
        (spectra, spare): (&mut [Aligned<Complex<R>>], &mut [Complex<R>]),
        rates: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        let plan = sums.plan;
        let pointwise = &mut self.pointwise;
        (
            pointwise.scalars[0],
            pointwise.scalars[1],
            pointwise.radicands,
        ) = (t.re, t.im, 0);
        let spectral = &mut self.spectral;
        let between_walls = |direction, space: Space, numbers: &mut [R], spectral: &mut _| {
            if let Some(unknown) = space.bases {
                let bases = &plan.unknowns[unknown].bases;
                bases.transform(direction, Points::Products, numbers, spectral);
            }
        };
        for task in &plan.tasks {
            match task {
                Task::Synthesis { sum, row } => {
                    let (space, row) = (sum.space, &mut pointwise.rows[*row]);
                    let spectrum = &mut spare[..self.lens[usize::from(space.is_real)]];
                    let source = sums.field_or_add_up(sum, spectra, spectrum);
                    spectral.inverse(space.flipped, space.is_real, source, spectrum, row);
                    between_walls(Direction::Synthesis, space, row, spectral);
                }
                Task::Analysis {
                    routine,
                    space,
                    target,
                } => {
                    let values = pointwise.run(plan, routine)?;
                    between_walls(Direction::Analysis, *space, values, spectral);
                    let spectrum = match *target {
                        Target::Spectrum(spectrum) => &mut spectra[spectrum],
                        Target::Rate(field) => &mut rates[plan.places[field].1.clone()],
                    };
                    spectral.forward(space.flipped, space.is_real, values, spectrum);
                }
                Task::Values { routine } => _ = pointwise.run(plan, routine)?,
                Task::Solve { spectrum, symbol } => {
                    multiply(sums.level, &mut spectra[*spectrum], symbol);
                }
                Task::Derivative { routine, axis, row } => {
                    let len = pointwise.run(plan, routine)?.len();
                    let (row, matrix) =
                        (&mut pointwise.rows[*row], plan.derivatives[*axis].as_ref());
                    row.copy_from_slice(&pointwise.result[..len]);
                    spectral.multiply(*axis, matrix.expect("it is planned"), row);
                }
                Task::Mean {
                    routine,
                    sines,
                    scalar,
                } => {
                    let (parts, points) = (
                        2 - usize::from(routine.is_real()),
                        R::from_int(plan.fine.points() as i64),
                    );
                    pointwise.run(plan, routine)?;
                    for part in 0..parts {
                        let sum = weighted_sum(
                            &pointwise.result[part..],
                            parts,
                            &self.weights,
                            &self.shape,
                            plan.fine
                                .walled_axes()
                                .fold(*sines, |bits, axis| bits | 1 << axis),
                        );
                        pointwise.scalars[scalar + part] =
                            R::from_double_double(plan.fine.team().total(sum)) / points;
                    }
                }
            }
        }
        Ok(())
    }
}
