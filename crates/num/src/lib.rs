//! Numbers in 16 and 32 digits.
//!
//! [`Real`] is the working precision of everything in pseudosym: [`f64`] or
//! [`DoubleDouble`]. [`Scalar`] is a `Real` or a [`Complex`] of one, for code that must run in
//! both real and complex time.
//!
//! A decimal constant that passes through `f64` keeps only 16 digits. Form it in the working
//! precision with [`Real::ratio`] or [`Real::from_decimal`].
//!
//! ```
//! use pseudosym_num::{DoubleDouble, Real};
//!
//! fn golden_ratio<R: Real>() -> R {
//!     R::ratio(1, 2) + R::ratio(5, 4).sqrt()
//! }
//!
//! assert_eq!(format!("{:.10}", golden_ratio::<f64>()), "1.6180339887");
//! assert_eq!(
//!     format!("{:.30}", golden_ratio::<DoubleDouble>()),
//!     "1.618033988749894848204586834366"
//! );
//! ```

mod double_double;
mod error;
mod real;
mod scalar;

#[cfg(feature = "kernels")]
pub mod cache;
#[cfg(feature = "kernels")]
pub mod extremes;
#[cfg(feature = "kernels")]
pub mod fast_path;
#[cfg(feature = "kernels")]
pub mod parallel;
#[cfg(feature = "kernels")]
pub mod simd;
#[cfg(feature = "kernels")]
pub mod special;

pub use double_double::DoubleDouble;
pub use error::ParseRealError;
pub use num_complex::{self, Complex, ComplexFloat};
pub use num_traits::{Float, FloatConst};
pub use real::{Real, in_precision};
pub use scalar::Scalar;
