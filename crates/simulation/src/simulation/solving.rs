//! A simulation in one precision: its integration, its guards, and what they have found.

use std::sync::Arc;

use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_problem::Landing;

use pseudosym_store::Precision;

use super::chosen::Chosen;
use crate::family;
use crate::guards::{Guard, Look};
use crate::integration::{Integration, Recipe, StepControl};
use crate::machine::memory;
use crate::model::{Model, State};
use crate::setup::Setup;
use crate::{Error, Finding, FindingKind, Problem};

pub(super) struct Solving<R: Real> {
    /// The problem as it was given. The integration has its own, if walls stand in for its mirrors.
    pub(super) model: Arc<Model<R>>,
    /// The state at the given points, if those are not the integration's.
    pub(super) shown: Option<State<R>>,
    /// The name of the present method.
    pub(super) method: String,
    pub(super) integration: Integration<R>,
    pub(super) guards: Vec<Box<dyn Guard<R>>>,
    pub(super) findings: Vec<Finding>,
    /// The wall time of the steps alone.
    pub(super) seconds: f64,
    /// What is due at the present time.
    pub(super) due: Landing<R>,
    /// Whether a guard has ended the run.
    pub(super) is_halted: bool,
    /// Whether a program has replaced a field, so that the initial data say nothing of the run.
    pub(super) is_edited: bool,
    /// Whether the run has gone over from one family to another.
    pub(super) has_switched: bool,
    /// The clock from which adaptive steps have replaced the fixed ones.
    pub(super) shortened: Option<f64>,
    /// Whether the precision is double-double by our choice.
    pub(super) is_widened: bool,
    /// What the search for digits has chosen.
    pub(super) chosen: Option<Chosen>,
    /// Each parameter that a program has changed, as `key = value`.
    pub(super) changes: Vec<String>,
    /// With all of those.
    pub(super) problem: Problem,
}

impl<R: Real> Solving<R> {
    pub(super) fn new(problem: &Problem, setup: Setup<R>) -> Result<Self, Error> {
        let (method, control) = (
            setup.method(problem)?.0,
            StepControl::of(&setup.model.settings.time),
        );
        let mut run = Self::start(
            problem,
            setup.given,
            Recipe {
                model: setup.model,
                method,
                control,
            },
            setup.initial,
            &|_| true,
        )?;
        run.is_widened =
            problem.precision()?.is_none() && Precision::of::<R>() == Precision::DoubleDouble;
        Ok(run)
    }

    /// A run from the start, whose results are on the grid that was `given`. It has each guard whose name `is_wanted`.
    pub(super) fn start(
        problem: &Problem,
        given: Arc<Model<R>>,
        recipe: Recipe<R>,
        state: State<R>,
        is_wanted: &dyn Fn(&str) -> bool,
    ) -> Result<Self, Error> {
        let mut findings = Vec::from_iter(family::admit(&recipe.model, &*recipe.method)?);
        let mut guards = problem.seams().guards_of(&recipe.model);
        guards.retain(|guard| is_wanted(guard.name()));
        (guards.iter_mut()).for_each(|guard| guard.inspect(R::zero(), &state, &mut findings));
        let mut run = Self::around(
            given,
            recipe.start(R::zero(), state)?,
            problem,
            guards,
            findings,
        )?;
        run.look(false, false)?;
        Ok(run)
    }

