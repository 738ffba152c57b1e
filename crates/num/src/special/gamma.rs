//! The gamma function and the derivatives of its logarithm, by Stirling's series after a shift (DLMF 5.11.1 and 5.15.8).
//!
//! They work in 32 digits, since the exponential of that series loses two.

use std::sync::LazyLock;

use super::sin_cos_pi;
use crate::{Complex, ComplexFloat, DoubleDouble, Float, FloatConst, Real};

type Number = Complex<DoubleDouble>;

const TERMS: usize = 24;
/// From this real part on, the terms of Stirling's series that are kept give all digits.
const FAR: f64 = 16.0;

/// B₂, B₄ and so on, from the tangent numbers, whose recurrence has no cancellation.
static BERNOULLI: LazyLock<[DoubleDouble; TERMS]> = LazyLock::new(|| {
    let (number, mut tangent) = (
        |n: usize| DoubleDouble::from_int(n as i64),
        [DoubleDouble::from(1.0); TERMS],
    );
    (1..TERMS).for_each(|k| tangent[k] = number(k) * tangent[k - 1]);
    for k in 1..TERMS {
        (k..TERMS).for_each(|j| {
            tangent[j] = number(j - k) * tangent[j - 1] + number(j - k + 2) * tangent[j]
        });
    }
    std::array::from_fn(|k| {
        let power = number(1 << (2 * k + 2));
        tangent[k] * number(2 * k + 2) * Float::powi(-number(1), k as i32)
            / (power * (power - number(1)))
    })
});

fn in_32_digits<R: Real>(z: Complex<R>, function: impl FnOnce(Number) -> Number) -> Complex<R> {
    let value = function(Number::new(
        z.re.to_double_double(),
        z.im.to_double_double(),
    ));
    Complex::new(
        R::from_double_double(value.re),
        R::from_double_double(value.im),
    )
}

/// Σ factor(k)·B₂ₖ/z²ᵏ, from k = 1 on.
fn stirling(z: Number, factor: impl Fn(i64) -> DoubleDouble) -> Number {
    let inverse = z.finv().powi(2);
    (1..=TERMS).rev().fold(Number::default(), |sum, k| {
        (sum + BERNOULLI[k - 1] * factor(k as i64)) * inverse
    })
}

/// Γ(z).
pub fn gamma<R: Real>(z: Complex<R>) -> Complex<R> {
    in_32_digits(z, |mut z| {
        let (one, half) = (DoubleDouble::from(1.0), DoubleDouble::from(0.5));
        if z.re.hi() < 0.0 {
            let mirrored = gamma(-z + one);
            let size = if mirrored.is_finite() {
                mirrored.finv()
            } else {
                Number::default()
            };
            return (size * DoubleDouble::PI()).fdiv(sin_cos_pi(z)[0]);
        }
        let mut product = Number::from(one);
        while z.re.hi() < FAR {
            (product, z) = (product * z, z + one);
        }
        let tail = stirling(z, |k| DoubleDouble::ratio(1, 2 * k * (2 * k - 1))) * z;
        ((z - half) * z.ln() - z + tail + half * Float::ln(DoubleDouble::TAU()))
            .exp()
            .fdiv(product)
    })
}

/// The derivative of this `order` of Γ′/Γ. It is NaN to the left of −10⁶.
pub fn polygamma<R: Real>(order: u32, z: Complex<R>) -> Complex<R> {
    if z.re.as_f64() < -1e6 {
        return R::nan().into();
    }
    in_32_digits(z, |mut z| {
        let (one, n, mut near) = (DoubleDouble::from(1.0), i64::from(order), Number::default());
        let product = |factors: std::ops::Range<i64>| {
            factors.map(DoubleDouble::from_int).fold(one, |a, b| a * b)
        };
        while z.re.hi() < FAR + 2.0 * n as f64 {
            (near, z) = (near + z.finv().powi(order as i32 + 1), z + one);
        }
        let (factorial, power) = (product(1..n + 1), z.finv().powi(order as i32));
        let first = if n == 0 {
            -z.ln()
        } else {
            power * product(1..n)
        };
        let tail = stirling(z, |k| {
            product(2 * k..2 * k + n) / DoubleDouble::from_int(2 * k)
        });
        (first + (near + power * z.finv() * DoubleDouble::from(0.5)) * factorial + tail * power)
            * Float::powi(-one, order as i32 + 1)
    })
}
