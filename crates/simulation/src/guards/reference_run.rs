//! Checks fixed steps against a cheap adaptive run in real time: the reference run.
//!
//! 1. The reference keeps a little ahead of the run, so it meets a blow-up first, and it cannot walk
//!    round a pole.
//! 2. If the two differ, a tighter reference starts again from where they were last the same. Where that
//!    differs as much from the first, the references are at fault, or the problem is chaotic, and they
//!    start afresh from the run's state.
//! 3. Otherwise the step is at fault. If the method is our choice, the run goes on from the reference's
//!    state with adaptive steps. If it is the user's, the reference keeps to its own solution, and sees
//!    what comes of the error.

use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_num::{Complex, Real};
use pseudosym_store::short;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::interface::{Footprint, Guard, Look, Saved, add_once, ends_part, part};
use super::verdict::{Charge, Gap, judge};
use crate::family::Reference;
use crate::integration::{
    Integration, Place, Recipe, StepControl, damaged, from_words, read_state, words,
};
use crate::model::extent::Extent;
use crate::model::{Model, State};
use crate::{Error, Finding, FindingKind};

/// The reference's usual tolerance, and that with which it confirms a doubt.
const LOOSE: f64 = 2e-5;
const TIGHT: f64 = 1e-7;
/// Beyond this gap the run has parted from the reference, and beyond this one it is spoiled.
const PARTED: f64 = 1e-3;
const SPOILED: f64 = 1e-2;
/// The reference may work this many times as much as the run.
const SHARE: f64 = 8.0;
/// Ahead of a front the two are compared after this many e-foldings, before any error can saturate.
const FOLDINGS: f64 = 4.0;

/// Why an adaptive run did not reach its target.
enum Halt {
    /// With the divisor that vanishes, in a collision.
    Pole(f64, Option<String>),
    Spent,
    Failed(Error),
}

impl Halt {
    fn error(&self) -> Option<&Error> {
        if let Self::Failed(error) = self {
            Some(error)
        } else {
            None
        }
    }
}

struct ReferenceRun<R: Real> {
    model: Arc<Model<R>>,
    /// The clock and the state from which the reference starts again.
    anchor: (R, State<R>),
    /// Whether that state is the reference's own, because the run's differs from it.
    has_parted: bool,
    ahead: Option<Integration<R>>,
    effort: Effort,
}

/// What the reference has spent, and found.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Effort {
    /// The evaluations that it has made, and that it may still make.
    spent: f64,
    credit: f64,
    /// The clock at the last comparison, the values that it has seen, and the worst that the user has.
    compared: f64,
    extent: Extent,
    worst: Gap,
    /// Whether the run's steps have become adaptive, so that it has no more to do.
    has_taken_over: bool,
    reference: Reference,
    /// How many of its steps have had each binary exponent, from the shortest.
    steps: Vec<u32>,
    /// When the solution blows up, if that has been found.
    pole: Option<f64>,
    /// The divisor that vanishes then, if that is a collision.
    distance: Option<String>,
    /// Why it has given up.
    failure: Option<Failure>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Failure {
    Spent,
    Failed(String),
}

/// Its part of a checkpoint's header. Format 1 lacks the last two.
#[derive(Serialize, Deserialize)]
struct Notes {
    clock: [f64; 2],
    parted: bool,
    effort: Option<Effort>,
    /// Where its own integration stands, and its tolerance.
    ahead: Option<(Place, f64)>,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let time = &model.settings.time;
    (time.is_fixed() && time.has_referee).then(|| Box::new(ReferenceRun::new(model)) as _)
}

/// Refuses a problem whose solution from the `initial` state blows up, if a reference run finds that it does.
pub(crate) fn require_bounded<R: Real>(
    model: &Arc<Model<R>>,
    initial: &[Complex<R>],
) -> Result<(), Error> {
    let mut reference = ReferenceRun::new(model);
    reference.begin(R::zero(), initial);
    reference.lead(model.settings.time.span, 0.0, &mut Vec::new())?;
    reference
        .effort
        .pole
        .map_or(Ok(()), |time| Err(reference.singularity(time)))
}

fn unchecked(reason: &str) -> Finding {
    let message = format!(
        "the fixed step is not checked, since {reason}; compare a run with half the step, or use `time.tolerance`"
    );
    Finding::new(FindingKind::Unchecked, None, message)
}

impl<R: Real> ReferenceRun<R> {
    fn new(model: &Arc<Model<R>>) -> Self {
        Self {
            model: model.clone(),
            anchor: (R::zero(), State::new()),
            has_parted: false,
            ahead: None,
            effort: Effort::default(),
        }
    }

    fn singularity(&self, time: f64) -> Error {
        self.effort
            .distance
            .clone()
            .map_or(Error::BlowUp { time }, |distance| Error::Collision {
                time,
                distance,
            })
    }

