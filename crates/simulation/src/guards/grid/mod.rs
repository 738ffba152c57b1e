//! Whether the grid resolves the problem, and how far off the run is if not.
//!
//! 1. Look for symptoms, which is cheap: in the formulas before the first step, and in the state every few steps.
//! 2. At the first, solve the problem again on a finer grid, on which a formula counts by its mean over each cell.
//! 3. From then on, compare the two wherever the user sees the run, and report the worst difference.

mod finer_run;
pub(crate) mod symptom;

use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_num::{Complex, Real};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use symptom::{Symptom, Tails};

use super::interface::{Footprint, Guard, Look, Saved, add_once, part};
use super::verdict::Gap;
use crate::family::Reference;
use crate::integration::{Integration, Place, Recipe, damaged, read_state};
use crate::model::extent::Extent;
use crate::model::{Model, State};
use crate::{Error, Finding, FindingKind};

/// The spectrum is read after this many flows or evaluations, and aliasing is looked for after this many.
const PERIODS: [u64; 2] = [64, 512];
/// A method with more stages gets this many flows for each, which is about a dozen steps.
const STAGES: u64 = 24;
/// An error above this share is reported, unless the tolerance allows as much.
const NOTABLE: f64 = 2e-3;
/// What has grown ahead of a front is a symptom from this size on.
const POLLUTED: f64 = 1e-4;

struct Resolution<R: Real> {
    model: Arc<Model<R>>,
    notes: Notes,
    finer: Option<Integration<R>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Notes {
    /// The clock at the latest look for symptoms, and the work by then.
    clock: f64,
    work: u64,
    /// The work until the next.
    period: u64,
    extent: Extent,
    /// Whether the formulas have been looked at.
    has_begun: bool,
    symptom: Option<Symptom>,
    /// While a front has yet to fill the box: what round-off, and what the grid's errors, may have grown to ahead of it.
    pollution: Option<[f64; 2]>,
    /// Whether a field has steepened beyond the grid without growing.
    has_shock: bool,
    first_peaks: Vec<f64>,
    /// The method of the run on the finer grid, and whether that run has been given up.
    #[serde(default)]
    reference: Reference,
    is_abandoned: bool,
    worst: Gap,
    finer: Option<Place>,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    let guard = || {
        Box::new(Resolution {
            model: model.clone(),
            notes: Notes::default(),
            finer: None,
        }) as _
    };
    (!model.is_ordinary()).then(guard)
}

impl<R: Real> Resolution<R> {
    /// The clock from which it wants to look for symptoms again.
    fn due(&self) -> f64 {
        let (
            Notes {
                clock, pollution, ..
            },
            rate,
        ) = (&self.notes, self.model.front.rate);
        let polluted = pollution
            .filter(|_| self.notes.symptom.is_none())
            .map(|[a, b]| clock + (2.0 * POLLUTED / a.max(b)).ln() / rate);
        part(*clock, self.model.settings.time.span.as_f64())[1]
            .min(polluted.unwrap_or(f64::INFINITY))
    }

    /// Step 1.
    fn examine(&mut self, look: &mut Look<'_, R>) {
        let (model, clock, work) = (&*self.model, look.run.clock(), look.run.counts().flows);
        let (state, notes) = (look.state.unwrap_or(look.run.state()), &mut self.notes);
        let age = clock.as_f64() - std::mem::replace(&mut notes.clock, clock.as_f64());
        let is_thorough = look.is_last()
            || std::mem::replace(&mut notes.work, work) / PERIODS[1] < work / PERIODS[1];
        notes.period = PERIODS[0].max(STAGES * look.run.recipe.method.work());
        notes.extent.add(model, clock, state);
        let scales = notes.extent.scales(model, NOTABLE);
        if !std::mem::replace(&mut notes.has_begun, true) {
            notes.symptom = notes
                .symptom
                .take()
                .or_else(|| Symptom::at_start(model, clock, &scales, state));
            if symptom::lacks_room(model) {
                let message = "aliasing is not checked, since a finer grid would not fit in memory; compare a run on fewer points";
                add_once(
                    look.findings,
                    Finding::new(FindingKind::Unchecked, None, message.into()),
                );
            }
        }
        // Noise has a heavy tail by design, until it has been smoothed.
        let is_noisy = model.starts_from_noise
            && notes.clock < part(0.0, model.settings.time.span.as_f64())[1];
        if notes.symptom.is_some() || is_noisy || clock.is_zero() {
            return;
        }
        let tails = Tails::of(model, &scales, state);
        // The finest modes themselves decay, but their products reach the growing ones.
        notes.pollution = notes
            .pollution
            .map(|sizes| sizes.map(|size| size * (model.front.rate * age).exp()));
        let polluted = notes.pollution.filter(|&[a, b]| a.max(b) > POLLUTED);
        notes
            .pollution
            .take_if(|_| !model.front.is_ahead(model, state));
        notes
            .pollution
            .iter_mut()
            .for_each(|sizes| sizes[1] = sizes[1].max(tails.largest().powi(2)));
        let polluted = polluted
            .filter(|_| notes.pollution.is_some())
            .map(|[a, b]| Symptom::Front {
                is_round_off: a > b,
            });
        notes.symptom = (tails.symptom(model, clock))
            .or_else(|| is_thorough.then(|| symptom::aliasing(model, clock, &scales, state))?)
            .or(polluted);
        let has_grown = notes
            .extent
            .peaks()
            .zip(&notes.first_peaks)
            .any(|(peak, first)| *first > 0.0 && peak > 2.0 * first);
        notes.has_shock =
            notes.symptom.is_some() && !has_grown && !model.equations().is_pointwise();
    }
}

impl<R: Real> Guard<R> for Resolution<R> {
    fn name(&self) -> &'static str {
        "grid"
    }

