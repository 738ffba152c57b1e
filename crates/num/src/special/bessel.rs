//! Bessel functions of any real order, and Airy's. All come from I and K in the right half-plane.
//!
//! 1. Far out, sum Hankel's series (DLMF 10.40.2 and 10.40.5).
//! 2. Otherwise integrate K along its path of steepest descent, for two orders near zero, and raise the order by recurrence.
//! 3. Sum the power series of I near zero. Elsewhere take the ratio of two orders from the backward recurrence, and the
//!    size from the Wronskian with K.

use super::{foldings, gamma, half_turns, modulus, series};
use crate::{Complex, ComplexFloat, Real};

/// The largest order of a Bessel function. The work grows as its square.
pub const MAX_ORDER: f64 = 1000.0;

fn is_far<R: Real>(order: R, z: Complex<R>) -> bool {
    modulus(z) > 0.6 * foldings::<R>() + 0.5 * order.as_f64().powi(2)
}

/// Step 1: Σ aₖ/zᵏ.
fn hankel<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    let inverse = z.finv();
    series(R::one().into(), |k| {
        inverse * (R::from_int(4) * order * order - R::from_int((2 * k - 1).pow(2)))
            / R::from_int(8 * k)
    })
}

/// Step 2: eᶻ·K for an order that is not negative, and for the next.
///
/// With z·(cosh t − 1) = s², that is the integral of exp(−s²)·cosh(νt)/√(2z + s²) over all s. The substitution s = a·sinh v keeps
/// the branch points of the root at a distance, so the trapezoidal rule converges geometrically.
fn scaled_k<R: Real>(order: R, z: Complex<R>) -> [Complex<R>; 2] {
    let (whole, scale, foldings) = (order.round(), (2.0 * modulus(z)).sqrt(), foldings::<R>());
    let (low, step) = (
        order - whole,
        1.0 / (foldings / 3.4 + scale * foldings.sqrt() / 3.0),
    );
    let (inverse, mut pair) = ((z + z).sqrt().finv(), [Complex::<R>::default(); 2]);
    for count in (0..=(((foldings + 8.0).sqrt() / scale).asinh() / step) as i64).rev() {
        let v = R::from_f64(step) * R::from_int(count);
        let s = R::from_f64(scale) * v.sinh();
        let root = (z + z + s * s).sqrt();
        let weight = root.finv()
            * (R::from_f64(scale) * v.cosh() * R::from_f64(step) * (-s * s).exp()
                / R::from_int(1 + i64::from(count == 0)));
        let rising = ((root + s) * inverse).powi(2);
        let power = if low.is_zero() {
            R::one().into()
        } else {
            (rising.ln() * low).exp()
        };
        for (sum, power) in pair.iter_mut().zip([power, power * rising]) {
            *sum += weight * (power + power.finv());
        }
    }
    (1..=whole.as_f64() as i64).fold(pair, |[lower, own], k| {
        [
            own,
            lower + (own * (low + R::from_int(k)) * R::from_int(2)).fdiv(z),
        ]
    })
}

/// K, for Re z ≥ 0.
fn right_k<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    if z == Complex::default() {
        return R::infinity().into();
    }
    (-z).exp()
        * if is_far(order, z) {
            hankel(order, z) * (z.finv() * R::FRAC_PI_2()).sqrt()
        } else {
            scaled_k(order.abs(), z)[0]
        }
}

/// 1 if the imaginary part is not negative, and otherwise −1.
fn side<R: Real>(z: Complex<R>) -> R {
    if z.im < R::zero() {
        -R::one()
    } else {
        R::one()
    }
}

