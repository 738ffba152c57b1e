//! The error function, from the trapezoidal rule for Faddeeva's integral with a correction for its pole.
//!
//! M. Al Azah and S. N. Chandler-Wilde, SIAM J. Numer. Anal. 59 (2021) 2346–2367.

use super::{foldings, modulus, series};
use crate::{Complex, Real};

/// erf z.
pub fn erf<R: Real>(z: Complex<R>) -> Complex<R> {
    if modulus(z) < 1.0 {
        return series(z * R::FRAC_2_SQRT_PI(), |n| {
            -z * z * R::ratio(2 * n - 1, n * (2 * n + 1))
        });
    }
    let sign = R::from_int(if z.re < R::zero() { -1 } else { 1 });
    (-erfc(z * sign) + R::one()) * sign
}

/// 1 − erf z, with all its digits where it is small.
pub fn erfc<R: Real>(z: Complex<R>) -> Complex<R> {
    let (one, two) = (R::one(), R::from_int(2));
    if z.re < R::zero() {
        return -erfc(-z) + two;
    } else if modulus(z) < 0.5 {
        return -erf(z) + one;
    } else if (z.re.abs() - z.im.abs()).as_f64() > 28.0 {
        return Complex::default();
    }
    let step = std::f64::consts::PI / foldings::<R>().sqrt();
    // The nodes keep away from the pole: they are the multiples of the step, or lie between those.
    let is_whole = (0.25..0.75).contains(&(z.im.as_f64().abs() / step).fract());
    let (h, square) = (R::from_f64(step), z * z);
    let term = |count: i64| {
        let node = h * R::ratio(2 * count + i64::from(!is_whole), 2);
        (square + node * node).finv()
            * ((-node * node).exp() * if node.is_zero() { one } else { two })
    };
    let sum: Complex<R> = (0..=(foldings::<R>().sqrt() / step) as i64)
        .rev()
        .map(term)
        .sum();
    let pole = match z.re.as_f64() < std::f64::consts::PI / step {
        true => ((z * (R::TAU() / h)).exp() * if is_whole { -one } else { one } + one).finv() * two,
        false => Complex::default(),
    };
    (-square).exp() * sum * z * (h / R::PI()) + pole
}
