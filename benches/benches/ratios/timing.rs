//! Timing on a machine whose speed drifts.

use std::time::{Duration, Instant};

use pseudosym_benches::Problem;
use pseudosym_pde::{Method, Real, Solver, Steps};

const BUDGET: Duration = Duration::from_secs(2);
const FEWEST_ROUNDS: usize = 3;

pub(crate) fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The time loop alone, with the preparation of its multipliers, on the current pool's threads.
pub(crate) fn run<R: Real>(problem: &Problem<R>, method: &str, steps: i64, end: R) -> f64 {
    let steps = Steps::fixed(end / R::from_int(steps));
    let mut solver = Solver::new(
        &problem.system,
        &Method::named(method).unwrap(),
        steps,
        &problem.start,
    )
    .unwrap();
    seconds(|| solver.advance_to(end).unwrap())
}

/// As [`run`], on the calling thread.
pub(crate) fn run_alone<R: Real>(problem: &Problem<R>, method: &str, steps: i64, end: R) -> f64 {
    let mut solver = problem.solver(method, end / R::from_int(steps));
    seconds(|| solver.advance_to(end).unwrap())
}

/// The results of `round`, again and again for this long.
pub(crate) fn rounds<T>(budget: Duration, fewest: usize, mut round: impl FnMut() -> T) -> Vec<T> {
    let (start, mut rounds) = (Instant::now(), Vec::new());
    while rounds.len() < fewest || start.elapsed() < budget {
        rounds.push(round());
    }
    rounds
}

/// Prints the pair of times with the median ratio of first to second.
pub(crate) fn report(label: &str, pairs: impl IntoIterator<Item = (f64, f64)>) {
    let mut pairs = Vec::from_iter(pairs);
    pairs.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let (first, second) = pairs[pairs.len() / 2];
    println!(
        "  {label:<64} {:>9.2} ms / {:>9.2} ms = {:.2}",
        1e3 * first,
        1e3 * second,
        first / second
    );
}

/// Runs two timers in turn, and [reports](report) on them.
pub(crate) fn compare(
    label: &str,
    mut first: impl FnMut() -> f64,
    mut second: impl FnMut() -> f64,
) {
    report(label, rounds(BUDGET, FEWEST_ROUNDS, || (first(), second())));
}
