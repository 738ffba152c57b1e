//! From the differences between a run and a better solution to a finding, with the size of the worst.

use pseudosym_num::{Complex, Real};
use pseudosym_store::short;
use serde::{Deserialize, Serialize};

use super::interface::Look;
use crate::integration::{Integration, Recipe, StepControl};
use crate::model::Model;
use crate::{Error, Finding, FindingKind};

/// A result that ends further off than this is an error.
const WRONG: f64 = 0.1;

/// The difference in one field or monitor at one time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Gap {
    pub(super) name: String,
    pub(super) time: f64,
    pub(super) error: f64,
    /// The error over the size against which it is measured.
    pub(super) share: f64,
}

impl Gap {
    /// The largest among the fields of two states.
    pub(super) fn of_fields<R: Real>(
        model: &Model<R>,
        clock: R,
        [a, b]: [&[Complex<R>]; 2],
        scales: &[f64],
    ) -> Self {
        let (share, field) = model.gap(a, b, scales);
        Self {
            name: model.layout.fields[field].name.clone(),
            time: model.settings.time.at(clock).as_f64(),
            error: (share * scales[field]).min(f64::MAX),
            share: share.min(f64::MAX),
        }
    }

    pub(super) fn max(self, other: Self) -> Self {
        if other.share > self.share {
            other
        } else {
            self
        }
    }
}

/// What is said of an error.
pub(super) struct Charge {
    pub(super) kind: FindingKind,
    /// What leaves the error, as the subject of a sentence.
    pub(super) culprit: String,
    /// The rest of the sentence, with the remedy.
    pub(super) remedy: String,
}

/// Notes the `latest` gap, of which a share is `sure`, and reports the `worst` once that is above a `threshold`. The finding
/// replaces the earlier one of its kind.
pub(super) fn judge<R: Real>(
    look: &mut Look<'_, R>,
    worst: &mut Gap,
    (latest, sure): (Gap, f64),
    threshold: f64,
    charge: impl FnOnce(&Gap) -> Charge,
) -> Result<(), Error> {
    let is_wrong = look.is_last() && sure >= WRONG;
    *worst = std::mem::take(worst).max(latest);
    if worst.share <= threshold {
        return Ok(());
    }
    let (
        Charge {
            kind,
            culprit,
            remedy,
        },
        model,
    ) = (charge(worst), &look.run.recipe.model);
    let is_chaotic = is_wrong && kind != FindingKind::RoundOff && amplifies(look.run)?;
    let share = match worst.share {
        share @ ..10.0 => format!("{:.1}% of", 100.0 * share),
        share => format!("{share:.0e} times"),
    };
    let field = model
        .layout
        .fields
        .iter()
        .any(|field| field.name == worst.name)
        .then_some(&*worst.name);
    let scale = field.map_or("size", |_| "range");
    let message = format!(
        "{culprit} leaves `{}` off by {:.1e} at t = {}, which is {share} its {scale}{}{remedy}",
        worst.name,
        worst.error,
        short(worst.time),
        if is_chaotic {
            " (the problem amplifies any small change)"
        } else {
            ""
        },
    );
    let finding = Finding {
        is_fatal: is_wrong && !is_chaotic,
        ..Finding::new(kind, field, message)
    };
    match look.findings.iter_mut().find(|known| known.kind == kind) {
        Some(known) => *known = finding,
        None => look.findings.push(finding),
    }
    Ok(())
}

/// Whether a slight change of the data and the steps grows a thousandfold by the clock of a `run`. Such a
/// problem takes any error to the size of the solution, so that size says nothing against the run.
fn amplifies<R: Real>(run: &Integration<R>) -> Result<bool, Error> {
    const CHANGE: f64 = 1e-6;
    let (model, clock, work, reference) = (
        &run.recipe.model,
        run.clock(),
        run.counts().flows,
        run.reference(),
    );
    let solve = |change: f64| {
        let mut state = model.initial()?;
        for (index, value) in model.grid().slab().cycle().zip(&mut state) {
            *value *= R::from_f64(1.0 + change * model.ripple(index));
        }
        let control = StepControl::within(CHANGE / 100.0 + change / 10.0, &model.settings.time);
        let mut run = Recipe {
            model: model.clone(),
            method: reference.precise(model),
            control,
        }
        .start(R::zero(), state)?;
        let most = model.affordable(16.0 * work as f64);
        run.advance(clock, &mut 0.0, &mut |_, solver| {
            solver.counts().flows as f64 > most
        })?;
        Ok((run.clock() == clock).then(|| run.state().to_vec()))
    };
    match solve(0.0).and_then(|plain| Ok(plain.zip(solve(CHANGE)?))) {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        Ok(Some((plain, changed))) => {
            let scales = Vec::from_iter(
                model
                    .sizes(&plain)
                    .into_iter()
                    .map(|[size, noise]| size.max(noise / CHANGE)),
            );
            Ok(model.gap(&plain, &changed, &scales).0 > 1e3 * CHANGE)
        }
        _ => Ok(false),
    }
}
