//! Every kernel against the defining sums, at every instruction level.

#[path = "../tests/fft/definition.rs"]
mod definition;

use pseudosym_num::ComplexFloat;
use pseudosym_num::simd::Level;

use crate::block_floating::SMALL_FACTOR;
use crate::{Basis, Complex, DoubleDouble, Filter, Plan, Real, Scalar, Scratch};

#[test]
fn lines_match_their_definition_at_every_level() {
    for level in Level::available() {
        for len in [
            1, 2, 3, 4, 5, 8, 9, 10, 16, 18, 20, 32, 37, 60, 64, 100, 120, 128, 256,
        ] {
            for basis in [Basis::Fourier, Basis::Cosine, Basis::Sine] {
                println!("{level:?}");
                definition::check(&Plan::<f64>::at_level(&[len], &[basis], level), 1.0);
                definition::check(
                    &Plan::<DoubleDouble>::at_level(&[len], &[basis], level),
                    1.0,
                );
            }
        }
    }
}

#[test]
fn fused_filters_beyond_the_cache_match_plain_transforms_at_every_level() {
    fn check<R: Real>(len: usize, level: Level) {
        let plan = Plan::<R>::at_level(&[len], &[Basis::Fourier], level);
        let factors = definition::noise(len, 1, 1.0);
        let filtered = |filter| {
            let mut values: Vec<Complex<R>> = definition::noise(len, 2, 1.0);
            plan.add_filtered(&filter, &mut values, &mut plan.box_scratch(1, false));
            definition::widened(&values)
        };
        let (fused, plain) = (plan.filter(0, &factors), plan.box_filter(&factors, false));
        definition::assert_close::<R>(&filtered(fused), &filtered(plain), &format!("{level:?}"));
    }
    for level in Level::available() {
        for len in [512, 1024, 2048, 8192] {
            check::<f64>(len, level);
            check::<DoubleDouble>(len, level);
        }
    }
}

/// Such factors take the block floating-point path, which must not show in the result.
#[test]
fn filters_with_small_factors_are_right_to_the_last_place_at_every_level() {
    for level in Level::available() {
        for (len, size) in [
            (16, 1.0),
            (32, 1.0),
            (64, 1.0),
            (128, 1e-200),
            (256, 1e200),
            (512, 1.0),
            (8192, 1.0),
        ] {
            let plan = Plan::<DoubleDouble>::at_level(&[len], &[Basis::Fourier], level);
            let factors = definition::noise(len, 1, 1.4 * SMALL_FACTOR);
            let (small, plain) = (plan.filter(0, &factors), plan.box_filter(&factors, false));
            assert!(small.is_small && !plan.filter(0, &definition::noise(len, 1, 0.2)).is_small);
            let [found, expected] = [small, plain].map(|filter| {
                let mut values: Vec<Complex<DoubleDouble>> = definition::noise(len, 2, size);
                plan.add_filtered(&filter, &mut values, &mut plan.box_scratch(1, false));
                values
            });
            let misses = found
                .iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).l1_norm().hi());
            let worst = misses.max_by(f64::total_cmp).unwrap() / size / f64::EPSILON.powi(2);
            assert!(worst < 1.5, "{level:?}, {len} points: {worst}");
        }
    }
}

#[test]
fn columns_match_their_definition_at_every_level() {
    for level in Level::available() {
        for shape in [[1, 4], [2, 9], [15, 5], [16, 18], [40, 7]] {
            for last in [Basis::Fourier, Basis::Points] {
                definition::check(
                    &Plan::<f64>::at_level(&shape, &[Basis::Fourier, last], level),
                    1.0,
                );
                definition::check(
                    &Plan::<DoubleDouble>::at_level(&shape, &[Basis::Fourier, last], level),
                    1.0,
                );
            }
        }
    }
}
