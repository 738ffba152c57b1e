//! Machine vectors of `f64`, and the portable stand-in of one lane.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;

/// The most lanes of any instruction level.
pub const MAX_WIDTH: usize = 8;

/// A vector of `f64`.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// Proof that the processor has the instructions.
    type Token: Copy;
    /// The number of lanes.
    const WIDTH: usize;

    /// The proof that the processor has these instructions.
    fn token(self) -> Self::Token;
    /// The same value in every lane.
    fn fill(token: Self::Token, value: f64) -> Self;
    /// Reads the first `WIDTH` values.
    fn read(token: Self::Token, from: &[f64]) -> Self;
    /// Overwrites the first `WIDTH` values.
    fn write(self, to: &mut [f64]);
    /// `self · factor + term`, fused where the processor can.
    fn fused(self, factor: Self, term: Self) -> Self;
    /// The exact `self · factor − product`, where `product` is the rounded product.
    fn product_error(self, factor: Self, product: Self) -> Self;
    /// The absolute value.
    fn magnitude(self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// The larger of two numbers in each lane; either one if there is a NaN.
    fn larger(self, other: Self) -> Self;
    /// The largest lane; any lane if there is a NaN.
    fn largest(self) -> f64;
    /// Whether every lane is at most `bound`, which a NaN is not.
    fn all_at_most(self, bound: f64) -> bool;
    /// `then` in the lanes where `self < other`, and `otherwise` in the rest.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// The lanes of two vectors in turn: a₀, b₀, a₁, b₁, ….
    fn zip(self, other: Self) -> (Self, Self);
    /// The inverse of [`Lanes::zip`].
    fn unzip(self, other: Self) -> (Self, Self);
    /// In each lane, the number whose bits are that lane's, shifted left into the exponent field.
    fn low_bits_as_exponent(self) -> Self;
    /// In each lane, the number whose bits are the top 32 of that lane's, joined to those of 2⁵².
    fn high_bits_above_2_52(self) -> Self;

    /// Another vector, with this value in every lane.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn constant(self, value: f64) -> Self {
        Self::fill(self.token(), value)
    }

    /// For four lanes only: (a₀, a₁, b₀, b₁) and (a₂, a₃, b₂, b₃), of the vectors a and b.
    fn halves(self, _: Self) -> (Self, Self) {
        unreachable!("only four lanes have this")
    }

    /// For four lanes only: (a₀, b₀, a₂, b₂) and (a₁, b₁, a₃, b₃). No number leaves its half, so on
    /// AVX2 it is far quicker than [`Lanes::zip`].
    fn alternate(self, _: Self) -> (Self, Self) {
        unreachable!("only four lanes have this")
    }

    /// The nearest integer, for magnitudes below 2⁵¹.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn nearest_integer(self) -> Self {
        let shift = self.constant(1.5 * TWO_52);
        (self + shift) - shift
    }

    /// `2^self` for an integer in the normal range.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn power_of_two(self) -> Self {
        (self + self.constant(TWO_52 + 1023.0)).low_bits_as_exponent()
    }

    /// `log₂ self` to within 0.05, for a positive normal number.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn rough_log2(self) -> Self {
        let high_bits = self.high_bits_above_2_52() - self.constant(TWO_52);
        high_bits * self.constant(1.0 / f64::from(1 << 20)) - self.constant(1023.0 - 0.043)
    }
}

const TWO_52: f64 = (1u64 << 52) as f64;

impl Lanes for f64 {
    type Token = ();
    const WIDTH: usize = 1;

    #[cfg_attr(not(unoptimised), inline(always))]
    fn token(self) {}
    #[cfg_attr(not(unoptimised), inline(always))]
    fn fill((): (), value: f64) -> f64 {
        value
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn read((): (), from: &[f64]) -> f64 {
        from[0]
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn write(self, to: &mut [f64]) {
        to[0] = self;
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn fused(self, factor: f64, term: f64) -> f64 {
        self * factor + term
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn product_error(self, factor: f64, product: f64) -> f64 {
        self.mul_add(factor, -product)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn magnitude(self) -> f64 {
        self.abs()
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn root(self) -> f64 {
        self.sqrt()
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn larger(self, other: f64) -> f64 {
        self.if_less(other, other, self)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn largest(self) -> f64 {
        self
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn all_at_most(self, bound: f64) -> bool {
        self <= bound
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn if_less(self, other: f64, then: f64, otherwise: f64) -> f64 {
        if self < other { then } else { otherwise }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn zip(self, other: f64) -> (f64, f64) {
        (self, other)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn unzip(self, other: f64) -> (f64, f64) {
        (self, other)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn low_bits_as_exponent(self) -> f64 {
        f64::from_bits(self.to_bits() << 52)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn high_bits_above_2_52(self) -> f64 {
        f64::from_bits((self.to_bits() >> 32) | TWO_52.to_bits())
    }
}

macro_rules! machine_lanes {
    ($($vector:ident $width:literal { $($more:item)* })*) => {$(
        impl<S: Simd> Lanes for fearless_simd::$vector<S> {
            type Token = S;
            const WIDTH: usize = $width;

            $($more)*

            #[cfg_attr(not(unoptimised), inline(always))]
            fn token(self) -> S {
                self.simd
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn fill(token: S, value: f64) -> Self {
                Self::splat(token, value)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn read(token: S, from: &[f64]) -> Self {
                Self::from_slice(token, &from[..$width])
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn write(self, to: &mut [f64]) {
                self.store_slice(&mut to[..$width]);
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn fused(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn product_error(self, factor: Self, product: Self) -> Self {
                self.mul_sub_precise(factor, product)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn magnitude(self) -> Self {
                self.abs()
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn root(self) -> Self {
                self.sqrt()
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn larger(self, other: Self) -> Self {
                self.max(other)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn largest(self) -> f64 {
                self.reduce_max()
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn all_at_most(self, bound: f64) -> bool {
                self.simd_le(bound).all_true()
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                self.simd_lt(other).select(then, otherwise)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn zip(self, other: Self) -> (Self, Self) {
                self.interleave(other)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn unzip(self, other: Self) -> (Self, Self) {
                self.deinterleave(other)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn low_bits_as_exponent(self) -> Self {
                Self::from_bits(self.to_bits() << 52u32)
            }
            #[cfg_attr(not(unoptimised), inline(always))]
            fn high_bits_above_2_52(self) -> Self {
                Self::from_bits((self.to_bits() >> 32u32) | TWO_52.to_bits())
            }
        }
    )*};
}

machine_lanes! {
    f64x2 2 {}
    f64x4 4 {
        #[cfg_attr(not(unoptimised), inline(always))]
        fn halves(self, other: Self) -> (Self, Self) {
            let (a, b) = (self.split(), other.split());
            (a.0.combine(b.0), a.1.combine(b.1))
        }
        #[cfg_attr(not(unoptimised), inline(always))]
        fn alternate(self, other: Self) -> (Self, Self) {
            let (a, b) = (self.split(), other.split());
            let (low, high) = (a.0.interleave(b.0), a.1.interleave(b.1));
            (low.0.combine(high.0), low.1.combine(high.1))
        }
    }
    f64x8 8 {}
}
