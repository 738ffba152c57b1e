//! The search of each step for events.

use std::ops::ControlFlow;

use ndarray::ArrayView1;

use super::Solver;
use super::event::Event;
use super::zero::first_beyond;
use crate::{Error, Real, Scalar};

/// A point of the latest step, with the value of each event's function there.
#[derive(Clone)]
struct Point<V: Scalar> {
    time: V::Real,
    /// The time since the start of the step.
    offset: V::Real,
    state: Vec<V>,
    values: Vec<V::Real>,
}

struct Search<'e, 'f, V: Scalar> {
    events: &'e [Event<'f, V>],
    forward: bool,
    /// All events up to here are reported.
    passed: Point<V>,
    /// The next point that may have any.
    next: Point<V>,
}

impl<R: Real, V: Scalar<Real = R>> Solver<'_, V> {
    /// Steps to `target` by the very steps of [`Solver::advance_to`], and calls
    /// `observer(index, t, x)` whenever `events[index]` occurs on the way. An event where the call
    /// begins does not count.
    ///
    /// The state inside a step is that of [`Solver::state_at`]. Unless the integrator has an
    /// interpolant, that costs one step for a listed time, and about seven for a zero.
    /// [`Counts`](crate::Counts) include their flows.
    ///
    /// If the observer breaks, it still sees the other events of that instant. The solver then
    /// stands there, and the first value is returned. The state is on the zero or just beyond, by
    /// round-off. A later call goes on with new steps and no history.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// # use pseudosym_core::{ndarray::ArrayViewMut1, *};
    /// # struct Oscillator;
    /// # impl Split for Oscillator {
    /// #     type Real = f64;
    /// #     fn structure(&self) -> Structure { Structure::split(2, 2) }
    /// #     fn flow<S: Scalar>(&self, part: usize, _: S, dt: S, mut x: ArrayViewMut1<S>) -> Result<(), FlowError> {
    /// #         let (q, p) = (x[0], x[1]);
    /// #         if part == 0 { x[0] += dt * p } else { x[1] -= dt * q }
    /// #         Ok(())
    /// #     }
    /// # }
    /// let mut solver = Solver::new(&Oscillator, &Method::kahan_li8(), Steps::fixed(0.1), &[1.0, 0.0])?;
    /// let events = [Event::falling(|_t, x| x[0])];
    /// solver.advance_with_events(10.0, &events, |_, _, _| ControlFlow::Break(()))?;
    /// assert!((solver.time() - std::f64::consts::FRAC_PI_2).abs() < 1e-13);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Solver::advance_to`], or a function whose value is not finite.
    pub fn advance_with_events<B>(
        &mut self,
        target: R,
        events: &[Event<'_, V>],
        observer: impl FnMut(usize, R, ArrayView1<'_, V>) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        let had_dense_output = self.start.is_some();
        let outcome = self.search(target, events, observer);
        self.start.take_if(|_| !had_dense_output);
        outcome
    }

    fn search<B>(
        &mut self,
        target: R,
        events: &[Event<'_, V>],
        mut observer: impl FnMut(usize, R, ArrayView1<'_, V>) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        self.keep_start();
        self.aim(target)?;
        let mut search = Search::new(self, events, target)?;
        while self.time() != target {
            self.on_pool(|solver| solver.step(target, 1))?;
            search.passed.offset = R::zero();
            let mut is_inside = true;
            while is_inside {
                is_inside = search.find_next(self)?;
                let mut first_break = None;
                for index in search.occurring() {
                    let Point { time, state, .. } = &search.next;
                    let answer = observer(index, *time, state.into());
                    first_break = first_break.or(answer.break_value());
                }
                if first_break.is_some() {
                    self.stand_at(search.next)?;
                    return Ok(first_break);
                }
                std::mem::swap(&mut search.passed, &mut search.next);
            }
        }
        Ok(None)
    }

    fn stand_at(&mut self, point: Point<V>) -> Result<(), Error> {
        self.stepper.start(point.time, &point.state, None)?;
        self.jump_to(point.time, point.state);
        Ok(())
    }
}

impl<R: Real, V: Scalar<Real = R>> Point<V> {
    fn value(&self, index: usize, event: &Event<'_, V>) -> Result<R, Error> {
        let value = event.value(self.time, &self.state);
        if value.is_finite() {
            Ok(value)
        } else {
            let (time, value) = (self.time.as_f64(), value.as_f64());
            Err(Error::InvalidEvent { index, time, value })
        }
    }

    fn evaluate(&mut self, events: &[Event<'_, V>]) -> Result<(), Error> {
        for (index, event) in events.iter().enumerate() {
            self.values[index] = self.value(index, event)?;
        }
        Ok(())
    }
}

impl<'e, 'f, R: Real, V: Scalar<Real = R>> Search<'e, 'f, V> {
    fn new(solver: &Solver<'_, V>, events: &'e [Event<'f, V>], target: R) -> Result<Self, Error> {
        let mut start = Point {
            time: solver.time(),
            offset: R::zero(),
            state: solver.state.clone(),
            values: vec![R::zero(); events.len()],
        };
        start.evaluate(events)?;
        Ok(Self {
            events,
            forward: target > start.time,
            passed: start.clone(),
            next: start,
        })
    }

    /// Moves `next` to the first event after `passed`, or to the end of the step if there is none.
    /// Returns whether it is short of the end.
    fn find_next(&mut self, solver: &mut Solver<'_, V>) -> Result<bool, Error> {
        let (origin, mut time) = (solver.step_start(), solver.time());
        let length = time - origin;
        for event in self.events {
            let times = event.times_within(self.passed.time, time);
            let first = if self.forward {
                times.first()
            } else {
                times.last()
            };
            time = first.copied().unwrap_or(time);
        }
        self.go_to(solver, time, time - origin)?;
        self.next.evaluate(self.events)?;
        let tolerance = R::from_int(4) * R::epsilon() * length.abs();
        let mut index = 0;
        while index < self.events.len() {
            let end = self.next.offset;
            self.narrow(solver, index, tolerance)?;
            // A shorter stretch may show a zero that a later one of the same function had hidden.
            let is_shorter = (self.next.offset - end).abs() > tolerance;
            let shows_more = is_shorter && self.occurring().any(|other| other < index);
            index = if shows_more { 0 } else { index + 1 };
        }
        Ok(self.next.offset != length || self.next.time != solver.time())
    }

    /// Moves `next` back to the zero of one event, if that has one on the way.
    fn narrow(
        &mut self,
        solver: &mut Solver<'_, V>,
        index: usize,
        tolerance: R,
    ) -> Result<(), Error> {
        let (event, ends) = (&self.events[index], [&self.passed, &self.next]);
        let [before, beyond] = ends.map(|point| (point.offset, point.values[index]));
        if !event.crosses(before.1, beyond.1, self.forward) {
            return Ok(());
        }
        let (origin, [from, to]) = (solver.step_start(), ends.map(|point| point.time));
        // Round-off must not carry a time outside the stretch, or a listed one would count twice.
        let time_at = |offset: R| {
            let time = if offset == beyond.0 {
                to
            } else {
                origin + offset
            };
            time.max(from.min(to)).min(from.max(to))
        };
        let offset = first_beyond(before, beyond, tolerance, |offset| {
            self.go_to(solver, time_at(offset), offset)?;
            self.next.value(index, event)
        })?;
        if offset != self.next.offset {
            self.go_to(solver, time_at(offset), offset)?;
        }
        self.next.evaluate(self.events)
    }

    fn go_to(&mut self, solver: &mut Solver<'_, V>, time: R, offset: R) -> Result<(), Error> {
        (self.next.time, self.next.offset) = (time, offset);
        solver.state_after(offset, &mut self.next.state)
    }

    /// The index of each event that occurs after `passed`, up to and with `next`.
    fn occurring(&self) -> impl Iterator<Item = usize> {
        let (from, to) = (&self.passed, &self.next);
        self.events
            .iter()
            .enumerate()
            .flat_map(move |(index, event)| {
                let crosses = event.crosses(from.values[index], to.values[index], self.forward);
                let count = usize::from(crosses) + event.times_within(from.time, to.time).len();
                std::iter::repeat_n(index, count)
            })
    }
}
