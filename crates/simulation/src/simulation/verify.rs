//! How many digits of a run are right, from repeats of it: with finer steps, with disturbed round-off, and on a finer grid.

use pseudosym_num::{Complex, Real};

use super::comparison::{Outcome, errors};
use crate::family::Reference;
use crate::guards::condition;
use crate::integration::{Integration, Recipe, StepControl};
use crate::machine::memory;
use crate::model::Model;
use crate::model::extent::Extent;
use crate::{Accuracy, Error};

/// The tightest tolerance, in units of round-off.
const TIGHTEST: f64 = 32.0;
/// A repeat divides a fixed step by this, and a tolerance by this.
const SHORTER: f64 = 2.5;
const TIGHTER: f64 = 40.0;
/// If that tolerance takes this many times the run's work, and this much more, it is divided by this instead.
const DEAR: (u64, u64, f64) = (4, 2000, 4.0);
/// Unless it then does this many times the work, it may have taken the same steps, and is made again.
pub(crate) const MORE_WORK: f64 = 1.15;
const TRIES: usize = 4;
/// The run that is repeated.
struct Study<'a, R: Real> {
    run: &'a Integration<R>,
    /// Its own recipe, but with an implicit method if it has needed one.
    recipe: Recipe<R>,
    /// Whether a condition has ended it, so that each repeat finds its own end.
    is_event: bool,
    /// Whether it has changed its family, so that no repeat takes the same steps.
    has_switched: bool,
}

/// Adds what a transform would: round-off of each field's largest value, all over the grid.
fn disturb<R: Real>(state: &mut [Complex<R>], model: &Model<R>) {
    let grid = model.grid();
    for (count, field) in state.chunks_mut(grid.own_points()).enumerate() {
        let size = R::epsilon() * R::from_f64(grid.largest(field.iter().copied()));
        for (index, value) in grid.slab().zip(field) {
            // A chirp has every mode, and breaks every symmetry.
            let index = if model.is_ordinary() { count } else { index };
            value.re += size * R::from_f64((0.618 * (index as f64 + 1.0).powi(2)).sin());
        }
    }
}