    /// Sets those of the `guards` to work for which there is room.
    pub(super) fn around(
        given: Arc<Model<R>>,
        mut integration: Integration<R>,
        problem: &Problem,
        mut guards: Vec<Box<dyn Guard<R>>>,
        mut findings: Vec<Finding>,
    ) -> Result<Self, Error> {
        integration.within.heeds_stops = true;
        integration.follow();
        let (Recipe { model, method, .. }, clock) = (&integration.recipe, integration.clock());
        let mut held = model.memory() + method.memory(model, model.settings.time.is_fixed())?;
        guards.retain_mut(|guard| {
            let needed = guard.footprint().held;
            if needed > 0.0
                && memory::require(model.comm(), held + needed, model.state_bytes()).is_err()
            {
                findings.extend(Some(guard.unchecked()).filter(|new| !findings.contains(new)));
                return false;
            }
            held += needed;
            guard.begin(clock, integration.state());
            true
        });
        Ok(Self {
            shown: (!Arc::ptr_eq(model, &given))
                .then(|| model.carried(integration.state(), &given)),
            due: if clock.is_zero() {
                given.settings.time.at_start()
            } else {
                Landing {
                    clock,
                    ..Landing::default()
                }
            },
            model: given,
            method: method.name(),
            integration,
            guards,
            findings,
            seconds: 0.0,
            is_halted: false,
            is_edited: false,
            has_switched: false,
            shortened: None,
            is_widened: false,
            chosen: None,
            changes: Vec::new(),
            problem: problem.clone(),
        })
    }

    /// Whether walls stand in for the problem's mirrors.
    pub(super) fn is_walled(&self) -> bool {
        self.shown.is_some()
    }

    /// The values at the problem's own points.
    pub(super) fn state(&self) -> &[Complex<R>] {
        self.shown.as_deref().unwrap_or(self.integration.state())
    }

    /// Whether a condition or an event has ended it, so that a repeat finds its own end.
    pub(super) fn is_event(&self) -> bool {
        self.is_halted
            && (self.model.steady_share().is_none() || self.integration.within.stop.is_some())
    }

    pub(super) fn is_finished(&self) -> bool {
        self.is_halted || self.integration.clock() == self.model.settings.time.span
    }

    /// Refuses a result that is off by a tenth or more, unless the problem accepts it.
    pub(super) fn verdict(&self) -> Result<(), Error> {
        let is_judged = self.is_finished() && !self.model.settings.time.accepts_inaccurate;
        let fatal = self
            .findings
            .iter()
            .find(|finding| is_judged && finding.is_fatal);
        fatal.map_or(Ok(()), |finding| {
            Err(Error::Inaccurate {
                cause: if finding.kind == FindingKind::TooFewDigits {
                    finding.message.clone()
                } else {
                    format!("the result is wrong: {finding}")
                },
            })
        })
    }

    pub(super) fn time(&self) -> R {
        self.model.settings.time.at(self.integration.clock())
    }

    /// Steps towards `target` until a guard, an output time or `is_due` calls for a pause.
    /// Returns whether there was a step to take.
    pub(super) fn advance(
        &mut self,
        target: DoubleDouble,
        is_due: &dyn Fn(f64) -> bool,
    ) -> Result<bool, Error> {
        let has_stepped = self.step_on(
            R::from_double_double(target) - self.model.settings.time.start,
            is_due,
        )?;
        if has_stepped {
            Ok(true)
        } else {
            self.verdict().map(|()| false)
        }
    }

    /// As [`Self::advance`], towards a reading of the clock, with no verdict at the end.
    pub(super) fn step_on(
        &mut self,
        target: R,
        is_due: &dyn Fn(f64) -> bool,
    ) -> Result<bool, Error> {
        self.integration.within.occurrences.clear();
        self.integration.within.samples.clear();
        let landing = self
            .model
            .settings
            .time
            .next_landing(self.integration.clock(), target)?;
        let Some(landing) = landing.filter(|_| !self.is_halted) else {
            return Ok(false);
        };
        let mut outcome = self.step_towards(landing.clock, is_due);
        if outcome
            .as_ref()
            .is_err_and(|error| self.switch_family(error))
        {
            return self.step_on(target, is_due);
        }
        for guard in &mut self.guards {
            outcome = outcome.and_then(|()| guard.rewind(&mut self.integration));
        }
        outcome = outcome.and_then(|()| self.integration.settle());
        let (clock, was_shortened) = (self.integration.clock(), self.shortened.is_some());
        let has_landed = clock == landing.clock;
        let has_failed = outcome.as_ref().is_err_and(Error::is_failed_step);
        let looked = if outcome.is_ok() || has_failed {
            self.look(has_landed, has_failed)
        } else {
            Ok(())
        };
        if has_failed && self.shortened.is_some() != was_shortened {
            return self.step_on(target, is_due);
        }
        for guard in &mut self.guards {
            outcome = outcome.map_err(|error| guard.blame(&self.integration, error));
        }
        if let Some(shown) = &mut self.shown {
            *shown = self
                .integration
                .recipe
                .model
                .carried(self.integration.state(), &self.model);
        }
        self.due = Landing {
            clock,
            is_output: self.is_halted || has_landed && landing.is_output,
            is_record: self.is_halted || has_landed && landing.is_record,
        };
        (outcome.and(looked).map(|()| true))
            .map_err(|error| error.delayed(self.model.settings.time.start.as_f64()))
    }

