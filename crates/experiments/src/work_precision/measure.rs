//! Error and time of one method, at ever shorter steps.

use std::time::Duration;

use pseudosym_core::{Method, Real};

use super::reference::Reference;
use crate::Error;
use crate::problem::{Problem, distance};
use crate::span::{Solution, Span};

/// A run is repeated, and its best time kept, until this much time is spent or it has had
/// [`MOST_REPEATS`].
const TIMED: Duration = Duration::from_millis(100);
const MOST_REPEATS: u32 = 20;

/// Larger errors are off the diagram.
const USELESS: f64 = 0.1;

/// Errors this many times the precision may be round-off.
const NEAR_ROUND_OFF: f64 = 1e5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) steps: u64,
    pub(super) flows: u64,
    pub(super) seconds: f64,
    pub(super) error: f64,
}

pub(super) fn point<R: Real>(
    solve: impl Fn() -> Result<Solution<R>, Error>,
    reference: &Reference,
) -> Result<Point, Error> {
    let first = solve()?;
    let (mut best, mut spent) = (first.time, first.time);
    for _ in 1..MOST_REPEATS {
        if spent > TIMED {
            break;
        }
        let time = solve()?.time;
        (best, spent) = (best.min(time), spent + time);
    }
    let error = distance(&first.state, &reference.state);
    Ok(Point {
        steps: first.counts.steps,
        flows: first.counts.flows,
        seconds: best.as_secs_f64(),
        error,
    })
}

/// Doubles the steps, from τ = 0.4, while the next run would take under `longest` seconds. That is
/// judged by the work and not by the clock, so every machine gets the same points.
pub(super) fn curve<R: Real>(
    problem: Problem,
    method: &Method,
    reference: &Reference,
    longest: f64,
) -> Result<Vec<Point>, Error> {
    use pseudosym_core::Error::{Flow, Unstable};

    let coarsest = Span {
        t_end: reference.t_end,
        steps: reference.t_end * 5 / 2,
    };
    let mut is_first = true;
    let measure = |level| {
        let span = coarsest.halved(level);
        match point(|| problem.solve::<R>(method, span, None), reference) {
            Err(Error::Solver(Flow { .. } | Unstable { .. }))
                if is_first && span.step::<f64>() > 0.01 =>
            {
                Ok(None)
            }
            outcome => outcome
                .inspect(|point| is_first &= point.error >= USELESS)
                .map(Some),
        }
    };
    let is_spent =
        |last: &Point| 1e-9 * problem.nanoseconds::<R>(method, 2 * last.steps as u32) > longest;
    trace::<R>(measure, is_spent, reference)
}

/// Measures ever finer levels, until the error meets round-off or the reference's floor, or the
/// time `is_spent`. A level that does not suit the method gives no point.
pub(super) fn trace<R: Real>(
    mut measure: impl FnMut(u32) -> Result<Option<Point>, Error>,
    is_spent: impl Fn(&Point) -> bool,
    reference: &Reference,
) -> Result<Vec<Point>, Error> {
    let mut points: Vec<Point> = Vec::new();
    for level in 0..20 {
        let Some(point) = measure(level)? else {
            continue;
        };
        let stalled = point.error < NEAR_ROUND_OFF * R::epsilon().as_f64()
            && points
                .last()
                .is_some_and(|last| point.error > last.error / 3.0);
        if point.error < USELESS {
            points.push(point);
        }
        if stalled || (is_spent(&point) && points.len() > 1) || point.error < reference.floor {
            break;
        }
    }
    Ok(points)
}
