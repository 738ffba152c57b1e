//! A filter with small factors in double-double, at about half the cost of [`crate::cooley_tukey`].
//!
//! Before each butterfly, the leading words of its legs are rounded to one common grid, which the
//! product with a twiddle does for nothing. Their sums are then exact, and take two operations in
//! place of eight. This is block floating point, with a butterfly as the block; compare van der
//! Hoeven and Lecerf, "Faster FFTs in medium precision" (2015). It loses about four bits, which
//! small factors push down to the last place of the line that their result is added to.
//!
//! Both directions multiply by the twiddles first. The modes lie as they do in `cooley_tukey`.

use pseudosym_num::simd::{Aligned, Cx, Lanes, Level, MAX_WIDTH, Pack, Token, position};
use pseudosym_num::{Complex, Real, kernel};

use crate::butterfly::{for_legs, reversed, transform, transpose};
use crate::roots::unit_roots;
use crate::vectors;

/// Up to this factor, the error in a line stays near one unit in its last place. It falls with the
/// factors, down to that of the plain transform.
pub(crate) const SMALL_FACTOR: f64 = 0.05;
/// The passes go over the whole line, so it must stay in the second-level cache.
pub(crate) const LENGTHS: std::ops::RangeInclusive<usize> = 16..=8192;

/// The sum with this multiple of the legs' total size rounds them to a grid on which no sum of them
/// needs more than 53 bits. That takes 2, and a little for rounding.
const HEADROOM: f64 = 2.0625;

/// Butterflies whose `radix` legs lie `stride` vectors apart.
struct Pass {
    radix: usize,
    stride: usize,
    /// Those of all legs but the first: for each block of butterflies on the way forward, and for
    /// each butterfly of a block on the way back.
    twiddles: [Aligned<f64>; 2],
}

pub(crate) struct BlockFloating {
    level: Level,
    /// Those between vectors, and those that follow the transposition of square blocks.
    passes: [Vec<Pass>; 2],
}

impl BlockFloating {
    /// For a power of two among [`LENGTHS`], which holds a square block of this level.
    pub(crate) fn new<R: Real>(len: usize, level: Level) -> Self {
        let roots = unit_roots::<R>(&Vec::from_iter(0..len as u64), len as u64);
        let (width, mut passes, mut size) = (level.width(), [Vec::new(), Vec::new()], len);
        while size > 1 {
            let is_transposed = size <= width;
            let unit = if is_transposed { 1 } else { width };
            let radix = 4 >> ((size / unit).ilog2() % 2);
            let stride = size / radix / unit;
            // The place in the line of each lane of a vector.
            let place = |vector: usize, lane: usize| match is_transposed {
                false => vector * width + position(lane, width),
                true => (vector - vector % width + lane) * width + vector % width,
            };
            let table = |count: usize, step: usize, root: &dyn Fn(usize, usize) -> Complex<R>| {
                let legs = (0..count).flat_map(|at| (1..radix).map(move |leg| (at * step, leg)));
                let values = legs.flat_map(|(vector, leg)| {
                    (0..width).map(move |lane| root(place(vector, lane), leg))
                });
                vectors::packed(level, &Vec::from_iter(values), R::one())
            };
            let blocks = len / width / (radix * stride);
            let forward = table(blocks, radix * stride, &|place, leg| {
                roots[leg * size / radix * reversed(place / size, len / size)]
            });
            let inverse = table(stride, 1, &|place, leg| {
                roots[place % size * reversed(leg, radix) * (len / size)].conj()
            });
            passes[usize::from(is_transposed)].push(Pass {
                radix,
                stride,
                twiddles: [forward, inverse],
            });
            size /= radix;
        }
        Self { level, passes }
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered<R: Real>(
        &self,
        line: &mut [Complex<R>],
        factors: &[f64],
        scratch: &mut [f64],
    ) {
        add_filtered(self.level, self, line, factors, scratch);
    }
}

kernel! {
    fn add_filtered(plan: &BlockFloating, line: &mut [Complex<R>], factors: &[f64], scratch: &mut [f64]) = filter_in_packs;
}

#[inline(always)]
fn filter_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &BlockFloating,
    line: &mut [Complex<R>],
    factors: &[f64],
    scratch: &mut [f64],
) {
    if const { P::WORDS == 1 } {
        unreachable!("a single word has nothing to gain");
    }
    let size = Cx::<P>::SIZE;
    let data = &mut scratch[..line.len() / P::LEN * size];
    for (values, vector) in line.chunks_exact(P::LEN).zip(data.chunks_exact_mut(size)) {
        Cx::<P>::gather_unordered(token, values).store(vector);
    }
    let (outer, count) = (plan.passes[0].len(), plan.passes.iter().flatten().count());
    for (index, pass) in plan.passes.iter().flatten().enumerate() {
        if index == outer {
            transpose_blocks::<P, false>(token, data);
        }
        match index {
            0 => apply::<P::Lanes, FIRST>(token, pass, &pass.twiddles[0], data),
            _ => apply::<P::Lanes, FORWARD>(token, pass, &pass.twiddles[0], data),
        }
    }
    for (index, pass) in (0..count).rev().zip(plan.passes.iter().flatten().rev()) {
        match index + 1 == count {
            true => apply::<P::Lanes, FACTORS>(token, pass, factors, data),
            false => apply::<P::Lanes, INVERSE>(token, pass, &pass.twiddles[1], data),
        }
        if index == outer {
            transpose_blocks::<P, true>(token, data);
        }
    }
    for (values, vector) in line.chunks_exact_mut(P::LEN).zip(data.chunks_exact(size)) {
        (Cx::<P>::load(token, vector) + Cx::gather_unordered(token, values))
            .scatter_unordered(values);
    }
}

