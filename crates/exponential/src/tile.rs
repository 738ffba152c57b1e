//! The layout of tables and histories: tiles of modes, each with all of its rows together.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::simd::{Cx, Level, Pack, Token, position};
use pseudosym_num::{Complex, Real};

/// The modes in a tile.
pub(crate) const TILE: usize = 128;

/// One real number for each mode of a tile, as [`Pack::store`] lays out the lanes of
/// [`Cx::gather_unordered`].
pub(crate) type Plane<R> = [R; TILE];

/// A tile's part of a vector.
pub(crate) type Modes<R> = [Complex<R>; TILE];

/// The form of one part of L.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub fields: usize,
    /// The length of each field.
    pub modes: usize,
    pub complex: bool,
    /// Whether each value has a norm to itself.
    pub pointwise: bool,
}

impl Shape {
    pub(crate) fn len(self) -> usize {
        self.fields * self.modes
    }

    /// Whether it is a single field with a single norm.
    pub(crate) fn is_one_field(self) -> bool {
        self.fields == 1 && !self.pointwise
    }

    pub(crate) fn tiles(self) -> usize {
        self.modes.div_ceil(TILE)
    }

    /// The planes in one entry of a matrix.
    #[inline(always)]
    pub(crate) fn entry(self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The planes in one matrix, which is one row of a table.
    #[inline(always)]
    pub(crate) fn matrix(self) -> usize {
        self.fields * self.fields * self.entry()
    }
}

/// The first mode of a pack, in a form that shows the compiler that it lies in the tile.
#[inline(always)]
pub(crate) fn first_mode<P: Pack>(pack: usize) -> usize {
    pack % (TILE / P::LEN) * P::LEN
}

#[inline(always)]
pub(crate) fn load<P: Pack>(token: Token<P>, plane: &Plane<P::Real>, mode: usize) -> P {
    P::load(token, cast_slice(&plane[mode..mode + P::LEN]))
}

#[inline(always)]
pub(crate) fn store<P: Pack>(value: P, plane: &mut Plane<P::Real>, mode: usize) {
    value.store(cast_slice_mut(&mut plane[mode..mode + P::LEN]));
}

#[inline(always)]
pub(crate) fn load_pair<P: Pack>(token: Token<P>, pair: &[Plane<P::Real>], mode: usize) -> Cx<P> {
    Cx {
        re: load(token, &pair[0], mode),
        im: load(token, &pair[1], mode),
    }
}

#[inline(always)]
pub(crate) fn store_pair<P: Pack>(value: Cx<P>, pair: &mut [Plane<P::Real>], mode: usize) {
    store(value.re, &mut pair[0], mode);
    store(value.im, &mut pair[1], mode);
}

#[inline(always)]
pub(crate) fn zero<P: Pack>(token: Token<P>) -> Cx<P> {
    Cx::splat(token, Default::default())
}

/// An entry of a table, whose imaginary part is stored only if it is `complex`.
#[inline(always)]
pub(crate) fn load_entry<P: Pack>(
    token: Token<P>,
    complex: bool,
    entry: &[Plane<P::Real>],
    mode: usize,
) -> Cx<P> {
    let mut value = zero(token);
    value.re = load(token, &entry[0], mode);
    if complex {
        value.im = load(token, &entry[1], mode);
    }
    value
}

/// `weight · value + sum`, at half the cost unless the weight is `complex`.
#[inline(always)]
pub(crate) fn weigh<P: Pack>(complex: bool, weight: Cx<P>, value: Cx<P>, sum: Cx<P>) -> Cx<P> {
    let mut re = weight.re.mul_add(value.re, sum.re);
    let mut im = weight.re.mul_add(value.im, sum.im);
    if complex {
        re = (-weight.im).mul_add(value.im, re);
        im = weight.im.mul_add(value.re, im);
    }
    Cx { re, im }
}

/// The product with a factor of 16 digits, which is exact if that is 0 or 1.
#[inline(always)]
pub(crate) fn damped<P: Pack>(value: Cx<P>, factor: P::Lanes) -> Cx<P> {
    Cx {
        re: value.re.scaled(factor),
        im: value.im.scaled(factor),
    }
}

/// The instruction level, and where it puts single numbers in a plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub level: Level,
    /// The lanes of a vector, which are a power of two.
    pub width: usize,
}

impl Layout {
    pub(crate) fn new(level: Level) -> Self {
        Self {
            level,
            width: level.width(),
        }
    }

    /// Where the leading `f64` of a mode lies. A trailing one is `width` further on.
    #[inline]
    pub(crate) fn place<R: Real>(self, mode: usize) -> usize {
        let lane = mode & (self.width - 1);
        (mode - lane) * words::<R>() + position(lane, self.width)
    }

    #[inline]
    pub(crate) fn get<R: Real>(self, plane: &Plane<R>, mode: usize) -> R {
        let (from, mut value) = (cast_slice::<R, f64>(plane), [R::zero()]);
        for (index, word) in cast_slice_mut(&mut value).iter_mut().enumerate() {
            *word = from[self.place::<R>(mode) + index * self.width];
        }
        value[0]
    }

    #[inline]
    pub(crate) fn set<R: Real>(self, plane: &mut Plane<R>, mode: usize, value: R) {
        let to = cast_slice_mut::<R, f64>(plane);
        for (index, &word) in cast_slice(&[value]).iter().enumerate() {
            to[self.place::<R>(mode) + index * self.width] = word;
        }
    }
}

/// How many `f64` make one number.
pub(crate) const fn words<R>() -> usize {
    size_of::<R>() / size_of::<f64>()
}

pseudosym_num::kernel! {
    /// Replaces `row` by `own` times itself plus a combination of `rows`, in its first `modes`.
    /// If `own` is zero, the old row is not read.
    pub(crate) fn mix(row: &mut [Plane<R>], own: R, factors: &[R], rows: &[Plane<R>], modes: usize) = mix_in_packs;
}

#[inline(always)]
fn mix_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    row: &mut [Plane<R>],
    own: R,
    factors: &[R],
    rows: &[Plane<R>],
    modes: usize,
) {
    // Several sums at a time hide the latency of each. Double-doubles have enough to do anyway.
    let (stride, batch) = (row.len(), if P::WORDS == 1 { 4 } else { 1 });
    let batches = modes.min(TILE).div_ceil(batch * P::LEN);
    for (index, plane) in row.iter_mut().enumerate() {
        for first in (0..batches).map(|count| count * batch * P::LEN % TILE) {
            let mut sums = [P::splat(token, R::zero()); 4];
            for (term, &factor) in factors.iter().enumerate().rev() {
                let (from, factor) = (&rows[term * stride + index], P::splat(token, factor));
                for (pack, sum) in sums[..batch].iter_mut().enumerate() {
                    *sum = factor.mul_add(load(token, from, first + pack * P::LEN), *sum);
                }
            }
            for (pack, sum) in sums[..batch].iter_mut().enumerate() {
                let mode = first + pack * P::LEN;
                if !own.is_zero() {
                    *sum = P::splat(token, own).mul_add(load(token, plane, mode), *sum);
                }
                store(sum.normalized(), plane, mode);
            }
        }
    }
}
