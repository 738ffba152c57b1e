//! Whether the grid resolves the problem, and how far off the run is if not.
//!
//! 1. Look for symptoms, which is cheap: in the formulas before the first step, and in the state every few steps.
//! 2. At the first, solve the problem again on a finer grid, on which a formula counts by its mean over each cell.
//! 3. From then on, compare the two wherever the user sees the run, and report the worst difference.

pub(crate) mod symptom;

use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_num::{Complex, Real};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use symptom::{Symptom, Tails};

use super::interface::{Footprint, Guard, Look, Saved, add_once, part};
use super::verdict::{Charge, Gap, judge};
use crate::family::Reference;
use crate::integration::{Integration, Place, Recipe, StepControl, damaged, read_state};
use crate::machine::memory;
use crate::model::extent::Extent;
use crate::model::{Model, State};
use crate::{Error, Finding, FindingKind};

/// The spectrum is read after this many flows or evaluations, and aliasing is looked for after this many.
const PERIODS: [u64; 2] = [64, 512];
/// A method with more stages gets this many flows for each, which is about a dozen steps.
const STAGES: u64 = 24;
/// The tolerance of the run on the finer grid, with an explicit method and with an implicit one, which ends far within it.
const TOLERANCES: [f64; 2] = [1e-6, 1e-4];
/// That run may work this many times as much as the run itself.
const SHARE: f64 = 16.0;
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

