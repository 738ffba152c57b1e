//! Every kernel against the defining sums, at every instruction level.

#[path = "../tests/fft/definition.rs"]
mod definition;

use pseudosym_num::ComplexFloat;
use pseudosym_num::simd::Level;

use crate::algorithm::roots::unit_roots;
use crate::filter::increment::{SLIGHT, SMALL, UNIFORM, are_small};
use crate::{Basis, Complex, DoubleDouble, Filter, Plan, Real, Scalar, Scratch};

#[test]
fn lines_match_their_definition_at_every_level() {
    for level in Level::available() {
        for len in [
            1, 2, 3, 4, 5, 8, 9, 10, 16, 18, 20, 32, 37, 48, 60, 64, 80, 100, 120, 128, 192, 200,
            256, 320, 512,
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
fn lines_beyond_the_cache_transform_impulses_and_come_back_at_every_level() {
    fn check<R: Real>(len: usize, level: Level) {
        let plan = Plan::<R>::at_level(&[len], &[Basis::Fourier], level);
        let (mut line, places) = (vec![Complex::<R>::default(); len], [1, len / 3, len - 2]);
        let (mut modes, mut expected) = (line.clone(), vec![Complex::default(); len]);
        for place in places {
            line[place] = R::one().into();
            let angles = Vec::from_iter((0..len).map(|mode| (mode * place % len) as u64));
            let roots = unit_roots::<DoubleDouble>(&angles, len as u64);
            expected
                .iter_mut()
                .zip(roots)
                .for_each(|(sum, root)| *sum += root);
        }
        let (what, scratch) = (format!("{level:?}, {len} points"), &mut plan.scratch(1));
        plan.forward(&line, &mut modes, scratch);
        definition::assert_close::<R>(&definition::widened(&modes), &expected, &what);

        let noise: Vec<Complex<R>> = definition::noise(len, 1, 1.0);
        plan.forward(&noise, &mut modes, scratch);
        plan.inverse(&mut modes, &mut line, scratch);
        line.iter_mut().for_each(|z| *z /= R::from_int(len as i64));
        definition::assert_close::<R>(
            &definition::widened(&line),
            &definition::widened(&noise),
            &what,
        );
    }
    for (level, len) in Level::available()
        .flat_map(|level| [500, 1024, 37_500, 40_000, 1 << 15].map(|len| (level, len)))
    {
        check::<f64>(len, level);
        check::<DoubleDouble>(len, level);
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
        for len in [480, 512, 1000, 1024, 2048, 2880, 8100, 8192, 16384] {
            check::<f64>(len, level);
            check::<DoubleDouble>(len, level);
        }
    }
}

#[test]
fn lines_that_are_nearly_uniform_keep_their_digits_at_every_level() {
    type Wide = Complex<DoubleDouble>;
    for (level, len) in
        Level::available().flat_map(|level| [16, 18, 20, 64, 72, 96, 320].map(|len| (level, len)))
    {
        let plan = Plan::<DoubleDouble>::at_level(&[len], &[Basis::Fourier], level);
        let factors = definition::noise(len, 1, 1.0);
        let filters = [plan.filter(0, &factors), plan.box_filter(&factors, false)];
        // The leading words of the last mean differ from point to point.
        let halfway = DoubleDouble::from(1) + DoubleDouble::from(f64::EPSILON / 2.0);
        let means = [
            definition::noise(1, 2, 1.0)[0],
            definition::noise(1, 3, 1e-200)[0],
            Wide::from(halfway),
        ];
        let shares = [0.0, 1e-9, 0.2, 2.0, 1e3, 1e9].map(|share| share * UNIFORM);
        for (mean, share) in means
            .iter()
            .flat_map(|mean| shares.map(|share| (mean, share)))
        {
            let ripple: Vec<Wide> = definition::noise(len, 4, share * mean.l1_norm().hi());
            // The ripple covers the line, or only its last point.
            for start in [0, len - 1] {
                let value = |at: usize| if at < start { *mean } else { mean + ripple[at] };
                let [found, expected] = filters.each_ref().map(|filter| {
                    let mut line = Vec::from_iter((0..len).map(value));
                    plan.add_filtered(filter, &mut line, &mut plan.box_scratch(1, false));
                    line
                });
                let what = format!("{level:?}, {len} points, {share:e} of {mean}");
                definition::assert_close::<DoubleDouble>(&found, &expected, &what);
            }
        }
    }
}

/// The squared error of a filter in double-double, and that of rounding its result.
fn squared_errors(
    level: Level,
    factors: &[Complex<DoubleDouble>],
    line: &[Complex<DoubleDouble>],
) -> [f64; 2] {
    let plan = Plan::<DoubleDouble>::at_level(&[line.len()], &[Basis::Fourier], level);
    let (mut found, mut scratch) = (line.to_vec(), plan.scratch(1));
    plan.add_filtered(&plan.filter(0, factors), &mut found, &mut scratch);
    // By itself the change has an error far below the last place of the line.
    let (mut modes, mut change) = (line.to_vec(), line.to_vec());
    plan.forward(line, &mut modes, &mut scratch);
    for (mode, factor) in modes.iter_mut().zip(factors) {
        *mode *= factor / DoubleDouble::from_int(line.len() as i64);
    }
    plan.inverse(&mut modes, &mut change, &mut scratch);
    let size = line
        .iter()
        .map(|z| z.l1_norm())
        .max_by(|a, b| a.hi().total_cmp(&b.hi()))
        .unwrap();
    let error = |result: &dyn Fn(usize) -> Complex<DoubleDouble>| {
        let miss = |at: usize| {
            ((result(at) - line[at] - change[at]) / size)
                .norm_sqr()
                .hi()
        };
        (0..line.len()).map(miss).sum::<f64>()
    };
    [error(&|at| found[at]), error(&|at| line[at] + change[at])]
}

#[test]
fn block_floating_point_adds_less_than_rounding_does_at_every_level() {
    for level in Level::available() {
        for (len, size) in [
            (16, 1.0),
            (20, 1.0),
            (32, 1.0),
            (64, 1.0),
            (72, 1.0),
            (90, 1.0),
            (96, 1.0),
            (128, 1e-200),
            (256, 1e200),
            (480, 1.0),
            (512, 1.0),
            (720, 1.0),
            (1000, 1.0),
            (8192, 1.0),
        ] {
            // The factors of diffusion, on noise.
            let factors = |largest: f64| {
                let modes = crate::modes(&[len], &[Basis::Fourier], 0, false);
                let factor = |&mode: &i64| {
                    DoubleDouble::ratio(2 * mode, len as i64).powi(2) * DoubleDouble::from(-largest)
                };
                Vec::from_iter(modes.iter().map(factor).map(Complex::from))
            };
            assert!(are_small(&factors(0.999 * SMALL)) && !are_small(&factors(1.001 * SMALL)));
            // Larger ones too, on a line so smooth that the change is slight, and on one for which it is not.
            for (largest, mean) in [
                (0.999 * SMALL, 0.0),
                (4.0 * SMALL, 0.25 / SLIGHT),
                (4.0 * SMALL, 0.0),
            ] {
                let mean = DoubleDouble::from(mean * size) / DoubleDouble::from(3);
                let errors = (0..=1024 / len as i64).map(|seed| {
                    let noise = definition::noise::<Complex<DoubleDouble>>(len, seed, size);
                    squared_errors(
                        level,
                        &factors(largest),
                        &Vec::from_iter(noise.iter().map(|z| z + mean)),
                    )
                });
                let [found, rounding] = errors.fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
                assert!(
                    found < 2.0 * rounding,
                    "{level:?}, {len} points: {found:e} against {rounding:e}"
                );
            }
        }
    }
}

/// Radices 3 and 5 multiply the gap between two legs, which needs more room on the grid than one leg.
#[test]
fn block_floating_point_has_room_for_opposite_legs_at_every_level() {
    for level in Level::available() {
        for (len, radix) in [(48, 3), (60, 3), (80, 5), (120, 5), (192, 3), (320, 5)] {
            let factors = definition::noise(len, 1, SMALL);
            let plan = Plan::<DoubleDouble>::at_level(&[len], &[Basis::Fourier], level);
            let filters = [plan.filter(0, &factors), plan.box_filter(&factors, false)];
            let strides = (1..len).filter(|stride| len % (stride * radix) == 0);
            for (stride, step) in
                strides.flat_map(|stride| (41..80).map(move |step| (stride, step)))
            {
                let mut line = vec![Complex::<DoubleDouble>::default(); len];
                line[0].re = DoubleDouble::ratio(step, 173);
                line[stride].im = DoubleDouble::ratio(-step, 113);
                line[(radix - 1) * stride] = -line[stride];
                let [found, expected] = filters.each_ref().map(|filter| {
                    let mut line = line.clone();
                    plan.add_filtered(filter, &mut line, &mut plan.box_scratch(1, false));
                    line
                });
                definition::assert_close::<DoubleDouble>(
                    &found,
                    &expected,
                    &format!("{level:?}, {len} points"),
                );
            }
        }
    }
}

#[test]
fn columns_match_their_definition_at_every_level() {
    for level in Level::available() {
        for shape in [
            [1, 4],
            [2, 9],
            [6, 8],
            [15, 5],
            [16, 18],
            [25, 4],
            [40, 7],
            [54, 5],
        ] {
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