/// I, for Re z ≥ 0.
fn right_i<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    let one = R::one();
    if order < R::zero() {
        let share = half_turns(-order).im * R::FRAC_2_PI();
        return right_i(-order, z)
            + if share.is_zero() {
                Complex::default()
            } else {
                right_k(order, z) * share
            };
    } else if z == Complex::default() {
        return R::from_int(order.is_zero().into()).into();
    } else if is_far(order, z) {
        let small = half_turns(side(z) * (order + R::ratio(1, 2))) * (-z).exp() * hankel(order, z);
        return (z.exp() * hankel(order, -z) + small).fdiv((z * R::TAU()).sqrt());
    }
    // Step 3.
    let (half, size) = (z * R::ratio(1, 2), modulus(z));
    if size * size < 1.0 + order.as_f64() {
        let low = order - order.floor();
        let first = if low.is_zero() {
            one.into()
        } else {
            (half.ln() * low).exp() / gamma(Complex::from(low + one)).re
        };
        let first = (1..=order.floor().as_f64() as i64)
            .fold(first, |term, k| term * half / (low + R::from_int(k)));
        return series(first, |k| {
            half * half / (R::from_int(k) * (order + R::from_int(k)))
        });
    }
    let (start, inverse) = (
        size + foldings::<R>().powf(2.0 / 3.0) * (size.cbrt() + 1.0),
        half.finv(),
    );
    let [own, next] = (1..=start as i64).rev().fold(
        [one.into(), Complex::default()],
        |[own, next]: [Complex<R>; 2], k| {
            let lower = next + own * inverse * (order + R::from_int(k));
            [lower, own].map(|value| {
                value
                    * R::from_f64(if modulus(lower) > 256.0 {
                        (-modulus(lower).log2().round()).exp2()
                    } else {
                        1.0
                    })
            })
        },
    );
    let [k, higher] = scaled_k(order, z);
    let wronskian = z * (higher * own + k * next);
    if wronskian.is_finite() {
        (z.exp() * own).fdiv(wronskian)
    } else {
        Complex::default()
    }
}

/// The modified Bessel function of the first kind, Iᵥ(z).
pub fn bessel_i<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    if z.re < R::zero() {
        half_turns(side(z) * order) * right_i(order, -z)
    } else {
        right_i(order, z)
    }
}

/// The modified Bessel function of the second kind, Kᵥ(z).
pub fn bessel_k<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    if z.re < R::zero() {
        return half_turns(-side(z) * order) * right_k(order, -z)
            - Complex::new(R::zero(), side(z) * R::PI()) * right_i(order, -z);
    }
    right_k(order, z)
}

/// The point of the right half-plane that a quarter turn takes z to, and that turn raised to an order.
fn turned<R: Real>(order: R, z: Complex<R>) -> [Complex<R>; 2] {
    [
        Complex::new(z.im, -z.re) * side(z),
        half_turns(side(z) * order * R::ratio(1, 2)),
    ]
}

/// The Bessel function of the first kind, Jᵥ(z), by DLMF 10.27.6.
pub fn bessel_j<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    let [right, phase] = turned(order, z);
    phase * right_i(order, right)
}

/// The Bessel function of the second kind, Yᵥ(z), by DLMF 10.27.11.
pub fn bessel_y<R: Real>(order: R, z: Complex<R>) -> Complex<R> {
    if z == Complex::default() {
        return R::neg_infinity().into();
    }
    let [right, phase] = turned(order, z);
    Complex::new(R::zero(), side(z)) * phase * right_i(order, right)
        - phase.conj() * right_k(order, right) * R::FRAC_2_PI()
}

/// Airy's function Ai(z), or Bi(z) with `is_second`. With `is_slope`, its derivative. By DLMF 9.6.
pub fn airy<R: Real>(is_second: bool, is_slope: bool, z: Complex<R>) -> Complex<R> {
    let (order, root) = (R::ratio(1 + i64::from(is_slope), 3), R::from_int(3).sqrt());
    let sign = |is_negative: bool| if is_negative { -R::one() } else { R::one() };
    if z.l1_norm() < R::epsilon() {
        let size =
            R::from_int(3).powf(order - R::one()) / gamma(Complex::from(R::one() - order)).re;
        return (size * if is_second { root } else { sign(is_slope) }).into();
    }
    let right = z * sign(z.re < R::zero());
    let (zeta, factor) = (
        right * right.sqrt() * R::ratio(2, 3),
        if is_slope { right } else { right.sqrt() } / root,
    );
    factor
        * match (z.re < R::zero(), is_second) {
            (false, false) => bessel_k(order, zeta) * (sign(is_slope) / R::PI()),
            (false, true) => bessel_i(order, zeta) + bessel_i(-order, zeta),
            (true, false) => {
                (bessel_j(order, zeta) + bessel_j(-order, zeta) * sign(is_slope)) / root
            }
            (true, true) => bessel_j(-order, zeta) - bessel_j(order, zeta) * sign(is_slope),
        }
}
