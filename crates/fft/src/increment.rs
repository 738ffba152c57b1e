//! The filter of a line in double-double whose result is a small change, as in a short time step.
//!
//! With small factors both transforms go in [block floating point](crate::block_floating), whose
//! round-off is then below that of adding the change to the line. That of the inverse scales with the
//! change itself, so on a smooth line it can go that way whatever the factors.
//!
//! Both multiply by the twiddles first, and neither reorders anything. The passes between whole
//! vectors come first, and the rest follow a transposition of square blocks.

use pseudosym_num::simd::{Aligned, Cx, Lanes, Level, MAX_WIDTH, Pack, Token, position};
use pseudosym_num::{Complex, Real, kernel};

use crate::block_floating::{Words, shift};
use crate::butterfly::{for_legs, transpose};
use crate::filter::Factors;
use crate::mixed_radix::parts;
use crate::radix::{Angles, butterfly, is_smooth, radices};
use crate::roots::unit_roots;
use crate::vectors;

/// The largest of small factors.
pub(crate) const SMALL: f64 = 0.01;
/// The root mean square of a slight change, over that of its line. The transform's round-off reaches
/// even where the line is empty, and an equation may amplify it there, so this is well below `SMALL`.
pub(crate) const SLIGHT: f64 = 5e-4;
/// The passes go over the whole line, so it must stay in the second-level cache.
const LENGTHS: std::ops::RangeInclusive<usize> = 16..=8192;

/// Butterflies whose `radix` legs lie `stride` vectors apart.
struct Pass {
    radix: usize,
    stride: usize,
    /// Those of all legs but the first: for each block of butterflies on the way forward, and for
    /// each butterfly of a block on the way back.
    twiddles: [Aligned<f64>; 2],
}

pub(crate) struct Increment<R> {
    pub level: Level,
    passes: Vec<Pass>,
    /// How many of them come before the transposition.
    outer: usize,
    angles: Angles<R>,
    /// The mode at each place.
    pub order: Vec<usize>,
}

/// The widest level of vectors up to this one, of which a length holds whole square blocks.
pub(crate) fn level_for(len: usize, level: Level) -> Option<Level> {
    let fits =
        |other: &Level| other.width() <= level.width() && len.is_multiple_of(other.width().pow(2));
    let widest = Level::available().filter(fits).last()?;
    (LENGTHS.contains(&len) && is_smooth(len) && widest.width() > 1).then_some(widest)
}

pub(crate) fn are_small<R: Real>(factors: &[Complex<R>]) -> bool {
    let square = |z: &Complex<R>| z.re.as_f64().powi(2) + z.im.as_f64().powi(2);
    factors.iter().all(|z| square(z) <= SMALL.powi(2))
}

