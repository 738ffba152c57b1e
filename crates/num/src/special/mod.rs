//! Special functions of a complex argument, in both precisions, on their principal branches.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.
//!
//! "DLMF" is the NIST Digital Library of Mathematical Functions.

mod bessel;
mod error_function;
mod gamma;

pub use bessel::{MAX_ORDER, airy, bessel_i, bessel_j, bessel_k, bessel_y};
pub use error_function::{erf, erfc};
pub use gamma::{gamma, polygamma};

use crate::{Complex, ComplexFloat, Real};

/// 3 − ln ε: how many factors of e the precision resolves, with a margin.
fn foldings<R: Real>() -> f64 {
    3.0 - R::epsilon().as_f64().ln()
}

fn modulus<R: Real>(z: Complex<R>) -> f64 {
    z.re.as_f64().hypot(z.im.as_f64())
}

/// e^(iπa), which is exact at the multiples of a half.
fn half_turns<R: Real>(a: R) -> Complex<R> {
    let quarters = (a + a).round();
    let (sin, cos) = (R::PI() * (a - quarters * R::ratio(1, 2))).sin_cos();
    (0..quarters.as_f64().rem_euclid(4.0) as u8)
        .fold(Complex::new(cos, sin), |z, _| Complex::new(-z.im, z.re))
}

/// sin πz and cos πz.
fn sin_cos_pi<R: Real>(z: Complex<R>) -> [Complex<R>; 2] {
    let (turn, height) = (half_turns(z.re), R::PI() * z.im);
    let (sinh, cosh) = (height.sinh(), height.cosh());
    [
        Complex::new(turn.im * cosh, turn.re * sinh),
        Complex::new(turn.re * cosh, -turn.im * sinh),
    ]
}

/// The sum of a series from its `first` term, and the `ratio` of each term to the one before it, counted from 1.
fn series<R: Real>(first: Complex<R>, ratio: impl Fn(i64) -> Complex<R>) -> Complex<R> {
    let (mut sum, mut term, mut count) = (first, first, 0);
    while term.l1_norm() * R::from_int(8) > R::epsilon() * sum.l1_norm() {
        count += 1;
        term *= ratio(count);
        sum += term;
    }
    sum
}

/// The derivative of this `order` of sin(πz)/(πz).
pub fn sinc<R: Real>(order: u32, z: Complex<R>) -> Complex<R> {
    let (y, k) = (z * R::PI(), i64::from(order));
    let derivative = if modulus(y) < 1.0 + 0.5 * k as f64 {
        let (least, power) = ((k + 1) / 2, k % 2);
        let first = y.powi(power as i32) * R::ratio(1 - 2 * (least % 2), 2 * least + 1);
        series(first, |count| {
            let (m, j) = (least + count, power + 2 * count);
            -y * y * R::ratio(2 * m - 1, (2 * m + 1) * j * (j - 1))
        })
    } else {
        // By Leibniz's rule for y·f = sin y.
        let [sin, cos] = sin_cos_pi(z);
        (0..=k).fold(Complex::default(), |lower, j| {
            ([sin, cos, -sin, -cos][j as usize % 4] - lower * R::from_int(j)).fdiv(y)
        })
    };
    derivative * R::PI().powi(order as i32)
}
