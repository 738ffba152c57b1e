//! Every transform against the sum that defines it, at every instruction level.

use super::*;
use pseudosym_num::{ComplexFloat, DoubleDouble, Scalar};

const LENGTHS: [usize; 16] = [
    1, 2, 3, 4, 7, 8, 12, 16, 32, 37, 64, 100, 128, 256, 512, 2048,
];

/// Σⱼ values[j]·e^(2πi·row·columns[j]/n) for each row, in 32 digits.
fn naive<R: Real>(values: &[Complex<R>], rows: &[i64], columns: &[i64]) -> Vec<Complex<R>> {
    let n = values.len() as i64;
    let root = |j| {
        Complex::from_polar(
            1.into(),
            <DoubleDouble as crate::FloatConst>::TAU()
                * DoubleDouble::ratio(if 2 * j > n { j - n } else { j }, n),
        )
    };
    let roots: Vec<_> = (0..n).map(root).collect();
    let wide = |z: &Complex<R>| Complex::new(z.re.to_double_double(), z.im.to_double_double());
    let sum = |row: &i64| {
        values
            .iter()
            .zip(columns)
            .map(|(z, column)| wide(z) * roots[(row * column).rem_euclid(n) as usize])
            .sum::<Complex<_>>()
    };
    rows.iter()
        .map(sum)
        .map(|z| Complex::new(R::from_double_double(z.re), R::from_double_double(z.im)))
        .collect()
}

#[track_caller]
fn assert_close<R: Real>(found: &[Complex<R>], expected: &[Complex<R>], what: &str) {
    let largest = expected.iter().map(|z| z.l1_norm()).fold(R::zero(), R::max);
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).l1_norm() <= largest * R::epsilon() * R::from_int(16),
            "{what}: {found} for {expected}"
        );
    }
}

fn check<R: Real>(len: usize, level: Level, size: f64) {
    let what = format!("{len} points of size {size:e} in {} at {level:?}", R::NAME);
    let fft = Fft::<R>::new(len, level);
    let scratch = &mut vec![0.0; fft.scratch_len()];
    let value = |j: i64| {
        Complex::new(
            R::ratio(j * j * 37 % 101 - 50, 49),
            R::ratio(j * j * j % 89 - 44, 47),
        )
    };
    let points: Vec<i64> = (0..len as i64).collect();
    let line: Vec<_> = points
        .iter()
        .map(|&j| value(j) * R::from_f64(size))
        .collect();
    let modes = fft.modes();
    let spectrum = naive(
        &line,
        &modes.iter().map(|mode| -mode).collect::<Vec<_>>(),
        &points,
    );

    let mut found = line.clone();
    fft.forward(&mut found, scratch);
    assert_close(&found, &spectrum, &what);
    fft.inverse(&mut found, scratch);
    assert_close(
        &found,
        &line
            .iter()
            .map(|z| z * R::from_int(len as i64))
            .collect::<Vec<_>>(),
        &what,
    );

    let (symbol, dt): (Vec<_>, _) = (points.iter().map(|&j| value(j + 5)).collect(), value(2));
    let multiplier = fft.multiplier(&symbol, dt, len);
    let filtered: Vec<_> = spectrum
        .iter()
        .zip(&symbol)
        .map(|(z, rate)| z * (rate * dt).expm1() / R::from_int(len as i64))
        .collect();
    let change = naive(&filtered, &points, &modes);
    found.copy_from_slice(&line);
    fft.filter(&mut found, multiplier.line(0), scratch);
    assert_close(&found, &change, &what);
    found.copy_from_slice(&line);
    fft.add_filtered(&mut found, multiplier.line(0), scratch);
    assert_close(
        &found,
        &line
            .iter()
            .zip(change)
            .map(|(u, change)| u + change)
            .collect::<Vec<_>>(),
        &what,
    );

    found.copy_from_slice(&line);
    scale(level, &mut found, dt, true);
    assert_close(
        &found,
        &line.iter().map(|u| u + u * dt).collect::<Vec<_>>(),
        &what,
    );

    let partners: Vec<_> = line.iter().map(|u| u * dt).collect();
    mean_with_conjugate(level, &line, &partners, &mut found);
    let means = line
        .iter()
        .zip(&partners)
        .map(|(u, v)| (u + v.conj()) * R::from_f64(0.5));
    assert_close(&found, &means.collect::<Vec<_>>(), &what);

    for poison in [f64::NAN, f64::INFINITY] {
        found.copy_from_slice(&line);
        found[len / 2].re = R::from_f64(poison);
        fft.add_filtered(&mut found, multiplier.line(0), scratch);
        assert!(found.iter().all(|z| !z.is_finite()), "{what}");
    }
}

#[test]
fn transforms_match_their_definition_at_every_level() {
    for level in Level::available() {
        for (len, size) in LENGTHS.map(|len| (len, 1.0)).into_iter().chain([
            (64, 1e-250),
            (64, 1e250),
            (37, 1e-250),
            (37, 1e250),
        ]) {
            check::<f64>(len, level, size);
            check::<DoubleDouble>(len, level, size);
        }
    }
}
