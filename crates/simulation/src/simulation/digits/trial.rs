//! One run of the search, of which a few states are kept.

use pseudosym_num::{Complex, Real};

use super::super::comparison::{Outcome, errors, modulus};
use super::super::solving::Solving;
use super::points::{HOPELESS, tails};
use crate::integration::{Recipe, StepControl};
use crate::model::extent::Extent;
use crate::model::{Model, State};
use crate::{Error, Problem, family};

/// At most about so many of the outputs are kept: of a PDE, and of an ODE.
const KEPT: [u64; 2] = [8, 256];
/// The spectrum is read after each of this many parts of the run.
const LOOKS: f64 = 8.0;
/// To tell until when the digits hold, a run is cut into this many parts.
const PARTS: i64 = 32;
/// Sampling and surveying a grid costs as much as this many evaluations.
const SET_UP: u64 = 1000;
/// The change over this share of the run shows what the round-off of a rate does.
const MOMENT: f64 = 1e-9;

/// Gets the share of a trial that is done, and a few words. Returns whether the search is to go on.
pub(crate) type Watch<'a> = &'a (dyn Fn(f64, &str) -> bool + Sync);

/// What a trial is for.
#[derive(Clone, Copy, Default)]
pub(super) struct Purpose<R> {
    /// Whether it is given up once the grid is hopeless.
    pub may_give_up: bool,
    /// Whether its states are evenly spread over the run, and not those of the outputs.
    pub is_spread: bool,
    /// Where it ends, if not where the problem does.
    pub end: Option<R>,
    /// Whether to tell what the round-off of the rates does.
    pub weighs_round_off: bool,
}

pub(super) struct Trial<R> {
    /// The last is where it has ended, unless it has failed or has been given up.
    pub outcomes: Vec<Outcome<R>>,
    /// Along each axis, the largest at any look.
    pub tails: Vec<f64>,
    /// Why its steps could not go on.
    pub failure: Option<Error>,
    pub is_given_up: bool,
    /// Where it has found a steady state.
    pub steady_end: Option<R>,
    /// The mean of its steps, if it has come to its end.
    pub mean_step: Option<f64>,
    /// Its work for the whole run, in evaluations at one point in `f64`.
    pub cost: f64,
    /// For each field, what an error of one unit of round-off in all the rates would do by the end.
    pub round_off: Vec<f64>,
}

/// About what a run of this many `flows` costs.
fn cost<R: Real>(recipe: &Recipe<R>, flows: u64) -> f64 {
    let (model, wide) = (
        &recipe.model,
        if size_of::<R>() > size_of::<f64>() {
            6.0
        } else {
            1.0
        },
    );
    let walled = model
        .grid()
        .axes()
        .iter()
        .filter(|axis| axis.basis().nodes().is_some() && !model.grid().is_banded());
    let (transforms, bases) = walled
        .map(|axis| axis.points() as f64)
        .fold((1.0, 0.0), |sums, len| {
            (sums.0 + len / 16.0, sums.1 + len.powi(3))
        });
    let each = if recipe.method.is_implicit() {
        8.0
    } else {
        1.0
    } * transforms
        * wide;
    bases
        + each
            * (flows + SET_UP) as f64
            * (model.layout.values() + if model.is_ordinary() { 0 } else { 100 }) as f64
}

