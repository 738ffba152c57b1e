//! The FFT of a length whose factors are 2, 3 and 5, for as many lines at once as a vector has lanes.
//!
//! The lanes hold neighbouring [columns](crate::multidim::columns) of a box, or the
//! [interleaved](crate::algorithm::interleaved) parts of one line.

use pseudosym_num::simd::{Cx, Level, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use crate::algorithm::butterfly::{for_legs, holds_eight};
use crate::algorithm::radix::{Angles, butterfly, radices};
use crate::algorithm::roots::unit_roots;
use crate::vectors;

/// So many `f64` stay in the second-level cache.
pub(crate) const CACHED: usize = 1 << 15;

/// Butterflies whose legs lie `stride` vectors apart, with the twiddles of all legs but the first.
pub(crate) struct Pass<R> {
    pub radix: usize,
    pub stride: usize,
    pub twiddles: Vec<Complex<R>>,
}

/// It decimates in frequency, in place.
pub(crate) struct MixedRadix<R> {
    pub level: Level,
    /// The last has no twiddles, which saves the most at the highest radix.
    pub passes: Vec<Pass<R>>,
    /// Where it leaves each mode.
    pub places: Vec<usize>,
    pub angles: Angles<R>,
}

impl<R: Real> MixedRadix<R> {
    pub(crate) fn new(len: usize, level: Level) -> Option<Self> {
        let has_eights = holds_eight(level.width(), size_of::<R>() / size_of::<f64>());
        let (radices, mut size) = (radices(len, if has_eights { 8 } else { 5 })?, len);
        let (roots, mut passes, mut places) = (
            unit_roots(&Vec::from_iter(0..len as u64), len as u64),
            Vec::new(),
            vec![0],
        );
        for radix in radices {
            let (stride, turn) = (size / radix, len / size);
            let twiddles =
                (0..stride).flat_map(|index| (1..radix).map(move |leg| index * leg * turn));
            passes.push(Pass {
                radix,
                stride,
                twiddles: twiddles.map(|angle| roots[angle]).collect(),
            });
            places = (0..radix)
                .flat_map(|leg| places.iter().map(move |place| place + leg * stride))
                .collect();
            size = stride;
        }
        Some(Self {
            level,
            passes,
            places,
            angles: Angles::new(),
        })
    }

    /// The mode that the transform leaves at each place.
    pub(crate) fn modes(&self) -> Vec<usize> {
        let mut modes = vec![0; self.places.len()];
        for (mode, &place) in self.places.iter().enumerate() {
            modes[place] = mode;
        }
        modes
    }

    /// How many `f64` its vectors take.
    pub(crate) fn data_len(&self) -> usize {
        self.places.len() * vectors::words::<R>(self.level, 1)
    }

    /// Applies some of its `passes` to whole blocks of theirs. Each block is finished while it is in
    /// the cache.
    pub(crate) fn apply(&self, passes: &[Pass<R>], data: &mut [f64]) {
        match passes {
            [first, rest @ ..] if data.len() > CACHED && !rest.is_empty() => {
                let part = first.stride * vectors::words::<R>(self.level, 1);
                for block in data.chunks_exact_mut(first.radix * part) {
                    apply(self.level, &passes[..1], &self.angles, block);
                    block
                        .chunks_exact_mut(part)
                        .for_each(|part| self.apply(rest, part));
                }
            }
            _ => apply(self.level, passes, &self.angles, data),
        }
    }
}

/// Calls `$body` with a radix as a constant.
macro_rules! with_radix {
    ($radix:expr, $body:ident($($argument:expr),*)) => {
        match $radix {
            2 => $body::<P, 2>($($argument),*),
            3 => $body::<P, 3>($($argument),*),
            4 => $body::<P, 4>($($argument),*),
            8 if const { $crate::algorithm::butterfly::holds_eight(P::LEN, P::WORDS) } => {
                $body::<P, 8>($($argument),*)
            }
            _ => $body::<P, 5>($($argument),*),
        }
    };
}
pub(crate) use with_radix;

kernel! {
    fn apply(passes: &[Pass<R>], angles: &Angles<R>, data: &mut [f64]) = apply_in_packs;
}

#[inline(always)]
fn apply_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    passes: &[Pass<R>],
    angles: &Angles<R>,
    data: &mut [f64],
) {
    for pass in passes {
        with_radix!(pass.radix, butterflies(token, pass, angles, data));
    }
}

/// A block as one part of `gap` words for each leg.
#[inline(always)]
pub(crate) fn parts<const RADIX: usize>(mut block: &mut [f64], gap: usize) -> [&mut [f64]; RADIX] {
    let mut parts: [&mut [f64]; RADIX] = std::array::from_fn(|_| &mut [][..]);
    for_legs!(leg in (0..RADIX) => parts[leg] = block.split_off_mut(..gap).expect("it is whole"));
    parts
}

#[inline(always)]
pub(crate) fn twiddle<P: Pack, const RADIX: usize>(
    token: Token<P>,
    legs: &mut [Cx<P>; RADIX],
    twiddles: &[Complex<P::Real>],
) {
    for_legs!(leg in (1..RADIX) => legs[leg] = legs[leg] * Cx::splat(token, twiddles[leg - 1]));
}

/// The butterfly of a block of the last pass.
#[inline(always)]
pub(crate) fn untwiddled<P: Pack, const RADIX: usize>(
    token: Token<P>,
    angles: &Angles<P::Real>,
    block: &[f64],
) -> [Cx<P>; RADIX] {
    let mut legs = [Cx::<P>::load(token, block); RADIX];
    for_legs!(leg in (1..RADIX) => legs[leg] = Cx::load(token, &block[leg * Cx::<P>::SIZE..]));
    butterfly(&mut legs, angles);
    legs
}

#[inline(always)]
fn butterflies<P: Pack, const RADIX: usize>(
    token: Token<P>,
    pass: &Pass<P::Real>,
    angles: &Angles<P::Real>,
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    if const { P::WORDS == 1 } && pass.stride == 1 {
        for block in data.chunks_exact_mut(RADIX * size) {
            let legs = untwiddled::<P, RADIX>(token, angles, block);
            for_legs!(leg in (0..RADIX) => legs[leg].store(&mut block[leg * size..]));
        }
        return;
    }
    let (gap, mut rest) = (pass.stride * size, data);
    while let Some(block) = rest.split_off_mut(..RADIX * gap) {
        let parts = parts::<RADIX>(block, gap);
        for (index, twiddles) in pass.twiddles.chunks_exact(RADIX - 1).enumerate() {
            let at = index * size;
            let mut legs = [Cx::<P>::load(token, &parts[0][at..]); RADIX];
            for_legs!(leg in (1..RADIX) => legs[leg] = Cx::load(token, &parts[leg][at..]));
            butterfly(&mut legs, angles);
            if P::WORDS == 1 || index > 0 {
                twiddle::<P, RADIX>(token, &mut legs, twiddles);
            }
            for_legs!(leg in (0..RADIX) => legs[leg].store(&mut parts[leg][at..]));
        }
    }
}
