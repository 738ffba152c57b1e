//! Every instruction level against the scalar functions.

use pseudosym_num::simd::{Function, Level, apply};
use pseudosym_num::{Complex, ComplexFloat, DoubleDouble, Real};

use Function::*;

fn check<R: Real>(parts: &[f64]) {
    let point = |x: f64, y: f64| Complex::new(R::from_f64(x), R::from_f64(y)) / R::from_int(3);
    let points: Vec<_> = parts
        .iter()
        .flat_map(|&x| parts.iter().map(move |&y| point(x, y)))
        .collect();
    assert!(points.len() % 2 == 1, "the last vector must be partial");
    for level in Level::available() {
        for function in [Exp, ExpM1, Ln, Sqrt, Sin, Cos, Tan, Sinh, Cosh, Tanh, Atan] {
            let mut values = points.clone();
            apply(level, function, &mut values);
            for (&z, found) in points.iter().zip(values) {
                let expected = function.at(z);
                if expected.is_finite() {
                    // Near z = 1 the scalar logarithm is accurate only in absolute terms.
                    let floor = R::from_f64(if function == Ln { 1.0 } else { 1e-270 });
                    let bound = expected.l1_norm().max(floor) * R::epsilon() * R::from_int(12);
                    assert!(
                        (found - expected).l1_norm() <= bound,
                        "{level:?} {function:?}({z:e}): {found:e}, not {expected:e}"
                    );
                } else {
                    assert!(
                        !found.is_finite(),
                        "{level:?} {function:?}({z:e}): {found:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn ordinary_arguments() {
    let parts = [
        1e-30, -1e-9, 0.01, -0.4, 0.9, 1.3, -2.2, 3.01, 4.6, -7.0, 9.5, 55.0, -700.0,
    ];
    check::<f64>(&parts);
    check::<DoubleDouble>(&parts);
}

#[test]
fn large_tiny_and_non_finite_arguments() {
    let parts = [
        0.0,
        1e-200,
        0.5,
        -3000.0,
        3000.0,
        1e200,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    check::<f64>(&parts);
    check::<DoubleDouble>(&parts);
}
