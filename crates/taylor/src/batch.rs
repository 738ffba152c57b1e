//! Several solutions of one ODE, each with its own steps, in the lanes of a vector.

use std::ops::ControlFlow;

use pseudosym_num::simd::{Level, MAX_WIDTH};
use pseudosym_num::{Real, Scalar};

use crate::Ode;
use crate::expansion::Expansion;
use crate::pace::{Pace, Verdict, errors_of_a_step, order_for};
use crate::schedule::Across;

/// Solves an [`Ode`] from many starts, by the steps that [`Taylor`](crate::Taylor) would take. A parameter that
/// differs among them is a field whose rate is zero, and costs next to nothing.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use pseudosym_taylor::{Batch, Expr, Ode};
///
/// let (x, rate) = (Expr::<f64>::field(0), Expr::field(1));
/// let decay = Ode::real(&[-rate * x, 0.0.into()])?;
/// let mut ends = [0.0; 3];
/// let starts = [1.0, 1.0, 1.0, 2.0, 1.0, 3.0];
/// let keep = |member: usize, _, state: &[f64]| ends[member] = state[0];
/// Batch::new(&decay, 0.0, 1e-12).solve(&starts, &[0.0, 1.0], keep, |_, _, _| ControlFlow::Continue(()));
/// assert!((ends[2] - (-3f64).exp()).abs() < 1e-14);
/// # Ok::<(), pseudosym_taylor::OdeError>(())
/// ```
#[derive(Debug)]
pub struct Batch<R> {
    expansion: Expansion<R>,
    longest: f64,
}

/// The member that a lane holds.
#[derive(Clone, Copy)]
struct Lane<R> {
    member: usize,
    time: R,
    /// Where its present step ends.
    end: R,
    /// The index of the next time to report.
    next: usize,
    steps: u64,
    pace: Pace,
}

impl<R: Real> Batch<R> {
    /// A batch for an `ode` with these tolerances, whose sum must be positive.
    pub fn new(ode: &Ode<R>, absolute: f64, relative: f64) -> Self {
        let level = Level::best();
        let mut expansion = Expansion::new(
            ode,
            order_for::<R>(absolute, relative),
            level,
            Across::Members,
        );
        (0..level.width()).for_each(|lane| {
            expansion.allow(lane, |_| errors_of_a_step::<R>([absolute, relative]))
        });
        Self {
            expansion,
            longest: f64::INFINITY,
        }
    }

    /// Allows no step longer than `longest`.
    #[must_use]
    pub fn max_step(self, longest: f64) -> Self {
        Self { longest, ..self }
    }

    /// Solves from each of the `starts`, which lie one after another, at the first of the ascending `times`. At each of
    /// the times it calls `report(member, index, state)`. Every few hundred steps of a member it calls
    /// `watch(member, steps, time)`, which may give that member up.
    ///
    /// Returns the steps of each member, or `None` for one that was given up or has met a singularity. A
    /// [`Solver`](crate::Solver) can then go further, or name the cause.
    ///
    /// # Panics
    /// If the starts are not whole states.
    pub fn solve<V: Scalar<Real = R>>(
        &mut self,
        starts: &[V],
        times: &[R],
        mut report: impl FnMut(usize, usize, &[V]),
        mut watch: impl FnMut(usize, u64, R) -> ControlFlow<()>,
    ) -> Vec<Option<u64>> {
        const WATCHED: u64 = 256;
        let Self { expansion, longest } = self;
        let (fields, degree) = (expansion.ode.dimension().max(1), expansion.schedule.order);
        assert!(
            starts.len().is_multiple_of(fields),
            "each start has a value for each field"
        );
        let (mut waiting, mut steps) = (
            starts.chunks(fields).enumerate(),
            vec![None; starts.len() / fields],
        );
        let ([first, ..], [.., last]) = (times, times) else {
            return steps;
        };
        let (mut lanes, mut state) = (
            vec![None::<Lane<R>>; expansion.schedule.layout.lanes],
            vec![V::zero(); fields],
        );
        loop {
            // 1. A lane that is free takes the next member.
            let mut scales = [1.0; MAX_WIDTH];
            for (index, (lane, scale)) in lanes.iter_mut().zip(&mut scales).enumerate() {
                if lane.is_none()
                    && let Some((member, start)) = waiting.next()
                {
                    expansion.load(index, *first, start);
                    expansion.begin(index);
                    let pace = Pace::new((*last - *first).as_f64(), *first);
                    *lane = Some(Lane {
                        member,
                        time: *first,
                        end: *first,
                        next: 0,
                        steps: 0,
                        pace,
                    });
                }
                *scale = lane.map_or(1.0, |lane| lane.pace.scale);
            }
            if lanes.iter().all(Option::is_none) {
                return steps;
            }

            // 2. Each finds its step.
            for (lane, reach) in lanes.iter_mut().zip(expansion.expand(&scales)) {
                lane.take_if(|own| match own.pace.judge(reach, own.time, *longest) {
                    Verdict::Step(length) => {
                        (own.end, own.steps) = (own.time + R::from_f64(length), own.steps + 1);
                        own.steps.is_multiple_of(WATCHED)
                            && watch(own.member, own.steps, own.time).is_break()
                    }
                    verdict => verdict != Verdict::Again,
                });
            }

            // 3. The series are summed at each time within the steps, and last at their ends.
            let mut is_inside = true;
            while is_inside {
                let due = |lane: &Lane<R>| {
                    times
                        .get(lane.next)
                        .filter(|&&time| time <= lane.end && lane.end > lane.time)
                        .copied()
                };
                let mut shares = [R::zero(); MAX_WIDTH];
                for ((lane, share), scale) in lanes.iter().zip(&mut shares).zip(scales) {
                    *share = lane.map_or(R::zero(), |lane| {
                        (due(&lane).unwrap_or(lane.end) - lane.time) / R::from_f64(scale)
                    });
                }
                expansion.sum(&shares, degree);
                is_inside = false;
                for (index, lane) in lanes.iter_mut().enumerate() {
                    if let Some(lane) = lane.as_mut().filter(|lane| due(lane).is_some()) {
                        expansion.read(index, &mut state);
                        report(lane.member, lane.next, &state);
                        (lane.next, is_inside) = (lane.next + 1, true);
                    }
                }
            }
            for (index, lane) in lanes.iter_mut().enumerate() {
                if let Some(done) = lane.take_if(|lane| lane.next == times.len()) {
                    steps[done.member] = Some(done.steps);
                } else if let Some(lane) = lane.as_mut().filter(|lane| lane.end > lane.time) {
                    lane.time = lane.end;
                    expansion.read(index, &mut state);
                    expansion.load(index, lane.time, &state);
                }
            }
        }
    }
}