impl<R: Real> Increment<R> {
    /// At the level of [`level_for`].
    pub(crate) fn new(len: usize, level: Level) -> Self {
        let roots = unit_roots::<R>(&Vec::from_iter(0..len as u64), len as u64);
        let (width, mut passes, mut size) = (level.width(), Vec::new(), len);
        let [outer, inner] = [len / width, width].map(|len| radices(len).expect("it is smooth"));
        let transposed =
            |vector: usize, lane| (vector - vector % width + lane) * width + vector % width;
        // The lowest mode of each block.
        let mut modes = vec![0];
        for &radix in outer.iter().chain(&inner) {
            let is_transposed = size <= width;
            let stride = size / radix / if is_transposed { 1 } else { width };
            // The place in the line of each lane of a vector.
            let place = |vector: usize, lane: usize| match is_transposed {
                false => vector * width + position(lane, width),
                true => transposed(vector, lane),
            };
            let table = |count: usize, step: usize, root: &dyn Fn(usize, usize) -> Complex<R>| {
                let legs = (0..count).flat_map(|at| (1..radix).map(move |leg| (at * step, leg)));
                let values = legs.flat_map(|(vector, leg)| {
                    (0..width).map(move |lane| root(place(vector, lane), leg))
                });
                vectors::packed(level, &Vec::from_iter(values), R::one())
            };
            let (blocks, turn) = (len / width / (radix * stride), len / size);
            let forward = table(blocks, radix * stride, &|place, leg| {
                roots[leg * size / radix * modes[place / size]]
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
        Self {
            level,
            passes,
            outer: outer.len(),
            angles: Angles::new(),
            order: Vec::from_iter((0..len).map(|at| modes[transposed(at / width, at % width)])),
        }
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered(
        &self,
        line: &mut [Complex<R>],
        factors: Factors<'_>,
        scratch: &mut [f64],
    ) {
        let data = &mut scratch[..size_of_val(line) / size_of::<f64>()];
        let (level, Factors { vectors, are_small }) = (self.level, factors);
        match are_small {
            true => quick_forward(level, self, line, data),
            false => full_forward(level, self, line, data),
        }
        match are_small || is_slight(level, self, vectors, data) {
            true => add_quick_inverse(level, self, vectors, data, line),
            false => add_full_inverse(level, self, vectors, data, line),
        }
    }
}

kernel! {
    /// Whether the change is [`SLIGHT`]. It is not if its squares are out of range.
    fn is_slight(plan: &Increment<R>, factors: &[f64], modes: &[f64]) -> bool = is_slight_in_packs;
}

#[inline(always)]
fn is_slight_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &Increment<R>,
    factors: &[f64],
    modes: &[f64],
) -> bool {
    let (size, mut sums) = (Cx::<P>::SIZE, [P::Lanes::fill(token, 0.0); 2]);
    for (factor, mode) in factors.chunks_exact(size).zip(modes.chunks_exact(size)) {
        let square = Words::<P::Lanes>::load(token, mode).square();
        let factor = Words::<P::Lanes>::load(token, factor).square();
        sums = [sums[0] + square, square.fused(factor, sums[1])];
    }
    // The factors are over the length. The largest lanes stand for the sums.
    let bound = (SLIGHT / plan.order.len() as f64).powi(2) * sums[0].largest();
    bound.is_normal() && sums[1].all_at_most(bound)
}

macro_rules! transforms {
    ($forward:ident, $add_inverse:ident, $is_quick:literal, $forward_body:ident, $inverse_body:ident) => {
        kernel! {
            fn $forward(plan: &Increment<R>, line: &[Complex<R>], data: &mut [f64]) = $forward_body;
        }
        kernel! {
            fn $add_inverse(plan: &Increment<R>, factors: &[f64], data: &mut [f64], line: &mut [Complex<R>]) = $inverse_body;
        }

        #[inline(always)]
        fn $forward_body<R: Real, P: Pack<Real = R>>(token: Token<P>, plan: &Increment<R>, line: &[Complex<R>], data: &mut [f64]) {
            if const { P::WORDS == 1 || P::LEN == 1 } {
                unreachable!("it serves vectors of double-doubles");
            }
            forward::<P, $is_quick>(token, plan, line, data);
        }

        #[inline(always)]
        fn $inverse_body<R: Real, P: Pack<Real = R>>(token: Token<P>, plan: &Increment<R>, factors: &[f64], data: &mut [f64], line: &mut [Complex<R>]) {
            if const { P::WORDS == 1 || P::LEN == 1 } {
                unreachable!("it serves vectors of double-doubles");
            }
            add_inverse::<P, $is_quick>(token, plan, factors, data, line);
        }
    };
}

transforms!(
    quick_forward,
    add_quick_inverse,
    true,
    quick_forward_in_packs,
    quick_inverse_in_packs
);
transforms!(
    full_forward,
    add_full_inverse,
    false,
    full_forward_in_packs,
    full_inverse_in_packs
);

#[inline(always)]
fn forward<P: Pack, const QUICK: bool>(
    token: Token<P>,
    plan: &Increment<P::Real>,
    line: &[Complex<P::Real>],
    data: &mut [f64],
) {
    let vectors = data.chunks_exact_mut(Cx::<P>::SIZE);
    for (values, vector) in line.chunks_exact(P::LEN).zip(vectors) {
        Cx::<P>::gather_unordered(token, values).store(vector);
    }
    for (index, pass) in plan.passes.iter().enumerate() {
        if index == plan.outer {
            transpose_blocks::<P, false>(token, data);
        }
        match index {
            0 => apply::<P, QUICK, false, true>(token, plan, pass, &pass.twiddles[0], data),
            _ => apply::<P, QUICK, false, false>(token, plan, pass, &pass.twiddles[0], data),
        }
    }
}

#[inline(always)]
fn add_inverse<P: Pack, const QUICK: bool>(
    token: Token<P>,
    plan: &Increment<P::Real>,
    factors: &[f64],
    data: &mut [f64],
    line: &mut [Complex<P::Real>],
) {
    for (index, pass) in plan.passes.iter().enumerate().rev() {
        match index + 1 == plan.passes.len() {
            true => apply::<P, QUICK, true, true>(token, plan, pass, factors, data),
            false => apply::<P, QUICK, true, false>(token, plan, pass, &pass.twiddles[1], data),
        }
        if index == plan.outer {
            transpose_blocks::<P, true>(token, data);
        }
    }
    let vectors = data.chunks_exact(Cx::<P>::SIZE);
    for (values, vector) in line.chunks_exact_mut(P::LEN).zip(vectors) {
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

/// One pass. The `FIRST` on the way forward has no twiddles, and on the way `BACK` it has the factors.
#[inline(always)]
fn apply<P: Pack, const QUICK: bool, const BACK: bool, const FIRST: bool>(
    token: Token<P>,
    plan: &Increment<P::Real>,
    pass: &Pass,
    table: &[f64],
    data: &mut [f64],
) {
    let work = (&plan.angles, pass.stride, table);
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
        (RADIX - plain) * size,
    );
    let (mut rest, mut block) = (data, 0);
    while let Some(data) = rest.split_off_mut(..RADIX * gap) {
        let parts = parts::<RADIX>(data, gap);
        for index in 0..gap / size {
            let table = &table[entry * if BACK && !FIRST { index } else { block }..][..entry];
            let at = index * size..(index + 1) * size;
            let from = |leg: usize| &parts[leg][at.clone()];
            let factor = |leg: usize| Some(&table[leg.checked_sub(plain)? * size..]);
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
                        Some(factor) if const { BACK || !FIRST } => value * Cx::load(token, factor),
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