    /// Where the next comparison is due, if the reference is still at work.
    fn clock(&self) -> Option<R> {
        let is_active = self.effort.pole.is_none()
            && self.effort.failure.is_none()
            && !self.effort.has_taken_over;
        is_active.then(|| {
            self.ahead
                .as_ref()
                .map_or(self.anchor.0, Integration::clock)
        })
    }

    /// When it wants the first comparison after `now`.
    fn next_comparison(&self, now: f64) -> f64 {
        part(now, self.model.settings.time.span.as_f64())[1]
            .min(now + FOLDINGS / self.model.front.rate)
    }

    fn recipe(&self, tolerance: f64) -> Recipe<R> {
        Recipe {
            model: self.model.clone(),
            method: self.effort.reference.rough(&self.model),
            control: StepControl::within(tolerance, &self.model.settings.time),
        }
    }

    /// Takes `run`, or a new one from the anchor, on to `target`.
    fn follow(
        &mut self,
        run: Option<Integration<R>>,
        tolerance: f64,
        target: R,
    ) -> Result<Integration<R>, Halt> {
        let mut run = run
            .map_or_else(
                || {
                    self.recipe(tolerance)
                        .start(self.anchor.0, self.anchor.1.clone())
                },
                Ok,
            )
            .map_err(Halt::Failed)?;
        let (before, mut last, span) = (
            run.counts().flows,
            run.clock(),
            self.model.settings.time.span,
        );
        let outcome = run.advance(target, &mut 0.0, &mut |clock, solver| {
            let share = ((clock - std::mem::replace(&mut last, clock)) / span).as_f64();
            self.effort.steps[(share.log2() + 63.0) as usize % 64] += 1;
            (solver.counts().flows - before) as f64 > self.effort.credit
        });
        let spent = (run.counts().flows - before) as f64;
        (self.effort.spent, self.effort.credit) =
            (self.effort.spent + spent, self.effort.credit - spent);
        match outcome {
            Ok(()) if run.clock() == target => Ok(run),
            Ok(()) => Err(Halt::Spent),
            Err(Error::BlowUp { time }) => Err(Halt::Pole(time, None)),
            Err(Error::Collision { time, distance }) => Err(Halt::Pole(time, Some(distance))),
            Err(error) => Err(Halt::Failed(error)),
        }
    }

    /// Goes ahead to `target`, on the way to which the run will do this much `work`.
    fn lead(&mut self, target: R, work: f64, findings: &mut Vec<Finding>) -> Result<(), Error> {
        self.effort.credit += SHARE * work;
        while self.clock().is_some_and(|clock| clock < target) {
            let ahead = self.ahead.take();
            let outcome =
                match self.follow(ahead, if self.has_parted { TIGHT } else { LOOSE }, target) {
                    Err(Halt::Pole(..)) => self.follow(None, TIGHT, target),
                    outcome => outcome,
                };
            match outcome {
                Ok(run) => self.ahead = Some(run),
                Err(Halt::Pole(time, distance)) => {
                    (self.effort.pole, self.effort.distance) = (Some(time), distance)
                }
                Err(Halt::Failed(Error::Interrupted)) => return Err(Error::Interrupted),
                // A stiff equation suits another family.
                Err(ref halt)
                    if let Some(next) = self.effort.reference.next(&self.model, halt.error()) =>
                {
                    self.effort.reference = next;
                    self.effort.credit = self.model.affordable(SHARE * work);
                }
                Err(Halt::Spent) => self.effort.failure = Some(Failure::Spent),
                Err(Halt::Failed(error)) => {
                    self.effort.failure = Some(Failure::Failed(error.to_string()));
                }
            }
        }
        if let Some(halt) = self
            .effort
            .failure
            .as_ref()
            .filter(|_| self.effort.worst.share <= SPOILED)
        {
            add_once(
                findings,
                unchecked(&match halt {
                    Failure::Failed(error) => {
                        format!("an adaptive run fails ({error})")
                    }
                    _ => {
                        "an adaptive run needs far shorter ones, which suggests that it is too long"
                            .into()
                    }
                }),
            );
        }
        Ok(())
    }

    /// Whether the steps are ours to shorten.
    fn may_take_over(&self) -> bool {
        self.model.settings.method.is_none() && !self.effort.has_taken_over
    }

    /// Lets the run go on from a better `state`, with adaptive steps that are no longer than its own.
    fn take_over(&mut self, look: &mut Look<'_, R>, state: State<R>) -> Result<(), Error> {
        let recipe = Recipe {
            model: self.model.clone(),
            method: self.effort.reference.precise(&self.model),
            control: StepControl::shortened(&self.model.settings.time),
        };
        (self.ahead, self.has_parted, self.effort.has_taken_over) = (None, false, true);
        look.successor = Some(recipe.take_over(look.run, look.run.clock(), state)?);
        Ok(())
    }

