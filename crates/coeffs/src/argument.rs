//! How far complex steps turn away from the positive real axis.

use crate::error::check_order;
use crate::{Complex, Error, MAX_ORDER, Real};

/// The largest |arg w| among `weights`, in radians; 0 if there are none.
pub fn largest_argument<R: Real>(weights: impl IntoIterator<Item = Complex<R>>) -> R {
    weights
        .into_iter()
        .map(|weight| weight.arg().abs())
        .fold(R::zero(), R::max)
}

/// The argument that `levels` levels of the recursion add to the weights of a base of order p:
/// (π/2)·(1/(p + 1) + 1/(p + 3) + …).
///
/// Three levels from order 2 add 71/105 of a right angle, and four from order 4 add 1888/3465.
///
/// # Errors
/// If `base_order` is odd or 0, or the levels would pass [`MAX_ORDER`].
pub fn recursion_argument<R: Real>(base_order: u32, levels: u32) -> Result<R, Error> {
    let top = base_order.saturating_add(levels.saturating_mul(2));
    for order in [base_order, top] {
        check_order("the recursion", order, 2..=MAX_ORDER, true)?;
    }
    let fractions = (base_order..top)
        .step_by(2)
        .map(|order| R::ratio(1, (order + 1).into()));
    Ok(R::FRAC_PI_2() * fractions.sum())
}

/// Whether every weight keeps a positive real part through `levels` levels of the recursion,
/// from a base whose [`largest_argument`] is `base_argument`.
///
/// That is enough for real diffusion. Complex diffusion α∆ needs the further margin |arg α|.
///
/// # Errors
/// As [`recursion_argument`].
pub fn has_positive_real_parts<R: Real>(
    base_argument: R,
    base_order: u32,
    levels: u32,
) -> Result<bool, Error> {
    Ok(base_argument.abs() + recursion_argument(base_order, levels)? < R::FRAC_PI_2())
}
