//! A typed equation and a tolerance, against the best method, order and step that is known in advance.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use pseudosym_plot::{Axis, LinePlot, Series};
use pseudosym_simulation::{Complex, Problem, Simulation};

use crate::Outcome;
use crate::baseline::{Baseline, Rounds, values};

const ERRORS: [f64; 2] = [1e-6, 1e-9];
/// The ladder of tolerances has this many rungs to a decade.
const RUNGS: f64 = 4.0;
/// The folder of each set of problems within `benches/problems`, and its heading.
const SETS: [(&str, &str); 2] = [("", "Tuned on"), ("untuned", "Not tuned on")];

/// One problem to one error.
struct Row {
    name: String,
    error: f64,
    tolerance: f64,
    evaluations: u64,
    /// Our first solve in a process, a later one, the best baseline and ETDRK4.
    rounds: Rounds<4>,
}

impl Row {
    fn seconds(&self) -> [f64; 4] {
        [0, 1, 2, 3].map(|runner| self.rounds.median(|seconds| seconds[runner]))
    }

    /// Our speed over that of the best baseline, the same for a first solve, and over that of ETDRK4.
    /// On some machines ETDRK4 beats the method that is listed as the best, and then counts in its place.
    fn ratios(&self) -> [f64; 3] {
        [
            self.rounds
                .median(|[_, later, best, etdrk4]| best.min(etdrk4) / later),
            self.rounds
                .median(|[first, _, best, etdrk4]| best.min(etdrk4) / first),
            self.rounds.median(|[_, later, _, etdrk4]| etdrk4 / later),
        ]
    }
}

/// The values of `u` at the end and the count of evaluations. All of a solve is here, from reading the file to freeing the run.
fn solve(file: &Path, tolerance: f64) -> Outcome<(Vec<Complex<f64>>, u64)> {
    let problem = Problem::read(file)?.with("time.tolerance", tolerance)?;
    let mut simulation = Simulation::new(&problem)?;
    simulation.advance_to(simulation.end())?;
    let values = simulation.field("u")?.into_owned();
    Ok((
        values.into_raw_vec_and_offset().0,
        simulation.counts().flows,
    ))
}

/// Prints the seconds of each of this many solves.
pub(crate) fn time_solves(file: &Path, tolerance: f64, solves: usize) -> Outcome {
    for _ in 0..solves {
        let started = Instant::now();
        solve(file, tolerance)?;
        println!("{}", started.elapsed().as_secs_f64());
    }
    Ok(())
}

/// The seconds of the first solve in a new process, and the median of its later ones.
fn in_new_process(file: &Path, tolerance: f64) -> Outcome<[f64; 2]> {
    let output = Command::new(std::env::current_exe()?)
        .arg("--solve")
        .arg(file)
        .args(["--tolerance", &tolerance.to_string()])
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    let mut seconds = text
        .lines()
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()?;
    let ([first, later @ ..], true) = (&mut seconds[..], output.status.success()) else {
        return Err(String::from_utf8(output.stderr)?.into());
    };
    later.sort_by(f64::total_cmp);
    Ok([*first, later[later.len() / 2]])
}

/// The largest error, over the largest value.
fn error(found: &[Complex<f64>], reference: &[Complex<f64>]) -> f64 {
    let errors = found.iter().zip(reference).map(|(a, b)| (a - b).norm());
    errors.max_by(f64::total_cmp).unwrap_or(f64::NAN)
        / reference.iter().map(|z| z.norm()).fold(0.0, f64::max)
}

/// The loosest tolerance that meets the error, as the next one does too. So luck is not enough.
fn tolerance_for(file: &Path, reference: &[Complex<f64>], target: f64) -> Outcome<(f64, u64)> {
    let mut candidate = None;
    for rung in -8..16 {
        let tolerance = target * 10f64.powf(-f64::from(rung) / RUNGS);
        let (values, evaluations) = solve(file, tolerance)?;
        match (error(&values, reference) <= target, candidate) {
            (true, Some(found)) => return Ok(found),
            (meets, _) => candidate = meets.then_some((tolerance, evaluations)),
        }
    }
    Err(format!("no tolerance reaches {target:e}").into())
}

