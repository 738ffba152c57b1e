//! Splitting methods, which solve L and N in turn, each exactly, in real or complex time.

use std::sync::Arc;

use pseudosym_core::{self as core, Bookmark, FlowError, Steps, Structure, System};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{ReactionKind, Semilinear, Survey};

use pseudosym_splitting::typed::Typed;

use super::interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use super::{implicit, parts};
use crate::Error;
use crate::machine::memory;
use crate::model::{Model, Piece, State};

/// N is stiff if it changes this many times faster than it moves the fields, and would hold an
/// explicit method to more than this many steps.
const STIFF: (f64, f64) = (30.0, 500.0);
/// Beyond this many such steps, an implicit method beats the numerical flow of a reaction.
const VERY_STIFF: f64 = 1e5;
/// A fixed step of an explicit method may be this many times as long as the time in which N changes.
const STABLE: f64 = 2.0;
/// The copies of the state that adaptive steps add to a solver.
const ADAPTIVE_COPIES: f64 = 2.5;
/// The copies of an ODE's state that each working state of a method brings with it, at most.
const TYPED_COPIES: f64 = 48.0;

#[derive(Debug)]
pub(super) struct Splitting;

fn system<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Arc<Semilinear<R>>, Error> {
    let build = || {
        let system = (model.equations().require_analytic(true))
            .and_then(|()| piece.equations.semilinear_of(&*piece.discretisation()?));
        let system = system.map_err(model.locate())?.stop_on(model.abort.clone());
        if model.settings.time.is_projected {
            return Ok(system);
        }
        let remedy = "remove `time.projection`, or give each conjugate a complex field of its own, with the conjugate equation";
        system
            .unprojected()
            .map_err(|error| Error::request(error.to_string(), remedy))
    };
    piece.system(build)
}

/// The system of an ODE, unless it is not analytic and the `method` takes complex steps.
fn typed<R: Real>(
    method: &core::Method,
    model: &Model<R>,
    piece: &Piece<R>,
) -> Result<Arc<Typed<R>>, Error> {
    let system = parts::system(model, piece)?;
    if !effective(method, model)
        .properties(&system.structure())?
        .has_real_weights()
    {
        piece
            .equations
            .require_analytic(false)
            .map_err(model.locate())?;
    }
    Ok(system)
}

/// The method as it runs on this problem.
fn effective<R: Real>(method: &core::Method, model: &Model<R>) -> core::Method {
    if model.settings.time.is_projected {
        method.clone()
    } else {
        method.unprojected()
    }
}

/// The largest argument, in degrees, that the weights of L may have at any step on this grid.
pub(crate) fn largest_argument<R: Real>(model: &Model<R>) -> Result<f64, Error> {
    let system = system(model, &model.first)?;
    let is_safe = |tenths: &i32| {
        let weights = [tenths, &-tenths]
            .map(|&tenths| Complex::cis((f64::from(tenths) / 10.0).to_radians() * (1.0 - 1e-12)));
        weights
            .iter()
            .all(|&weight| system.longest_stable_step(0, weight, false) == f64::INFINITY)
    };
    Ok(Vec::from_iter(1..=1800).partition_point(is_safe) as f64 / 10.0)
}

fn default<R: Real>(model: &Model<R>) -> Result<Arc<dyn Method<R>>, Error> {
    let step = model.settings.time.longest_step().as_f64();
    Ok(Arc::new(system(model, &model.first)?.default_method(step)))
}

/// Why no splitting can take a problem.
fn obstacle<R: Real>(model: &Model<R>) -> Option<&'static str> {
    let analytic = (model.equations().require_analytic(true))
        .and(model.first.equations.require_analytic(false));
    match model.grid().is_diagonal() {
        false => Some("it keeps its order between walls, where the others do not"),
        true => analytic
            .err()
            .map(|_| "N is not analytic, which a splitting needs"),
    }
}

/// The splitting that suits the equation, if that is pointwise and analytic.
pub(crate) fn pointwise<R: Real>(model: &Model<R>) -> Option<Arc<dyn Method<R>>> {
    (!model.is_ordinary() && model.equations().is_pointwise()).then(|| default(model).ok())?
}

