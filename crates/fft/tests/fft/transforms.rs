//! What the transforms and filters compute.

use pseudosym_fft::Basis::{Cosine, Fourier, Sine};
use pseudosym_fft::{Basis, Complex, DoubleDouble, Plan, Real, Scalar, modes};

use crate::definition::{check, noise};

const BASES: [Basis; 3] = [Fourier, Cosine, Sine];

fn check_both(shape: &[usize], bases: &[Basis], size: f64) {
    check(&Plan::<f64>::new(shape, bases), size);
    check(&Plan::<DoubleDouble>::new(shape, bases), size);
}

#[test]
fn lines_of_any_length_match_their_definition() {
    for len in (1..=40).chain([74, 97, 128, 210, 243, 512]) {
        for basis in BASES {
            check_both(&[len], &[basis], 1.0);
        }
    }
}

#[test]
fn huge_and_tiny_values_keep_their_digits() {
    for size in [1e-250, 1e250] {
        for basis in BASES {
            check_both(&[37], &[basis], size);
            check_both(&[64], &[basis], size);
        }
    }
}

#[test]
fn boxes_of_any_bases_match_their_definition() {
    let shapes: [&[usize]; 12] = [
        &[1, 1],
        &[1, 6],
        &[7, 1],
        &[6, 2],
        &[16, 18],
        &[9, 17],
        &[12, 11],
        &[33, 36],
        &[4, 6, 8],
        &[3, 5, 7],
        &[6, 1, 3],
        &[5, 4, 1],
    ];
    for shape in shapes {
        for choice in 0..3usize.pow(shape.len() as u32) {
            let bases = [choice % 3, choice / 3 % 3, choice / 9].map(|basis| BASES[basis]);
            check_both(shape, &bases[..shape.len()], 1.0);
        }
    }
}

#[test]
fn exchanged_bases_match_their_definition() {
    let plan = Plan::<f64>::new(&[6, 5, 4], &[Cosine, Fourier, Sine]);
    let exchanged = plan.with_bases(&[Sine, Fourier, Cosine]);
    assert_eq!(exchanged.bases(), [Sine, Fourier, Cosine]);
    check(&exchanged, 1.0);
}

#[test]
fn modes_come_in_the_documented_order() {
    assert_eq!(modes(&[1], &[Fourier], 0, true), [0]);
    assert_eq!(modes(&[5], &[Fourier], 0, false), [0, 1, 2, -2, -1]);
    assert_eq!(modes(&[5], &[Fourier], 0, true), [0, 1, 2]);
    let plan = Plan::<f64>::new(&[3, 6, 4], &[Sine, Fourier, Cosine]);
    assert_eq!(plan.modes(0, true), [3, 1, 2]);
    assert_eq!(plan.modes(1, false), [0, 1, 2, 3, -2, -1]);
    assert_eq!(plan.modes(1, true), [0, 1, 2, 3]);
    assert_eq!(plan.modes(2, true), [0, 1, 2, 3]);
}

#[test]
fn a_real_inverse_ignores_imaginary_parts_that_real_values_cannot_have() {
    for (len, basis, positions) in [
        (8, Fourier, [0, 4]),
        (7, Fourier, [0, 0]),
        (8, Sine, [0, 3]),
    ] {
        let plan = Plan::<f64>::new(&[len], &[basis]);
        let inverse = |imaginary| {
            let mut spectrum: Vec<Complex<f64>> = noise(plan.spectrum_len(true), 0, 1.0);
            for position in positions {
                spectrum[position].im = imaginary;
            }
            let mut values = vec![0.0; len];
            plan.inverse(&mut spectrum, &mut values, &mut plan.scratch(1));
            values
        };
        assert_eq!(inverse(1e9), inverse(0.0));
    }
}

#[test]
fn a_filter_spreads_what_is_not_finite_and_its_scratch_forgets_it() {
    fn check<V: Scalar>(len: usize, basis: Basis) {
        let plan = Plan::<V::Real>::new(&[len], &[basis]);
        let filter = plan.filter(0, &vec![V::Real::ratio(1, 3).into(); len]);
        let scratch = &mut plan.scratch(1);
        for poison in [f64::NAN, f64::INFINITY, 0.0] {
            let mut values: Vec<V> = noise(len, 0, 1.0);
            values[len / 2] = V::from_real(V::Real::from_f64(poison));
            plan.add_filtered(&filter, &mut values, scratch);
            assert!(
                values.iter().all(|u| u.is_finite() == poison.is_finite()),
                "{plan:?}"
            );
        }
    }
    for (len, basis) in [(37, Fourier), (128, Fourier), (10, Cosine), (9, Sine)] {
        check::<f64>(len, basis);
        check::<Complex<f64>>(len, basis);
        check::<DoubleDouble>(len, basis);
        check::<Complex<DoubleDouble>>(len, basis);
    }
}
