//! The Cooley–Tukey FFT of a power of two on whole vectors of double-doubles, fused with a product and its inverse.
//!
//! It decimates in frequency and its inverse in time, so neither reorders anything. Passes of
//! butterflies cut a line into square blocks, with as many vectors as a vector has lanes. A block
//! is finished in registers, where a filter also multiplies it and starts back.

use pseudosym_num::simd::{Aligned, Cx, Level, MAX_WIDTH, Pack, Token, position};
use pseudosym_num::{Complex, Real, kernel};

use crate::algorithm::butterfly::{Legs, for_legs, reversed, transform, transpose, twiddled};
use crate::algorithm::mixed_radix::parts;
use crate::algorithm::roots::unit_roots;
use crate::vectors;

/// The most legs that fit in the registers.
const WIDEST_RADIX: usize = 4;

/// A stretch of this many `f64` goes through all its passes while it is in the first-level cache.
const STRETCH: usize = 1024;

/// Butterflies whose `radix` legs lie `stride` vectors apart.
#[derive(Debug)]
struct Pass {
    radix: usize,
    stride: usize,
    twiddles: Aligned<f64>,
}

#[derive(Debug)]
pub(crate) struct CooleyTukey {
    len: usize,
    pub level: Level,
    passes: Vec<Pass>,
    block_twiddles: Aligned<f64>,
}

