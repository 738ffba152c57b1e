//! The memory of a plan. A new plan may free the tables of old ones, so this has a process to itself, and holds every plan to the end.

use allocation_counter::measure;
use pseudosym_fft::Basis::{Cosine, Fourier, Sine};
use pseudosym_fft::{Basis, DoubleDouble, Plan, Real};

#[test]
fn the_estimate_of_memory_is_near_the_truth() {
    fn check<R: Real>(shape: &[usize], bases: &[Basis]) -> impl Sized + use<R> {
        let (mut estimate, mut held) = (0, None);
        let estimating = measure(|| estimate = Plan::<R>::memory(shape, bases, 2));
        assert_eq!(estimating.count_total, 0);
        let planning = measure(|| {
            let plan = Plan::<R>::new(shape, bases);
            held = Some((plan.scratch(2), plan));
        });
        let ratio = estimate as f64 / planning.bytes_current as f64;
        assert!(
            (0.75..2.0).contains(&ratio),
            "{ratio} for {shape:?} in {}",
            R::NAME
        );
        held
    }
    let boxes: [(&[usize], &[Basis]); 6] = [
        (&[4096], &[Fourier]),
        (&[3000], &[Cosine]),
        (&[4099], &[Fourier]),
        (&[2 * 2063], &[Sine]),
        (&[1024, 1000], &[Fourier, Sine]),
        (&[512, 512, 512], &[Cosine, Fourier, Fourier]),
    ];
    let _held = boxes.map(|(shape, bases)| {
        (
            check::<f64>(shape, bases),
            check::<DoubleDouble>(shape, bases),
        )
    });

    // Small tables outlive their plans, so that the next run of a sweep finds them.
    let planning = || measure(|| drop(Plan::<f64>::new(&[2048], &[Fourier]))).bytes_total;
    assert!(planning() > 2048 * 16 && planning() < 1024);
    assert_eq!(
        Plan::<f64>::memory(&[usize::MAX; 3], &[Fourier; 3], 2),
        u64::MAX
    );
}
