//! Hands an ODE to the implicit family once that would be much the faster.
//!
//! 1. Each time the run's work has doubled, take a few dozen implicit steps from its state, on the side.
//! 2. Let the run go on for a few times their cost.
//! 3. If it has not come as far as they did, it goes on with the implicit method.
//!
//! Costs are counted and not timed, so the result is the same on every machine.

use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_num::{Complex, Real};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::interface::{Guard, Look, Saved};
use crate::Error;
use crate::family::{admit, implicit};
use crate::integration::{Integration, Recipe, StepControl, damaged};
use crate::model::{Model, State};

/// The implicit steps of a trial. The first dozen or so grow from next to nothing.
const STEPS: u64 = 48;
/// The implicit method must be this many times as fast.
const GAIN: f64 = 2.0;
/// The run's work is at least this many times that of a trial.
const RARITY: f64 = 16.0;
/// Before this much work not even the cost of a trial is found.
const FIRST_WORK: u64 = 30_000;

#[derive(Serialize, Deserialize)]
struct Stiffness {
    next_work: u64,
    /// The clock that the run must have passed by then, if there has been a trial.
    goal: Option<f64>,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let is_free = model.settings.method.is_none() && model.settings.ordinary.parts.is_none();
    (model.is_ordinary() && is_free).then(|| {
        Box::new(Stiffness {
            next_work: FIRST_WORK,
            goal: None,
        }) as _
    })
}

/// Step 1: the clock that a `recipe` reaches from the state of the `run`, and the steps that it tries. `None` if it fails.
fn trial<R: Real>(run: &Integration<R>, recipe: &Recipe<R>) -> Result<Option<(f64, u64)>, Error> {
    let attempt = || {
        let (mut own, end) = (
            recipe.start(run.clock(), run.state().to_vec())?,
            recipe.model.settings.time.span,
        );
        while own.clock() < end && own.counts().steps < STEPS {
            own.advance(end, &mut 0.0, &mut |_, solver| {
                solver.counts().steps >= STEPS
            })?;
        }
        Ok::<_, Error>((own.clock().as_f64(), STEPS + own.counts().rejections))
    };
    match attempt() {
        Err(error) if error.is_failed_step() => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl<R: Real> Guard<R> for Stiffness {
    fn name(&self) -> &'static str {
        "stiffness"
    }

    fn begin(&mut self, _: R, _: &[Complex<R>]) {
        self.goal = None;
    }

    fn next_work(&self) -> u64 {
        self.next_work
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let (run, work) = (look.run, look.run.counts().flows);
        if work < self.next_work {
            return Ok(());
        }
        let goal = self.goal.take();
        self.next_work = 2 * work;
        let (model, method) = (&run.recipe.model, implicit::usual());
        let is_fixed = matches!(run.recipe.control, StepControl::Fixed { .. });
        if is_fixed || look.has_failed || look.is_last() || run.recipe.method.is_implicit() {
            return Ok(());
        }
        let rival = Recipe {
            method,
            ..run.recipe.clone()
        };
        if let Some(goal) = goal {
            // Step 3.
            if run.clock().as_f64() < goal {
                look.successor = Some(rival.take_over(run, run.clock(), run.state().to_vec())?);
            }
            return Ok(());
        }
        let cost = implicit::cost_of_a_step(model);
        if work as f64 >= RARITY * STEPS as f64 * cost
            && admit(model, &*rival.method).is_ok()
            && let Some((reached, tries)) = trial(run, &rival)?
        {
            // Step 2.
            (self.goal, self.next_work) =
                (Some(reached), work + (GAIN * cost * tries as f64) as u64);
        }
        Ok(())
    }

    fn save(&self) -> Option<Saved<'_, R>> {
        Some(Saved {
            notes: json!(self),
            state: None,
            run: None,
        })
    }

    fn restore(
        &mut self,
        notes: Value,
        _: Option<State<R>>,
        _: Option<&mut dyn Source>,
    ) -> Result<(), Error> {
        *self = serde_json::from_value(notes).map_err(damaged)?;
        Ok(())
    }
}