/// What [`CooleyTukey::run`] does to a line.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action<'a> {
    /// It leaves each vector of modes as [`Cx::scatter_unordered`] does.
    Forward,
    /// Forward, a product with these vectors, and inverse.
    Filter(&'a [f64]),
    /// As `Filter`, and adds the result to the line.
    AddFiltered(&'a [f64]),
}

impl CooleyTukey {
    /// Falls back to narrower vectors until the length holds a square block.
    pub(crate) fn new<R: Real>(len: usize, level: Level) -> Self {
        let fits = |other: &Level| other.width() <= level.width().min(len.isqrt());
        let level = Level::available()
            .filter(fits)
            .last()
            .unwrap_or(Level::Portable);
        let width = level.width();
        let roots = unit_roots::<R>(&Vec::from_iter(0..len as u64), len as u64);
        // Those that cut a transform of `size` numbers into `radix` parts.
        let twiddles = |size: usize, radix: usize| {
            let mut values = Vec::with_capacity(size);
            for first in (0..size / radix).step_by(width) {
                for leg in 1..radix {
                    let turn = reversed(leg, radix) * (len / size);
                    values.extend((first..first + width).map(|index| roots[index * turn]));
                }
            }
            vectors::factors(level, &values, R::one())
        };
        let (mut passes, mut size) = (Vec::new(), len);
        while size > width * width {
            let radix = WIDEST_RADIX.min(size / (width * width));
            passes.push(Pass {
                radix,
                stride: size / radix / width,
                twiddles: twiddles(size, radix),
            });
            size /= radix;
        }
        Self {
            len,
            level,
            passes,
            block_twiddles: twiddles(size, width),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The frequency at a position of the spectrum.
    pub(crate) fn frequency(&self, position: usize) -> usize {
        let width = self.level.width();
        let (row, lane) = (position / width % width, position % width);
        let untransposed = position - position % (width * width) + lane * width + row;
        reversed(untransposed, self.len)
    }

    /// A short line is padded with zeros, and takes the start of the result.
    pub(crate) fn run<R: Real>(
        &self,
        action: Action<'_>,
        line: &mut [Complex<R>],
        scratch: &mut [f64],
    ) {
        run(self.level, self, action, line, scratch);
    }
}

kernel! {
    fn run(plan: &CooleyTukey, action: Action<'_>, line: &mut [Complex<R>], scratch: &mut [f64]) = run_in_packs;
}

#[inline(always)]
fn run_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &CooleyTukey,
    action: Action<'_>,
    line: &mut [Complex<R>],
    scratch: &mut [f64],
) {
    if const { P::WORDS == 1 } {
        unreachable!("it serves double-doubles");
    }
    let size = Cx::<P>::SIZE;
    let data = &mut scratch[..plan.len / P::LEN * size];
    let (body, tail) = line.split_at_mut(line.len() / P::LEN * P::LEN);
    let whole = body.len() / P::LEN * size;
    for (values, vector) in body.chunks_exact(P::LEN).zip(data.chunks_exact_mut(size)) {
        Cx::<P>::gather_unordered(token, values).store(vector);
    }
    if whole < data.len() {
        data[whole..].fill(0.0);
        Cx::<P>::gather_unordered(token, tail).store(&mut data[whole..]);
    }

    // Depth first: a pass runs just before its first stretch, and its inverse after its last.
    let stretch = STRETCH.min(data.len());
    for start in (0..data.len()).step_by(stretch) {
        let end = start + stretch;
        for pass in &plan.passes {
            let span = stretch.max(pass.radix * pass.stride * size);
            if start & (span - 1) == 0 {
                apply::<P, false>(token, pass, &mut data[start..start + span]);
            }
        }
        blocks::<P>(
            token,
            &plan.block_twiddles,
            action,
            start,
            &mut data[start..end],
        );
        for pass in plan.passes.iter().rev() {
            let span = stretch.max(pass.radix * pass.stride * size);
            if !matches!(action, Action::Forward) && end & (span - 1) == 0 {
                apply::<P, true>(token, pass, &mut data[end - span..end]);
            }
        }
    }

    let adds = matches!(action, Action::AddFiltered(_));
    for (values, vector) in body.chunks_exact_mut(P::LEN).zip(data.chunks_exact(size)) {
        deliver::<P>(token, vector, adds, values);
    }
    if !tail.is_empty() {
        deliver::<P>(token, &data[whole..], adds, tail);
    }
}

#[inline(always)]
fn deliver<P: Pack>(token: Token<P>, vector: &[f64], adds: bool, values: &mut [Complex<P::Real>]) {
    let mut result = Cx::<P>::load(token, vector);
    if adds {
        result = result + Cx::gather_unordered(token, values);
    }
    result.scatter_unordered(values);
}

/// The innermost part of an action, on the blocks that lie `offset` words into the line.
#[inline(always)]
fn blocks<P: Pack>(
    token: Token<P>,
    twiddles: &[f64],
    action: Action<'_>,
    offset: usize,
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    let twiddles = &twiddles[..(P::LEN - 1) * size];
    for (index, block) in data.chunks_exact_mut(P::LEN * size).enumerate() {
        let mut legs = [Cx::<P>::load(token, block); MAX_WIDTH];
        for_legs!(leg in (1..P::LEN) => legs[leg] = Cx::load(token, &block[leg * size..]));
        twiddled::<P, false>(token, &mut legs, P::LEN, twiddles);
        transpose(&mut legs);
        reorder(&mut legs);
        transform::<P, false>(&mut legs, P::LEN);
        if let Action::Filter(factors) | Action::AddFiltered(factors) = action {
            let factors = &factors[offset + index * P::LEN * size..][..P::LEN * size];
            for_legs!(leg in (0..P::LEN) => {
                legs[leg] = legs[leg] * Cx::load(token, &factors[leg * size..]);
            });
            transform::<P, true>(&mut legs, P::LEN);
            reorder(&mut legs);
            transpose(&mut legs);
            twiddled::<P, true>(token, &mut legs, P::LEN, twiddles);
        }
        for_legs!(leg in (0..P::LEN) => legs[leg].store(&mut block[leg * size..]));
    }
}

/// Legs that were lanes come in the order of [`position`], which is its own inverse.
#[inline(always)]
fn reorder<P: Pack>(legs: &mut Legs<P>) {
    legs.swap(1, position(1, P::LEN));
}

#[inline(always)]
fn apply<P: Pack, const INVERSE: bool>(token: Token<P>, pass: &Pass, data: &mut [f64]) {
    if pass.radix == 4 {
        butterflies::<P, INVERSE, 4>(token, pass, data);
    } else {
        butterflies::<P, INVERSE, 2>(token, pass, data);
    }
}

#[inline(always)]
fn butterflies<P: Pack, const INVERSE: bool, const RADIX: usize>(
    token: Token<P>,
    pass: &Pass,
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    let gap = pass.stride * size;
    let mut rest = data;
    while let Some(block) = rest.split_off_mut(..RADIX * gap) {
        let parts = parts::<RADIX>(block, gap);
        for (index, twiddles) in pass.twiddles.chunks_exact((RADIX - 1) * size).enumerate() {
            let at = index * size;
            let mut legs = [Cx::<P>::load(token, &parts[0][at..]); MAX_WIDTH];
            for_legs!(leg in (1..RADIX) => legs[leg] = Cx::load(token, &parts[leg][at..]));
            twiddled::<P, INVERSE>(token, &mut legs, RADIX, twiddles);
            for_legs!(leg in (0..RADIX) => legs[leg].store(&mut parts[leg][at..]));
        }
    }
}
