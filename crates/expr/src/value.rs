//! The value of an operation at one point.
//!
//! Real operands take real arithmetic wherever the result is real. That keeps the imaginary
//! part exactly zero, and lets `sech(1000)` be 0 where complex arithmetic would give NaN.

use pseudosym_num::simd::{Function, inverse};
use pseudosym_num::{Complex, ComplexFloat, Real, Scalar};

use crate::operation::Operation::{self, *};

/// The value, or `None` if the operation is defined for real operands only and got others.
#[inline]
pub(crate) fn apply<R: Real>(operation: Operation, operands: &[Complex<R>]) -> Option<Complex<R>> {
    let operand = |index: usize| operands.get(index).copied().unwrap_or(R::zero().into());
    let (a, b) = (operand(0), operand(1));
    if operation == Where && a.im.is_zero() && !a.re.is_nan() {
        return Some(if a.re.is_zero() { operand(2) } else { b });
    }
    if a.is_nan() || b.is_nan() {
        return Some(R::nan().into());
    }
    if a.im.is_zero()
        && b.im.is_zero()
        && let Some(value) = real(operation, a.re, b.re)
    {
        return Some(value.into());
    }
    // A negative zero would put `sqrt(-1)` on the far side of the branch cut.
    complex(operation, if a.im.is_zero() { a.re.into() } else { a }, b)
}

/// `value` as an integer, if it is exactly one of moderate size.
pub fn as_integer<R: Real>(value: Complex<R>) -> Option<i32> {
    let is_whole = value.im.is_zero() && value.re.is_finite() && value.re.floor() == value.re;
    is_whole
        .then(|| value.re.to_i32())
        .flatten()
        .filter(|&n| n != i32::MIN)
}

/// Whether a real `a` is off the branch cuts of a function of one real variable.
pub fn stays_real<R: Real>(operation: Operation, a: R) -> bool {
    match operation {
        Log | Log10 | Log2 | Sqrt | Pow => a >= R::zero(),
        Asin | Acos | Atanh => a.abs() <= R::one(),
        Acosh => a >= R::one(),
        _ => true,
    }
}

fn truth<R: Real>(holds: bool) -> R {
    if holds { R::one() } else { R::zero() }
}

/// The operations that are the same for real and for complex operands.
fn holomorphic<S: Scalar>(operation: Operation, a: S, b: S) -> Option<S> {
    Some(match operation {
        Neg => -a,
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        Exp => a.exp(),
        Expm1 => a.expm1(),
        Log => a.ln(),
        Log10 => a.log10(),
        Log2 => a.log2(),
        Sqrt => a.sqrt(),
        Sin => a.sin(),
        Cos => a.cos(),
        Sinh => a.sinh(),
        Cosh => a.cosh(),
        _ => return None,
    })
}

/// `None` where the result is not real.
pub(crate) fn real<R: Real>(operation: Operation, a: R, b: R) -> Option<R> {
    let zero = R::zero();
    if operation == Pow
        && let Some(exponent) = as_integer(b.into())
    {
        return Some(a.powi(exponent));
    }
    if !stays_real(operation, a) {
        return None;
    }
    Some(match operation {
        Div => a / b,
        Pow => a.powf(b),
        Tan => a.tan(),
        Sec => a.cos().recip(),
        Csc => a.sin().recip(),
        Cot => a.tan().recip(),
        Tanh => a.tanh(),
        Sech => a.cosh().recip(),
        Csch => a.sinh().recip(),
        Coth => a.tanh().recip(),
        Asin => a.asin(),
        Acos => a.acos(),
        Atan => a.atan(),
        Asinh => inverse::real_asinh(a),
        Acosh => inverse::real_acosh(a),
        Atanh => inverse::real_atanh(a),
        Expit => (R::one() + (-a).exp()).recip(),
        Special(special) => return special.stays_real(a, b).then(|| special.at(a.into(), b).re),
        Conj | Re => a,
        Im => zero,
        Abs2 => a * a,
        Abs => a.abs(),
        Arg => R::PI() * truth(a < zero),
        Sign => truth::<R>(a > zero) - truth(a < zero),
        Floor => a.floor(),
        Ceil => a.ceil(),
        Heaviside => (truth::<R>(a > zero) + truth(a >= zero)) / (R::one() + R::one()),
        Min => a.min(b),
        Max => a.max(b),
        Mod => a - b * (a / b).floor(),
        Atan2 => a.atan2(b),
        Hypot => a.hypot(b),
        Less => truth(a < b),
        LessEqual => truth(a <= b),
        Greater => truth(a > b),
        GreaterEqual => truth(a >= b),
        Equal => truth(a == b),
        NotEqual => truth(a != b),
        _ => return holomorphic(operation, a, b),
    })
}

fn complex<R: Real>(operation: Operation, a: Complex<R>, b: Complex<R>) -> Option<Complex<R>> {
    let (one, turned) = (Complex::from(R::one()), Complex::new(-a.im, a.re));
    Some(match operation {
        Div => divide(a, b),
        Tan => Function::Tan.at(a),
        Sec => Function::Sech.at(turned),
        Csc => divide(Function::Sech.at(turned), Function::Tan.at(a)),
        Cot => divide(one, Function::Tan.at(a)),
        Tanh => Function::Tanh.at(a),
        Sech => Function::Sech.at(a),
        Csch => divide(Function::Sech.at(a), Function::Tanh.at(a)),
        Coth => divide(one, Function::Tanh.at(a)),
        Asin => inverse::asin(a),
        Acos => inverse::acos(a),
        Atan => Function::Atan.at(a),
        Asinh => inverse::asinh(a),
        Acosh => inverse::acosh(a),
        Atanh => inverse::atanh(a),
        Expit => Function::Expit.at(a),
        Pow => match as_integer(b) {
            Some(exponent) => a.powi(exponent),
            None => (b * a.ln()).exp(),
        },
        Special(special) => special.at(a, b.re),
        Conj => a.conj(),
        Abs2 => a.norm_sqr().into(),
        Re => a.re.into(),
        Im => a.im.into(),
        Abs => a.norm().into(),
        Arg => a.arg().into(),
        Equal => truth::<R>(a == b).into(),
        NotEqual => truth::<R>(a != b).into(),
        _ => return holomorphic(operation, a, b),
    })
}

/// A quotient that does not square the divisor, which could overflow.
pub(crate) fn divide<R: Real>(a: Complex<R>, b: Complex<R>) -> Complex<R> {
    if b.im.is_zero() { a / b.re } else { a.fdiv(b) }
}

/// A number that is uniform on [−1, 1) and depends on the seed and the index alone, so it is the
/// same in both precisions and on any number of threads. The mixer is Steele, Lea and Flood's
/// SplitMix64.
pub fn noise(seed: u64, index: usize) -> f64 {
    let draw = |state: u64, count: u64| {
        let z = state.wrapping_add(count.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    (draw(draw(seed, 1), index as u64 + 1) >> 11) as f64 * f64::EPSILON - 1.0
}
