//! Vectors of a working precision.

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::atomic::AtomicBool;

use super::Lanes;
use crate::{DoubleDouble, Real};

/// The proof of instructions that a pack needs.
pub type Token<P> = <<P as Pack>::Lanes as Lanes>::Token;

/// A vector of [`Real`] numbers.
///
/// Sums and products of double-doubles are left unnormalised, which saves a quarter of the
/// work. Their error is then relative to the operands, not to a result that cancelled.
pub trait Pack:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// The precision.
    type Real: Real;
    /// The machine vector that holds each word.
    type Lanes: Lanes;
    /// How many `f64` make one number.
    const WORDS: usize;
    /// How many numbers make one pack.
    const LEN: usize = <Self::Lanes as Lanes>::WIDTH;

    /// The same value in every lane.
    fn splat(token: Token<Self>, value: Self::Real) -> Self;
    /// The exact value of each lane.
    fn from_lanes(lanes: Self::Lanes) -> Self;
    /// The value to 16 digits.
    fn rounded(self) -> Self::Lanes;
    /// The pack in the form in which numbers are stored: each trailing word below the last place of
    /// the leading one.
    fn normalized(self) -> Self;
    /// Reads whole lanes: the leading words, then the trailing ones.
    fn load(token: Token<Self>, from: &[f64]) -> Self;
    /// Writes whole lanes, as [`Pack::load`] reads them.
    fn store(self, to: &mut [f64]);
    /// Reads `LEN` pairs of numbers as they lie in an array.
    fn load_pairs(token: Token<Self>, from: &[f64]) -> (Self, Self);
    /// Writes pairs of numbers, as [`Pack::load_pairs`] reads them.
    fn store_pairs(self, second: Self, to: &mut [f64]);
    /// For four lanes only: reads four pairs of numbers from an array, in the order of
    /// [`position`](super::position).
    fn load_four_pairs(token: Token<Self>, from: &[f64]) -> (Self, Self);
    /// Writes four pairs of numbers, as [`Pack::load_four_pairs`] reads them.
    fn store_four_pairs(self, second: Self, to: &mut [f64]);
    /// `self · factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `self · factor + term` at half the cost of `mul_add`, for a product that is no larger than the `term`.
    fn lesser_mul_add(self, factor: Self, term: Self) -> Self;
    /// Adds to each word with no carry: something `exact` to the leading one, and to the other
    /// something so `slight` that it needs only 16 digits. Adding −0 costs nothing.
    fn plus_words(self, exact: Self::Lanes, slight: Self::Lanes) -> Self;
    /// The quotient, to the full precision.
    fn divide(self, divisor: Self) -> Self;
    /// The square root of a positive number.
    fn sqrt(self) -> Self;
    /// Applies an exact operation, such as a shuffle or a choice, to each word.
    fn wordwise(
        self,
        other: Self,
        operation: impl Fn(Self::Lanes, Self::Lanes) -> Self::Lanes,
    ) -> Self;

    /// Another pack, with exactly this value in every lane.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn exact(self, value: f64) -> Self {
        Self::from_lanes(self.rounded().constant(value))
    }

    /// The product with lanes that are zero or signed powers of two.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn scaled(self, power: Self::Lanes) -> Self {
        self.wordwise(
            self,
            #[cfg_attr(not(unoptimised), inline(always))]
            |word, _| word * power,
        )
    }

    /// 2x.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn doubled(self) -> Self {
        self.scaled(self.rounded().constant(2.0))
    }

    /// x/2.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn halved(self) -> Self {
        self.scaled(self.rounded().constant(0.5))
    }

    /// `then` in the lanes where `left < right`, and `otherwise` in the rest.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn choose(left: Self::Lanes, right: Self::Lanes, then: Self, otherwise: Self) -> Self {
        then.wordwise(
            otherwise,
            #[cfg_attr(not(unoptimised), inline(always))]
            |a, b| left.if_less(right, a, b),
        )
    }
}