/// How far some value of a `state` lies outside the `exact` ones at its point and the next, as a share of its
/// field's scale. At a jump, which side a point belongs to is a matter of chance, and does not count here.
fn beyond_neighbours<R: Real>(
    model: &Model<R>,
    state: &[Complex<R>],
    exact: &[Complex<R>],
    scales: &[f64],
) -> f64 {
    let (shape, mut most) = (model.grid().own_shape(), 0f64);
    let strides = Vec::from_iter(
        (0..shape.len()).map(|axis| (shape[axis + 1..].iter().product::<usize>(), shape[axis])),
    );
    for ((own, exact), scale) in model.fields(state).zip(model.fields(exact)).zip(scales) {
        for (index, own) in own.iter().enumerate() {
            let sides = strides.iter().flat_map(|&(stride, len)| {
                let along = index / stride % len;
                [1, len - 1].map(|step| index - along * stride + (along + step) % len * stride)
            });
            let gaps = sides
                .chain([index])
                .map(|at| own - exact[at])
                .map(|gap| [gap.re, -gap.re, gap.im, -gap.im].map(R::as_f64));
            let least = gaps.fold([f64::INFINITY; 4], |least, gaps| {
                std::array::from_fn(|side| least[side].min(gaps[side]))
            });
            most = least
                .into_iter()
                .fold(most, |most, gap| most.max(gap / scale));
        }
    }
    model.comm().largest(most)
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

    fn recipe(&self) -> Result<Recipe<R>, Error> {
        let model = self.model.refined(if self.model.grid().axes().len() == 1 {
            2.0
        } else {
            1.5
        })?;
        let method = self.notes.reference.rough(&model);
        memory::require(
            model.comm(),
            model.memory() + method.memory(&model, false)?,
            0.0,
        )?;
        Ok(Recipe {
            control: StepControl::within(
                TOLERANCES[usize::from(method.is_implicit())],
                &model.settings.time,
            ),
            model,
            method,
        })
    }

    /// Step 2: brings the run on the finer grid to this clock. Gives the reason if it cannot.
    fn follow(
        &mut self,
        look: &Look<'_, R>,
        state: &[Complex<R>],
    ) -> Result<Option<String>, Error> {
        let (model, clock) = (self.model.clone(), look.run.clock());
        let most = model.affordable(SHARE * look.run.counts().flows as f64);
        let start = |this: &Self| {
            let recipe = this.recipe()?;
            let initial = (!look.is_edited && !model.starts_from_noise)
                .then(|| recipe.model.initial().ok())
                .flatten();
            match initial {
                Some(initial) => recipe.start(R::zero(), initial),
                None => recipe.start(clock, model.carried(state, &recipe.model)),
            }
        };
        loop {
            let outcome =
                self.finer
                    .take()
                    .map_or_else(|| start(self), Ok)
                    .and_then(|mut finer| {
                        finer.advance(clock, &mut 0.0, &mut |_, solver| {
                            solver.counts().flows as f64 > most
                        })?;
                        Ok(finer)
                    });
            return Ok(Some(
                match outcome {
                    Ok(finer) if finer.clock() == clock => {
                        self.finer = Some(finer);
                        return Ok(None);
                    }
                    Err(Error::Interrupted) => return Err(Error::Interrupted),
                    Err(Error::Memory { .. }) => "would not fit in memory",
                    // A stiff equation suits another family.
                    ref outcome
                        if let Some(next) =
                            self.notes.reference.next(&model, outcome.as_ref().err()) =>
                    {
                        self.notes.reference = next;
                        continue;
                    }
                    Ok(_) => "needs far shorter steps",
                    Err(_) => "fails",
                }
                .into(),
            ));
        }
    }

    /// Step 3.
    fn compare(
        &mut self,
        look: &mut Look<'_, R>,
        state: &[Complex<R>],
        symptom: &Symptom,
    ) -> Result<(), Error> {
        if look.run.reference() == Reference::Implicit
            && self.notes.reference != Reference::Implicit
        {
            (self.notes.reference, self.finer) = (Reference::Implicit, None);
        }
        let is_new = self.finer.is_none();
        let mut obstacle = self
            .follow(look, state)?
            .map(|reason| (symptom.clone(), reason));
        let (model, clock) = (&*self.model, look.run.clock());
        if let Some(finer) = self.finer.as_ref().filter(|_| is_new) {
            obstacle = symptom::moving_peak(model, finer.recipe.model.grid())
                .map(|peak| (peak, "misses it too".into()));
        }
        let (None, Some(finer)) = (&obstacle, &self.finer) else {
            let (symptom, reason) = obstacle.expect("a run has been made otherwise");
            let message = format!(
                "the error is not known, since a run on a finer grid {reason}, but {}",
                symptom.explain::<R>()
            );
            look.findings
                .push(Finding::new(symptom.kind(), symptom.field(), message));
            (self.notes.is_abandoned, self.finer) = (true, None);
            return Ok(());
        };
        let fine = &finer.recipe.model;
        let (exact, mut extent) = (
            fine.carried(finer.state(), model),
            self.notes.extent.clone(),
        );
        extent.add(model, clock, &exact);
        let scales = extent.scales(model, NOTABLE);
        let (mut gap, mut sure) = (Gap::default(), 0.0);
        // With no operator, each point is exact whatever lies between.
        if model.settings.is_dealiased || model.equations().rates().any(|rate| rate.uses.nonlocal) {
            gap = Gap::of_fields(model, clock, [state, &exact], &scales);
            sure = gap
                .share
                .min(2.0 * beyond_neighbours(model, state, &exact, &scales));
        }
        let (own, best) = (
            model.measure(clock, state),
            fine.measure(clock, finer.state()),
        );
        let sizes = fine.responses(clock, finer.state(), &best, &scales);
        for ((monitor, size), (own, best)) in model
            .layout
            .monitors
            .iter()
            .zip(sizes)
            .zip(own.iter().zip(&best))
        {
            let [error, value] = [own - best, *best].map(|z| z.re.as_f64().hypot(z.im.as_f64()));
            if error > 0.0 && error.is_finite() {
                let (time, share) = (
                    model.settings.time.at(clock).as_f64(),
                    (error / size.max(value)).min(f64::MAX),
                );
                (gap, sure) = (
                    gap.max(Gap {
                        name: monitor.name.clone(),
                        time,
                        error,
                        share,
                    }),
                    share.max(sure),
                );
            }
        }
        let threshold = NOTABLE.max(30.0 * model.settings.time.tolerance().unwrap_or(0.0));
        judge(look, &mut self.notes.worst, (gap, sure), threshold, |_| {
            Charge {
                kind: symptom.kind(),
                culprit: if symptom.kind() == FindingKind::RoundOff {
                    "round-off"
                } else {
                    "the grid"
                }
                .into(),
                remedy: format!(": {}", symptom.explain::<R>()),
            }
        })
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
