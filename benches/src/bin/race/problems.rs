//! A typed equation and a tolerance, against the best method, order and step that is known in advance.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use pseudosym_plot::{Axis, LinePlot, Series};
use pseudosym_simulation::{Complex, Problem, Simulation};

use crate::Outcome;
use crate::baseline::{Baseline, Rounds, values};

const ERRORS: [f64; 2] = [1e-6, 1e-9];
/// The ladder of tolerances has this many rungs to a decade.
const RUNGS: f64 = 4.0;

/// One problem to one error.
struct Row {
    name: String,
    tolerance: f64,
    evaluations: u64,
    /// Our set-up, our run, the best baseline and ETDRK4.
    rounds: Rounds<4>,
}

impl Row {
    fn seconds(&self) -> [f64; 4] {
        [0, 1, 2, 3].map(|runner| self.rounds.median(|seconds| seconds[runner]))
    }

    /// Our speed over that of the best baseline, the same with our set-up, and over that of ETDRK4.
    fn ratios(&self) -> [f64; 3] {
        [
            self.rounds.median(|[_, run, best, _]| best / run),
            (self.rounds).median(|[set_up, run, best, _]| best / (set_up + run)),
            self.rounds.median(|[_, run, _, etdrk4]| etdrk4 / run),
        ]
    }
}

/// The run, and the seconds of its set-up and of all that follows: tables, start, steps and guards.
fn solve(problem: &Problem, tolerance: f64) -> Outcome<(Simulation, [f64; 2])> {
    let (problem, started) = (
        problem.clone().with("time.tolerance", tolerance)?,
        Instant::now(),
    );
    let mut simulation = Simulation::new(&problem)?;
    let set_up = started.elapsed().as_secs_f64();
    simulation.advance_to(simulation.end())?;
    Ok((
        simulation,
        [set_up, started.elapsed().as_secs_f64() - set_up],
    ))
}

/// The largest error, over the largest value.
fn error<'a>(found: impl IntoIterator<Item = &'a Complex<f64>>, reference: &[Complex<f64>]) -> f64 {
    let errors = found
        .into_iter()
        .zip(reference)
        .map(|(a, b)| (a - b).norm());
    errors.max_by(f64::total_cmp).unwrap_or(f64::NAN)
        / reference.iter().map(|z| z.norm()).fold(0.0, f64::max)
}

/// The loosest tolerance that meets the error, as the next one does too. So luck is not enough.
fn tolerance_for(
    problem: &Problem,
    reference: &[Complex<f64>],
    target: f64,
) -> Outcome<(f64, u64)> {
    let mut candidate = None;
    for rung in -8..16 {
        let tolerance = target * 10f64.powf(-f64::from(rung) / RUNGS);
        let (run, _) = solve(problem, tolerance)?;
        match (error(&run.field("u")?, reference) <= target, candidate) {
            (true, Some(found)) => return Ok(found),
            (meets, _) => candidate = meets.then_some((tolerance, run.counts().flows)),
        }
    }
    Err(format!("no tolerance reaches {target:e}").into())
}

pub(crate) fn race(out: &Path, only: &str) -> Outcome {
    let baseline = Baseline::build("exponential", &["-lfftw3"], out.join("exponential"))?;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("problems");
    let mut csv = "problem,error,tolerance,evaluations,set_up_seconds,our_seconds,best_seconds,etdrk4_seconds\n".to_owned();
    let mut rows = Vec::new();
    println!(
        "{:22} error  tolerance  evaluations   our time | our speed over: best  with set-up  ETDRK4",
        ""
    );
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
        let problem = Problem::read(folder.join(format!("{name}.toml")))?;
        // Where 16 digits are too few, the reference is a file from a run in binary128.
        let reference = match reference.ends_with(".csv") {
            true => values(
                std::fs::read_to_string(folder.join(reference))?
                    .lines()
                    .skip(1),
            )?,
            false => baseline.run(&format!("{name} {reference}"))?.0,
        };
        for (index, target) in ERRORS.into_iter().enumerate() {
            let (tolerance, evaluations) = tolerance_for(&problem, &reference, target)?;
            let rivals = [
                format!("{name} {}", methods[index]),
                format!("{name} etdrk4 {}", methods[2 + index]),
            ];
            let rounds = Rounds::of(|| {
                let [set_up, run] = solve(&problem, tolerance)?.1;
                Ok([
                    set_up,
                    run,
                    baseline.seconds(&rivals[0])?,
                    baseline.seconds(&rivals[1])?,
                ])
            })?;
            let row = Row {
                name: name.into(),
                tolerance,
                evaluations,
                rounds,
            };
            let (seconds, [best, whole, etdrk4]) = (row.seconds(), row.ratios());
            println!(
                "{name:22} {target:5.0e} {:10.1e} {:12} {:7.2} ms | {best:20.2} {whole:12.2} {etdrk4:7.2}",
                row.tolerance,
                row.evaluations,
                1e3 * seconds[1]
            );
            writeln!(
                csv,
                "{name},{target:e},{tolerance:e},{evaluations},{}",
                seconds.map(|time| format!("{time:.6}")).join(",")
            )?;
            rows.push(row);
        }
    }
    if rows.is_empty() {
        return Err(format!("no problem's name holds `{only}`").into());
    }
    let column = |index: usize| rows.iter().map(move |row| row.ratios()[index]);
    let means =
        [0, 1, 2].map(|index| (column(index).map(f64::ln).sum::<f64>() / rows.len() as f64).exp());
    for (label, [best, whole, etdrk4]) in [
        ("geometric mean", means),
        (
            "worst",
            [0, 1, 2].map(|index| column(index).fold(f64::INFINITY, f64::min)),
        ),
    ] {
        println!("{label:63} | {best:20.2} {whole:12.2} {etdrk4:7.2}");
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
