//! Step fractions that raise the order of a method by composing it with itself.

use std::ops::RangeInclusive;

use crate::error::check_order;
use crate::{Complex, Error, MAX_ORDER, Real};

/// γ = ½ + (i/2)·tan(π/(2(k + 1))) for a method of order k.
///
/// Steps of γτ and γ̄τ compose to order k + 1. This is the branch of smallest argument.
///
/// # Errors
/// If `order` is 0 or above [`MAX_ORDER`].
pub fn gamma<R: Real>(order: u32) -> Result<Complex<R>, Error> {
    gamma_branch(order, 0)
}

/// The branches ℓ that [`gamma_branch`] has for this order.
///
/// # Errors
/// If `order` is 0 or above [`MAX_ORDER`].
pub fn gamma_branches(order: u32) -> Result<RangeInclusive<i32>, Error> {
    check_order("γ", order, 1..=MAX_ORDER, false)?;
    let half = order.div_ceil(2) as i32;
    Ok(-half..=half - 1)
}

/// The root γ = ½ + (i/2)·tan((2ℓ + 1)π/(2(k + 1))) of γᵏ⁺¹ + (1 − γ)ᵏ⁺¹ = 0.
///
/// # Errors
/// If the order k or the branch ℓ is outside [`gamma_branches`].
pub fn gamma_branch<R: Real>(order: u32, branch: i32) -> Result<Complex<R>, Error> {
    let allowed = gamma_branches(order)?;
    if !allowed.contains(&branch) {
        return Err(Error::NoSuchBranch {
            order,
            branch,
            allowed,
        });
    }
    let angle = R::FRAC_PI_2() * R::ratio((2 * branch + 1).into(), (order + 1).into());
    Ok(Complex::new(R::one(), angle.tan()) * R::ratio(1, 2))
}

/// The real fractions (γ₁, 1 − 2γ₁, γ₁) that raise a symmetric method of order k to k + 2:
/// γ₁ = 1/(2 − 2^(1/(k+1))). The middle one is negative.
///
/// # Errors
/// If `order` is odd, 0 or above [`MAX_ORDER`].
pub fn triple_jump<R: Real>(order: u32) -> Result<[R; 3], Error> {
    let outer = (R::from_int(2) - root_of_two(order)?).recip();
    Ok([outer, R::one() - outer - outer, outer])
}

/// The complex fractions of smallest argument that raise a symmetric method of order k to k + 2:
/// γ₁ = ω/(2^(1/(k+1)) + 2ω), with ω = e^(iπ/(k+1)).
///
/// # Errors
/// If `order` is odd, 0 or above [`MAX_ORDER`].
pub fn complex_triple_jump<R: Real>(order: u32) -> Result<[Complex<R>; 3], Error> {
    let root: R = root_of_two(order)?;
    let turn = Complex::cis(R::PI() / R::from_int((order + 1).into()));
    let outer = turn / (turn + turn + root);
    Ok([outer, -outer - outer + R::one(), outer])
}

fn root_of_two<R: Real>(order: u32) -> Result<R, Error> {
    check_order("a triple jump", order, 2..=MAX_ORDER, true)?;
    Ok((R::LN_2() / R::from_int((order + 1).into())).exp())
}