impl<R: Real> Study<'_, R> {
    /// Follows a recipe, with the run's landings. `None` if its steps fail.
    fn repeat(&self, recipe: &Recipe<R>, is_disturbed: bool) -> Result<Option<Outcome<R>>, Error> {
        self.repeat_within(recipe, is_disturbed, u64::MAX)
    }

    /// The same, but it ends early once its work is over `most`.
    fn repeat_within(
        &self,
        recipe: &Recipe<R>,
        is_disturbed: bool,
        most: u64,
    ) -> Result<Option<Outcome<R>>, Error> {
        let (model, is_fixed) = (
            &recipe.model,
            matches!(recipe.control, StepControl::Fixed { .. }),
        );
        memory::require(
            model.comm(),
            recipe.method.memory(model, is_fixed)? + 2.0 * model.state_bytes(),
            0.0,
        )?;
        let (mut state, time, mut extent) =
            (model.initial()?, &model.settings.time, Extent::default());
        if is_disturbed {
            disturb(&mut state, model);
        }
        let end = if self.is_event {
            time.span
        } else {
            self.run.clock()
        };
        let solve = || {
            let mut run = recipe.start(R::zero(), state)?;
            run.within.heeds_stops = self.is_event;
            run.follow();
            while let Some(landing) = time.next_landing(run.clock(), end)?
                && run.counts().flows <= most
            {
                extent.add(model, run.clock(), run.state());
                let pause = run.clock() + end * R::ratio(1, 16);
                run.advance(landing.clock, &mut 0.0, &mut |clock, solver| {
                    self.is_event || clock > pause || solver.counts().flows > most
                })?;
                run.within.occurrences.clear();
                if self.is_event
                    && (model.has_condition() && condition::rewind(&mut run)?
                        || run.within.stop.is_some()
                        || run.clock() > self.run.clock() * R::from_int(2))
                {
                    break;
                }
            }
            Ok::<_, Error>(Outcome::of(&run, &self.run.recipe.model, extent))
        };
        match solve() {
            Err(error) if error.is_failed_step() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// A recipe whose steps leave a far smaller error, and its outcome.
    fn with_finer_steps(&self) -> Result<(Recipe<R>, Option<Outcome<R>>), Error> {
        let (mut recipe, counts) = (self.recipe.clone(), self.run.counts());
        let (epsilon, mut longest) = (
            R::epsilon().as_f64(),
            recipe.model.settings.time.longest_step().as_f64(),
        );
        let (mut tighter, mut most, mut tries) = (TIGHTER, DEAR.0 * counts.flows + DEAR.1, 0);
        loop {
            tries += 1;
            match (&mut recipe.control, &self.run.recipe.control) {
                (
                    StepControl::Adaptive {
                        relative,
                        absolute,
                        max_step,
                    },
                    &StepControl::Adaptive {
                        relative: own,
                        absolute: least,
                        ..
                    },
                ) => {
                    *absolute = least / if own < 4.0 * epsilon { 1.0 } else { tighter };
                    *relative = (own / tighter).max(own.min(TIGHTEST * epsilon));
                    *max_step = longest / SHORTER;
                }
                (StepControl::Fixed { parts, .. }, _) => {
                    (*parts, most) = (*parts * SHORTER, u64::MAX)
                }
                _ => unreachable!("the recipe is the run's own"),
            }
            let outcome = self.repeat_within(&recipe, false, most)?;
            if outcome.as_ref().is_some_and(|outcome| outcome.work > most) {
                (tighter, most, tries) = (DEAR.2, u64::MAX, 0);
                continue;
            }
            let is_same = |outcome: &Outcome<R>| {
                !self.has_switched && (outcome.work as f64) < MORE_WORK * counts.flows as f64
            };
            if tries == TRIES || !outcome.as_ref().is_some_and(is_same) {
                return Ok((recipe, outcome));
            }
            longest =
                (longest / SHORTER).min(SHORTER * self.run.clock().as_f64() / counts.steps as f64);
        }
    }

    /// The errors of the grid, from a repeat of a `base` recipe on a finer one. `coarse` is that recipe's outcome.
    fn in_space(
        &self,
        own: &Outcome<R>,
        in_time: &[f64],
        (mut base, coarse): (Recipe<R>, Option<&Outcome<R>>),
    ) -> Result<Vec<f64>, Error> {
        let model = &self.run.recipe.model;
        let (fine, time, mut stable) = (
            model.refined(refinement(model))?,
            &model.settings.time,
            None,
        );
        if base
            .method
            .check_stability(&fine, time.longest_step().as_f64())
            .is_err()
        {
            let shares = model
                .peaks(&own.state)
                .into_iter()
                .zip(in_time)
                .map(|(size, error)| error / size);
            let tolerance = shares.fold(0.0, f64::max) / 100.0;
            base.method = self.run.reference().precise(model);
            base.control = StepControl::within(
                tolerance.clamp(TIGHTEST * R::epsilon().as_f64(), 1e-6),
                time,
            );
            stable = Some(self.repeat(&base, false)?);
        }
        let finer = self.repeat(
            &Recipe {
                model: fine,
                ..base
            },
            false,
        )?;
        Ok(errors(
            model,
            stable.as_ref().map_or(coarse, Option::as_ref),
            finer.as_ref(),
        ))
    }
}

/// The factor for the points along each axis. Where that is cheap, the old points are among the new.
fn refinement<R: Real>(model: &Model<R>) -> f64 {
    let axes = model.grid().axes();
    let nests = axes.len() < 3
        && axes
            .iter()
            .all(|axis| axis.basis().nesting_factor() == Some(2));
    if nests || axes.len() == 1 && model.grid().is_diagonal() {
        2.0
    } else {
        1.5
    }
}

/// The errors of a `run`, which a condition may have ended. `dissent` is another solution that a guard has found.
pub(crate) fn verify<R: Real>(
    run: &Integration<R>,
    is_event: bool,
    has_switched: bool,
    dissent: Option<&[Complex<R>]>,
) -> Result<Accuracy, Error> {
    let mut recipe = run.recipe.clone();
    if run.reference() == Reference::Implicit && !recipe.method.is_implicit() {
        recipe.method = Reference::Implicit.precise(&recipe.model);
    }
    let study = Study {
        run,
        recipe,
        has_switched,
        is_event: is_event && !run.clock().is_zero(),
    };
    let (model, own) = (
        &run.recipe.model,
        Outcome::of(run, &run.recipe.model, Extent::default()),
    );
    let larger =
        |a: Vec<f64>, b: Vec<f64>| Vec::from_iter(a.into_iter().zip(b).map(|(a, b)| a.max(b)));

    let (tight, tighter) = study.with_finer_steps()?;
    let mut in_time = errors(model, Some(&own), tighter.as_ref());
    if let Some(state) = dissent {
        // A fraction of a step that is far too long can give the same wrong answer.
        let other = Outcome {
            state: state.to_vec(),
            monitors: model.measure_with(own.clock, state, &run.means()),
            extent: Extent::default(),
            ..own
        };
        in_time = larger(in_time, errors(model, Some(&own), Some(&other)));
    }
    let is_fixed = matches!(run.recipe.control, StepControl::Fixed { .. });
    let mut round_off = errors(
        model,
        Some(&own),
        study.repeat(&study.recipe, true)?.as_ref(),
    );
    // Adaptive steps can fall elsewhere in each repeat, so their error must be small in all.
    if !is_fixed
        && round_off
            .iter()
            .zip(&in_time)
            .any(|(own, steps)| *own > steps / TIGHTER && *steps > 0.0)
    {
        round_off = errors(
            model,
            tighter.as_ref(),
            study.repeat(&tight, true)?.as_ref(),
        );
    }

    let in_space = match model.is_ordinary() {
        true => vec![0.0; in_time.len()],
        false => study.in_space(
            &own,
            &in_time,
            if is_fixed {
                (study.recipe.clone(), Some(&own))
            } else {
                (tight, tighter.as_ref())
            },
        )?,
    };
    let extent = &tighter.as_ref().unwrap_or(&own).extent;
    Ok(own.accuracy(model, [in_time, in_space, round_off], extent, is_fixed))
}