/// Whether a splitting is the best that there is for a reaction of any stiffness. One that has no closed form takes as many
/// short steps within its flow as an explicit method would.
pub(crate) fn suits_any_stiffness<R: Real>(model: &Model<R>) -> bool {
    let is_closed = |system: Arc<Semilinear<R>>| {
        (0..model.layout.fields.len())
            .all(|field| system.reaction_kind(field) != Some(ReactionKind::Numerical))
    };
    system(model, &model.first).is_ok_and(is_closed) || implicit::admitted(model).is_none()
}

/// What N is like at the start, if there is room to find out.
fn survey<R: Real>(Request { model, initial, .. }: &Request<'_, R>) -> Option<Survey> {
    let evolution = model.whole.evolution().ok()?;
    memory::require(
        model.comm(),
        evolution.aliasing_memory(1.0) + model.state_bytes(),
        0.0,
    )
    .ok()?;
    evolution.survey(R::zero(), *initial).ok()
}

impl<R: Real> Family<R> for Splitting {
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error> {
        match core::Method::named(name) {
            Err(core::Error::UnknownMethod { .. }) => Ok(None),
            outcome => Ok(Some(Arc::new(outcome?))),
        }
    }

    fn suggestions(&self, name: &str) -> Vec<String> {
        match core::Method::named(name) {
            Err(core::Error::UnknownMethod { nearest, .. }) => nearest,
            _ => Vec::new(),
        }
    }

    fn bid<'a>(&self, request: &Request<'a, R>) -> Bid<'a, R> {
        let (model, is_fixed, time) = (
            request.model,
            request.is_fixed,
            &request.model.settings.time,
        );
        let offer = |merit, reason, objection| Bid {
            offers: vec![Offer {
                merit,
                reason: Some(reason),
                method: Box::new(|| default(model)),
            }],
            objection,
        };
        let favoured = |reason| offer(Merit::Favoured, reason, None);
        let smaller = |objection| {
            offer(
                Merit::Smaller,
                "an exponential method would not fit in memory",
                Some(objection),
            )
        };
        let declined = |objection| Bid {
            offers: Vec::new(),
            objection: Some(objection),
        };
        if model.is_ordinary() {
            let offer = |(name, reason)| Offer {
                merit: Merit::Favoured,
                reason: Some(reason),
                method: Box::new(move || Ok(Arc::new(core::Method::named(name)?) as _)),
            };
            return Bid {
                offers: Vec::from_iter(parts::default(model, is_fixed).map(offer)),
                objection: None,
            };
        } else if let Some(obstacle) = obstacle(model) {
            return declined(obstacle);
        }
        // A norm makes the flow of N slow to compute, but it is stable in a steep trap.
        let is_unstable = |survey: Survey| survey.stiffness * time.longest_step().as_f64() > STABLE;
        if is_fixed && model.has_norms() && survey(request).is_some_and(is_unstable) {
            return favoured("N is too stiff for an exponential method at this step");
        } else if model.grid().is_dealiased() {
            return declined("a splitting has no fast flow for dealiased products");
        } else if !model.equations().is_pointwise() {
            return declined("N is not pointwise, so a splitting has no fast flow for it");
        }
        let is_stiff = |survey: Survey| {
            survey.stiffness > (STIFF.0 * survey.rate).max(STIFF.1 / time.span.as_f64())
        };
        match (!is_fixed || model.equations().has_roots())
            .then(|| survey(request))
            .flatten()
        {
            Some(survey) if survey.has_root_near_zero => smaller(
                "the argument of a root or a logarithm comes near zero, where a splitting fails",
            ),
            _ if is_fixed => {
                favoured("N is pointwise, and its exact flow keeps a fixed step stable")
            }
            Some(survey)
                if is_stiff(survey)
                    && survey.stiffness * time.span.as_f64() > VERY_STIFF
                    && !suits_any_stiffness(model) =>
            {
                smaller(
                    "N is too stiff for a splitting, so the run starts with this and goes over to an implicit method",
                )
            }
            Some(survey) if is_stiff(survey) => favoured(
                "N is pointwise and stiff, which would hold an exponential method to short steps",
            ),
            _ => smaller("N is not stiff, so this takes fewer transforms than a splitting"),
        }
    }

    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        matches!(cause, FlowError::Stiff { .. })
            .then(|| pointwise(model))?
            .filter(|_| suits_any_stiffness(model))
    }

    fn catalogue(&self) -> Vec<[String; 6]> {
        let row = |name: String| {
            let method = core::Method::named(&name).ok()?;
            let real = method.properties(&Structure::split(1, 2)).ok()?;
            let angle = real.largest_argument(0).to_degrees();
            let suits = match angle {
                0.0 => "both",
                _ if real.weights(0).iter().all(|weight| weight.im == 0.0) => "dispersion",
                ..90.0 => "diffusion",
                _ => "neither",
            };
            let (order, work) = (real.order().to_string(), real.work().to_string());
            Some([
                name,
                order,
                work,
                format!("{angle:.1}°"),
                suits.into(),
                method.source().into(),
            ])
        };
        core::Method::names().filter_map(row).collect()
    }
}

