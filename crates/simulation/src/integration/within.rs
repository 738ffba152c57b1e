//! What a run finds within its steps: events, means over time, and the states that its pictures need.

use pseudosym_num::Real;
use pseudosym_store::Horizon;
use serde::{Deserialize, Serialize};

use super::Integration;
use super::events::{Found, Search, Tally};
use super::means::Means;
use crate::Error;
use crate::model::State;

#[derive(Debug, Default)]
pub(crate) struct Within<R> {
    pub(super) search: Option<Search<R>>,
    /// Whether this is the user's run or a repeat of it, which an event can end, and not a guard's.
    pub heeds_stops: bool,
    /// Whether it is the user's run or a repeat of it, which keeps the means over time, and may step past an output.
    pub(super) is_followed: bool,
    pub(super) means: Option<Means<R>>,
    /// The event that has ended it.
    pub stop: Option<usize>,
    /// Whether an event has changed the state, and the solver has yet to start from the new one.
    pub(super) has_jumped: bool,
    /// The times of the pictures, and the clock of their next row.
    pub(super) rows: Option<(Horizon, f64)>,
    /// What has been found since these were last taken.
    pub occurrences: Vec<Found<R>>,
    pub samples: Vec<(R, State<R>)>,
}

/// The part of that which a checkpoint keeps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    pub tallies: Vec<Tally>,
    pub stop: Option<usize>,
}

impl<R: Real> Within<R> {
    pub(super) fn memory(&self) -> Option<Memory> {
        let search = self.search.as_ref()?;
        Some(Memory {
            tallies: search.tallies.clone(),
            stop: self.stop,
        })
    }

    pub(super) fn recall(&mut self, memory: Option<&Memory>) {
        if let Some((search, memory)) = self.search.as_mut().zip(memory) {
            search.inherit(&memory.tallies);
            self.stop = memory.stop;
        }
    }

    /// Whether the step that has reached this `clock` must be looked into.
    #[inline]
    pub(super) fn is_due(&self, clock: R) -> bool {
        self.search.is_some()
            || self.means.as_ref().is_some_and(|means| means.is_due(clock))
            || self.rows.is_some_and(|(_, next)| clock.as_f64() >= next)
    }
}

impl<R: Real> Integration<R> {
    /// From now on it is the user's run, or a repeat of that.
    pub(crate) fn follow(&mut self) {
        if !std::mem::replace(&mut self.within.is_followed, true) {
            self.within.means = Means::new(&self.recipe.model, self.clock);
        }
        if self.within.means.is_some() {
            self.solver.keep_dense_output();
        }
    }

    /// Goes on with the means of an `earlier` run, if they fit.
    pub(super) fn follow_after(&mut self, earlier: &Within<R>) {
        if earlier.is_followed {
            self.follow();
            self.within.means = earlier
                .means
                .clone()
                .filter(|means| means.fit(&self.recipe.model))
                .or(self.within.means.take());
        }
    }

    /// From now on, keeps the state at each row of the pictures.
    pub(crate) fn sample(&mut self, horizon: Horizon) {
        self.within.rows = Some((
            horizon,
            horizon.next_row(&self.recipe.model.layout, self.clock.as_f64()),
        ));
        self.solver.keep_dense_output();
    }

    /// Looks into the latest step. Returns whether there is something for the user to see.
    pub(super) fn look_within(&mut self) -> Result<bool, Error> {
        let (model, mut action) = (self.recipe.model.clone(), None);
        if let Some(mut search) = self.within.search.take() {
            let (end, mut found) = ((self.clock, self.state().to_vec()), Vec::new());
            let outcome = search.run(
                &model.settings.ordinary.events,
                end,
                &mut |clock| self.state_at(clock),
                &mut found,
            );
            self.within
                .occurrences
                .extend(found.into_iter().filter(|_| self.within.heeds_stops));
            self.within.search = Some(search);
            action = outcome?;
        }
        let end = action.as_ref().map_or(self.clock, |action| action.clock);
        self.average_to(end)?;
        while let Some((horizon, next)) = self.within.rows.filter(|&(_, next)| next <= end.as_f64())
        {
            let clock = R::from_f64(next).min(end);
            let state = self.state_at(clock)?;
            self.within.samples.push((clock, state));
            self.within.rows = Some((horizon, horizon.next_row(&model.layout, next)));
        }
        if let Some(action) = action {
            (self.clock, self.values) = (action.clock, Some(action.state));
            (self.within.has_jumped, self.within.stop) =
                (true, action.stop.filter(|_| self.within.heeds_stops));
        }
        Ok(self.within.stop.is_some()
            || !self.within.occurrences.is_empty()
            || !self.within.samples.is_empty())
    }

    /// Starts the solver from the state that an event has left, if one has.
    pub(crate) fn settle(&mut self) -> Result<(), Error> {
        if self.within.has_jumped {
            self.restart(self.clock, self.state().to_vec())?;
        }
        Ok(())
    }

    /// Goes on from this `clock` and `state` with no history. What was found after that time is dropped.
    pub(crate) fn restart(&mut self, clock: R, state: State<R>) -> Result<(), Error> {
        self.average_to(clock)?;
        let successor = self.recipe.take_over(self, clock, state)?;
        self.hand_over(successor);
        Ok(())
    }

    /// Becomes its `successor`, and keeps what it has found until then.
    pub(crate) fn hand_over(&mut self, successor: Self) {
        let (earlier, clock) = (std::mem::replace(self, successor).within, self.clock);
        self.follow_after(&earlier);
        self.within.occurrences = earlier
            .occurrences
            .into_iter()
            .filter(|found| found.clock <= clock)
            .collect();
        self.within.samples = earlier
            .samples
            .into_iter()
            .filter(|sample| sample.0 <= clock)
            .collect();
    }
}
