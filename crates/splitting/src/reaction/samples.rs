//! Arguments and comparisons for the kernels' tests.

use pseudosym_num::{Complex, ComplexFloat, Real};

pub(super) fn complex<R: Real>(re: f64, im: f64) -> Complex<R> {
    // A third and back fills the trailing words.
    Complex::new(R::from_f64(3.0 * re), R::from_f64(3.0 * im)) / R::from_int(3)
}

/// Zero, tiny, ordinary, large and non-finite values. No lane count divides their number.
pub(super) fn awkward<R: Real>() -> Vec<Complex<R>> {
    let sizes = (0..90).map(|k| 0.7f64.powi(80 - k));
    let extremes = [
        0.0,
        1e-200,
        1e3,
        1e40,
        0.5,
        f64::NAN,
        f64::INFINITY,
        0.25,
        0.1,
    ];
    let value = |(k, size): (usize, f64)| complex(size * (k as f64).cos(), size * (k as f64).sin());
    sizes.chain(extremes).enumerate().map(value).collect()
}

#[track_caller]
pub(super) fn assert_close<R: Real>(
    found: &[Complex<R>],
    expected: impl Iterator<Item = Complex<R>>,
    epsilons: f64,
) {
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(
            found.is_finite(),
            expected.is_finite(),
            "{index}: {found} for {expected}"
        );
        let allowed = R::epsilon() * R::from_f64(epsilons) * expected.l1_norm();
        assert!(
            !found.is_finite() || (found - expected).l1_norm() <= allowed,
            "{index}: {found} for {expected}"
        );
    }
}
