//! The passes of a line's [increment](crate::filter::increment), with tables in double-double.
//!
//! Both transforms multiply by the twiddles first, and neither reorders anything. The passes between
//! whole vectors come first, and the rest follow a transposition of square blocks, the last of which
//! is padded with zeros. Vectors of `f64` read only the leading words of the tables.

use pseudosym_num::simd::{Aligned, Cx, Lanes, Level, MAX_WIDTH, Pack, Token, position};
use pseudosym_num::{Complex, DoubleDouble};

use crate::algorithm::butterfly::{for_legs, transpose};
use crate::algorithm::mixed_radix::parts;
use crate::algorithm::radix::{Angles, butterfly, radices};
use crate::algorithm::roots::unit_roots;
use crate::filter::block_floating::{Words, shift};
use crate::vectors;

/// Butterflies whose `radix` legs lie `stride` vectors apart.
struct Pass {
    radix: usize,
    stride: usize,
    /// Those of all legs but the first: for each block of butterflies on the way forward, and for
    /// each butterfly of a block on the way back.
    twiddles: [Aligned<f64>; 2],
}

pub(crate) struct TwiddleFirst {
    pub len: usize,
    passes: Vec<Pass>,
    /// How many of them come before the transposition.
    outer: usize,
    /// The mode at each place, and mode 0 in the padding.
    pub order: Vec<usize>,
}

/// How many numbers fill the square blocks of a line.
pub(crate) fn padded_len(len: usize, level: Level) -> usize {
    len.next_multiple_of(level.width().pow(2))
}

impl TwiddleFirst {
    /// For a smooth length that holds whole vectors.
    pub(crate) fn new(len: usize, level: Level) -> Self {
        let roots = unit_roots::<DoubleDouble>(&Vec::from_iter(0..len as u64), len as u64);
        let (width, mut passes, mut size) = (level.width(), Vec::new(), len);
        let [outer, inner] = [len / width, width].map(|len| radices(len, 5).expect("it is smooth"));
        let transposed =
            |vector: usize, lane| (vector - vector % width + lane) * width + vector % width;
        // The lowest mode of each block.
        let mut modes = vec![0];
        let padded = padded_len(len, level);
        for &radix in outer.iter().chain(&inner) {
            let is_transposed = size <= width;
            let stride = size / radix / if is_transposed { 1 } else { width };
            // The place in the line of each lane of a vector.
            let place = |vector: usize, lane: usize| match is_transposed {
                false => vector * width + position(lane, width),
                true => transposed(vector, lane),
            };
            let table =
                |count: usize,
                 step: usize,
                 root: &dyn Fn(usize, usize) -> Complex<DoubleDouble>| {
                    let legs =
                        (0..count).flat_map(|at| (1..radix).map(move |leg| (at * step, leg)));
                    let values = legs.flat_map(|(vector, leg)| {
                        (0..width).map(move |lane| root(place(vector, lane), leg))
                    });
                    vectors::packed(level, &Vec::from_iter(values), DoubleDouble::from(1))
                };
            let vectors = if is_transposed { padded } else { len } / width;
            let (blocks, turn) = (vectors / (radix * stride), len / size);
            let forward = table(blocks, radix * stride, &|place, leg| {
                roots[leg * size / radix * modes.get(place / size).unwrap_or(&0)]
            });
            let inverse = table(stride, 1, &|place, leg| {
                roots[place % size * leg * turn].conj()
            });
            passes.push(Pass {
                radix,
                stride,
                twiddles: [forward, inverse],
            });
            let legs = |mode| (0..radix).map(move |leg| mode + leg * turn);
            modes = modes.into_iter().flat_map(legs).collect();
            size /= radix;
        }
        modes.resize(padded, 0);
        Self {
            len,
            passes,
            outer: outer.len(),
            order: Vec::from_iter((0..padded).map(|at| modes[transposed(at / width, at % width)])),
        }
    }

    /// The part of the `data` that a pass works on.
    #[inline(always)]
    fn reach<'a, P: Pack>(&self, pass: usize, data: &'a mut [f64]) -> &'a mut [f64] {
        match pass < self.outer {
            true => &mut data[..self.len / P::LEN * Cx::<P>::SIZE],
            false => data,
        }
    }

    /// From values in the order of [`position`] to modes, in block floating point if it is `QUICK`.
    /// The `data` has room for the padding.
    #[inline(always)]
    pub(crate) fn forward<P: Pack, const QUICK: bool>(
        &self,
        token: Token<P>,
        angles: &Angles<P::Real>,
        data: &mut [f64],
    ) {
        data[self.len / P::LEN * Cx::<P>::SIZE..].fill(0.0);
        for (index, pass) in self.passes.iter().enumerate() {
            let data = self.reach::<P>(index, data);
            if index == self.outer {
                transpose_blocks::<P, false>(token, data);
            }
            // The block of mode 0 has no twiddles, while it has whole vectors to itself.
            let legs = usize::from(index < self.outer) * pass.radix;
            let (first, rest) = data.split_at_mut(legs * pass.stride * Cx::<P>::SIZE);
            let table = &pass.twiddles[0][legs.saturating_sub(1) * entry_len::<P>()..];
            apply::<P, QUICK, false, true>(token, angles, pass, table, first);
            apply::<P, QUICK, false, false>(token, angles, pass, table, rest);
        }
    }

    /// The way back, for the modes times their `factors`.
    #[inline(always)]
    pub(crate) fn inverse<P: Pack, const QUICK: bool>(
        &self,
        token: Token<P>,
        angles: &Angles<P::Real>,
        factors: &[f64],
        data: &mut [f64],
    ) {
        for (index, pass) in self.passes.iter().enumerate().rev() {
            let data = self.reach::<P>(index, data);
            match index + 1 == self.passes.len() {
                true => apply::<P, QUICK, true, true>(token, angles, pass, factors, data),
                false => {
                    apply::<P, QUICK, true, false>(token, angles, pass, &pass.twiddles[1], data)
                }
            }
            if index == self.outer {
                transpose_blocks::<P, true>(token, data);
            }
        }
    }
}

