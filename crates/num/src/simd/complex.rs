//! Vectors of complex numbers.

use std::ops::{Add, Mul, Neg, Sub};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::{Lanes, MAX_WIDTH, Pack, Token};

/// A vector of complex numbers, with the real and imaginary parts apart.
#[derive(Clone, Copy, Debug)]
pub struct Cx<P> {
    /// The real parts.
    pub re: P,
    /// The imaginary parts.
    pub im: P,
}

impl<P: Pack> Cx<P> {
    /// How many `f64` [`Cx::load`] reads.
    pub const SIZE: usize = 2 * P::WORDS * P::LEN;

    /// The same value in every lane.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn splat(token: Token<P>, value: Complex<P::Real>) -> Self {
        Self {
            re: P::splat(token, value.re),
            im: P::splat(token, value.im),
        }
    }

    /// Reads the start of an array, with zeros past its end.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn gather(token: Token<P>, from: &[Complex<P::Real>]) -> Self {
        Self::read::<true>(token, from)
    }

    /// Overwrites the start of an array, as far as it reaches.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn scatter(self, to: &mut [Complex<P::Real>]) {
        self.write::<true>(to);
    }

    /// Reads the start of an array, with zeros past its end. Each lane gets the number at its [`position`].
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn gather_unordered(token: Token<P>, from: &[Complex<P::Real>]) -> Self {
        Self::read::<false>(token, from)
    }

    /// Writes to an array in the order in which [`Cx::gather_unordered`] reads.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn scatter_unordered(self, to: &mut [Complex<P::Real>]) {
        self.write::<false>(to);
    }

    /// Reads a whole vector from its last number to its first, with the lanes in the order of [`position`].
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn gather_backwards(token: Token<P>, from: &[Complex<P::Real>]) -> Self {
        let (re, im) = P::load_pairs(token, cast_slice(from));
        Self { re, im }.reordered::<true>()
    }

    /// Writes to an array in the order in which [`Cx::gather_backwards`] reads.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn scatter_backwards(self, to: &mut [Complex<P::Real>]) {
        let Self { re, im } = self.normalized().reordered::<true>();
        re.store_pairs(im, cast_slice_mut(to));
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    fn read<const ORDERED: bool>(token: Token<P>, from: &[Complex<P::Real>]) -> Self {
        let padded;
        let whole = if from.len() >= P::LEN {
            &from[..P::LEN]
        } else {
            padded = pad(from);
            &padded[..P::LEN]
        };
        let (re, im) = if const { P::LEN == 4 && !ORDERED } {
            P::load_four_pairs(token, cast_slice(whole))
        } else {
            P::load_pairs(token, cast_slice(whole))
        };
        Self { re, im }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    fn write<const ORDERED: bool>(self, to: &mut [Complex<P::Real>]) {
        let value = self.normalized();
        if to.len() >= P::LEN {
            value.write_whole::<ORDERED>(&mut to[..P::LEN]);
        } else {
            let mut padded = [Complex::<P::Real>::zeroed(); MAX_WIDTH];
            value.write_whole::<ORDERED>(&mut padded);
            unpad(&padded, to);
        }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    fn write_whole<const ORDERED: bool>(self, to: &mut [Complex<P::Real>]) {
        if const { P::LEN == 4 && !ORDERED } {
            self.re.store_four_pairs(self.im, cast_slice_mut(to));
        } else {
            self.re.store_pairs(self.im, cast_slice_mut(to));
        }
    }

    /// Puts the lanes in the order of [`position`], which the compiler merges with the shuffles around it.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn reordered<const BACKWARDS: bool>(self) -> Self {
        Self {
            re: reordered::<P, BACKWARDS>(self.re),
            im: reordered::<P, BACKWARDS>(self.im),
        }
    }

    /// Reads a vector that [`Cx::store`] wrote.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn load(token: Token<P>, from: &[f64]) -> Self {
        let from = &from[..Self::SIZE];
        Self {
            re: P::load(token, from),
            im: P::load(token, &from[Self::SIZE / 2..]),
        }
    }

    /// Writes the vector as it is, with no shuffling.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn store(self, to: &mut [f64]) {
        let to = &mut to[..Self::SIZE];
        self.re.store(to);
        self.im.store(&mut to[Self::SIZE / 2..]);
    }

    /// The vector with equal values, in which each trailing word lies below the last place of the
    /// leading one.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn normalized(self) -> Self {
        Self {
            re: self.re.normalized(),
            im: self.im.normalized(),
        }
    }

    /// The value to 16 digits.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn rounded(self) -> Cx<P::Lanes> {
        Cx {
            re: self.re.rounded(),
            im: self.im.rounded(),
        }
    }

    /// z/2.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn halved(self) -> Self {
        Self {
            re: self.re.halved(),
            im: self.im.halved(),
        }
    }

    /// The complex conjugate.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn conj(self) -> Self {
        Self {
            re: self.re,
            im: -self.im,
        }
    }

    /// i·z.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn times_i(self) -> Self {
        Self {
            re: -self.im,
            im: self.re,
        }
    }

    /// The product with real factors.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn times_real(self, factor: P) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// |z|².
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn norm_sqr(self) -> P {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// `|re| + |im|` to 16 digits, which is NaN if either part is.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn size(self) -> P::Lanes {
        self.re.rounded().magnitude() + self.im.rounded().magnitude()
    }

    /// `self · factor + term`.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self {
            re: self
                .re
                .mul_add(factor.re, (-self.im).mul_add(factor.im, term.re)),
            im: self
                .re
                .mul_add(factor.im, self.im.mul_add(factor.re, term.im)),
        }
    }

    /// The quotient, for a divisor whose square neither overflows nor underflows.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn divide(self, divisor: Self) -> Self {
        let rough = divisor.rounded();
        let inverse = rough
            .conj()
            .times_real(rough.re.constant(1.0) / rough.norm_sqr());
        let Cx { re, im } = self.rounded() * inverse;
        let (re, im) = (P::from_lanes(re), P::from_lanes(im));
        let guess = Self { re, im };
        if P::WORDS == 1 {
            return guess;
        }
        guess.plus_slight((-guess).mul_add(divisor, self).rounded() * inverse)
    }

    /// The sum with something so `slight` that it needs only 16 digits.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn plus_slight(self, slight: Cx<P::Lanes>) -> Self {
        let zero = slight.re.constant(-0.0);
        Self {
            re: self.re.plus_words(zero, slight.re),
            im: self.im.plus_words(zero, slight.im),
        }
    }
}

