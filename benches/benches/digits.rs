//! The time of a run that is told its digits, over that of one with the best settings, which the exact solution reveals.

#[path = "../../crates/simulation/tests/simulation/known.rs"]
mod known;

use std::time::Instant;

use pseudosym_simulation::{Problem, Simulation};

const DIGITS: [i32; 4] = [4, 9, 13, 22];
/// A short run is repeated for this many seconds.
const BUDGET: f64 = 0.05;

fn solved(problem: &Problem) -> Option<Simulation> {
    let mut run = Simulation::new(problem).ok()?;
    run.advance_to(run.end()).ok().map(|()| run)
}

/// The least time of a whole run, with its set-up.
fn seconds(problem: &Problem) -> f64 {
    let (start, mut least) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < BUDGET {
        let start = Instant::now();
        solved(problem).unwrap();
        least = least.min(start.elapsed().as_secs_f64());
    }
    least
}

#[derive(Clone)]
struct Settings {
    points: Vec<usize>,
    tolerance: f64,
    precision: &'static str,
}

impl Settings {
    fn of(run: &Simulation) -> Self {
        let chosen = run.chosen().unwrap();
        let tolerance = chosen
            .lines()
            .find_map(|line| line.strip_prefix("tolerance = "));
        Self {
            points: run.coordinates().iter().map(|axis| axis.len()).collect(),
            tolerance: tolerance.unwrap().parse().unwrap(),
            precision: if chosen.contains("dd") { "dd" } else { "f64" },
        }
    }

    fn applied(&self, text: &str) -> Problem {
        let points = ["x", "y", "z"]
            .iter()
            .zip(&self.points)
            .map(|(name, points)| format!("domain.{name}.points = {points}"));
        let time = [
            format!("time.tolerance = {:e}", self.tolerance),
            format!("time.precision = '{}'", self.precision),
        ];
        points
            .chain(time)
            .fold(text.parse().unwrap(), |problem: Problem, key| {
                problem.set(&key).unwrap()
            })
    }
}

/// The least time of the settings that still have the digits, as each is relaxed in turn.
fn best(text: &str, digits: i32, mut settings: Settings) -> f64 {
    let mut least = seconds(&settings.applied(text));
    for knob in 0..2 + settings.points.len() {
        loop {
            let mut next = settings.clone();
            match knob {
                0 if next.precision == "dd" && digits < 16 => {
                    (next.precision, next.tolerance) = ("f64", next.tolerance.max(1e-15))
                }
                1 if next.tolerance < 1e-2 => next.tolerance *= 4.0,
                2.. if next.points[knob - 2] > 4 => {
                    let smaller = (4..next.points[knob - 2])
                        .rev()
                        .find(|n| [1, 3, 5].contains(&(n >> n.trailing_zeros())));
                    next.points[knob - 2] = smaller.unwrap();
                }
                _ => break,
            }
            let problem = next.applied(text);
            if !solved(&problem).is_some_and(|run| known::error(&run, text) <= 0.1f64.powi(digits))
            {
                break;
            }
            (settings, least) = (next, least.min(seconds(&problem)));
        }
    }
    least
}

fn ratio(text: &str, digits: i32) -> f64 {
    let problem = text
        .parse::<Problem>()
        .unwrap()
        .set(&format!("digits = {digits}"))
        .unwrap();
    let run = solved(&problem).unwrap();
    assert!(known::error(&run, text) <= 0.1f64.powi(digits));
    seconds(&problem) / best(text, digits, Settings::of(&run))
}

fn main() {
    // `cargo test --benches` runs this too, unoptimised.
    if !std::env::args().any(|word| word == "--bench") {
        return;
    }
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    println!("{:18} {DIGITS:6?}", "digits");
    let all = known::PROBLEMS.map(|(name, text)| {
        let ratios = one_thread.install(|| DIGITS.map(|digits| ratio(text, digits)));
        println!("{name:18} {ratios:6.1?}");
        ratios
    });
    let all = all.as_flattened();
    let mean = (all.iter().map(|ratio| ratio.ln()).sum::<f64>() / all.len() as f64).exp();
    println!(
        "geometric mean {mean:.1}, worst {:.1}",
        all.iter().copied().fold(0.0, f64::max)
    );
}
