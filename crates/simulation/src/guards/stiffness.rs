//! Hands a run to the implicit family once that would be much the faster, and back.
//!
//! 1. Each time the run's work has doubled, take some steps of the other family from its state, on the side. That is done
//!    only if the run has already cost far more than they do, or is bound to.
//! 2. Let the run go on for a few times their cost, unless its pace already shows that it is the slower.
//! 3. If it has not come as far as they did, it goes on with the other family.
//!
//! Costs are counted and not timed, so the result is the same on every machine.

use std::sync::Arc;

use pseudosym_core::Counts;
use pseudosym_core::archive::Source;
use pseudosym_num::{Complex, Real};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::interface::{Guard, Look, Saved};
use crate::Error;
use crate::family::{Reference, admit, implicit};
use crate::integration::{Integration, Recipe, StepControl, damaged};
use crate::model::{Model, State, windows};

/// The steps of an implicit trial, of which the first dozen or so grow from next to nothing, and those of an explicit
/// one, which takes longer to meet the edge of its stability.
const STEPS: [u64; 2] = [48, 1024];
/// The implicit family must be this many times as fast, and an explicit one this many, since its steps cannot grow far.
const GAIN: [f64; 2] = [2.0, 6.0];
/// A trial ends early once it is this many times faster than it need be.
const AMPLE: f64 = 8.0;
/// A trial is made if the run has cost this many times as much, or is bound to cost this many times.
const RARITY: [f64; 2] = [16.0, 3.0];
/// The work at the first look, for a PDE and for an ODE.
const FIRST_WORK: [u64; 2] = [512, 30_000];

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stiffness {
    next_work: u64,
    /// The clock that the run must have passed by then, if there has been a trial.
    goal: Option<f64>,
    latest: Mark,
    /// The work at the latest trial, if there has been one.
    tried: Option<u64>,
}

/// A run at one look.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Mark {
    clock: f64,
    flows: u64,
    tries: u64,
    /// The time that it has covered for each unit of cost, since the look before.
    pace: f64,
    /// Of the method with which it goes on.
    is_implicit: bool,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let is_free = model.settings.method.is_none() && model.settings.ordinary.parts.is_none();
    let next_work = FIRST_WORK[usize::from(model.is_ordinary())];
    (is_free && !model.needs_implicit() && !model.comm().is_shared()).then(|| {
        Box::new(Stiffness {
            next_work,
            ..Stiffness::default()
        }) as _
    })
}

/// What a step costs beside its evaluations, in units of those.
fn overhead<R: Real>(recipe: &Recipe<R>) -> f64 {
    recipe.method.overhead(&recipe.model) + windows::cost(&recipe.model)
}

fn tries(counts: Counts) -> u64 {
    counts.steps + counts.rejections
}

/// Step 1: the clock that a `recipe` reaches from the state of the `run` in this many `steps`, and its cost. It ends early
/// if it `has_won` by those. `None` if it fails.
fn trial<R: Real>(
    run: &Integration<R>,
    recipe: &Recipe<R>,
    steps: u64,
    has_won: impl Fn(f64, f64) -> bool,
) -> Result<Option<(f64, f64)>, Error> {
    let (end, overhead) = (recipe.model.settings.time.span, overhead(recipe));
    let cost = |counts: Counts| counts.flows as f64 + tries(counts) as f64 * overhead;
    let is_over = |clock: R, counts: Counts| {
        clock == end || counts.steps >= steps || has_won(clock.as_f64(), cost(counts))
    };
    let attempt = || {
        let mut own = recipe.start(run.clock(), run.state().to_vec())?;
        while !is_over(own.clock(), own.counts()) {
            own.advance(end, &mut 0.0, &mut |clock, solver| {
                is_over(clock, solver.counts())
            })?;
        }
        Ok::<_, Error>((own.clock().as_f64(), cost(own.counts())))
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
        let (run, counts, clock) = (look.run, look.run.counts(), look.run.clock().as_f64());
        if counts.flows < self.next_work {
            return Ok(());
        }
        let (goal, before, model) = (self.goal.take(), self.latest, &run.recipe.model);
        let (flows, is_implicit) = (
            (counts.flows - before.flows) as f64,
            run.recipe.method.is_implicit(),
        );
        let cost = flows + (tries(counts) - before.tries) as f64 * overhead(&run.recipe);
        let pace = (clock - before.clock) / cost;
        (self.next_work, self.latest) = (
            2 * counts.flows,
            Mark {
                clock,
                flows: counts.flows,
                tries: tries(counts),
                pace,
                is_implicit,
            },
        );
        if matches!(run.recipe.control, StepControl::Fixed { .. })
            || look.has_failed
            || look.is_last()
            // A rescue has changed the family, so the pace is that of neither.
            || is_implicit != before.is_implicit
        {
            return Ok(());
        }
        let method = if is_implicit {
            Reference::Usual
        } else {
            Reference::Implicit
        }
        .precise(model);
        let (rival, steps) = (
            Recipe {
                method,
                ..run.recipe.clone()
            },
            STEPS[usize::from(is_implicit)],
        );
        let mut is_beaten = goal.is_some_and(|goal| clock < goal);
        if goal.is_none() {
            let budget = steps as f64
                * if is_implicit {
                    rival.method.work() as f64
                } else {
                    implicit::cost_of_a_step(model)
                };
            // How far the run will come for a cost, if its pace grows as it has with each doubling of its work.
            let (growth, left) = (
                (pace / before.pace).max(1.0),
                model.settings.time.span.as_f64() - clock,
            );
            let reach =
                |more: f64| pace * more * growth.powf(1.0 + (1.0 + more / (2.0 * cost)).log2());
            let spent = (counts.flows - self.tried.unwrap_or(0)) as f64 * cost / flows;
            let is_due = spent >= RARITY[0] * budget
                || reach(RARITY[1] * budget) < left && self.tried.is_none_or(|_| spent >= budget);
            let gain = GAIN[usize::from(is_implicit)];
            let has_won = |gain: f64, reached: f64, cost: f64| reached - clock > reach(gain * cost);
            if is_due && admit(model, &*rival.method).is_ok() {
                self.tried = Some(counts.flows);
                if let Some((reached, own)) = trial(run, &rival, steps, |reached, cost| {
                    has_won(AMPLE * gain, reached, cost)
                })? {
                    // Step 2.
                    is_beaten = has_won(gain, reached, own);
                    if !is_beaten {
                        (self.goal, self.next_work) = (
                            Some(reached),
                            counts.flows + (gain * own * flows / cost) as u64 + 1,
                        );
                    }
                }
            }
        }
        // Step 3.
        if is_beaten {
            self.latest.is_implicit = !is_implicit;
            look.successor = Some(rival.take_over(run, run.clock(), run.state().to_vec())?);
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
