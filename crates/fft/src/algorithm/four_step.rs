//! The FFT of a single line of `f64` on vectors of eight, where rustfft's have only four.
//!
//! The line is read as eight rows of m points. The inverse is the forward transform with the real
//! and imaginary parts swapped.
//!
//! 1. Transform each column of eight, multiply by the twiddles, and transpose. Each lane then holds a row.
//! 2. Transform the rows, all at once. Mode k of row j is mode 8k + j of the line, so a vector holds neighbours.

use pseudosym_num::simd::{Aligned, Cx, Level, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use crate::algorithm::butterfly::{for_legs, holds_eight, transpose};
use crate::algorithm::interleaved::swapped;
use crate::algorithm::mixed_radix::{MixedRadix, untwiddled, with_radix};
use crate::algorithm::radix::butterfly;
use crate::algorithm::roots::unit_roots;
use crate::vectors;

const ROWS: usize = 8;
/// How many `f64` make a vector of complex numbers.
const SIZE: usize = 2 * ROWS;

type Vector<R> = [Complex<R>; ROWS];

pub(crate) struct FourStep<R> {
    rows: MixedRadix<R>,
    /// For each vector of columns, the twiddles of every row but the first.
    twiddles: Aligned<f64>,
    /// The mode that the transform of the rows leaves at each place.
    modes: Vec<usize>,
}

impl<R: Real> FourStep<R> {
    pub(crate) fn new(len: usize, level: Level) -> Option<Self> {
        let columns = len / ROWS;
        if !holds_eight(level.width(), size_of::<R>() / size_of::<f64>())
            || !len.is_multiple_of(ROWS * ROWS)
        {
            return None;
        }
        let rows = MixedRadix::new(columns, level)?;
        let mut angles = Vec::with_capacity(len);
        for first in (0..columns as u64).step_by(ROWS) {
            for row in 1..ROWS as u64 {
                angles.extend((first..first + ROWS as u64).map(|column| row * column));
            }
        }
        Some(Self {
            modes: rows.modes(),
            rows,
            twiddles: vectors::packed(level, &unit_roots::<R>(&angles, len as u64), R::one()),
        })
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.rows.data_len()
    }

    /// Transforms `source` into `line`, or with no source the line itself.
    pub(crate) fn transform(
        &self,
        is_inverse: bool,
        source: Option<&[Complex<R>]>,
        line: &mut [Complex<R>],
        scratch: &mut [f64],
    ) {
        transform_line(self.rows.level, self, is_inverse, source, line, scratch);
    }
}

kernel! {
    fn transform_line(plan: &FourStep<R>, is_inverse: bool, source: Option<&[Complex<R>]>, line: &mut [Complex<R>], scratch: &mut [f64]) = line_in_packs;
}

#[inline(always)]
fn line_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &FourStep<R>,
    is_inverse: bool,
    source: Option<&[Complex<R>]>,
    line: &mut [Complex<R>],
    scratch: &mut [f64],
) {
    if const { !holds_eight(P::LEN, P::WORDS) } {
        unreachable!("no plan is made for these vectors");
    }
    let data = &mut scratch[..plan.modes.len() * SIZE];
    // Step 1.
    columns::<P>(
        token,
        plan,
        is_inverse,
        source.unwrap_or(line).as_chunks().0,
        data,
    );
    // Step 2, whose last pass writes the line.
    let (last, passes) = plan
        .rows
        .passes
        .split_last()
        .expect("a row has eight points or more");
    if !passes.is_empty() {
        plan.rows.apply(passes, data);
    }
    with_radix!(
        last.radix,
        last_pass(token, plan, is_inverse, data, line.as_chunks_mut().0)
    );
}

#[inline(always)]
fn columns<P: Pack>(
    token: Token<P>,
    plan: &FourStep<P::Real>,
    is_inverse: bool,
    line: &[Vector<P::Real>],
    data: &mut [f64],
) {
    let blocks = data.as_chunks_mut::<{ ROWS * SIZE }>().0;
    let (count, twiddles) = (
        blocks.len(),
        plan.twiddles.as_chunks::<{ (ROWS - 1) * SIZE }>().0,
    );
    let mut rows = [line; ROWS];
    for_legs!(row in (0..ROWS) => rows[row] = &line[row * count..][..count]);
    for (index, (block, twiddles)) in blocks.iter_mut().zip(twiddles).enumerate() {
        let mut legs = [Cx::<P>::splat(token, Default::default()); ROWS];
        for_legs!(row in (0..ROWS) => legs[row] = swapped(Cx::gather(token, &rows[row][index]), is_inverse));
        butterfly(&mut legs, &plan.rows.angles);
        for_legs!(row in (1..ROWS) => legs[row] = legs[row] * Cx::load(token, &twiddles[(row - 1) * SIZE..]));
        transpose(&mut legs);
        for_legs!(column in (0..ROWS) => legs[column].store(&mut block[column * SIZE..]));
    }
}

#[inline(always)]
fn last_pass<P: Pack, const RADIX: usize>(
    token: Token<P>,
    plan: &FourStep<P::Real>,
    is_inverse: bool,
    data: &[f64],
    line: &mut [Vector<P::Real>],
) {
    let stride = plan.modes.len() / RADIX;
    for (block, modes) in data
        .chunks_exact(RADIX * SIZE)
        .zip(plan.modes.as_chunks::<RADIX>().0)
    {
        let legs = untwiddled::<P, RADIX>(token, &plan.rows.angles, block);
        for_legs!(leg in (0..RADIX) => swapped(legs[leg], is_inverse).scatter(&mut line[modes[0] + leg * stride]));
    }
}