impl<R: Real> Method<R> for core::Method {
    fn name(&self) -> String {
        self.name().into()
    }

    fn key(&self) -> Option<String> {
        Some(self.key()).filter(|key| key != self.name())
    }

    fn order(&self) -> u32 {
        self.order()
    }

    fn work(&self) -> u64 {
        self.work()
    }

    fn memory(&self, model: &Model<R>, is_fixed: bool) -> Result<f64, Error> {
        if model.is_ordinary() {
            let properties = effective(self, model)
                .properties(&typed(self, model, &model.first)?.structure())?;
            return Ok(TYPED_COPIES
                * f64::from(properties.working_copies() as u32)
                * model.state_bytes());
        }
        let fixed = system(model, &model.first)?
            .memory(&effective(self, model), rayon::current_num_threads())?;
        let copies = if is_fixed { 0.0 } else { ADAPTIVE_COPIES } + Method::history(self, model);
        Ok(fixed as f64 + copies * model.state_bytes())
    }

    /// Under a norm the solver's own state stands beside the scaled one.
    fn history(&self, model: &Model<R>) -> f64 {
        u8::from(model.has_norms()).into()
    }

    fn check_stability(&self, model: &Model<R>, step: f64) -> Result<(), Error> {
        if model.is_ordinary() {
            return Ok(());
        }
        Ok(effective(self, model).check_stability(&*system(model, &model.first)?, step)?)
    }

    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        let cost = |structure| {
            let properties = effective(self, model).properties(&structure)?;
            Ok::<_, Error>(format!(
                "order {}, {} flows",
                properties.order(),
                properties.flows()
            ))
        };
        if model.is_ordinary() {
            let cost = cost(typed(self, model, &model.first)?.structure())?;
            return Ok(Report {
                notes: parts::rows(model)?,
                ..Report::new(model, cost)
            });
        }
        let (system, equations) = (system(model, &model.first)?, model.equations());
        let parts = model
            .layout
            .fields
            .iter()
            .enumerate()
            .map(|(index, field)| {
                let flow = match system.reaction_kind(index) {
                    Some(ReactionKind::None) | None => String::new(),
                    Some(ReactionKind::Numerical) => "   (integrated numerically)".into(),
                    Some(kind) => format!("   ({kind}, in closed form)"),
                };
                let linear = equations.linear_part(&field.name).unwrap_or_default();
                Report::split([
                    linear,
                    equations.reaction(&field.name).unwrap_or_default() + &flow,
                ])
            });
        let method = effective(self, model);
        Ok(Report {
            cost: cost(system.structure())?,
            longest_stable_step: Some(method.round_off_limit(&*system, false)?),
            parts: parts.collect(),
            notes: Vec::new(),
        })
    }

    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<R>, Error> {
        let method = &effective(self, model);
        Ok(match model.is_ordinary() {
            true => Solver::owning(typed(self, model, piece)?, method, steps, start, state),
            false => Solver::owning(system(model, piece)?, method, steps, start, state),
        }?)
    }
}
