//! Races typed ODEs against heyoka, each at the loosest tolerance that meets the error, and times a sweep.
//!
//! `cargo bench -p pseudosym-benches --bench odes [-- NAME]`. The rival runs in the Python that the variable `PYTHON`
//! names, which needs heyoka. Without it only our own times are given.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use pseudosym_simulation::{DoubleDouble, Problem, Simulation, Sweep};
use serde_json::Value;

/// The precision, heyoka's digits, and the error to be met.
const RACES: [(&str, &str, f64); 2] = [("f64", "16", 1e-9), ("dd", "34", 1e-24)];
const MEMBERS: usize = 1000;
/// Each side repeats its run for this long, and the best counts. A shorter time can fall wholly into a slow spell of the machine.
const PATIENCE: Duration = Duration::from_secs(1);

/// The seconds of the time loop and those from the text to the answer, at a tolerance.
struct Times {
    tolerance: f64,
    steps: f64,
    whole: f64,
}

fn solved(problem: &Problem) -> Simulation {
    let mut simulation = Simulation::new(problem).unwrap();
    simulation.advance_to(simulation.end()).unwrap();
    simulation
}

fn ours(file: &Path, precision: &str, allowed: f64) -> Times {
    let reference: Value =
        serde_json::from_slice(&std::fs::read(file.with_file_name("reference.json")).unwrap())
            .unwrap();
    let (exact, text) = (
        &reference[name(file)],
        std::fs::read_to_string(file).unwrap(),
    );
    let solve = |tolerance: f64| {
        let problem: Problem = text.parse().unwrap();
        solved(
            &problem
                .with("time.tolerance", tolerance)
                .unwrap()
                .with("time.precision", precision)
                .unwrap(),
        )
    };
    let meets = |&tolerance: &f64| {
        let run = solve(tolerance);
        let error = |name| {
            run.precise_field(name).unwrap()[[]].re
                - exact[name]
                    .as_str()
                    .unwrap()
                    .parse::<DoubleDouble>()
                    .unwrap()
        };
        run.fields()
            .all(|(name, _)| error(name).hi().abs() <= allowed)
    };
    let tolerance = (-10..12)
        .map(|halves| allowed * 10f64.powf(-f64::from(halves) / 2.0))
        .find(meets)
        .expect("some tolerance meets the error");
    let began = Instant::now();
    (0..).take_while(|_| began.elapsed() < PATIENCE).fold(
        Times {
            tolerance,
            steps: f64::MAX,
            whole: f64::MAX,
        },
        |best, _| {
            let (started, run) = (Instant::now(), solve(tolerance));
            Times {
                tolerance,
                whole: best.whole.min(started.elapsed().as_secs_f64()),
                steps: best.steps.min(run.seconds()),
            }
        },
    )
}

fn theirs(file: &Path, digits: &str, allowed: f64) -> Option<Times> {
    let mut python = Command::new(std::env::var_os("PYTHON")?);
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("python/taylor.py");
    let output = python
        .arg(script)
        .arg(file)
        .args([digits, &allowed.to_string()])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    let [tolerance, steps, whole, error] =
        ["tolerance", "loop", "whole", "error"].map(|key| found[key].as_f64().unwrap());
    assert!(
        error <= allowed,
        "heyoka does not meet the error on {}",
        name(file)
    );
    Some(Times {
        tolerance,
        steps,
        whole,
    })
}

fn name(file: &Path) -> &str {
    file.file_stem().unwrap().to_str().unwrap()
}

fn race(files: &[PathBuf]) {
    for (precision, digits, allowed) in RACES {
        println!(
            "\nIn {precision}, to {allowed:e}: the tolerance, and the milliseconds of the loop and of the whole"
        );
        let mut ratios = Vec::new();
        for file in files {
            let own = ours(file, precision, allowed);
            let cells = |times: &Times| {
                format!(
                    "{:8.0e} {:9.3} {:9.2}",
                    times.tolerance,
                    1e3 * times.steps,
                    1e3 * times.whole
                )
            };
            print!("{:20} ours {}", name(file), cells(&own));
            if let Some(rival) = theirs(file, digits, allowed) {
                ratios.push([rival.steps / own.steps, rival.whole / own.whole]);
                print!(
                    "   heyoka {}   {:6.2} times as fast",
                    cells(&rival),
                    rival.steps / own.steps
                );
            }
            println!();
        }
        for (index, what) in ["loop", "whole"]
            .into_iter()
            .enumerate()
            .filter(|_| !ratios.is_empty())
        {
            let own = || ratios.iter().map(|both| both[index]);
            let (mean, worst) = (
                (own().map(f64::ln).sum::<f64>() / ratios.len() as f64).exp(),
                own().fold(f64::MAX, f64::min),
            );
            println!(
                "The {what}: {mean:.2} times as fast as a geometric mean, and {worst:.2} at worst"
            );
        }
    }
}

/// On one thread, over initial values near the first field's own.
fn sweep(file: &Path) -> f64 {
    let problem = Problem::read(file).unwrap();
    let first = Simulation::new(&problem).unwrap();
    let field = first.fields().next().unwrap().0;
    let values =
        Vec::from_iter((0..MEMBERS).map(|member| {
            first.field(field).unwrap()[[]].re + 0.01 * member as f64 / MEMBERS as f64
        }));
    let started = Instant::now();
    for &value in &values {
        solved(
            &problem
                .clone()
                .with(&format!("fields.{field}.initial"), value)
                .unwrap(),
        );
    }
    let (alone, started) = (started.elapsed().as_secs_f64(), Instant::now());
    let swept = Sweep::new(&problem.with(&format!("sweep.{field}"), values).unwrap())
        .threads(1)
        .run()
        .unwrap();
    let together = started.elapsed().as_secs_f64();
    assert!(swept.warnings().is_empty());
    println!(
        "{:20} {:9.1} {:9.1}   {:6.2} times as fast",
        name(file),
        1e3 * alone,
        1e3 * together,
        alone / together
    );
    alone / together
}

fn main() {
    let wanted = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    let files = |folder: &str| {
        let all = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let mut files = Vec::from_iter(all.filter(|file| {
            file.extension().is_some_and(|end| end == "toml") && name(file).contains(&wanted)
        }));
        files.sort();
        files
    };
    let (seven, more) = (files("problems/ode"), files("problems/ode/more"));
    race(&seven);
    println!("\nFive more:");
    race(&more);
    println!("\nThe milliseconds of {MEMBERS} single runs, and of one sweep");
    let logarithms: f64 = seven.iter().map(|file| sweep(file).ln()).sum();
    println!(
        "The sweep: {:.2} times as fast as a geometric mean",
        (logarithms / seven.len() as f64).exp()
    );
}