impl<R: Real> Trial<R> {
    /// Follows a `recipe` from its `initial` state, and keeps the outcomes on the grid of the model that is `judged`.
    pub(super) fn run(
        problem: &Problem,
        (recipe, initial): (Recipe<R>, State<R>),
        judged: &Model<R>,
        purpose: Purpose<R>,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        let model = recipe.model.clone();
        let (time, mut extent) = (&model.settings.time, Extent::default());
        let status = match recipe.control {
            _ if !model.is_ordinary() => format!(
                "trying {} points",
                Vec::from_iter(model.grid().shape().iter().map(usize::to_string)).join(" × ")
            ),
            StepControl::Adaptive { relative, .. } => {
                format!("trying the tolerance {relative:.0e}")
            }
            StepControl::Fixed { .. } => "trying the step".into(),
        };
        family::admit(&model, &*recipe.method)?;
        extent.add(&model, R::zero(), &initial);
        // The search judges the grid itself.
        let is_wanted = |name: &str| name != "grid" && (name != "steady" || purpose.end.is_none());
        let mut run = Solving::start(problem, model.clone(), recipe, initial, &is_wanted)?;
        let mut trial = Self {
            outcomes: Vec::new(),
            tails: vec![0.0; model.grid().dimensions()],
            failure: None,
            is_given_up: false,
            steady_end: None,
            mean_step: None,
            cost: 0.0,
            round_off: Vec::new(),
        };
        let (end, stride) = (
            purpose.end.unwrap_or(time.span),
            time.outputs()[1].div_ceil(KEPT[usize::from(model.is_ordinary())]),
        );
        let (mut target, mut records, mut next_look) = (R::zero(), 0u64, 0.5 / LOOKS);
        let share = |now: f64| (now - time.start.as_f64()) / end.as_f64();
        while !(run.is_halted || run.integration.clock() >= end) {
            if run.integration.clock() >= target {
                target = if purpose.is_spread {
                    end.min(end * R::ratio(trial.outcomes.len() as i64 + 1, PARTS))
                } else {
                    end
                };
            }
            if purpose.weighs_round_off {
                run.integration.keep_dense_output();
            }
            match run.step_on(target, &|now| {
                share(now) >= next_look || !watch(share(now), &status)
            }) {
                Err(error) if error.is_failed_step() => trial.failure = Some(error),
                Ok(false) => break,
                outcome => _ = outcome?,
            }
            let (integration, done) = (&run.integration, share(run.time().as_f64()));
            if model.comm().any(!watch(done, &status)) {
                return Err(Error::Interrupted);
            }
            let is_last = run.is_halted || integration.clock() == end;
            let is_kept = is_last
                || if purpose.is_spread {
                    integration.clock() == target
                } else {
                    run.due.is_record && records.is_multiple_of(stride)
                };
            records += u64::from(run.due.is_record);
            if is_kept || done >= next_look || trial.failure.is_some() {
                next_look = ((done * LOOKS).floor() + 1.0) / LOOKS;
                extent.add(&model, integration.clock(), integration.state());
                trial.look(&model, integration.state(), &extent);
                trial.is_given_up = purpose.may_give_up
                    && !is_last
                    && trial.tails.iter().any(|&tail| tail > HOPELESS);
            }
            trial.cost = cost(&integration.recipe, integration.counts().flows)
                / if is_last { 1.0 } else { done.clamp(0.1, 1.0) };
            if trial.failure.is_some() || trial.is_given_up {
                return Ok(trial);
            } else if is_kept {
                trial
                    .outcomes
                    .push(Outcome::of(integration, judged, extent.clone()));
            }
        }
        let clock = run.integration.clock();
        if trial.outcomes.is_empty() {
            trial
                .outcomes
                .push(Outcome::of(&run.integration, judged, extent));
        }
        let steps = run.integration.counts().steps;
        trial.mean_step = (steps > 0 && !clock.is_zero()).then(|| clock.as_f64() / steps as f64);
        trial.steady_end = (run.is_halted && !run.is_event()).then_some(clock);
        if purpose.weighs_round_off {
            let earlier = run
                .integration
                .state_at(clock - clock * R::from_f64(MOMENT))?;
            trial.round_off = model
                .differences(&earlier, run.integration.state())
                .into_iter()
                .map(|change| change / MOMENT * R::epsilon().as_f64() / 4.0)
                .collect();
        }
        Ok(trial)
    }

    fn look(&mut self, model: &Model<R>, state: &[Complex<R>], extent: &Extent) {
        if !model.is_ordinary() {
            // A field that passes through zero has the tail of its larger values.
            let sizes = Vec::from_iter(model.sizes(state).into_iter().zip(extent.sizes()).map(
                |([size, noise], recent)| {
                    if size <= noise {
                        f64::INFINITY
                    } else {
                        size.max(recent)
                    }
                },
            ));
            self.tails
                .iter_mut()
                .zip(tails(model.grid(), state, &sizes))
                .for_each(|(most, tail)| *most = most.max(tail));
        }
    }

    /// Its last outcome, unless its steps have failed.
    pub(super) fn end(&self) -> Option<&Outcome<R>> {
        self.outcomes.last().filter(|_| self.failure.is_none())
    }

    /// The outcome of an `other` trial that belongs to this one's at `index`.
    fn partner<'a>(&self, other: &'a Self, index: usize) -> Option<&'a Outcome<R>> {
        match index + 1 == self.outcomes.len() && self.failure.is_none() {
            true => other.end(),
            false => other
                .outcomes
                .get(index)
                .filter(|own| own.clock == self.outcomes[index].clock)
                .or(other.end()),
        }
    }

    /// The absolute errors at the end, as an `other` trial shows them.
    pub(super) fn final_errors(&self, other: &Self, model: &Model<R>) -> Vec<f64> {
        errors(model, self.end(), other.end())
    }

    /// At each outcome, the largest relative difference from an `other` trial in a field or a monitor. A failure adds a last one, of 1.
    pub(super) fn gaps(&self, other: &Self, model: &Model<R>) -> Vec<f64> {
        let gap = |(index, own): (usize, &Outcome<R>)| {
            let mut errors = errors(model, Some(own), self.partner(other, index));
            if index + 1 == self.outcomes.len() {
                errors
                    .iter_mut()
                    .zip(&other.round_off)
                    .for_each(|(error, more)| *error += more);
            }
            let mut scales = own.scales(model, &own.extent, &errors);
            if index + 1 < self.outcomes.len() {
                // On the way, what passes through zero is measured against its size so far.
                let so_far = |monitor: usize| {
                    self.outcomes[..index + 2]
                        .iter()
                        .fold(0.0, |most, own| modulus(own.monitors[monitor]).max(most))
                };
                let sizes = own
                    .extent
                    .sizes()
                    .chain((0..own.monitors.len()).map(so_far));
                scales
                    .iter_mut()
                    .zip(sizes)
                    .for_each(|(scale, size)| *scale = scale.max(size));
            }
            errors
                .iter()
                .zip(scales)
                .map(|(error, scale)| {
                    if error.is_finite() {
                        error / scale
                    } else {
                        1.0
                    }
                })
                .fold(0.0, f64::max)
                .min(1.0)
        };
        self.outcomes
            .iter()
            .enumerate()
            .map(gap)
            .chain(self.failure.as_ref().map(|_| 1.0))
            .collect()
    }
}
