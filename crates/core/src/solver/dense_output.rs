//! The state within the latest step, to the order of the method.
//!
//! 1. An integrator that has an interpolant gives it.
//! 2. Any other takes a shorter step from the same start. One with a history starts afresh for that,
//!    and then gets its history back.

use ndarray::Array1;

use super::{Bookmark, Control, Solver};
use crate::{Error, FlowError, Real, Scalar};

/// Where the latest step began.
pub(super) struct Start<V: Scalar> {
    pub place: Bookmark<V::Real>,
    pub state: Vec<V>,
}

impl<R: Real, V: Scalar<Real = R>> Solver<'_, V> {
    /// Keeps the start of each step from now on, for [`Solver::state_at`]. That costs a copy of the state.
    #[must_use]
    pub fn with_dense_output(mut self) -> Self {
        self.keep_start();
        self
    }

    /// Keeps the start of each step from now on, for [`Solver::state_at`], in a run that is under way.
    ///
    /// **Unstable.**
    pub fn keep_dense_output(&mut self) {
        if self.start.is_none() {
            self.keep_start();
        }
    }

    /// The bookmark and the state at the start of the latest step, if the solver has kept them.
    ///
    /// **Unstable.**
    pub fn latest_start(&self) -> Option<(Bookmark<R>, &[V])> {
        self.start
            .as_ref()
            .map(|start| (start.place, &start.state[..]))
    }

    /// Gives a resumed solver back the bookmark and the state at the
    /// [start of its latest step](Self::latest_start).
    ///
    /// **Unstable.**
    pub fn recall_start(&mut self, place: Bookmark<R>, state: Vec<V>) {
        self.start = Some(Start { place, state });
    }

    pub(super) fn keep_start(&mut self) {
        let start = self.start.get_or_insert(Start {
            place: self.place,
            state: Vec::new(),
        });
        start.place = self.place;
        start.state.clone_from(&self.state);
    }

    /// When the latest step began. It is the present time unless that step has been kept.
    pub fn step_start(&self) -> R {
        self.start
            .as_ref()
            .map_or(self.time(), |start| start.place.time)
    }

    /// The state at a `time` within the latest step, as accurate as the steps. It changes no later step.
    ///
    /// # Errors
    /// A time outside that step, which is any but the present [without dense output](Self::with_dense_output),
    /// or a shorter step that fails.
    pub fn state_at(&mut self, time: R) -> Result<Array1<V>, Error> {
        let (from, to, mut state) = (self.step_start(), self.time(), Vec::new());
        if !(from.min(to)..=from.max(to)).contains(&time) {
            let [time, from, to] = [time, from, to].map(R::as_f64);
            return Err(Error::OutsideStep { time, from, to });
        }
        self.state_after(time - from, &mut state)?;
        Ok(state.into())
    }

    /// Writes the state at `offset` from the start of the latest step. An offset has digits that a late time lacks.
    pub(super) fn state_after(&mut self, offset: R, state: &mut Vec<V>) -> Result<(), Error> {
        let length = self.time() - self.step_start();
        let Some(start) = self.start.as_ref().filter(|_| offset != length) else {
            state.clone_from(&self.state);
            return Ok(());
        };
        state.clone_from(&start.state);
        let (place, work) = (start.place, self.integrator().work());
        let outcome = self.on_pool(|solver| {
            // Step 1.
            if offset.is_zero() || solver.stepper.integrator.interpolate(length, offset, state) {
                return Ok(());
            }
            // Step 2.
            let (time, mut history) = (place.time.as_f64(), Vec::new());
            let lost = |cause| {
                let cause = FlowError::Other(format!(
                    "the integrator cannot save and restore its history: {cause}"
                ));
                Error::Flow { time, cause }
            };
            solver.integrator().save(&mut history).map_err(lost)?;
            if !history.is_empty() {
                solver.stepper.start(place.time, state, None)?;
            }
            let outcome = solver.step_again(place, offset, state);
            solver.restore(&mut &history[..]).map_err(lost).and(outcome)
        });
        self.place.counts.flows += self.integrator().work() - work;
        outcome
    }

    fn step_again(
        &mut self,
        place: Bookmark<R>,
        offset: R,
        state: &mut Vec<V>,
    ) -> Result<(), Error> {
        let (integrator, time) = (&mut *self.stepper.integrator, place.time.as_f64());
        let Control::Adaptive(controller) = &mut self.control else {
            let outcome = integrator.step(place.time, offset, state);
            return outcome.map_err(|cause| Error::Flow { time, cause });
        };
        // An adaptive step may be another map than a fixed one: two halves, for instance.
        let mut own = place.restarted(R::zero());
        own.next_step = place.next_step;
        while own.time != offset {
            controller.step(integrator, place.time, &mut own, state, offset)?;
        }
        Ok(())
    }
}
