//! The 32-digit number and its arithmetic.
//!
//! The sum and the products are algorithms 4, 6, 9 and 12 of M. Joldes, J.-M. Muller and V. Popescu,
//! "Tight and rigorous error bounds for basic building blocks of double-word arithmetic", ACM
//! Transactions on Mathematical Software 44 (2017) 15.

mod decimal;
pub(crate) mod elementary;
mod float;

use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use bytemuck::{Pod, Zeroable};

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
        Self::two_sum(hi, lo).finite_or(hi + lo)
    }

    /// The nearest `f64`.
    #[inline]
    pub const fn hi(self) -> f64 {
        self.hi
    }

    /// The trailing word: the value minus [`hi`](Self::hi).
    #[inline]
    pub const fn lo(self) -> f64 {
        self.lo
    }

    /// The exact a + b, by Knuth's algorithm.
    #[inline(always)]
    fn two_sum(a: f64, b: f64) -> Self {
        let hi = a + b;
        let a_part = hi - b;
        let lo = (a - a_part) + (b - (hi - a_part));
        Self { hi, lo }
    }

    /// The exact a + b for |a| ≥ |b|, by Dekker's algorithm.
    #[inline(always)]
    fn fast_two_sum(a: f64, b: f64) -> Self {
        let hi = a + b;
        let lo = b - (hi - a);
        Self { hi, lo }
    }

    /// The exact a·b.
    #[inline(always)]
    fn two_product(a: f64, b: f64) -> Self {
        let hi = a * b;
        let lo = a.mul_add(b, -hi);
        Self { hi, lo }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let high = Self::two_sum(self.hi, other.hi);
        let low = Self::two_sum(self.lo, other.lo);
        let sum = Self::fast_two_sum(high.hi, high.lo + low.hi);
        Self::fast_two_sum(sum.hi, low.lo + sum.lo)
    }

    #[inline(always)]
    fn plus_word(self, word: f64) -> Self {
        let sum = Self::two_sum(self.hi, word);
        Self::fast_two_sum(sum.hi, self.lo + sum.lo)
    }

    #[inline(always)]
    fn times_word(self, word: f64) -> Self {
        let product = Self::two_product(self.hi, word);
        Self::fast_two_sum(product.hi, self.lo.mul_add(word, product.lo))
    }

    /// Error-free transformations turn ∞ into NaN, so the `rounded` result stands for any that is not finite.
    #[inline(always)]
    fn finite_or(self, rounded: f64) -> Self {
        if self.hi.is_finite() && self.lo.is_finite() {
            self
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
        self.plus(other).finite_or(self.hi + other.hi)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.plus(-other).finite_or(self.hi - other.hi)
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = Self::two_product(self.hi, other.hi);
        let cross = (self.lo).mul_add(other.hi, self.hi.mul_add(other.lo, self.lo * other.lo));
        Self::fast_two_sum(product.hi, product.lo + cross).finite_or(product.hi)
    }
}

impl Div for DoubleDouble {
    type Output = Self;
    /// Long division, because a product with the reciprocal misses exact quotients such as 6/3.
    #[inline]
    fn div(self, other: Self) -> Self {
        let first = self.hi / other.hi;
        let rest = self.plus(other.times_word(-first));
        let second = rest.hi() / other.hi;
        let third = rest.plus(other.times_word(-second)).hi / other.hi;
        (Self::two_sum(first, second).plus_word(third)).finite_or(first)
    }
}

impl Rem for DoubleDouble {
    type Output = Self;
    fn rem(self, other: Self) -> Self {
        let quotient = num_traits::Float::trunc(self / other);
        (self - other * quotient).finite_or(self.hi % other.hi)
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
