//! Our real transforms against FFTW's, and their share of a run.

use std::path::Path;
use std::time::Instant;

use pseudosym_fft::{Basis, Complex, Plan};
use pseudosym_num::simd::Aligned;
use pseudosym_simulation::Simulation;

use crate::Outcome;
use crate::baseline::{Baseline, Rounds};

/// How often a box is transformed, and the arguments with which FFTW's program does that.
fn repetition(shape: &[usize]) -> (usize, String) {
    let rounds = (1usize << 23).div_ceil(shape.iter().product());
    let arguments = (shape.iter()).fold(rounds.to_string(), |all, len| format!("{all} {len}"));
    (rounds, arguments)
}

/// What ten times the points cost FFTW on this machine, where they cost our evaluations the most.
fn growth(fftw: &Baseline) -> Outcome {
    let pairs: [[&[usize]; 2]; 2] = [[&[100_000], &[1_000_000]], [&[320, 320], &[1000, 1000]]];
    let once = |shape| -> Outcome<f64> {
        let (rounds, arguments) = repetition(shape);
        Ok(fftw.seconds(&arguments)? / rounds as f64)
    };
    for [small, large] in pairs {
        let timed = Rounds::of(|| Ok([once(small)?, once(large)?]))?;
        let ratio = timed.median(|[small, large]| large / small);
        println!("FFTW takes {ratio:.1} times as long on {large:?} as on {small:?}");
    }
    Ok(())
}

pub(crate) fn race(out: &Path) -> Outcome {
    let fftw = Baseline::build("transforms", &["-lfftw3"], out.join("transforms"))?;
    for shape in [
        &[512][..],
        &[1024],
        &[256, 256],
        &[384, 384],
        &[1024, 1024],
        &[128, 128, 128],
    ] {
        let (plan, points) = (
            Plan::<f64>::new(shape, &vec![Basis::Fourier; shape.len()]),
            shape.iter().product::<usize>(),
        );
        let from = Aligned::copied(&Vec::from_iter((0..points).map(|j| (j as f64).sin())));
        let (mut to, mut modes) = (
            Aligned::<f64>::zeroed(points),
            Aligned::<Complex<f64>>::zeroed(plan.spectrum_len(true)),
        );
        let (mut scratch, (rounds, arguments)) = (plan.scratch(1), repetition(shape));
        let problem = pseudosym_benches::allen_cahn(shape, "periodic").with("time.end", 0.3)?;
        let timed = Rounds::of(|| {
            let started = Instant::now();
            for _ in 0..rounds {
                plan.forward(&from, &mut modes, &mut scratch);
                plan.inverse(&mut modes, &mut to, &mut scratch);
            }
            let (ours, mut run) = (started.elapsed().as_secs_f64(), Simulation::new(&problem)?);
            run.advance_to(run.end())?;
            Ok([
                ours,
                fftw.seconds(&arguments)?,
                run.seconds() / run.counts().flows as f64,
            ])
        })?;
        let pair = |ours: f64| ours / rounds as f64;
        println!(
            "{:16} there and back: {:9.1} µs, {:.2} times FFTW's time, and {:.0}% of a run of Allen–Cahn",
            format!("{shape:?}"),
            1e6 * timed.median(|[ours, ..]| pair(ours)),
            timed.median(|[ours, theirs, _]| ours / theirs),
            100.0 * timed.median(|[ours, _, evaluation]| pair(ours) / evaluation)
        );
    }
    growth(&fftw)
}
