//! A simulation in one precision: its integration, its guards, and what they have found.

use std::sync::Arc;

use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_problem::{Fault, Landing, Samples};

use pseudosym_store::Precision;

use crate::family;
use crate::guards::{Guard, Look};
use crate::integration::{Integration, Recipe, StepControl};
use crate::machine::memory;
use crate::model::{Model, State, UNSCALABLE};
use crate::problem::Seams;
use crate::setup::Setup;
use crate::{Error, Finding, Problem};

pub(super) struct Solving<R: Real> {
    /// The problem as it was given. The integration has its own, if walls stand in for its mirrors.
    pub(super) model: Arc<Model<R>>,
    /// The state at the given points, if those are not the integration's.
    shown: Option<State<R>>,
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
    seams: Seams<R>,
}

impl<R: Real> Solving<R> {
    pub(super) fn new(problem: &Problem, setup: Setup<R>) -> Result<Self, Error> {
        let (seams, method) = (problem.seams(), setup.method(problem)?.0);
        let Setup {
            given,
            model,
            initial: state,
            ..
        } = setup;
        let mut findings = Vec::from_iter(family::admit(&model, &*method)?);
        let mut guards = seams.guards_of(&model);
        (guards.iter_mut()).for_each(|guard| guard.inspect(R::zero(), &state, &mut findings));
        let control = StepControl::of(&model.settings.time);
        let integration = Recipe {
            model,
            method,
            control,
        }
        .start(R::zero(), state)?;
        let mut run = Self::around(given, integration, seams, guards, findings)?;
        run.is_widened =
            problem.precision()?.is_none() && Precision::of::<R>() == Precision::DoubleDouble;
        run.look(false, false)?;
        Ok(run)
    }

    /// Sets those of the `guards` to work for which there is room.
    pub(super) fn around(
        given: Arc<Model<R>>,
        mut integration: Integration<R>,
        seams: Seams<R>,
        mut guards: Vec<Box<dyn Guard<R>>>,
        mut findings: Vec<Finding>,
    ) -> Result<Self, Error> {
        integration.within.heeds_stops = true;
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
            model: given,
            method: method.name(),
            due: Landing {
                clock,
                is_output: clock.is_zero(),
                is_record: clock.is_zero(),
            },
            integration,
            guards,
            findings,
            seconds: 0.0,
            is_halted: false,
            is_edited: false,
            has_switched: false,
            shortened: None,
            is_widened: false,
            seams,
        })
    }

    pub(super) fn set_field(&mut self, index: usize, samples: &Samples) -> Result<(), Error> {
        let (layout, clock) = (&self.model.layout, self.integration.clock());
        let field = &layout.fields[index];
        let refusal = |Fault { cause, remedy }| {
            Error::request(
                format!("cannot give `{}` this array: {cause}", field.name),
                remedy,
            )
        };
        let values = samples.values(self.model.grid()).map_err(refusal)?;
        if !field.is_complex && values.iter().any(|value| !value.im.is_zero()) {
            return Err(refusal(Fault {
                cause: "it is complex, but the field is real".into(),
                remedy: "start the field from complex initial data".into(),
            }));
        }
        let mut state = self.state().to_vec();
        state[index * values.len()..][..values.len()].copy_from_slice(&values);
        if !self.model.normalise(&mut state) {
            return Err(refusal(Fault {
                cause: UNSCALABLE.into(),
                remedy: "give values that are not all zero".into(),
            }));
        }
        if self.is_walled() {
            // The new values are known at the given points alone.
            let recipe = Recipe {
                model: self.model.clone(),
                ..self.integration.recipe.clone()
            };
            let (integration, guards) = (
                recipe.take_over(&self.integration, clock, state)?,
                self.seams.guards_of(&self.model),
            );
            let fresh = Self::around(
                self.model.clone(),
                integration,
                self.seams.clone(),
                guards,
                self.findings.clone(),
            )?;
            (self.integration, self.guards, self.findings, self.shown) =
                (fresh.integration, fresh.guards, fresh.findings, None);
        } else {
            self.integration.set_state(state)?;
        }
        (self.is_halted, self.is_edited) = (false, true);
        for guard in &mut self.guards {
            guard.begin(clock, self.integration.state());
            guard.inspect(clock, self.integration.state(), &mut self.findings);
        }
        Ok(())
    }

    /// Whether walls stand in for the problem's mirrors.
    pub(super) fn is_walled(&self) -> bool {
        self.shown.is_some()
    }

    /// The values at the problem's own points.
    pub(super) fn state(&self) -> &[Complex<R>] {
        self.shown.as_deref().unwrap_or(self.integration.state())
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
                cause: finding.message.clone(),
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
        self.integration.within.occurrences.clear();
        self.integration.within.samples.clear();
        let (time, before) = (self.model.settings.time, self.integration.clock());
        let landing = time.next_landing(before, R::from_double_double(target) - time.start)?;
        let Some(landing) = landing.filter(|_| !self.is_halted) else {
            return self.verdict().map(|()| false);
        };
        let mut outcome = self.step_towards(landing.clock, is_due);
        if outcome
            .as_ref()
            .is_err_and(|error| self.switch_family(error))
        {
            return self.advance(target, is_due);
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
            return self.advance(target, is_due);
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
        (outcome.and(looked).map(|()| true)).map_err(|error| error.delayed(time.start.as_f64()))
    }

    fn step_towards(&mut self, landing: R, is_due: &dyn Fn(f64) -> bool) -> Result<(), Error> {
        let (time, mut pause) = (self.model.settings.time, f64::INFINITY);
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
        let successor = (self.seams.families.iter())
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
