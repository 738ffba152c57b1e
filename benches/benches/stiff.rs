//! Races typed stiff ODEs against CVODE, each at the loosest tolerance that meets the error.
//!
//! `cargo bench -p pseudosym-benches --bench stiff`. It needs g++ and SUNDIALS, which Debian has as `libsundials-dev`.
//! The reference values are those of E. Hairer and G. Wanner's test problems.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use pseudosym_simulation::{Problem, Simulation};

/// Relative, in each field.
const ERROR: f64 = 1e-9;
/// A run is repeated for this long, and the best counts.
const PATIENCE: Duration = Duration::from_secs(1);

/// The seconds from the parsed problem to the answer.
fn ours(problem: &Problem, exact: &[f64]) -> f64 {
    let solved = |problem: &Problem| {
        let mut run = Simulation::new(problem).unwrap();
        run.advance_to(run.end()).map(|()| run)
    };
    let meets = |run: Simulation| {
        let mut fields = run.fields().zip(exact);
        fields.all(|((name, _), exact)| {
            (run.field(name).unwrap()[[]].re / exact - 1.0).abs() <= ERROR
        })
    };
    let tightened = |halves| {
        problem
            .clone()
            .with("time.tolerance", 10f64.powf(-f64::from(halves) / 2.0))
            .unwrap()
    };
    let problem = (8..28)
        .map(tightened)
        .find(|problem| solved(problem).is_ok_and(meets));
    let (problem, began, mut best) = (
        problem.expect("some tolerance meets the error"),
        Instant::now(),
        f64::MAX,
    );
    while began.elapsed() < PATIENCE {
        let started = Instant::now();
        solved(&problem).unwrap();
        best = best.min(started.elapsed().as_secs_f64());
    }
    best
}

fn main() {
    let (root, scratch) = (
        Path::new(env!("CARGO_MANIFEST_DIR")),
        tempfile::tempdir().unwrap(),
    );
    let (folder, rival) = (root.join("problems/stiff"), scratch.path().join("cvode"));
    let mut compiler = Command::new("g++");
    compiler
        .args(["-O3", "-march=native", "-o"])
        .arg(&rival)
        .arg(root.join("baseline/cvode.cpp"));
    assert!(
        compiler.arg("-lsundials_cvode").status().unwrap().success(),
        "this needs SUNDIALS"
    );
    let references: BTreeMap<String, Vec<f64>> =
        serde_json::from_slice(&std::fs::read(folder.join("reference.json")).unwrap()).unwrap();

    println!(
        "The milliseconds of CVODE's time loop, and of our whole run with `radau` and with no method named"
    );
    let mut ratios = Vec::new();
    for (name, exact) in &references {
        let numbers = [ERROR]
            .into_iter()
            .chain(exact.clone())
            .map(|number| format!("{number:e}"));
        let printed = Command::new(&rival)
            .arg(name)
            .args(numbers)
            .output()
            .unwrap()
            .stdout;
        let theirs: f64 = String::from_utf8(printed).unwrap().parse().unwrap();
        assert!(
            theirs.is_finite(),
            "CVODE does not meet the error on {name}"
        );
        let problem = Problem::read(folder.join(format!("{name}.toml"))).unwrap();
        let own = [
            problem.clone().with("time.method", "radau").unwrap(),
            problem,
        ]
        .map(|problem| ours(&problem, exact));
        println!(
            "{name:12} {:8.2} {:8.2} {:8.2}",
            1e3 * theirs,
            1e3 * own[0],
            1e3 * own[1]
        );
        ratios.push(own.map(|own| theirs / own));
    }
    for (index, what) in ["With `radau`", "With no method named"]
        .into_iter()
        .enumerate()
    {
        let own = || ratios.iter().map(|both| both[index]);
        let (mean, worst) = (
            own().product::<f64>().powf(1.0 / ratios.len() as f64),
            own().fold(f64::MAX, f64::min),
        );
        println!("{what}: {mean:.2} times as fast as a geometric mean, and {worst:.2} at worst");
    }
}
