//! Real or complex numbers of a working precision.

use std::fmt::Debug;
use std::iter::Sum;

use bytemuck::Pod;
use num_complex::{Complex, ComplexFloat};
use num_traits::{NumAssignOps, NumOps};

use crate::Real;

/// A [`Real`] or a [`Complex`] of one.
///
/// Code that is generic over `Scalar` runs in real arithmetic under a method with real weights,
/// and in complex arithmetic otherwise. The elementary functions come from [`ComplexFloat`],
/// which also seals the trait. A real factor goes on the right: `z * x`.
///
/// ```
/// use pseudosym_num::{Complex, Real, Scalar};
///
/// fn duffing_force<S: Scalar>(q: S) -> S {
///     -q - q.powi(3) * S::Real::ratio(1, 2)
/// }
///
/// assert_eq!(duffing_force(2.0), -6.0);
/// assert_eq!(duffing_force(Complex::new(0.0, 2.0)), Complex::new(0.0, 2.0));
/// ```
pub trait Scalar:
    ComplexFloat<Real: Real>
    + NumOps<<Self as ComplexFloat>::Real>
    + NumAssignOps
    + Sum
    + Pod
    + Default
    + Debug
    + Send
    + Sync
{
    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// The real number `x`.
    fn from_real(x: Self::Real) -> Self;

    /// `z` itself in a complex type, and its real part in a real one.
    fn from_complex(z: Complex<Self::Real>) -> Self;

    /// The same value as a complex number.
    #[inline(always)]
    fn to_complex(self) -> Complex<Self::Real> {
        Complex::new(self.re(), self.im())
    }

    /// `eᶻ − 1`, accurate for small `z` too.
    fn expm1(self) -> Self;

    /// The principal value of `ln(1 + z)`, accurate for small `z` too.
    fn ln1p(self) -> Self;
}

impl<R: Real> Scalar for R {
    const IS_COMPLEX: bool = false;

    #[inline(always)]
    fn from_real(x: R) -> R {
        x
    }
    #[inline(always)]
    fn from_complex(z: Complex<R>) -> R {
        z.re
    }
    fn expm1(self) -> R {
        self.exp_m1()
    }
    fn ln1p(self) -> R {
        self.ln_1p()
    }
}

impl<R: Real> Scalar for Complex<R> {
    const IS_COMPLEX: bool = true;

    #[inline(always)]
    fn from_real(x: R) -> Self {
        Complex::new(x, R::zero())
    }
    #[inline(always)]
    fn from_complex(z: Self) -> Self {
        z
    }

    fn expm1(self) -> Self {
        if self.re.abs() > R::one() {
            return self.exp() - R::one();
        }
        let growth = self.re.exp_m1();
        let (sin, cos) = (self.im * R::from_f64(0.5)).sin_cos();
        let scaled_sin = (growth + R::one()) * (sin + sin);
        Complex::new(growth - scaled_sin * sin, scaled_sin * cos)
    }

    fn ln1p(self) -> Self {
        let half = R::from_f64(0.5);
        let shifted = self + R::one();
        if self.l1_norm() > half {
            return shifted.ln();
        }
        Complex::new(
            (self.re + self.re + self.norm_sqr()).ln_1p() * half,
            shifted.arg(),
        )
    }
}
