//! Whole runs against their Fourier transforms alone, done by rustfft.

use std::hint::black_box;

use pseudosym_benches::Problem;
use pseudosym_num::simd::Aligned;
use pseudosym_pde::Complex;
use rustfft::FftPlanner;

use crate::timing::{compare, run_alone, seconds};

/// A timer of `rounds` transforms each way of `lines` contiguous lines, at their fastest.
fn transforms(len: usize, lines: usize, rounds: usize) -> impl FnMut() -> f64 {
    let mut planner = FftPlanner::<f64>::new();
    let ffts = [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)];
    // Unaligned vectors would slow the yardstick down.
    let mut values = Aligned::<Complex<f64>>::zeroed(len * lines);
    let mut scratch = Aligned::zeroed(ffts[0].get_inplace_scratch_len());
    move || {
        seconds(|| {
            for fft in ffts.iter().flat_map(|fft| std::iter::repeat_n(fft, rounds)) {
                fft.process_with_scratch(black_box(&mut values), &mut scratch);
            }
        })
    }
}

pub(crate) fn report() {
    // A step of strang-r2 has 12 linear flows, each of the field and of its partner.
    let problem = Problem::ginzburg_landau(&[512]);
    compare(
        "Ginzburg–Landau, strang-r2 / its FFTs",
        || run_alone(&problem, "strang-r2", 200, 10.0),
        transforms(512, 1, 2 * 12 * 200),
    );
    // A step of bccm6 has 8 linear flows, each of two fields along two axes.
    let problem = Problem::gray_scott(256);
    for step in [1.0, 5.0] {
        compare(
            &format!("Gray–Scott 256², bccm6, step {step} / its FFTs"),
            || run_alone(&problem, "bccm6", 10, 10.0 * step),
            transforms(256, 2 * 256, 2 * 8 * 10),
        );
    }
}