/// How many `f64` hold one vector of a table.
#[inline(always)]
pub(crate) const fn entry_len<P: Pack>() -> usize {
    4 * P::LEN
}

/// Transposes each square block, a word at a time. Before that, and after the way `BACK`, the lanes
/// are in the order of [`position`].
#[inline(always)]
fn transpose_blocks<P: Pack, const BACK: bool>(token: Token<P>, data: &mut [f64]) {
    let size = Cx::<P>::SIZE;
    for block in data.chunks_exact_mut(P::LEN * size) {
        for half in (0..P::WORDS).map(|half| half * Cx::<P::Lanes>::SIZE) {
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

/// Blocks of one pass. The `FIRST` on the way forward have no twiddles, and on the way `BACK` they
/// have the factors.
#[inline(always)]
fn apply<P: Pack, const QUICK: bool, const BACK: bool, const FIRST: bool>(
    token: Token<P>,
    angles: &Angles<P::Real>,
    pass: &Pass,
    table: &[f64],
    data: &mut [f64],
) {
    let work = (angles, pass.stride, table);
    match pass.radix {
        2 => butterflies::<P, QUICK, BACK, FIRST, 2>(token, work, data),
        4 => butterflies::<P, QUICK, BACK, FIRST, 4>(token, work, data),
        _ if const { BACK && FIRST } => unreachable!("a width is a power of two"),
        3 => butterflies::<P, QUICK, BACK, FIRST, 3>(token, work, data),
        _ => butterflies::<P, QUICK, BACK, FIRST, 5>(token, work, data),
    }
}

#[inline(always)]
fn butterflies<
    P: Pack,
    const QUICK: bool,
    const BACK: bool,
    const FIRST: bool,
    const RADIX: usize,
>(
    token: Token<P>,
    (angles, stride, table): (&Angles<P::Real>, usize, &[f64]),
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    // The legs before this one have no entry in the table.
    let plain = if FIRST { RADIX * usize::from(!BACK) } else { 1 };
    let (gap, entry) = (
        if BACK && FIRST { size } else { stride * size },
        (RADIX - plain) * entry_len::<P>(),
    );
    let (mut rest, mut block) = (data, 0);
    while let Some(data) = rest.split_off_mut(..RADIX * gap) {
        let parts = parts::<RADIX>(data, gap);
        for index in 0..gap / size {
            let table = &table[entry * if BACK && !FIRST { index } else { block }..][..entry];
            let at = index * size..(index + 1) * size;
            let from = |leg: usize| &parts[leg][at.clone()];
            let factor = |leg: usize| Some(&table[leg.checked_sub(plain)? * entry_len::<P>()..]);
            // The inverse is the forward butterfly, with its results in the opposite order.
            let result = |leg: usize| if BACK { (RADIX - leg) % RADIX } else { leg };
            if const { QUICK } {
                let mut sizes = [P::Lanes::fill(token, 0.0); MAX_WIDTH];
                for_legs!(leg in (0..RADIX) => {
                    sizes[leg] = Words::<P::Lanes>::load(token, from(leg)).size();
                    if const { BACK && FIRST } {
                        sizes[leg] = sizes[leg] * Words::<P::Lanes>::load(token, &table[leg * size..]).size();
                    }
                });
                let shift = shift::<_, RADIX>(sizes);
                let mut legs = [Words::load(token, from(0)).aligned(shift); RADIX];
                for_legs!(leg in (0..RADIX) => {
                    let value = Words::<P::Lanes>::load(token, from(leg));
                    legs[leg] = match factor(leg) {
                        Some(factor) if const { BACK || !FIRST } => value.times(Words::load(token, factor), shift),
                        _ => value.aligned(shift),
                    };
                });
                butterfly(&mut legs, angles);
                for_legs!(leg in (0..RADIX) => legs[result(leg)].store(&mut parts[leg][at.clone()]));
            } else {
                let mut legs = [Cx::<P>::load(token, from(0)); RADIX];
                for_legs!(leg in (0..RADIX) => {
                    let value = Cx::<P>::load(token, from(leg));
                    legs[leg] = match factor(leg) {
                        Some(factor) if const { BACK || !FIRST } => value * Cx { re: P::load(token, factor), im: P::load(token, &factor[2 * P::LEN..]) },
                        _ => value,
                    };
                });
                butterfly(&mut legs, angles);
                for_legs!(leg in (0..RADIX) => legs[result(leg)].store(&mut parts[leg][at.clone()]));
            }
        }
        block += 1;
    }
}
