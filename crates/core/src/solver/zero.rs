//! The zero of a function between two points at which its signs differ.

use crate::Real;

/// Narrows the bracket from `before` to `beyond`, each an argument and its value, to `tolerance`.
/// Returns the end on the side of `beyond`, or an exact zero.
///
/// This is Chandrupatla's method: inverse quadratic interpolation where it is monotone, and
/// bisection elsewhere.
///
/// **Unstable.**
pub fn first_beyond<R: Real, E>(
    before: (R, R),
    beyond: (R, R),
    tolerance: R,
    mut function: impl FnMut(R) -> Result<R, E>,
) -> Result<R, E> {
    let (zero, one, half) = (R::zero(), R::one(), R::ratio(1, 2));
    let is_before = |value: R| value != zero && (value < zero) == (before.1 < zero);
    let (mut newest, mut opposite) = (beyond, before);
    let mut share = beyond.1 / (beyond.1 - before.1);
    loop {
        let width = opposite.0 - newest.0;
        // A point this far inside closes the bracket once the other end has converged.
        let margin = half * tolerance / width.abs();
        let at = newest.0 + width * share.max(margin).min(one - margin);
        if newest.1 == zero || width.abs() <= tolerance || at == newest.0 || at == opposite.0 {
            let end = if is_before(newest.1) {
                opposite
            } else {
                newest
            };
            return Ok(end.0);
        }
        let point = (at, function(at)?);
        let dropped = if is_before(point.1) == is_before(newest.1) {
            newest
        } else {
            std::mem::replace(&mut opposite, newest)
        };
        newest = point;
        let [(a, fa), (b, fb), (c, fc)] = [newest, opposite, dropped];
        let (along, up) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if up * up < along && (one - up) * (one - up) < one - along {
            fa / (fb - fa) * (fc / (fb - fc))
                + (c - a) / (b - a) * (fa / (fc - fa)) * (fb / (fc - fb))
        } else {
            half
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DoubleDouble, Float, FloatConst};

    /// The zero between 0 and 2, and the evaluations that it took.
    fn solve<R: Real>(function: impl Fn(R) -> R) -> (R, u32) {
        let [before, beyond] = [0, 2].map(R::from_int).map(|x| (x, function(x)));
        let mut count = 0;
        let counted = |x| {
            count += 1;
            Ok::<_, ()>(function(x))
        };
        let found = first_beyond(before, beyond, R::epsilon() * R::from_int(4), counted).unwrap();
        assert!(function(found) * beyond.1 >= R::zero());
        (found, count)
    }

    #[test]
    fn a_simple_zero_takes_few_evaluations_in_either_precision() {
        let (found, count) = solve(f64::cos);
        assert!(
            (found - f64::FRAC_PI_2()).abs() < 1e-15 && count <= 8,
            "{count}"
        );
        let (found, count) = solve(|x: DoubleDouble| -x.cos());
        assert!(
            (found - DoubleDouble::FRAC_PI_2()).abs().hi() < 3e-31 && count <= 9,
            "{count}"
        );
    }

    #[test]
    fn awkward_zeros_take_about_as_many_as_bisection() {
        let functions: [fn(f64) -> f64; 5] = [
            |x| (x - 0.7).powi(9),
            |x| (x - 0.7).cbrt(),
            |x| if x < 0.7 { -1e-300 } else { 1e300 },
            |x| f64::MAX * (0.7 - x).signum(),
            |x| (300.0 * (x - 0.7)).exp_m1(),
        ];
        for function in functions {
            let (found, count) = solve(function);
            assert!((found - 0.7).abs() < 1e-15 && count < 70, "{found} {count}");
        }
    }
}
