//! Exponential integrators, which solve L exactly and only evaluate N. They take any equation.

use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Steps};
use pseudosym_num::Real;
use pseudosym_pde::{Transform, exponential};
use pseudosym_store::Precision;

use super::interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use crate::Error;
use crate::model::{Model, Piece, State};

/// Tried in turn if the usual method does not fit in memory.
const SMALLER: [&str; 4] = ["adams8", "adams6", "adams4", "krogstad4"];

#[derive(Debug)]
pub(super) struct Exponential;

fn known(name: &str) -> exponential::Method {
    exponential::Method::named(name).expect("it is in the catalogue")
}

/// Whether the equations are dispersive between walls. The finest modes there turn so fast that a
/// multistep method amplifies them at any step.
fn defeats_adams<R: Real>(model: &Model<R>) -> bool {
    model
        .whole
        .split
        .as_ref()
        .is_some_and(|split| split.is_dispersive_between_walls())
        && model
            .equations()
            .reactions()
            .any(|reaction| reaction.uses.field)
}

/// A method for the few digits that a guard needs. A higher order would gain little, and take more memory.
pub(super) fn reference<R: Real>(model: &Model<R>) -> Arc<dyn Method<R>> {
    Arc::new(match defeats_adams(model) {
        true => known("krogstad4"),
        false => known("adams").with_max_order(6).expect("it has that order"),
    })
}

/// The exponential method that suits these steps.
pub(crate) fn usual<R: Real>(model: &Model<R>, is_fixed: bool) -> Arc<dyn Method<R>> {
    /// Below this tolerance the steps of order 4 would be shorter still than stable ones of `adams`.
    const TIGHT: f64 = 1e-16;
    // A fixed step is usually too long for a multistep method, unless 32 digits are the aim. But a
    // one-step method loses order at a wall.
    let is_one_step =
        is_fixed && Precision::of::<R>() == Precision::F64 && model.grid().is_diagonal()
            || defeats_adams(model)
                && model
                    .settings
                    .time
                    .tolerance()
                    .is_none_or(|tolerance| tolerance > TIGHT);
    Arc::new(known(if is_one_step { "krogstad4" } else { "adams" }))
}

impl<R: Real> Family<R> for Exponential {
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error> {
        let method = exponential::Method::named(&name.trim().to_lowercase());
        Ok(method.ok().map(|method| Arc::new(method) as _))
    }

    fn suggestions(&self, _: &str) -> Vec<String> {
        exponential::Method::names().collect()
    }

    fn bid<'a>(&self, request: &Request<'a, R>) -> Bid<'a, R> {
        if request.model.needs_implicit() {
            return Bid::default();
        }
        let offer = |merit, reason, method| Offer {
            merit,
            reason,
            method: Box::new(|| Ok(method)),
        };
        let stable = defeats_adams(request.model)
            .then_some("dispersion between walls makes a multistep method unstable");
        let reason = Some("a higher order would not fit in memory");
        let mut offers = vec![offer(
            Merit::Usual,
            stable,
            usual(request.model, request.is_fixed),
        )];
        offers.extend(SMALLER.map(|name| offer(Merit::Smallest, reason, Arc::new(known(name)))));
        Bid {
            offers,
            objection: None,
        }
    }

    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        matches!(cause, FlowError::BranchCut).then(|| usual(model, model.settings.time.is_fixed()))
    }

    fn catalogue(&self) -> Vec<[String; 6]> {
        let row = |method: exponential::Method| {
            let order = if method.chooses_order() {
                "own".into()
            } else {
                method.order::<R>().to_string()
            };
            let work = method.evaluations().to_string();
            [
                method.name(),
                order,
                work,
                "".into(),
                "any L".into(),
                method.source().into(),
            ]
        };
        let listed = ["adams", "adams4", "adams6", "adams8", "etdrk4", "krogstad4"];
        listed.map(known).map(row).into()
    }
}

impl<R: Real> Method<R> for exponential::Method {
    fn name(&self) -> String {
        self.name()
    }

    fn order(&self) -> u32 {
        self.order::<R>()
    }

    fn work(&self) -> u64 {
        self.evaluations().into()
    }

    fn interpolates(&self) -> bool {
        self.is_multistep()
    }

    fn memory(&self, model: &Model<R>, is_fixed: bool) -> Result<f64, Error> {
        let evolution = model.whole.evolution().map_err(model.locate())?;
        Ok(evolution.memory(*self, is_fixed) as f64 + model.state_bytes())
    }

    /// The modes, the latest rate, and the differences.
    fn history(&self, model: &Model<R>) -> f64 {
        let share = model.layout.components() as f64 / (2 * model.layout.fields.len()) as f64;
        share * f64::from(self.order::<R>() + 4)
    }

    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        let up_to = if self.chooses_order() { "up to " } else { "" };
        let cost = format!(
            "order {up_to}{}, {} evaluations",
            self.order::<R>(),
            self.evaluations()
        );
        let Some(split) = &model.whole.split else {
            return Ok(Report::new(model, cost));
        };
        let [inverse, forward] = model
            .whole
            .evolution()
            .map_err(model.locate())?
            .transforms();
        let shape = split.product_grid().shape();
        let shape = Vec::from_iter(shape.iter().map(usize::to_string)).join(" × ");
        let text =
            format!("{inverse} to the grid and {forward} back in an evaluation, on {shape} points");
        Ok(Report {
            notes: vec![["transforms".into(), text]],
            ..Report::new(model, cost)
        })
    }

    fn transform(&self, model: &Model<R>, piece: &Piece<R>) -> Result<Option<Transform<R>>, Error> {
        Ok(Some(piece.evolution().map_err(model.locate())?.transform()))
    }

    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        modes: State<R>,
    ) -> Result<Solver<R>, Error> {
        let integrator = piece.evolution().map_err(model.locate())?.integrator(*self);
        let integrator =
            integrator.map_err(|error| Error::request(error.to_string(), "rescale the problem"))?;
        Ok(Solver::with_integrator(
            integrator.ending_at(piece.until - piece.origin),
            steps,
            start,
            modes,
        )?)
    }
}
