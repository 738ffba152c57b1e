//! The 32-digit number and its arithmetic.

mod decimal;
mod float;

use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use bytemuck::{Pod, Zeroable};
use xprec::{Df64, arith};

/// A real number of about 32 digits, held as the unevaluated sum of two `f64`.
///
/// It has the range of `f64`, and its full precision above about 1e-292. Infinities and NaN
/// behave as in `f64`, and no operation panics. Parsing and printing are exact in decimal.
/// The elementary functions are those of [`Float`](crate::Float).
///
/// ```
/// use pseudosym_num::{DoubleDouble, Float};
///
/// let tenth: DoubleDouble = "0.1".parse()?;
/// assert_eq!(format!("{:.28}", tenth.exp()), "1.1051709180756476248117078265");
/// # Ok::<(), pseudosym_num::ParseRealError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(C)]
pub struct DoubleDouble {
    hi: f64,
    lo: f64,
}

impl DoubleDouble {
    /// The exact sum `hi + lo`.
    #[inline]
    pub fn new(hi: f64, lo: f64) -> Self {
        Self::finite_or(arith::add_dd(hi, lo), hi + lo)
    }

    /// The nearest `f64`.
    #[inline]
    pub const fn hi(self) -> f64 {
        self.hi
    }

    /// What [`hi`](Self::hi) leaves over.
    #[inline]
    pub const fn lo(self) -> f64 {
        self.lo
    }

    #[inline(always)]
    fn inner(self) -> Df64 {
        // `Df64::new_full` asserts a normal form, which bytes cast by a user need not have.
        if cfg!(debug_assertions) {
            arith::add_dd(self.hi, self.lo)
        } else {
            Df64::new_full(self.hi, self.lo)
        }
    }

    /// Error-free transformations turn ∞ into NaN, so `f64` decides every non-finite result.
    #[inline(always)]
    fn finite_or(exact: Df64, rounded: f64) -> Self {
        if exact.hi().is_finite() && exact.lo().is_finite() {
            Self {
                hi: exact.hi(),
                lo: exact.lo(),
            }
        } else {
            rounded.into()
        }
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(hi: f64) -> Self {
        Self { hi, lo: 0.0 }
    }
}

impl From<i32> for DoubleDouble {
    #[inline]
    fn from(n: i32) -> Self {
        f64::from(n).into()
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self {
            hi: -self.hi,
            lo: -self.lo,
        }
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::finite_or(self.inner() + other.inner(), self.hi + other.hi)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::finite_or(self.inner() - other.inner(), self.hi - other.hi)
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::finite_or(self.inner() * other.inner(), self.hi * other.hi)
    }
}

impl Div for DoubleDouble {
    type Output = Self;
    /// Long division, because a product with the reciprocal misses exact quotients such as 6/3.
    #[inline]
    fn div(self, other: Self) -> Self {
        let first = self.hi / other.hi;
        let rest = self.inner() - other.inner() * first;
        let second = rest.hi() / other.hi;
        let third = (rest - other.inner() * second).hi() / other.hi;
        Self::finite_or(arith::add_dd(first, second) + third, first)
    }
}

impl Rem for DoubleDouble {
    type Output = Self;
    fn rem(self, other: Self) -> Self {
        let quotient = (self / other).inner().trunc();
        Self::finite_or(self.inner() - other.inner() * quotient, self.hi % other.hi)
    }
}

macro_rules! assign_through {
    ($($assign:ident $method:ident $op:tt;)*) => {$(
        impl $assign for DoubleDouble {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = *self $op other;
            }
        }
    )*};
}

assign_through! {
    AddAssign add_assign +;
    SubAssign sub_assign -;
    MulAssign mul_assign *;
    DivAssign div_assign /;
    RemAssign rem_assign %;
}

impl Sum for DoubleDouble {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.into(), Add::add)
    }
}

impl Product for DoubleDouble {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(1.into(), Mul::mul)
    }
}

impl approx::AbsDiffEq for DoubleDouble {
    type Epsilon = Self;
    fn default_epsilon() -> Self {
        num_traits::Float::epsilon()
    }
    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        num_traits::Float::abs(*self - *other) <= epsilon
    }
}

impl approx::RelativeEq for DoubleDouble {
    fn default_max_relative() -> Self {
        num_traits::Float::epsilon()
    }
    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        let relative = max_relative * self.hi.abs().max(other.hi.abs()).into();
        let close = |bound| approx::AbsDiffEq::abs_diff_eq(self, other, bound);
        self == other || (relative.hi.is_finite() && (close(epsilon) || close(relative)))
    }
}