    /// The reference at a tight tolerance, from the anchor to this `clock`, unless it fails.
    fn confirm(&mut self, clock: R) -> Result<Option<Integration<R>>, Error> {
        match self.follow(None, TIGHT, clock) {
            Err(Halt::Failed(Error::Interrupted)) => Err(Error::Interrupted),
            outcome => Ok(outcome.ok()),
        }
    }

    /// Compares the run with the reference, if that has reached its clock. Errors count against the
    /// step only where the user sees them. Returns whether there was a comparison.
    fn compare(&mut self, look: &mut Look<'_, R>) -> Result<bool, Error> {
        let (run, model) = (look.run, self.model.clone());
        let (clock, state, time) = (run.clock(), run.state(), &model.settings.time);
        self.lead(clock, 0.0, look.findings)?;
        let Some(ahead) = self.ahead.take_if(|ahead| ahead.clock() == clock) else {
            return Ok(false);
        };
        self.effort.extent.add(&model, clock, ahead.state());
        let scales = self.effort.extent.scales(&model, PARTED);
        let before = std::mem::replace(&mut self.effort.compared, clock.as_f64());
        let (mut gap, had_parted) = (
            Gap::of_fields(&model, clock, [state, ahead.state()], &scales),
            self.has_parted,
        );
        self.has_parted = gap.share > PARTED;
        if self.has_parted && !had_parted {
            // Step 2.
            let rough = ahead.state().to_vec();
            drop(ahead);
            self.ahead = self.confirm(clock)?;
            let best = self.ahead.as_ref().map_or(&*rough, Integration::state);
            gap = Gap::of_fields(&model, clock, [state, best], &scales);
            self.has_parted = gap.share > 2.0 * model.gap(&rough, best, &scales).0;
            self.anchor = (clock, if self.has_parted { best } else { state }.to_vec());
            self.ahead.take_if(|_| !self.has_parted);
        } else if self.has_parted {
            self.anchor = (clock, ahead.state().to_vec());
            self.ahead = Some(ahead);
        } else if had_parted
            || gap.share > PARTED / 4.0 && ends_part(before, clock.as_f64(), time.span.as_f64())
        {
            // A restart is dear, and the errors that it forgets must not add up.
            self.anchor = (clock, state.to_vec());
        } else {
            self.ahead = Some(ahead);
        }
        // Step 3.
        if self.has_parted && self.may_take_over() {
            self.take_over(look, self.anchor.1.clone())?;
        } else if look.is_seen || look.halts {
            let (mut worst, gap) = (
                self.effort.worst.clone(),
                if self.has_parted { gap } else { Gap::default() },
            );
            let share = gap.share;
            judge(look, &mut worst, (gap, share), SPOILED, |worst| Charge {
                kind: FindingKind::StepTooLong,
                culprit: format!("the step {} is too long: it", short(time.longest_step())),
                remedy: format!(
                    "; try `time.step = {:.0e}`, or `time.tolerance`",
                    self.suggestion(run, worst.share)
                ),
            })?;
            self.effort.worst = worst;
        }
        Ok(true)
    }

    /// A step for a run that is off by `error`: no longer than its order asks, nor than half of
    /// the reference's own are.
    fn suggestion(&self, run: &Integration<R>, error: f64) -> f64 {
        let time = &self.model.settings.time;
        let by_order =
            (PARTED / error).powf(f64::from(run.recipe.method.order().min(4)).recip()) / 2.0;
        let up_to = |exponent: usize| self.effort.steps[..=exponent].iter().sum::<u32>();
        let median = (0..64).find(|&exponent| 2 * up_to(exponent) > up_to(63));
        (by_order * time.longest_step().as_f64())
            .min(time.span.as_f64() * (median.unwrap_or(63) as f64 - 63.0).exp2())
    }
}

