//! The working precision.

use std::any::Any;
use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;
use std::str::FromStr;

use bytemuck::Pod;
use num_traits::{Float, FloatConst, NumAssign};

use crate::{DoubleDouble, ParseRealError};

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for crate::DoubleDouble {}
}

/// A working precision: [`f64`] (16 digits) or [`DoubleDouble`] (32 digits).
///
/// The elementary functions come from [`Float`], and the constants from [`FloatConst`].
/// The trait is sealed.
pub trait Real:
    sealed::Sealed
    + Float
    + FloatConst
    + NumAssign
    + Sum
    + Pod
    + Default
    + Debug
    + Display
    + LowerExp
    + FromStr
    + Send
    + Sync
{
    /// The precision's short name: `"f64"` or `"dd"`.
    const NAME: &'static str;

    /// Significant decimal digits that print a value without loss of accuracy.
    const PRINTED_DIGITS: usize;

    /// The exact value of `x`. For a decimal constant use [`Real::ratio`] or
    /// [`Real::from_decimal`]: the `f64` nearest to 0.1 is not a tenth.
    fn from_f64(x: f64) -> Self;

    /// The nearest `f64`.
    fn as_f64(self) -> f64;

    /// `x` rounded to this precision.
    fn from_double_double(x: DoubleDouble) -> Self;

    /// The exact value as a double-double.
    fn to_double_double(self) -> DoubleDouble;

    /// The integer `n`, rounded if it has more digits than the precision.
    #[inline]
    fn from_int(n: i64) -> Self {
        // Each part fits an `f64`, and so does their sum up to 2⁵³.
        let low = n & 0xffff_ffff;
        Self::from_f64((n - low) as f64) + Self::from_f64(low as f64)
    }

    /// The fraction `numerator / denominator`, to the full precision.
    #[inline]
    fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::from_int(numerator) / Self::from_int(denominator)
    }

    /// Reads a decimal such as `"-1.5e-3"` to the full precision.
    ///
    /// # Errors
    /// If `text` is not a number in the syntax of [`f64::from_str`].
    fn from_decimal(text: &str) -> Result<Self, ParseRealError> {
        text.parse().map_err(|_| ParseRealError::new(text))
    }
}

impl Real for f64 {
    const NAME: &'static str = "f64";
    const PRINTED_DIGITS: usize = 17;

    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        x
    }
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
    #[inline(always)]
    fn from_double_double(x: DoubleDouble) -> Self {
        x.hi()
    }
    #[inline(always)]
    fn to_double_double(self) -> DoubleDouble {
        self.into()
    }
}

impl Real for DoubleDouble {
    const NAME: &'static str = "dd";
    const PRINTED_DIGITS: usize = 34;

    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        x.into()
    }
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self.hi()
    }
    #[inline(always)]
    fn from_double_double(x: DoubleDouble) -> Self {
        x
    }
    #[inline(always)]
    fn to_double_double(self) -> DoubleDouble {
        self
    }
}

/// Picks whichever has the type `T` of two values: `plain`, made for `f64`, and `wide`, made for
/// [`DoubleDouble`].
///
/// **Unstable.** Generic code so reaches an object that was compiled once for each precision.
///
/// # Panics
/// If neither has that type.
pub fn in_precision<T: Clone + 'static>(plain: impl Any, wide: impl Any) -> T {
    let both: [&dyn Any; 2] = [&plain, &wide];
    let own = both.into_iter().find_map(|value| value.downcast_ref::<T>());
    own.expect("`Real` is sealed to these two types").clone()
}