/// Transposes each square block, a word at a time. Before that, and after the way `BACK`, the lanes
/// are in the order of [`position`].
#[inline(always)]
fn transpose_blocks<P: Pack, const BACK: bool>(token: Token<P>, data: &mut [f64]) {
    let size = Cx::<P>::SIZE;
    for block in data.chunks_exact_mut(P::LEN * size) {
        for half in [0, size / 2] {
            let at = |leg: usize, is_moved: bool| {
                half + size * if is_moved { position(leg, P::LEN) } else { leg }
            };
            let mut legs = [Cx::<P::Lanes>::load(token, block); MAX_WIDTH];
            for_legs!(leg in (0..P::LEN) => legs[leg] = Cx::load(token, &block[at(leg, BACK)..]));
            transpose(&mut legs);
            for_legs!(leg in (0..P::LEN) => legs[leg].store(&mut block[at(leg, !BACK)..]));
        }
    }
}

// The kinds of pass. The first has no twiddles, and the first on the way back has the factors.
const FIRST: u8 = 0;
const FORWARD: u8 = 1;
const FACTORS: u8 = 2;
const INVERSE: u8 = 3;

#[inline(always)]
fn apply<L: Lanes, const KIND: u8>(token: L::Token, pass: &Pass, table: &[f64], data: &mut [f64]) {
    let size = Words::<L>::SIZE;
    let gap = pass.stride * size;
    let at = |block: usize, index: usize| if KIND == INVERSE { index } else { block };
    for (block, data) in data.chunks_exact_mut(pass.radix * gap).enumerate() {
        let (a, rest) = data.split_at_mut(gap);
        let (b, rest) = rest.split_at_mut(gap);
        let front = a.chunks_exact_mut(size).zip(b.chunks_exact_mut(size));
        if pass.radix == 2 {
            for (index, (a, b)) in front.enumerate() {
                butterfly::<L, KIND, 2>(token, table, at(block, index), [a, b]);
            }
        } else {
            let (c, d) = rest.split_at_mut(gap);
            let back = c.chunks_exact_mut(size).zip(d.chunks_exact_mut(size));
            for (index, ((a, b), (c, d))) in front.zip(back).enumerate() {
                butterfly::<L, KIND, 4>(token, table, at(block, index), [a, b, c, d]);
            }
        }
    }
}

/// The leading and the trailing words of complex numbers.
#[derive(Clone, Copy)]
struct Words<L> {
    hi: Cx<L>,
    lo: Cx<L>,
}

impl<L: Lanes> Words<L> {
    const SIZE: usize = 4 * L::WIDTH;