/// Races each problem in a `folder` whose name holds `only`, and prints its rows as they come.
fn race_set(baseline: &Baseline, folder: &Path, only: &str) -> Outcome<Vec<Row>> {
    let mut rows = Vec::new();
    for line in std::fs::read_to_string(folder.join("baseline.csv"))?
        .lines()
        .skip(1)
    {
        let [name, reference, ref methods @ ..] = line.split(',').collect::<Vec<_>>()[..] else {
            continue;
        };
        if !name.contains(only) {
            continue;
        }
        let file = folder.join(format!("{name}.toml"));
        // Where 16 digits are too few, the reference is a file from a run in binary128.
        let reference = match reference.ends_with(".csv") {
            true => values(
                std::fs::read_to_string(folder.join(reference))?
                    .lines()
                    .skip(1),
            )?,
            false => baseline.run(&format!("{name} {reference}"))?.0,
        };
        for (index, error) in ERRORS.into_iter().enumerate() {
            let (tolerance, evaluations) = tolerance_for(&file, &reference, error)?;
            let rounds = Rounds::of(|| {
                let [first, later] = in_new_process(&file, tolerance)?;
                let best = baseline.seconds(&format!("{name} {}", methods[index]))?;
                let etdrk4 = baseline.seconds(&format!("{name} etdrk4 {}", methods[2 + index]))?;
                Ok([first, later, best, etdrk4])
            })?;
            let row = Row {
                name: name.into(),
                error,
                tolerance,
                evaluations,
                rounds,
            };
            let (time, [best, first, etdrk4]) = (1e3 * row.seconds()[1], row.ratios());
            println!(
                "{name:22} {error:5.0e} {tolerance:10.1e} {evaluations:12} {time:7.2} ms | {best:20.2} {first:12.2} {etdrk4:7.2}"
            );
            rows.push(row);
        }
    }
    Ok(rows)
}

fn summarise(rows: &[Row]) {
    let column = |index: usize| rows.iter().map(move |row| row.ratios()[index]);
    let mean = |index| (column(index).map(f64::ln).sum::<f64>() / rows.len() as f64).exp();
    let worst = |index| column(index).fold(f64::INFINITY, f64::min);
    for (label, [best, first, etdrk4]) in [
        ("geometric mean", [0, 1, 2].map(mean)),
        ("worst", [0, 1, 2].map(worst)),
    ] {
        println!("{label:63} | {best:20.2} {first:12.2} {etdrk4:7.2}");
    }
}

pub(crate) fn race(out: &Path, only: &str) -> Outcome {
    let baseline = Baseline::build("exponential", &["-lfftw3"], out.join("exponential"))?;
    let problems = Path::new(env!("CARGO_MANIFEST_DIR")).join("problems");
    let mut rows = Vec::new();
    for (folder, heading) in SETS {
        println!(
            "{heading:22} error  tolerance  evaluations   our time | our speed over: best  first solve  ETDRK4"
        );
        let set = race_set(&baseline, &problems.join(folder), only)?;
        if !set.is_empty() {
            summarise(&set);
        }
        rows.extend(set);
    }
    if rows.is_empty() {
        return Err(format!("no problem's name holds `{only}`").into());
    }
    let mut csv = "problem,error,tolerance,evaluations,first_seconds,later_seconds,best_seconds,etdrk4_seconds\n".to_owned();
    for row in &rows {
        let seconds = row.seconds().map(|time| format!("{time:.6}")).join(",");
        writeln!(
            csv,
            "{},{:e},{:e},{},{seconds}",
            row.name, row.error, row.tolerance, row.evaluations
        )?;
    }
    std::fs::write(out.join("race.csv"), csv)?;
    draw(&rows, &out.join("race.png"))
}

/// Each problem is a line from the looser error to the tighter.
fn draw(rows: &[Row], path: &Path) -> Outcome {
    let axes = (
        Axis::log("our time in seconds"),
        Axis::log("our speed over the best written by hand"),
    );
    let plot = LinePlot::new(axes.0, axes.1)
        .title("To errors of 10⁻⁶ and 10⁻⁹, on one thread")
        .floor(1.0, "slower than by hand");
    let plot = rows.chunks(ERRORS.len()).fold(plot, |plot, rows| {
        plot.series(
            Series::new(
                &rows[0].name,
                rows.iter().map(|row| (row.seconds()[1], row.ratios()[0])),
            )
            .markers(),
        )
    });
    plot.save(path)?;
    println!("See {}", path.display());
    Ok(())
}