/// Which of a vector's positions a lane holds. With four lanes, this order spares AVX2 the slow
/// shuffles between the halves of a register. It is its own inverse.
#[inline(always)]
pub fn position(lane: usize, width: usize) -> usize {
    if width == 4 {
        lane >> 1 | (lane & 1) << 1
    } else {
        lane
    }
}

#[cfg_attr(not(unoptimised), inline(always))]
fn reordered<P: Pack, const BACKWARDS: bool>(pack: P) -> P {
    pack.wordwise(
        pack,
        #[cfg_attr(not(unoptimised), inline(always))]
        |lanes, _| {
            let (mut before, mut after) = ([0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
            lanes.write(&mut before);
            for (lane, word) in after[..P::LEN].iter_mut().enumerate() {
                let from = if BACKWARDS { P::LEN - 1 - lane } else { lane };
                *word = before[position(from, P::LEN)];
            }
            P::Lanes::read(lanes.token(), &after)
        },
    )
}

#[cold]
fn pad<T: Zeroable + Copy>(tail: &[T]) -> [T; MAX_WIDTH] {
    let mut padded = [T::zeroed(); MAX_WIDTH];
    padded[..tail.len()].copy_from_slice(tail);
    padded
}

#[cold]
fn unpad<T: Copy>(padded: &[T; MAX_WIDTH], tail: &mut [T]) {
    tail.copy_from_slice(&padded[..tail.len()]);
}

impl<P: Pack> Add for Cx<P> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<P: Pack> Sub for Cx<P> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl<P: Pack> Mul for Cx<P> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, -self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

impl<P: Pack> Neg for Cx<P> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn neg(self) -> Self {
        Self {
            re: -self.re,
            im: -self.im,
        }
    }
}