impl<R: Real> Guard<R> for ReferenceRun<R> {
    fn name(&self) -> &'static str {
        "referee"
    }

    fn footprint(&self) -> Footprint {
        let (model, adams) = (&*self.model, Reference::Usual.rough(&self.model));
        let solver = adams.memory(model, false).unwrap_or_default();
        Footprint {
            // The tables of the transforms are the run's own.
            held: solver - model.grid().table_memory() + model.state_bytes(),
            passing: 0.0,
            saved: 2.0 + adams.history(model),
        }
    }

    fn unchecked(&self) -> Finding {
        unchecked("an adaptive run would not fit in memory beside it")
    }

    fn begin(&mut self, clock: R, state: &[Complex<R>]) {
        let Effort {
            worst,
            has_taken_over,
            ..
        } = std::mem::take(&mut self.effort);
        (self.anchor, self.has_parted, self.ahead) = ((clock, state.to_vec()), false, None);
        let (credit, steps) = (self.model.affordable(0.0), vec![0; 64]);
        self.effort = Effort {
            credit,
            steps,
            worst,
            has_taken_over,
            compared: clock.as_f64(),
            ..Effort::default()
        };
        self.effort.extent.add(&self.model, clock, state);
    }

    /// Goes ahead to the next comparison, if it has not yet.
    fn next_look(
        &mut self,
        run: &mut Integration<R>,
        landing: R,
        findings: &mut Vec<Finding>,
    ) -> Result<f64, Error> {
        let (span, now) = (self.model.settings.time.span, run.clock());
        let step = self.model.settings.time.longest_step();
        if self.clock().is_some_and(|clock| clock <= now) {
            let stop = run.first_stop(R::from_f64(self.next_comparison(now.as_f64())), landing)?;
            let work = ((stop - now) / step).as_f64().ceil() * run.recipe.method.work() as f64;
            self.lead(stop, work, findings)?;
        }
        // The run stops before the step that would pass a pole.
        let pole = self.effort.pole.filter(|&pole| pole <= landing.as_f64());
        let last = pole.map_or(f64::INFINITY, |pole| pole - step.as_f64());
        if let Some(time) = pole.filter(|_| now.as_f64() >= last) {
            return Err(self.singularity(time));
        }
        let end = part(now.as_f64(), span.as_f64())[1];
        Ok(self.clock().map_or(end, R::as_f64).min(last))
    }

    fn look<'a>(&'a mut self, look: &mut Look<'a, R>) -> Result<(), Error> {
        let clock = look.run.clock();
        // It gives up its lead, so that it can judge a run that ends here.
        self.ahead
            .take_if(|ahead| look.halts && ahead.clock() > clock);
        if look.has_failed {
            if self.may_take_over()
                && self.effort.pole.is_none()
                && let Some(best) = self.confirm(clock)?
            {
                self.take_over(look, best.state().to_vec())?;
            }
            return Ok(());
        } else if !self.compare(look)? && (self.has_parted || self.clock().is_some()) {
            look.state = None;
            return Ok(());
        }
        if self.has_parted {
            look.state = Some(&self.anchor.1);
        }
        Ok(())
    }

    fn blame(&mut self, run: &Integration<R>, error: Error) -> Error {
        if self.effort.has_taken_over
            || !matches!(
                error,
                Error::BlowUp { .. } | Error::Solver(pseudosym_core::Error::Flow { .. })
            )
        {
            return error;
        }
        let time = &self.model.settings.time;
        let (clock, step) = (run.clock(), time.longest_step());
        let near = (clock + (step + step).max(clock * R::from_f64(0.1))).min(time.span);
        if let Err(interrupted) = self.lead(near, 0.0, &mut Vec::new()) {
            return interrupted;
        }
        match (
            self.effort.pole.filter(|&pole| pole <= near.as_f64()),
            &self.effort.failure,
        ) {
            (Some(time), _) => self.singularity(time),
            (None, Some(Failure::Failed(_))) if !matches!(error, Error::BlowUp { .. }) => error,
            _ => Error::StepTooLong {
                time: clock.as_f64(),
                step: step.as_f64(),
                suggestion: self.suggestion(run, 1.0),
            },
        }
    }

    fn dissent(&self, clock: R) -> Option<&[Complex<R>]> {
        (self.has_parted && self.anchor.0 == clock).then_some(&self.anchor.1)
    }

    fn save(&self) -> Option<Saved<'_, R>> {
        let tolerance = |run: &Integration<R>| match run.recipe.control {
            StepControl::Adaptive { relative, .. } => relative,
            StepControl::Fixed { .. } => LOOSE,
        };
        let notes = Notes {
            clock: words(self.anchor.0),
            parted: self.has_parted,
            effort: Some(self.effort.clone()),
            ahead: self.ahead.as_ref().map(|run| (run.place(), tolerance(run))),
        };
        Some(Saved {
            notes: json!(notes),
            state: Some(&self.anchor.1),
            run: self.ahead.as_ref(),
        })
    }

    fn restore(
        &mut self,
        notes: Value,
        state: Option<State<R>>,
        run: Option<&mut dyn Source>,
    ) -> Result<(), Error> {
        let notes: Notes = serde_json::from_value(notes).map_err(damaged)?;
        self.anchor = (from_words(notes.clock), state.ok_or(()).map_err(damaged)?);
        self.has_parted = notes.parted;
        if let Some(effort) = notes.effort {
            self.effort = effort;
            self.effort.steps.resize(64, 0);
        }
        if let Some(((place, tolerance), saved)) = notes.ahead.zip(run) {
            let mut state = self.anchor.1.clone();
            read_state(&self.model, saved, &mut state)?;
            self.ahead = Some(self.recipe(tolerance).restore(&place, state, saved)?);
        }
        Ok(())
    }
}
