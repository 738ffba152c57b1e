//! The pass that mixes each position k of a line of length n with its mirror image n − k.
//!
//! It is what turns a complex FFT into a real, cosine or sine transform.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::simd::{Aligned, Cx, Lanes, Level, MAX_WIDTH, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use crate::roots::unit_roots;
use crate::vectors;

/// What becomes of a number a and its image b, given their twiddle t.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// With s = `scale`·(a + b̄) and d = t·(a − b̄): s + d, and the conjugate of s − d.
    Real { scale: f64 },
    /// With p = t·a/2 and q = t̄·b/2: p + q and i(p − q), which change places for sines.
    ToWaves { sine: bool },
    /// t·(a − ib) and t̄·(a + ib), after a and b have changed places for sines.
    FromWaves { sine: bool },
}

pub(crate) struct Mirror {
    level: Level,
    /// Those of the positions from 1 to the middle, and on to the end of that vector.
    twiddles: Aligned<f64>,
}

impl Mirror {
    /// The twiddle of position k is `scale`·e^(−2πi·(k + `offset`/4)/`period`), or its conjugate.
    pub(crate) fn new<R: Real>(
        len: usize,
        level: Level,
        (offset, period): (usize, usize),
        scale: f64,
        conjugate: bool,
    ) -> Self {
        // A vector must fit among the positions from 1.
        let level = if len > level.width() {
            level
        } else {
            Level::Portable
        };
        let (count, turn) = ((len / 2).next_multiple_of(level.width()), 4 * period as u64);
        let angle = |k: usize| (4 * k + offset) as u64 % turn;
        let angles: Vec<_> = (1..=count)
            .map(|k| if conjugate { turn - angle(k) } else { angle(k) })
            .collect();
        let twiddles = vectors::packed(level, &unit_roots(&angles, turn), R::from_f64(scale));
        Self { level, twiddles }
    }

    /// Fills every position of `to` but the first.
    pub(crate) fn mix<R: Real>(&self, rule: Rule, from: &[Complex<R>], to: &mut [Complex<R>]) {
        mix(self.level, rule, &self.twiddles, &from[1..], &mut to[1..]);
    }

    /// Multiplies the positions from 1 to the middle, which are all of `half`, by their twiddles.
    pub(crate) fn twiddle<R: Real>(&self, half: &mut [Complex<R>]) {
        vectors::multiply(self.level, half, &self.twiddles);
    }
}

kernel! {
    fn mix(rule: Rule, twiddles: &[f64], from: &[Complex<R>], to: &mut [Complex<R>]) = mix_in_packs;
}

#[inline(always)]
fn mix_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    rule: Rule,
    twiddles: &[f64],
    from: &[Complex<R>],
    to: &mut [Complex<R>],
) {
    let size = Cx::<P>::SIZE;
    let from: &[f64] = cast_slice(from);
    let to = &mut cast_slice_mut::<_, f64>(to)[..from.len()];
    let pairs = from.chunks_exact(size).zip(from.rchunks_exact(size));
    // The last two vectors may overlap, and then agree on what they share.
    for (index, (t, (a, b))) in twiddles.chunks_exact(size).zip(pairs).enumerate() {
        let (t, a, b) = (
            Cx::<P>::load(token, t),
            read(token, a),
            reversed(read::<P>(token, b)),
        );
        let (a, b) = match rule {
            Rule::Real { scale } => {
                let (s, scale) = (a + b.conj(), P::Lanes::fill(token, scale));
                let s = Cx {
                    re: s.re.scaled(scale),
                    im: s.im.scaled(scale),
                };
                let d = t * (a - b.conj());
                (
                    s + d,
                    Cx {
                        re: s.re - d.re,
                        im: d.im - s.im,
                    },
                )
            }
            Rule::ToWaves { sine } => {
                let t = t.halved();
                let (p, q) = (t * a, t.conj() * b);
                let (a, b) = (p + q, (p - q).times_i());
                if sine { (b, a) } else { (a, b) }
            }
            Rule::FromWaves { sine } => {
                let (a, b) = if sine { (b, a) } else { (a, b) };
                (t * (a - b.times_i()), t.conj() * (a + b.times_i()))
            }
        };
        write(
            reversed(b),
            &mut to[from.len() - (index + 1) * size..][..size],
        );
        write(a, &mut to[index * size..][..size]);
    }
}

#[inline(always)]
fn read<P: Pack>(token: Token<P>, from: &[f64]) -> Cx<P> {
    let (re, im) = P::load_pairs(token, from);
    Cx { re, im }
}

#[inline(always)]
fn write<P: Pack>(z: Cx<P>, to: &mut [f64]) {
    let Cx { re, im } = z.normalized();
    re.store_pairs(im, to);
}

#[inline(always)]
fn reversed<P: Pack>(z: Cx<P>) -> Cx<P> {
    Cx {
        re: reversed_pack(z.re),
        im: reversed_pack(z.im),
    }
}

/// The compiler makes one shuffle of each word.
#[inline(always)]
fn reversed_pack<P: Pack>(pack: P) -> P {
    pack.wordwise(
        pack,
        #[inline(always)]
        |lanes, _| {
            let (mut before, mut after) = ([0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
            lanes.write(&mut before);
            for lane in 0..P::LEN {
                after[lane] = before[P::LEN - 1 - lane];
            }
            P::Lanes::read(lanes.token(), &after)
        },
    )
}
