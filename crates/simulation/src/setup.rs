//! What is settled before the first step: the precision, the grid that is solved on, and the method.

use std::sync::Arc;

use pseudosym_num::{DoubleDouble, Real};
use pseudosym_store::Precision;

use crate::family::{self, Method, Reference, Request};
use crate::integration::{Recipe, StepControl};
use crate::machine::memory;
use crate::model::{Model, State};
use crate::{Error, Problem};

/// A problem that is ready for its first step, in one precision.
#[derive(Clone)]
pub(crate) struct Setup<R: Real> {
    /// The problem as it was given, on whose points the results are shown.
    pub(crate) given: Arc<Model<R>>,
    /// The same, unless walls stand in for its mirrors.
    pub(crate) model: Arc<Model<R>>,
    pub(crate) initial: State<R>,
    /// The method that the problem names.
    pub(crate) named: Option<Arc<dyn Method<R>>>,
}

/// One thing in either precision.
pub(crate) enum Either<F, D> {
    F64(F),
    DoubleDouble(D),
}

/// In the precision that the problem names or else in `f64`, unless its round-off would spoil the answer.
pub(crate) fn prepare(problem: &Problem) -> Result<Either<Setup<f64>, Setup<DoubleDouble>>, Error> {
    problem.require_single()?;
    let precision = problem.precision()?;
    if precision == Some(Precision::DoubleDouble) {
        return Setup::new(problem).map(Either::DoubleDouble);
    }
    let plain = Setup::new(problem)?;
    let wide = (precision.is_none() && plain.needs_more_digits()).then(|| Setup::new(problem));
    let fits = |wide: &Setup<_>| {
        wide.method(problem)
            .and_then(|(method, _)| family::admit(&wide.model, &*method))
            .is_ok()
    };
    Ok(wide
        .and_then(Result::ok)
        .filter(fits)
        .map_or(Either::F64(plain), Either::DoubleDouble))
}

impl<R: Real> Setup<R> {
    pub(crate) fn new(problem: &Problem) -> Result<Self, Error> {
        let settings = problem.settings()?;
        let named = family::own(&problem.seams().families, &settings)?;
        let (given, initial) = Model::new(settings)?;
        given.require_wavenumbers()?;
        let takes = |model: &Model<R>| {
            named
                .as_ref()
                .is_none_or(|method| method.memory(model, false).is_ok())
        };
        let (model, initial) = given
            .walled(&problem.document, &problem.bases)
            .filter(|walled| takes(&walled.0))
            .unwrap_or((given.clone(), initial));
        Ok(Self {
            given,
            model,
            initial,
            named,
        })
    }

    /// Whether round-off in this precision could outgrow the error that the problem asks for.
    fn needs_more_digits(&self) -> bool {
        let model = &self.model;
        // A front in a small box fills it in good time, which a short trial shows.
        let has_filled = |clock: f64| {
            let (method, most) = (Reference::Usual.rough(model), model.affordable(0.0));
            memory::require(model.comm(), method.memory(model, false).ok()?, 0.0).ok()?;
            let recipe = Recipe {
                model: model.clone(),
                method,
                control: StepControl::within(1e-8, &model.settings.time),
            };
            let mut trial = recipe.start(R::zero(), self.initial.clone()).ok()?;
            trial
                .advance(R::from_f64(clock), &mut 0.0, &mut |_, solver| {
                    solver.counts().flows as f64 > most
                })
                .ok()?;
            (!model.front.is_ahead(model, trial.state())).then_some(())
        };
        model.starts_too_late()
            || model
                .front_is_spoiled()
                .is_some_and(|clock| has_filled(clock).is_none())
    }

    /// The same on the problem's own grid.
    pub(crate) fn into_given(self) -> Result<Self, Error> {
        Ok(Self {
            model: self.given.clone(),
            initial: self.given.initial()?,
            ..self
        })
    }

    /// The method of the run, and the reason for it unless it is named.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    pub(crate) fn method(
        &self,
        problem: &Problem,
    ) -> Result<(Arc<dyn Method<R>>, Option<&'static str>), Error> {
        self.method_for(problem, self.model.settings.time.is_fixed())
    }

    /// The same for fixed or for adaptive steps.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    pub(crate) fn method_for(
        &self,
        problem: &Problem,
        is_fixed: bool,
    ) -> Result<(Arc<dyn Method<R>>, Option<&'static str>), Error> {
        if let Some(method) = &self.named {
            return Ok((method.clone(), None));
        }
        let request = Request {
            model: &self.model,
            initial: &self.initial,
            is_fixed,
        };
        family::choose(&problem.seams().families, &request)
            .map(|(method, reason)| (method, Some(reason)))
    }
}
