//! Threads and allocations.

use allocation_counter::measure;
use bytemuck::cast_slice;
use pseudosym_fft::Basis::{Cosine, Fourier, Sine};
use pseudosym_fft::{Basis, Complex, DoubleDouble, Plan, Real, Scalar};

use crate::definition::noise;

const BOXES: [(&[usize], &[Basis]); 9] = [
    (&[256], &[Fourier]),
    (&[37], &[Sine]),
    (&[64, 64], &[Fourier, Fourier]),
    (&[21, 50], &[Fourier, Cosine]),
    (&[30, 43], &[Sine, Cosine]),
    (&[2, 74], &[Cosine, Fourier]),
    (&[3, 10, 41], &[Cosine, Fourier, Sine]),
    (&[12, 9, 20], &[Fourier, Sine, Fourier]),
    (&[7, 6, 10], &[Cosine, Sine, Cosine]),
];

/// The bits that every operation in turn leaves, and how many allocations this thread made in them.
fn exercise<V: Scalar>(shape: &[usize], bases: &[Basis], threads: usize) -> (Vec<u64>, u64) {
    let (plan, real) = (Plan::<V::Real>::new(shape, bases), !V::IS_COMPLEX);
    let scratch = &mut plan.box_scratch(threads, real);
    let mut values: Vec<V> = noise(shape.iter().product(), 0, 1.0);
    let mut spectrum = noise(plan.spectrum_len(real), 1, 1.0);
    let mut filters = vec![(plan.box_filter(&spectrum, real), spectrum.clone())];
    for (axis, &len) in shape.iter().enumerate() {
        let factors = vec![V::Real::ratio(1, 3).into(); len];
        filters.push((plan.filter(axis, &factors), factors));
    }
    let allocations = measure(|| {
        let plan = plan.with_bases(bases);
        plan.forward(&values, &mut spectrum, scratch);
        plan.inverse(&mut spectrum, &mut values, scratch);
        for (filter, factors) in &mut filters {
            plan.refill(filter, factors);
            plan.add_filtered(filter, &mut values, scratch);
        }
    });
    (cast_slice(&values).to_vec(), allocations.count_total)
}

type Exercise = fn(&[usize], &[Basis], usize) -> (Vec<u64>, u64);
const TYPES: [Exercise; 4] = [
    exercise::<f64>,
    exercise::<Complex<f64>>,
    exercise::<DoubleDouble>,
    exercise::<Complex<DoubleDouble>>,
];

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    for (shape, bases) in BOXES {
        for exercise in TYPES {
            let alone = exercise(shape, bases, 1).0;
            for threads in [2, 3, 7, 64] {
                assert!(
                    exercise(shape, bases, threads).0 == alone,
                    "{shape:?} on {threads} threads"
                );
            }
        }
    }
}

#[test]
fn nothing_is_allocated_after_planning() {
    // In a pool of one, the thread that counts runs every share of the work.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    for (shape, bases) in BOXES {
        for exercise in TYPES {
            assert_eq!(exercise(shape, bases, 1).1, 0, "{shape:?}");
            assert_eq!(pool.install(|| exercise(shape, bases, 3).1), 0, "{shape:?}");
        }
    }
}
