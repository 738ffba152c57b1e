//! Error and time of one method, at ever shorter steps.

use std::time::Duration;

use pseudosym_core::{Method, Real};

use super::reference::Reference;
use crate::Error;
use crate::problem::{Problem, distance};
use crate::span::Span;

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
    pub(super) steps: u32,
    pub(super) flows: u64,
    pub(super) seconds: f64,
    pub(super) error: f64,
}

fn point<R: Real>(
    problem: Problem,
    method: &Method,
    span: Span,
    reference: &Reference,
) -> Result<Point, Error> {
    let solve = || problem.solve::<R>(method, span, None);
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
        steps: span.steps,
        flows: first.flows,
        seconds: best.as_secs_f64(),
        error,
    })
}

/// Doubles the steps, from τ = 0.4, until the error meets round-off or the reference's floor, or
/// the next run would take over `longest` seconds. That is judged by the work and not by the
/// clock, so every machine gets the same points. A step that is too long for the method gives none.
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
    let mut points: Vec<Point> = Vec::new();
    for span in (0..20).map(|times| coarsest.halved(times)) {
        let point = match point::<R>(problem, method, span, reference) {
            Err(Error::Solver(Flow { .. } | Unstable { .. }))
                if points.is_empty() && span.step::<f64>() > 0.01 =>
            {
                continue;
            }
            outcome => outcome?,
        };
        let stalled = point.error < NEAR_ROUND_OFF * R::epsilon().as_f64()
            && points
                .last()
                .is_some_and(|last| point.error > last.error / 3.0);
        if point.error < USELESS {
            points.push(point);
        }
        let next_seconds = 1e-9 * problem.nanoseconds::<R>(method, 2 * span.steps);
        let is_spent = next_seconds > longest && points.len() > 1;
        if stalled || is_spent || point.error < reference.floor {
            break;
        }
    }
    Ok(points)
}