impl<L: Lanes> Pack for L {
    type Real = f64;
    type Lanes = L;
    const WORDS: usize = 1;

    #[cfg_attr(not(unoptimised), inline(always))]
    fn splat(token: L::Token, value: f64) -> L {
        L::fill(token, value)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn from_lanes(lanes: L) -> L {
        lanes
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn rounded(self) -> L {
        self
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn normalized(self) -> L {
        self
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load(token: L::Token, from: &[f64]) -> L {
        L::read(token, from)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store(self, to: &mut [f64]) {
        self.write(to);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load_pairs(token: L::Token, from: &[f64]) -> (L, L) {
        L::read(token, from).unzip(L::read(token, &from[L::WIDTH..]))
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store_pairs(self, second: L, to: &mut [f64]) {
        let (low, high) = self.zip(second);
        low.write(to);
        high.write(&mut to[L::WIDTH..]);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load_four_pairs(token: L::Token, from: &[f64]) -> (L, L) {
        L::read(token, from).alternate(L::read(token, &from[4..]))
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store_four_pairs(self, second: L, to: &mut [f64]) {
        let (low, high) = self.alternate(second);
        low.write(to);
        high.write(&mut to[4..]);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn mul_add(self, factor: L, term: L) -> L {
        self.fused(factor, term)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn lesser_mul_add(self, factor: L, term: L) -> L {
        self.fused(factor, term)
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn plus_words(self, exact: L, slight: L) -> L {
        self + exact + slight
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn divide(self, divisor: L) -> L {
        self / divisor
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn sqrt(self) -> L {
        self.root()
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn wordwise(self, other: L, operation: impl Fn(L, L) -> L) -> L {
        operation(self, other)
    }
}

/// A vector of double-doubles.
#[derive(Clone, Copy, Debug)]
pub struct Wide<L> {
    hi: L,
    lo: L,
}

/// The number 1. The atomic hides it from the compiler, which would drop a product with 1.
static ONE: (f64, AtomicBool) = (1.0, AtomicBool::new(false));

/// `a + b` to the bit, by the units that multiply. Many processors have separate ones that add,
/// and double-doubles would keep only those busy.
#[cfg_attr(not(unoptimised), inline(always))]
fn plus<L: Lanes>(a: L, b: L) -> L {
    if L::WIDTH > 2 {
        b.fused(a.constant(ONE.0), a)
    } else {
        a + b
    }
}

impl<L: Lanes> Add for Wide<L> {
    type Output = Self;
    /// Knuth's error-free sum of the leading words.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn add(self, other: Self) -> Self {
        let hi = self.hi + other.hi;
        let share = hi - self.hi;
        let error = (self.hi - (hi - share)) + plus(other.hi, -share);
        Self {
            hi,
            lo: plus(plus(self.lo, other.lo), error),
        }
    }
}

impl<L: Lanes> Sub for Wide<L> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn sub(self, other: Self) -> Self {
        let hi = self.hi - other.hi;
        let share = hi - self.hi;
        let error = (self.hi - (hi - share)) - plus(other.hi, share);
        Self {
            hi,
            lo: plus(plus(self.lo, -other.lo), error),
        }
    }
}

impl<L: Lanes> Mul for Wide<L> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn mul(self, other: Self) -> Self {
        let hi = self.hi * other.hi;
        let error = self.hi.product_error(other.hi, hi);
        Self {
            hi,
            lo: self.lo.fused(other.hi, self.hi.fused(other.lo, error)),
        }
    }
}

impl<L: Lanes> Neg for Wide<L> {
    type Output = Self;
    #[cfg_attr(not(unoptimised), inline(always))]
    fn neg(self) -> Self {
        Self {
            hi: -self.hi,
            lo: -self.lo,
        }
    }
}

impl<L: Lanes> Pack for Wide<L> {
    type Real = DoubleDouble;
    type Lanes = L;
    const WORDS: usize = 2;

    #[cfg_attr(not(unoptimised), inline(always))]
    fn splat(token: L::Token, value: DoubleDouble) -> Self {
        Self {
            hi: L::fill(token, value.hi()),
            lo: L::fill(token, value.lo()),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn from_lanes(hi: L) -> Self {
        Self {
            hi,
            lo: hi.constant(0.0),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn rounded(self) -> L {
        self.hi + self.lo
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn normalized(self) -> Self {
        let hi = self.hi + self.lo;
        // After a cancellation the trailing word can be the larger, so no shortcut is exact.
        let share = hi - self.hi;
        Self {
            hi,
            lo: (self.hi - (hi - share)) + (self.lo - share),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load(token: L::Token, from: &[f64]) -> Self {
        Self {
            hi: L::read(token, from),
            lo: L::read(token, &from[L::WIDTH..]),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store(self, to: &mut [f64]) {
        self.hi.write(to);
        self.lo.write(&mut to[L::WIDTH..]);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load_pairs(token: L::Token, from: &[f64]) -> (Self, Self) {
        let (front_hi, front_lo) = L::load_pairs(token, from);
        let (back_hi, back_lo) = L::load_pairs(token, &from[2 * L::WIDTH..]);
        let (hi, lo) = (front_hi.unzip(back_hi), front_lo.unzip(back_lo));
        (Self { hi: hi.0, lo: lo.0 }, Self { hi: hi.1, lo: lo.1 })
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store_pairs(self, second: Self, to: &mut [f64]) {
        let (hi, lo) = (self.hi.zip(second.hi), self.lo.zip(second.lo));
        hi.0.store_pairs(lo.0, to);
        hi.1.store_pairs(lo.1, &mut to[2 * L::WIDTH..]);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn load_four_pairs(token: L::Token, from: &[f64]) -> (Self, Self) {
        let front = L::read(token, from).halves(L::read(token, &from[4..]));
        let back = L::read(token, &from[8..]).halves(L::read(token, &from[12..]));
        let (a, b) = (front.0.alternate(back.0), front.1.alternate(back.1));
        (Self { hi: a.0, lo: a.1 }, Self { hi: b.0, lo: b.1 })
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn store_four_pairs(self, second: Self, to: &mut [f64]) {
        let (a, b) = (self.hi.alternate(self.lo), second.hi.alternate(second.lo));
        let (front, back) = (a.0.halves(b.0), a.1.halves(b.1));
        front.0.write(to);
        front.1.write(&mut to[4..]);
        back.0.write(&mut to[8..]);
        back.1.write(&mut to[12..]);
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn lesser_mul_add(self, factor: Self, term: Self) -> Self {
        let hi = self.hi.fused(factor.hi, term.hi);
        let error = self.hi.product_error(factor.hi, hi - term.hi);
        Self {
            hi,
            lo: self
                .lo
                .fused(factor.hi, self.hi.fused(factor.lo, error + term.lo)),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn plus_words(self, exact: L, slight: L) -> Self {
        Self {
            hi: self.hi + exact,
            lo: self.lo + slight,
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn divide(self, divisor: Self) -> Self {
        let (dividend, divisor) = (self.normalized(), divisor.normalized());
        let inverse = divisor.hi.constant(1.0) / divisor.hi;
        let hi = dividend.hi * inverse;
        Self {
            hi,
            lo: (dividend - divisor * Self::from_lanes(hi)).rounded() * inverse,
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn sqrt(self) -> Self {
        let hi = self.rounded().root();
        let guess = Self::from_lanes(hi);
        Self {
            hi,
            lo: (self - guess * guess).rounded() / (hi + hi),
        }
    }
    #[cfg_attr(not(unoptimised), inline(always))]
    fn wordwise(self, other: Self, operation: impl Fn(L, L) -> L) -> Self {
        Self {
            hi: operation(self.hi, other.hi),
            lo: operation(self.lo, other.lo),
        }
    }
}
