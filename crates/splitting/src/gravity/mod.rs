//! Newton's gravity, continued to complex positions.

mod kepler;
mod n_body;

pub use kepler::Kepler;
pub use n_body::NBody;

use crate::{Complex, Float, FlowError, Real, Scalar};

/// Squared distances between these have seventh powers of the distance within the range of `f64`.
const ORDINARY: std::ops::Range<f64> = 1e-60..1e60;

/// `a·b`, written out so that it takes the instructions of its caller.
#[inline(always)]
fn times<S: Scalar>(a: S, b: S) -> S {
    if !S::IS_COMPLEX {
        return a * b;
    }
    let (re, im) = (
        a.re() * b.re() - a.im() * b.im(),
        a.re() * b.im() + a.im() * b.re(),
    );
    S::from_complex(Complex::new(re, im))
}

/// `factor / r³` from `r²`, on the branch that is positive on the real axis.
///
/// A flow sees only its two ends, so it could jump the cut along the negative axis unnoticed.
/// Keeping to the right half-plane rules that out.
#[inline(always)]
fn over_cube<S: Scalar>(factor: S, square: S) -> Result<S, FlowError> {
    let (x, y) = (square.re(), square.im());
    if !ORDINARY.contains(&x.as_f64()) {
        return over_extreme_cube(factor, square);
    }
    if !S::IS_COMPLEX {
        return Ok(factor / (x * Float::sqrt(x)));
    }
    // With m = |z|, √z = (m + z)/√(2(m + x)): two real roots and one division.
    let norm = x * x + y * y;
    let modulus = Float::sqrt(norm);
    let sum = modulus + x;
    let turn = times(Complex::new(x, -y), Complex::new(sum, -y));
    let turned = times(factor, S::from_complex(turn));
    Ok(turned * Float::recip(norm * modulus * Float::sqrt(sum + sum)))
}

#[cold]
fn over_extreme_cube<S: Scalar>(factor: S, square: S) -> Result<S, FlowError> {
    if !square.is_finite() {
        Err(FlowError::NotFinite)
    } else if square.is_zero() {
        Err(FlowError::Collision)
    } else if square.re().as_f64() <= 0.0 {
        Err(FlowError::BranchCut)
    } else {
        let size = square.abs();
        let unit = square / size;
        Ok(factor / size / Float::sqrt(size) / (unit * unit.sqrt()))
    }
}

/// Refuses a step in which two bodies could meet.
///
/// `square` is r² and `radial` is r·ṙ. From rest the fall takes (π²r³/8μ)^½, and at high speed
/// r/|ṙ|. The two terms together stay a little short of the time to collision at every speed.
#[inline]
fn check_clearance(mu: f64, square: f64, radial: f64, step: f64) -> Result<(), FlowError> {
    let margin = square + 1.7 * (step * radial).min(0.0);
    if step * step * mu / 1.2 < margin * square.sqrt() {
        Ok(())
    } else {
        Err(FlowError::Collision)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_step_that_is_allowed_reaches_a_radial_collision() {
        for speed in (0..400).map(|k| f64::from(k) / 100.0) {
            // The fall from r = 1 with μ = 1, as the integral of dr/|ṙ| with r = 1 − s².
            let rate = |s: f64| 2.0 * s / (speed * speed + 2.0 * s * s / (1.0 - s * s)).sqrt();
            let midpoints = (0..2000).map(|k| (f64::from(k) + 0.5) / 2000.0);
            let fall = midpoints.map(rate).sum::<f64>() / 2000.0;
            assert!(check_clearance(1.0, 1.0, -speed, fall).is_err(), "{speed}");
            assert!(check_clearance(1.0, 1.0, speed, -fall).is_err(), "{speed}");
            assert!(check_clearance(1.0, 1.0, -speed, 0.6 * fall).is_ok());
        }
    }

    #[test]
    fn the_inverse_cube_is_the_principal_power_at_every_scale() {
        for scale in [1e-150, 1e-59, 1.0, 1e59, 1e150] {
            for angle in [-1.5, -0.3, 0.0, 1.0] {
                let found = over_cube(Complex::from(1.0), Complex::from_polar(scale, angle));
                let expected = Complex::from_polar(scale.powf(-1.5), -1.5 * angle);
                assert!((found.unwrap() - expected).norm() < 2e-15 * expected.norm());
            }
        }
        let one = Complex::from(1.0);
        let across = Complex::new(-1.0, 0.1);
        assert_eq!(over_cube(one, across), Err(FlowError::BranchCut));
        assert_eq!(over_cube(1.0, 0.0), Err(FlowError::Collision));
    }
}