    /// The run on a finer grid is made only if there is a symptom, and then only if there is room.
    fn footprint(&self) -> Footprint {
        Footprint {
            passing: symptom::aliasing_memory(&self.model),
            ..Footprint::default()
        }
    }

    fn begin(&mut self, clock: R, state: &[Complex<R>]) {
        let pollution = (self.model.front.rate > 0.0).then_some([R::epsilon().as_f64(), 0.0]);
        let (first_peaks, worst) = (
            self.model.peaks(state),
            std::mem::take(&mut self.notes.worst),
        );
        self.notes = Notes {
            clock: clock.as_f64(),
            pollution,
            first_peaks,
            worst,
            is_abandoned: self.notes.is_abandoned,
            ..Notes::default()
        };
        self.notes.extent.add(&self.model, clock, state);
        self.finer = None;
    }

    /// The values of a program are looked at at once, since the next step may smooth them.
    fn inspect(&mut self, clock: R, state: &[Complex<R>], _: &mut Vec<Finding>) {
        if !self.notes.first_peaks.is_empty() {
            let scales = self.notes.extent.scales(&self.model, NOTABLE);
            self.notes.symptom = Tails::of(&self.model, &scales, state).symptom(&self.model, clock);
            let start =
                |recipe: Recipe<R>| recipe.start(clock, self.model.carried(state, &recipe.model));
            self.finer = self
                .notes
                .symptom
                .as_ref()
                .and_then(|_| self.recipe().and_then(start).ok());
        }
    }

    fn next_look(
        &mut self,
        _: &mut Integration<R>,
        _: R,
        _: &mut Vec<Finding>,
    ) -> Result<f64, Error> {
        Ok(self.due())
    }

    fn next_work(&self) -> u64 {
        self.notes.work + self.notes.period
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let (clock, work) = (look.run.clock(), look.run.counts().flows);
        if look.has_failed {
            return Ok(());
        } else if !self.notes.has_begun
            || look.is_last()
            || clock.as_f64() >= self.due()
            || work >= self.next_work()
        {
            self.examine(look);
        }
        match (self.notes.symptom.clone(), look.state) {
            (Some(symptom), Some(state))
                if (look.is_seen || look.halts) && !clock.is_zero() && !self.notes.is_abandoned =>
            {
                self.compare(look, state, &symptom)
            }
            _ => Ok(()),
        }
    }

    fn blame(&mut self, run: &Integration<R>, error: Error) -> Error {
        /// Errors ahead of a front are blamed once they have had this many e-foldings.
        const FOLDINGS: f64 = 12.0;
        let time = run.clock().as_f64();
        let cause = match error {
            Error::BlowUp { .. } | Error::Solver(pseudosym_core::Error::StepUnderflow { .. }) if self.model.front.rate * time > FOLDINGS => {
                let is_round_off = matches!(self.notes.symptom, None | Some(Symptom::Front { is_round_off: true }));
                Symptom::Front { is_round_off }.explain::<R>()
            }
            Error::BlowUp { .. } | Error::Solver(pseudosym_core::Error::StepUnderflow { .. }) if self.notes.has_shock => {
                "the solution has steepened beyond the grid without growing, as at a shock; add viscosity, \
                 such as `1e-3*lap(u)`, or use more points if it has some".into()
            }
            other => return other,
        };
        Error::Unresolved { time, cause }
    }

    fn save(&self) -> Option<Saved<'_, R>> {
        let notes = Notes {
            finer: self.finer.as_ref().map(Integration::place),
            ..self.notes.clone()
        };
        Some(Saved {
            notes: json!(notes),
            state: None,
            run: self.finer.as_ref(),
        })
    }

    fn restore(
        &mut self,
        notes: Value,
        _: Option<State<R>>,
        run: Option<&mut dyn Source>,
    ) -> Result<(), Error> {
        self.notes = serde_json::from_value(notes).map_err(damaged)?;
        if let Some((place, saved)) = self.notes.finer.take().zip(run) {
            // Without room for it here, it is begun again or given up at the next comparison.
            let Ok(recipe) = self.recipe() else {
                return Ok(());
            };
            let mut state = vec![
                Complex::default();
                recipe.model.layout.fields.len() * recipe.model.grid().own_points()
            ];
            read_state(&recipe.model, saved, &mut state)?;
            self.finer = Some(recipe.restore(&place, state, saved)?);
        }
        Ok(())
    }
}
