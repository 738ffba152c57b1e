//! Runs the tasks of an evaluation.

use std::sync::Arc;

use pseudosym_expr::graph::{BLOCK, Inputs, Registers, Routine, Values};
use pseudosym_fft::{Basis, Plan};
use pseudosym_num::simd::{Aligned, Level};
use rayon::prelude::*;

use super::padding::Padding;
use super::tasks::{Nonlinearity, Row, Source, Space, Sum, Target, Task};
use crate::kernels::{accumulate, multiply};
use crate::lobatto::Lobatto;
use crate::spectral::Spectral;
use crate::symbol::flipped_symbol;
use crate::threads::in_pieces;
use crate::walls::{Direction, Points};
use crate::{Complex, DoubleDouble, FlowError, Real};

/// A radicand may be negative by this share of its size. A grid that is worse gets a warning.
const NEGLIGIBLE: f64 = 1e-3;
/// The terms of a sum are added this many modes at a time, which stay in the cache.
const STRETCH: usize = 1024;

/// The memory of evaluations.
#[derive(Debug)]
pub(crate) struct Evaluator<R> {
    plan: Arc<Nonlinearity<R>>,
    spectral: Spectral<R>,
    /// For complex and for real fields, if the grid is padded.
    paddings: Option<[Padding; 2]>,
    padded: Vec<Aligned<Complex<R>>>,
    spectra: Vec<Aligned<Complex<R>>>,
    spectrum: Aligned<Complex<R>>,
    /// The modes of complex and of real values.
    lens: [usize; 2],
    /// Along each axis, the weights of the points in the mean of a sine series or a polynomial.
    weights: Vec<Vec<R>>,
    /// That of the slab.
    shape: Vec<usize>,
    pointwise: Pointwise<R>,
    level: Level,
}

#[derive(Debug)]
struct Pointwise<R> {
    points: usize,
    rows: Vec<Aligned<R>>,
    scalars: Vec<R>,
    result: Aligned<R>,
    /// For each thread.
    registers: Vec<Registers<R>>,
    /// The size of each radicand at its first evaluation, and how many this one has met.
    first_sizes: Vec<Option<f64>>,
    radicands: usize,
    has_radicand_near_zero: bool,
}

struct Readable<'a, R>(&'a [Row<R>], &'a [Aligned<R>], &'a [R]);

impl<R: Real> Inputs<R> for Readable<'_, R> {
    fn row(&self, row: usize) -> (&[R], bool) {
        match &self.0[row] {
            Row::Synthesised { is_real } => (&self.1[row], !is_real),
            Row::Table(values) => (bytemuck::cast_slice(values), true),
        }
    }

    fn scalar(&self, index: usize) -> R {
        self.2[index]
    }
}