    #[inline(always)]
    fn load(token: L::Token, from: &[f64]) -> Self {
        let (re, im) = (
            Cx::<L>::load(token, from),
            Cx::<L>::load(token, &from[Self::SIZE / 2..]),
        );
        Self {
            hi: Cx {
                re: re.re,
                im: im.re,
            },
            lo: Cx {
                re: re.im,
                im: im.im,
            },
        }
    }

    /// The same numbers, with leading words on the grid of the `shift`.
    #[inline(always)]
    fn aligned(self, shift: L) -> Self {
        let shift = Cx {
            re: shift,
            im: shift,
        };
        let hi = (self.hi + shift) - shift;
        Self {
            hi,
            lo: self.lo + (self.hi - hi),
        }
    }

    /// The product, with leading words on the grid of the `shift`.
    #[inline(always)]
    fn times(self, w: Self, shift: L) -> Self {
        let (a, b) = ([self.hi.re, self.lo.re], [self.hi.im, self.lo.im]);
        let (c, d) = ([w.hi.re, w.lo.re], [w.hi.im, w.lo.im]);
        let re = dot(a, c, b, [-d[0], -d[1]], shift);
        let im = dot(a, d, b, c, shift);
        Self {
            hi: Cx {
                re: re[0],
                im: im[0],
            },
            lo: Cx {
                re: re[1],
                im: im[1],
            },
        }
    }
}

/// `a·b + c·d`, each as two words.
#[inline(always)]
fn dot<L: Lanes>(a: [L; 2], b: [L; 2], c: [L; 2], d: [L; 2], shift: L) -> [L; 2] {
    let first = a[0].fused(b[0], shift);
    let both = c[0].fused(d[0], first);
    let errors = [
        a[0].product_error(b[0], first - shift),
        c[0].product_error(d[0], both - first),
    ];
    let rest = a[1].fused(b[0], a[0].fused(b[1], errors[0]))
        + c[1].fused(d[0], c[0].fused(d[1], errors[1]));
    [both - shift, rest]
}

/// One butterfly in place, with this `entry` of the table.
#[inline(always)]
fn butterfly<L: Lanes, const KIND: u8, const RADIX: usize>(
    token: L::Token,
    table: &[f64],
    entry: usize,
    places: [&mut [f64]; RADIX],
) {
    let (size, plain) = (Words::<L>::SIZE, usize::from(KIND != FACTORS));
    let table = &table[entry * (RADIX - plain) * size..][..(RADIX - plain) * size];
    let mut sizes = [L::fill(token, 0.0); RADIX];
    for_legs!(leg in (0..RADIX) => {
        sizes[leg % RADIX] = Words::<L>::load(token, places[leg % RADIX]).hi.size();
        if KIND == FACTORS {
            let factor = Words::<L>::load(token, &table[leg * size..]);
            sizes[leg % RADIX] = sizes[leg % RADIX] * factor.hi.size();
        }
    });
    let total = match RADIX {
        2 => sizes[0] + sizes[1],
        _ => (sizes[0] + sizes[1]) + (sizes[2 % RADIX] + sizes[3 % RADIX]),
    };
    let shift = total * total.constant(HEADROOM);
    let mut hi = [Cx {
        re: shift,
        im: shift,
    }; MAX_WIDTH];
    let mut lo = hi;
    for_legs!(leg in (0..RADIX) => {
        let value = Words::<L>::load(token, places[leg % RADIX]);
        let value = match leg.checked_sub(plain).filter(|_| KIND != FIRST) {
            Some(at) => value.times(Words::load(token, &table[at * size..]), shift),
            None => value.aligned(shift),
        };
        (hi[leg], lo[leg]) = (value.hi, value.lo);
    });
    for (word, legs) in [&mut hi, &mut lo].into_iter().enumerate() {
        match KIND {
            FIRST | FORWARD => transform::<L, false>(legs, RADIX),
            _ => transform::<L, true>(legs, RADIX),
        }
        for_legs!(leg in (0..RADIX) => {
            legs[leg].re.write(&mut places[leg % RADIX][word * L::WIDTH..]);
            legs[leg].im.write(&mut places[leg % RADIX][(2 + word) * L::WIDTH..]);
        });
    }
}