    fn step_towards(&mut self, landing: R, is_due: &dyn Fn(f64) -> bool) -> Result<(), Error> {
        let (time, mut pause) = (&self.model.settings.time, f64::INFINITY);
        let work = self
            .guards
            .iter()
            .map(|guard| guard.next_work())
            .min()
            .unwrap_or(u64::MAX);
        for guard in &mut self.guards {
            pause =
                pause.min(guard.next_look(&mut self.integration, landing, &mut self.findings)?);
        }
        let mut is_due = |now: R, solver: &family::Solver<R>| {
            is_due(time.at(now).as_f64()) || now.as_f64() >= pause || solver.counts().flows >= work
        };
        (self.integration).advance(landing, &mut self.seconds, &mut is_due)
    }

    /// Shows the run to each guard. If one gives it a successor, they all look at that instead.
    fn look(&mut self, is_seen: bool, has_failed: bool) -> Result<(), Error> {
        let mut look = Look {
            run: &self.integration,
            state: Some(self.integration.state()),
            is_seen,
            has_failed,
            is_edited: self.is_edited,
            successor: None,
            halts: self.integration.within.stop.is_some(),
            findings: &mut self.findings,
        };
        let outcome = (self.guards.iter_mut()).try_for_each(|guard| {
            if look.successor.is_none() {
                guard.look(&mut look)
            } else {
                Ok(())
            }
        });
        self.is_halted = look.halts;
        let Some(successor) = look.successor else {
            return outcome;
        };
        self.method = successor.recipe.method.name();
        if matches!(self.integration.recipe.control, StepControl::Fixed { .. }) {
            self.shortened = Some(successor.clock().as_f64());
        } else {
            self.has_switched = true;
        }
        self.integration.hand_over(successor);
        self.look(is_seen, false)
    }

    /// If the method was our choice and has met what only another family can take, goes over to
    /// that family. Returns whether it did. Two explicit ones could hand the run back and forth, so they get it only once.
    fn switch_family(&mut self, error: &Error) -> bool {
        let (model, is_free) = (
            &self.integration.recipe.model,
            self.model.settings.method.is_none(),
        );
        let (Error::Solver(pseudosym_core::Error::Flow { cause, .. }), true) = (error, is_free)
        else {
            return false;
        };
        let successor = (self.problem.seams().families.iter())
            .filter_map(|family| family.rescue(model, cause))
            .filter(|method| {
                (method.is_implicit() || !self.has_switched)
                    && method.name() != self.method
                    && family::admit(model, &**method).is_ok()
            })
            .find_map(|method| {
                let recipe = Recipe {
                    method,
                    ..self.integration.recipe.clone()
                };
                recipe
                    .take_over(
                        &self.integration,
                        self.integration.clock(),
                        self.integration.state().to_vec(),
                    )
                    .ok()
            });
        let Some(successor) = successor else {
            return false;
        };
        (self.method, self.has_switched) = (successor.recipe.method.name(), true);
        self.integration.hand_over(successor);
        true
    }

    /// About how many states a checkpoint holds.
    pub(super) fn checkpoint_copies(&self) -> f64 {
        let guards: f64 = self
            .guards
            .iter()
            .map(|guard| guard.footprint().saved)
            .sum();
        1.0 + self.integration.recipe.method.history(&self.model) + guards
    }
}
