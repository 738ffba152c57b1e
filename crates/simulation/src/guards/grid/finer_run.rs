//! The run on a finer grid, which measures the error once there is a symptom.

use pseudosym_num::{Complex, Real};

use super::symptom::{self, Symptom};
use super::{NOTABLE, Resolution};
use crate::family::Reference;
use crate::guards::interface::Look;
use crate::guards::verdict::{Charge, Gap, judge};
use crate::integration::{Recipe, StepControl};
use crate::machine::memory;
use crate::model::Model;
use crate::{Error, Finding, FindingKind};

/// The tolerance of the run on the finer grid, with an explicit method and with an implicit one, which ends far within it.
const TOLERANCES: [f64; 2] = [1e-6, 1e-4];
/// That run may work this many times as much as the run itself.
const SHARE: f64 = 16.0;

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
    /// What makes the run on the finer grid, if there is room for it.
    pub(super) fn recipe(&self) -> Result<Recipe<R>, Error> {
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

    /// Brings the run on the finer grid to this clock. Gives the reason if it cannot.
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

    /// Compares the `state` of the run with that on the finer grid, and reports the worst difference so far.
    pub(super) fn compare(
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
