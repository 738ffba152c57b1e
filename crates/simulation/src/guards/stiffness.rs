//! Hands an ODE to the implicit family once that would be much the faster.
//!
//! 1. Each time the run's work has doubled, take a few dozen implicit steps from its state, on the side.
//! 2. Let its own method try for the same time, with a few times that cost.
//! 3. If it does not get there, the run goes on with the implicit method.
//!
//! Costs are counted and not timed, so the result is the same on every machine.

use std::sync::Arc;

use pseudosym_core::Counts;
use pseudosym_core::archive::Source;
use pseudosym_num::Real;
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
const RARITY: f64 = 6.0;
/// Before this much work not even the cost of a trial is found.
const FIRST_WORK: u64 = 30_000;

struct Stiffness {
    next_work: u64,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let is_free = model.settings.method.is_none() && model.settings.ordinary.parts.is_none();
    (model.is_ordinary() && is_free).then(|| {
        Box::new(Stiffness {
            next_work: FIRST_WORK,
        }) as _
    })
}

/// Where a `recipe` has led from the state of the `run`, at the `target` or once it has done enough. `None` if it fails.
fn trial<R: Real>(
    run: &Integration<R>,
    recipe: &Recipe<R>,
    target: R,
    is_enough: impl Fn(Counts) -> bool,
) -> Result<Option<(R, Counts)>, Error> {
    let attempt = || {
        let mut own = recipe.start(run.clock(), run.state().to_vec())?;
        while own.clock() < target && !is_enough(own.counts()) {
            own.advance(target, &mut 0.0, &mut |_, solver| {
                is_enough(solver.counts())
            })?;
        }
        Ok::<_, Error>((own.clock(), own.counts()))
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

    fn next_work(&self) -> u64 {
        self.next_work
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let (run, work) = (look.run, look.run.counts().flows);
        if work < self.next_work {
            return Ok(());
        }
        self.next_work = 2 * work;
        let (model, method) = (&run.recipe.model, implicit::usual());
        let is_fixed = matches!(run.recipe.control, StepControl::Fixed { .. });
        if is_fixed || look.has_failed || look.is_last() || run.recipe.method.is_implicit() {
            return Ok(());
        }
        let cost = implicit::cost_of_a_step(model);
        if (work as f64) < RARITY * (1.0 + GAIN) * STEPS as f64 * cost
            || admit(model, &*method).is_err()
        {
            return Ok(());
        }
        // Step 1.
        let (rival, tries) = (
            Recipe {
                method,
                ..run.recipe.clone()
            },
            |counts: Counts| counts.steps + counts.rejections,
        );
        let Some((reached, counts)) = trial(run, &rival, model.settings.time.span, |counts| {
            counts.steps >= STEPS
        })?
        else {
            return Ok(());
        };
        // Steps 2 and 3.
        let budget = GAIN * cost * tries(counts).max(STEPS) as f64;
        let own = trial(run, &run.recipe, reached, |counts| {
            counts.flows as f64 > budget
        })?;
        if own.is_some_and(|own| own.0 < reached) {
            look.successor = Some(rival.take_over(run, run.clock(), run.state().to_vec())?);
        }
        Ok(())
    }

    fn save(&self) -> Option<Saved<'_, R>> {
        Some(Saved {
            notes: json!(self.next_work),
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
        self.next_work = serde_json::from_value(notes).map_err(damaged)?;
        Ok(())
    }
}
