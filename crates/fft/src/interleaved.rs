//! The FFT of a single line in double-double. The lanes hold its interleaved parts, which a last
//! pass joins. The inverse is the forward transform with the real and imaginary parts swapped.

use pseudosym_num::simd::{Aligned, Cx, Level, MAX_WIDTH, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use crate::butterfly::{for_legs, reversed, transform, transpose};
use crate::mixed_radix::MixedRadix;
use crate::radix::is_smooth;
use crate::roots::unit_roots;
use crate::vectors;

pub(crate) struct Interleaved<R> {
    parts: MixedRadix<R>,
    /// For each mode of the parts, a vector with the twiddle of each part.
    twiddles: Aligned<f64>,
}

/// The widest level up to this one whose lanes divide the length. A single lane is the last resort.
fn level_for(len: usize, level: Level) -> Option<Level> {
    let fits = |other: &Level| other.width() <= level.width() && len.is_multiple_of(other.width());
    let widest = Level::available().filter(fits).last()?;
    (is_smooth(len) && (widest.width() > 1 || level.width() == 1 || len < 8)).then_some(widest)
}

impl<R: Real> Interleaved<R> {
    pub(crate) fn serves(len: usize) -> bool {
        level_for(len, Level::best()).is_some()
    }

    pub(crate) fn new(len: usize, level: Level) -> Option<Self> {
        let level = level_for(len, level)?;
        let angles: Vec<_> = (0..len)
            .map(|at| (at / level.width() * (at % level.width())) as u64)
            .collect();
        Some(Self {
            parts: MixedRadix::new(len / level.width(), level)?,
            twiddles: vectors::packed(level, &unit_roots::<R>(&angles, len as u64), R::one()),
        })
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.parts.data_len()
    }

    /// Transforms `source` into `line`, or with no source the line itself.
    pub(crate) fn transform(
        &self,
        is_inverse: bool,
        source: Option<&[Complex<R>]>,
        line: &mut [Complex<R>],
        scratch: &mut [f64],
    ) {
        transform_line(self.parts.level, self, is_inverse, source, line, scratch);
    }
}

#[inline(always)]
fn swapped<P: Pack>(z: Cx<P>, is_inverse: bool) -> Cx<P> {
    if is_inverse {
        Cx { re: z.im, im: z.re }
    } else {
        z
    }
}

kernel! {
    fn transform_line(plan: &Interleaved<R>, is_inverse: bool, source: Option<&[Complex<R>]>, line: &mut [Complex<R>], scratch: &mut [f64]) = line_in_packs;
}

#[inline(always)]
fn line_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &Interleaved<R>,
    is_inverse: bool,
    source: Option<&[Complex<R>]>,
    line: &mut [Complex<R>],
    scratch: &mut [f64],
) {
    if const { P::WORDS == 1 } {
        unreachable!("rustfft serves single lines in f64");
    }
    let (size, places) = (Cx::<P>::SIZE, &plan.parts.places);
    let (len, data) = (places.len(), &mut scratch[..places.len() * size]);
    for (values, vector) in source
        .unwrap_or(line)
        .chunks_exact(P::LEN)
        .zip(data.chunks_exact_mut(size))
    {
        swapped(Cx::<P>::gather(token, values), is_inverse).store(vector);
    }
    plan.parts.apply(&plan.parts.passes, data);
    for first in (0..len).step_by(P::LEN) {
        let mut legs = [Cx::<P>::load(token, data); MAX_WIDTH];
        for_legs!(leg in (0..P::LEN) => {
            let mode = (first + leg).min(len - 1);
            legs[leg] = Cx::load(token, &data[places[mode] * size..]) * Cx::load(token, &plan.twiddles[mode * size..]);
        });
        transpose(&mut legs);
        transform::<P, false>(&mut legs, P::LEN);
        for_legs!(leg in (0..P::LEN) => {
            swapped(legs[leg], is_inverse).scatter(&mut line[reversed(leg, P::LEN) * len..][first..len]);
        });
    }
}
