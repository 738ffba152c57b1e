//! The FFT of a single line. The lanes hold its interleaved parts, which a last
//! pass joins. The inverse is the forward transform with the real and imaginary parts swapped.

use pseudosym_num::simd::{Aligned, Cx, Level, MAX_WIDTH, Pack, Token, position, prefetch};
use pseudosym_num::{Complex, Real, kernel};

use crate::algorithm::butterfly::{for_legs, reversed, transform, transpose};
use crate::algorithm::mixed_radix::{CACHED, MixedRadix};
use crate::algorithm::radix::is_smooth;
use crate::algorithm::roots::unit_roots;
use crate::vectors;

/// How many modes ahead the last pass looks.
const AHEAD: usize = 16;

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
            .map(|at| (at / level.width() * position(at % level.width(), level.width())) as u64)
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
pub(crate) fn swapped<P: Pack>(z: Cx<P>, is_inverse: bool) -> Cx<P> {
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
    mut line: &mut [Complex<R>],
    scratch: &mut [f64],
) {
    let (size, places) = (Cx::<P>::SIZE, &plan.parts.places);
    let (len, data) = (places.len(), &mut scratch[..places.len() * size]);
    for (values, vector) in source
        .unwrap_or(line)
        .chunks_exact(P::LEN)
        .zip(data.chunks_exact_mut(size))
    {
        swapped(Cx::<P>::gather_unordered(token, values), is_inverse).store(vector);
    }
    plan.parts.apply(&plan.parts.passes, data);
    let mut parts: [&mut [Complex<R>]; MAX_WIDTH] = Default::default();
    for_legs!(part in (0..P::LEN) => parts[part] = line.split_off_mut(..len).expect("it is whole"));
    let (places, twiddles) = (
        places.chunks_exact(P::LEN),
        plan.twiddles.chunks_exact(P::LEN * size),
    );
    let rest = (places.remainder(), twiddles.remainder());
    // The modes lie scattered, so those of a long line are asked for ahead.
    let mut later = if data.len() > CACHED {
        &plan.parts.places[AHEAD..]
    } else {
        &[]
    };
    for whole in places.zip(twiddles) {
        if let Some(places) = later.split_off(..P::LEN) {
            for_legs!(lane in (0..P::LEN) => prefetch(data.as_ptr().wrapping_add(places[lane] * size), size));
        }
        join::<P>(token, is_inverse, whole, data, &mut parts);
    }
    if !rest.0.is_empty() {
        join::<P>(token, is_inverse, rest, data, &mut parts);
    }
}

/// The last pass, for the modes at up to a vector of `places`. It fills the fronts of the `parts` of
/// the line, and takes those off.
#[inline(always)]
fn join<P: Pack>(
    token: Token<P>,
    is_inverse: bool,
    (places, twiddles): (&[usize], &[f64]),
    data: &[f64],
    parts: &mut [&mut [Complex<P::Real>]; MAX_WIDTH],
) {
    let (size, count) = (Cx::<P>::SIZE, places.len());
    let mut modes = [Cx::<P>::splat(token, Default::default()); MAX_WIDTH];
    for_legs!(lane in (0..P::LEN) => {
        let at = position(lane, P::LEN).min(count - 1);
        modes[lane] = Cx::load(token, &data[places[at] * size..]) * Cx::load(token, &twiddles[at * size..]);
    });
    transpose(&mut modes);
    let mut legs = modes;
    for_legs!(leg in (0..P::LEN) => legs[leg] = modes[position(leg, P::LEN)]);
    transform::<P, false>(&mut legs, P::LEN);
    for_legs!(leg in (0..P::LEN) => {
        let to = parts[reversed(leg, P::LEN)].split_off_mut(..count).expect("each part has every mode");
        swapped(legs[leg], is_inverse).scatter_unordered(to);
    });
}