impl<R: Real> Pointwise<R> {
    fn run(&mut self, plan: &Nonlinearity<R>, routine: &Routine<R>) -> Result<&mut [R], FlowError> {
        let (inputs, parts) = (
            Readable(&plan.rows, &self.rows, &self.scalars),
            2 - usize::from(routine.is_real()),
        );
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
            let margin = NEGLIGIBLE
                * self.first_sizes[self.radicands]
                    .get_or_insert(size)
                    .max(size);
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

impl<R: Real> Evaluator<R> {
    pub(crate) fn new(plan: Arc<Nonlinearity<R>>, threads: usize) -> Self {
        let (fine, level) = (&plan.fine, Level::best());
        plan.symbols.get_or_init(|| {
            let operators = plan.operators.iter();
            let symbols = operators.map(|(operator, space)| {
                flipped_symbol(
                    operator,
                    fine.axes(),
                    &fine.modes(space.flipped, space.is_real),
                    space.flipped,
                )
            });
            symbols.collect()
        });
        plan.transform
            .get_or_init(|| Plan::new(&fine.shape(), &fine.bases(0)));
        let spectrum = |is_real| Aligned::zeroed(fine.spectrum_len(is_real));
        let numbers = |is_real: bool| Aligned::zeroed(fine.own_points() << usize::from(!is_real));
        let row = |row: &Row<R>| {
            if let Row::Synthesised { is_real } = row {
                numbers(*is_real)
            } else {
                Aligned::zeroed(0)
            }
        };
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
        let padded = plan.places.iter().filter(|_| plan.is_padded());
        let longest = plan.routines().map(Routine::len).max().unwrap_or(0);
        Self {
            spectral: Spectral::new(fine, threads),
            paddings: plan
                .is_padded()
                .then(|| [false, true].map(|is_real| Padding::new(&plan.coarse, fine, 0, is_real))),
            padded: padded
                .map(|place| spectrum(place.0 == Values::Real))
                .collect(),
            spectra: plan
                .spectra
                .iter()
                .map(|space| space.map_or(Aligned::zeroed(0), |space| spectrum(space.is_real)))
                .collect(),
            spectrum: spectrum(plan.is_real()),
            lens: [false, true].map(|is_real| fine.spectrum_len(is_real)),
            weights,
            shape: fine.own_shape(),
            pointwise: Pointwise {
                points: fine.own_points(),
                rows: plan.rows.iter().map(row).collect(),
                scalars: vec![R::zero(); plan.scalars],
                result: numbers(plan.is_real()),
                registers: (0..threads)
                    .map(|_| Registers::new(longest, level))
                    .collect(),
                first_sizes: vec![None; plan.routines().flat_map(Routine::radicands).count()],
                radicands: 0,
                has_radicand_near_zero: false,
            },
            level,
            plan,
        }
    }

    pub(crate) fn is_parallel(&self) -> bool {
        self.pointwise.registers.len() > 1
    }

    /// Whether the argument of a root or a logarithm has come near zero so far.
    pub(crate) fn has_radicand_near_zero(&self) -> bool {
        self.pointwise.has_radicand_near_zero
    }

    /// The numbers of a row that no task fills.
    pub(crate) fn row(&mut self, row: usize) -> &mut [R] {
        &mut self.pointwise.rows[row]
    }

    /// What the last routine has left.
    pub(crate) fn result(&self) -> &[R] {
        &self.pointwise.result
    }

    pub(crate) fn evaluate(
        &mut self,
        t: Complex<R>,
        state: &[Complex<R>],
        rates: &mut [Complex<R>],
    ) -> Result<(), FlowError> {
        let (plan, is_parallel, level) = (&*self.plan, self.is_parallel(), self.level);
        let padding = |values| {
            self.paddings
                .as_ref()
                .map(|both| &both[usize::from(values == Values::Real)])
        };
        for ((values, place), padded) in plan.places.iter().zip(&mut self.padded) {
            // What no rate reads may be left out of the state.
            if let Some((padding, modes)) = padding(*values).zip(state.get(place.clone())) {
                padding.pad(modes, padded);
            }
        }
        let symbols = plan.symbols.get().expect("an evaluator has made them");
        let modes_of = |field: usize| match self.padded.get(field) {
            Some(padded) => padded,
            None => &state[plan.places[field].1.clone()],
        };
        let add_up = |sum: &Sum<R>, spectra: &[Aligned<Complex<R>>], out: &mut [Complex<R>]| {
            in_pieces(out, is_parallel, |range, out| {
                for (start, out) in range.step_by(STRETCH).zip(out.chunks_mut(STRETCH)) {
                    if sum.products.is_empty() {
                        out.fill(Complex::default());
                    }
                    for (index, product) in sum.products.iter().enumerate() {
                        let symbol = product.symbol.map(|symbol| &symbols[symbol][start..]);
                        let source: &[_] = match product.source {
                            Source::Rate => {
                                symbol.inspect(|symbol| multiply(level, out, symbol));
                                continue;
                            }
                            Source::Field(field) => modes_of(field),
                            Source::Spectrum(spectrum) => &spectra[spectrum],
                        };
                        accumulate(
                            level,
                            out,
                            index == 0,
                            product.factor,
                            symbol,
                            &source[start..],
                        );
                    }
                }
            });
            if plan.fine.team().is_root() {
                out[0] += sum.constant;
            }
        };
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
                    if let Some(field) = sum.as_field()
                        && spectral.inverse_of_line(space.is_real, modes_of(field), row)
                    {
                        continue;
                    }
                    let spectrum = &mut self.spectrum[..self.lens[usize::from(space.is_real)]];
                    add_up(sum, &self.spectra, spectrum);
                    spectral.inverse(space.flipped, space.is_real, spectrum, row);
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
                        Target::Spectrum(spectrum) => &mut self.spectra[spectrum],
                        Target::Rate(field) => &mut rates[plan.places[field].1.clone()],
                    };
                    spectral.forward(space.flipped, space.is_real, values, spectrum);
                }
                Task::Values { routine } => _ = pointwise.run(plan, routine)?,
                Task::Solve { spectrum, symbol } => {
                    multiply(level, &mut self.spectra[*spectrum], symbol);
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
        for (sum, (values, place)) in plan.rates.iter().zip(&plan.places) {
            let rate = &mut rates[place.clone()];
            let Some(padding) = padding(*values) else {
                add_up(sum, &self.spectra, rate);
                continue;
            };
            let spectrum = &mut self.spectrum[..self.lens[usize::from(sum.space.is_real)]];
            add_up(sum, &self.spectra, spectrum);
            padding.truncate(spectrum, rate);
        }
        Ok(())
    }
}
