//! The paper's Ginzburg–Landau problem by splitting with fixed steps.

use std::path::Path;

use pseudosym_simulation::{Problem, Simulation};

use crate::Outcome;
use crate::baseline::{Baseline, Rounds};

pub(crate) fn race(out: &Path) -> Outcome {
    let quad = Baseline::build(
        "splitting",
        &["-lfftw3q", "-lquadmath"],
        out.join("splitting-quad"),
    )?;
    let double = Baseline::build(
        "splitting",
        &["-DDOUBLE", "-lfftw3", "-lquadmath"],
        out.join("splitting-f64"),
    )?;
    let etdrk4 = Baseline::build("etdrk4", &["-lfftw3"], out.join("etdrk4"))?;
    let problem: Problem = include_str!("../../../problems/ginzburg-landau.toml").parse()?;
    for (method, steps, precision, label, rival, arguments) in [
        (
            "strang-r2",
            200,
            "dd",
            "the same in binary128",
            &quad,
            "cgl strang 2 512 200 10",
        ),
        (
            "strang-r2",
            200,
            "f64",
            "the same in C++",
            &double,
            "cgl strang 2 512 200 10",
        ),
        (
            "bccm6",
            160,
            "f64",
            "ETDRK4 with 2400, both to 1e-9",
            &etdrk4,
            "512 2400 10",
        ),
        (
            "bccm8",
            63,
            "f64",
            "ETDRK4 with 2400, both to 1e-9",
            &etdrk4,
            "512 2400 10",
        ),
    ] {
        let problem = problem
            .clone()
            .with("time.method", method)?
            .with("time.step", format!("10/{steps}"))?;
        let problem = problem
            .with("time.precision", precision)?
            .with("time.referee", false)?;
        let mut apart = 0.0;
        let rounds = Rounds::of(|| {
            let mut run = Simulation::new(&problem)?;
            run.advance_to(run.end())?;
            let (field, seconds) = rival.run(arguments)?;
            apart = run
                .field("u")?
                .iter()
                .zip(field)
                .map(|(a, b)| (a - b).norm())
                .fold(0.0, f64::max);
            Ok([run.seconds(), seconds])
        })?;
        println!(
            "{method} with {steps} steps in {precision}: {:.1} ms, {:.1} times as fast as {label}; they differ by {apart:.0e}",
            1e3 * rounds.median(|[ours, _]| ours),
            rounds.median(|[ours, theirs]| theirs / ours)
        );
    }
    Ok(())
}
