//! Radau IIA, which takes any equation however stiff, and any condition at a wall.

use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Steps};
use pseudosym_expr::graph::{Point, Tape, local_terms, print};
use pseudosym_implicit::{Formulas, MAX_STAGES, Radau, System, stages_for};
use pseudosym_num::{ComplexFloat, Real};
use pseudosym_pde::Semidiscrete;

use super::admission::require_room;
use super::interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use crate::Error;
use crate::model::{Model, Piece, State};

const NAME: &str = "radau";
/// The iterations of a usual step.
const ITERATIONS: usize = 3;
/// What a usual step of a Krylov method costs for each stage, in evaluations of the rates.
const KRYLOV: f64 = 40.0;

#[derive(Debug)]
pub(super) struct Implicit;

/// With the stages, unless the tolerance chooses them.
#[derive(Debug)]
struct RadauMethod(Option<usize>);

/// The equations of one piece.
enum Built<R> {
    Ordinary(Arc<Formulas<R>>),
    OnGrid(Arc<Semidiscrete<R>>),
}

fn built<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Built<R>, Error> {
    let equations = &piece.equations;
    if let Some(checked) = &piece.split {
        return piece
            .system(|| equations.semidiscrete_of(checked))
            .map(Built::OnGrid)
            .map_err(model.locate());
    }
    let formulas = piece.system(|| {
        Formulas::new(
            &equations.values(),
            &Vec::from_iter(equations.rates().cloned()),
        )
        .map(|own| own.named(&equations.names()))
    });
    formulas
        .map(Built::Ordinary)
        .map_err(|error| Error::request(error.to_string(), "use `adams`"))
}

/// The method whose stages follow from the tolerance.
pub(crate) fn usual<R: Real>() -> Arc<dyn Method<R>> {
    Arc::new(RadauMethod(None))
}

/// The method for the few digits that a guard needs.
pub(super) fn rough<R: Real>() -> Arc<dyn Method<R>> {
    Arc::new(RadauMethod(Some(3)))
}

/// The usual method, if it can take this model and fits in memory.
pub(crate) fn admitted<R: Real>(model: &Model<R>) -> Option<Arc<dyn Method<R>>> {
    Some(usual()).filter(|method| require_room(model, &**method).is_ok())
}

/// About what one of its steps costs, in evaluations of the rates. It builds no system.
pub(crate) fn cost_of_a_step<R: Real>(model: &Model<R>) -> f64 {
    let (method, unknowns) = (RadauMethod(None), unknowns(model));
    let stages = method.stages(model);
    match is_direct(model) {
        true => (ITERATIONS * stages + unknowns) as f64 + method.overhead(model),
        false => KRYLOV * stages as f64,
    }
}

fn unknowns<R: Real>(model: &Model<R>) -> usize {
    model.layout.components() * model.grid().points()
}

fn is_direct<R: Real>(model: &Model<R>) -> bool {
    model.is_ordinary() || Semidiscrete::is_factored(model.grid(), unknowns(model))
}

/// Whether the given coefficient of some field grows as the inverse square of the distance from a wall. In a wave, the
/// ringing of an explicit method would hide that from a trial.
fn has_double_pole<R: Real>(model: &Model<R>) -> bool {
    let axes = model.grid().axes();
    if model.grid().is_diagonal() {
        return false;
    }
    let terms = local_terms(
        &Vec::from_iter(model.equations().rates().cloned()),
        axes.len(),
    )
    .into_iter()
    .flatten();
    let mut given = terms.filter(|term| {
        term.orders().is_empty() && !(term.coefficient.uses.field || term.coefficient.uses.nonlocal)
    });
    given.any(|term| {
        let tape = Tape::new(&term.coefficient);
        let size = |axis: usize, share: f64| {
            let place = |own: usize| {
                axes.get(own).map_or(R::zero(), |along| {
                    along.start()
                        + (along.end() - along.start())
                            * R::from_f64(if own == axis { share } else { 0.382 })
                })
            };
            let mut values = Vec::new();
            tape.evaluate(&Point::at(std::array::from_fn(place)), &mut values)
                .ok()
                .and(values.last())
                .map_or(0.0, |value| value.l1_norm().as_f64())
        };
        let mut walls = (0..axes.len())
            .filter(|&axis| axes[axis].basis().nodes().is_some())
            .flat_map(|axis| [(axis, [1e-8, 1e-7]), (axis, [1.0 - 1e-8, 1.0 - 1e-7])]);
        walls.any(|(axis, [near, far])| size(axis, near) > 50.0 * size(axis, far))
    })
}

impl<R: Real> Family<R> for Implicit {
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error> {
        let stages = match name.trim().to_lowercase().strip_prefix(NAME) {
            Some("") => None,
            Some(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                let stages = (1..=MAX_STAGES)
                    .step_by(2)
                    .find(|stages| digits.parse() == Ok(2 * stages - 1));
                let remedy = format!(
                    "choose from 1, 5, 9 and so on, up to {}",
                    2 * MAX_STAGES - 1
                );
                Some(stages.ok_or_else(|| {
                    Error::request(
                        format!("no Radau method here has the order {digits}"),
                        remedy,
                    )
                })?)
            }
            _ => return Ok(None),
        };
        Ok(Some(Arc::new(RadauMethod(stages))))
    }

    fn suggestions(&self, _: &str) -> Vec<String> {
        vec![NAME.into()]
    }

    fn bid<'a>(&self, request: &Request<'a, R>) -> Bid<'a, R> {
        let reason = match request.model {
            model if model.grid().is_banded() => {
                Some("on a long line its cost is in proportion to the points")
            }
            model if model.needs_implicit() => {
                Some("no other family can hold these conditions at the walls")
            }
            model if !request.is_fixed && has_double_pole(model) && admitted(model).is_some() => {
                Some(
                    "a coefficient has a double pole at a wall, which is as stiff as a second derivative",
                )
            }
            _ => None,
        };
        let offer = |reason| Offer {
            merit: Merit::Favoured,
            reason: Some(reason),
            method: Box::new(|| Ok(usual())),
        };
        Bid {
            offers: Vec::from_iter(reason.map(offer)),
            objection: None,
        }
    }

    /// No method helps where a jump holds the steps, as under dry friction.
    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        (matches!(cause, FlowError::Stiff { .. }) && model.jump_in_a_field().is_none()).then(usual)
    }

    fn catalogue(&self) -> Vec<[String; 6]> {
        vec![
            [
                NAME,
                "own",
                "",
                "",
                "stiff equations",
                "after Hairer and Wanner (1996)",
            ]
            .map(String::from),
        ]
    }
}

impl RadauMethod {
    /// With fixed steps, those for half the digits give about all of them.
    fn stages<R: Real>(&self, model: &Model<R>) -> usize {
        let tolerance = model.settings.time.tolerance();
        self.0
            .unwrap_or_else(|| stages_for(tolerance.unwrap_or(R::epsilon().as_f64().sqrt())))
    }
}

fn solver_of<R: Real>(
    system: impl System<R> + 'static,
    stages: usize,
    steps: Steps<R>,
    start: Bookmark<R>,
    state: State<R>,
) -> Result<Solver<R>, Error> {
    let radau = Radau::new(system)
        .with_stages(stages)
        .expect("its name has been checked");
    Ok(Solver::with_integrator(radau, steps, start, state)?)
}

impl<R: Real> Method<R> for RadauMethod {
    fn name(&self) -> String {
        self.0
            .map_or(NAME.into(), |stages| format!("{NAME}{}", 2 * stages - 1))
    }

    fn order(&self) -> u32 {
        2 * self.0.unwrap_or(stages_for(R::epsilon().as_f64().sqrt())) as u32 - 1
    }

    fn work(&self) -> u64 {
        ITERATIONS as u64 * u64::from(Method::<R>::order(self).div_ceil(2))
    }

    fn is_implicit(&self) -> bool {
        true
    }

    /// The factors and the solves, as if the matrices were full.
    fn overhead(&self, model: &Model<R>) -> f64 {
        let (stages, unknowns) = (self.stages(model) as f64, unknowns(model) as f64);
        let algebra = stages
            * unknowns
            * (unknowns * unknowns.min(24.0 + unknowns / 8.0) / 6.0
                + ITERATIONS as f64 * (unknowns + stages));
        let evaluation = match model.is_ordinary().then(|| built(model, &model.first)) {
            Some(Ok(Built::Ordinary(formulas))) => formulas.cost() as f64 + unknowns,
            _ if is_direct(model) => {
                1e3 + unknowns
                    * (20.0
                        + if model.grid().is_diagonal() {
                            0.0
                        } else {
                            model.grid().points() as f64 / 2.0
                        })
            }
            _ => f64::INFINITY,
        };
        algebra / evaluation
    }

    fn memory(&self, model: &Model<R>, _: bool) -> Result<f64, Error> {
        Ok(match built(model, &model.first)? {
            Built::Ordinary(formulas) => {
                pseudosym_implicit::memory::<R>(formulas.dimension(), self.stages(model), false)
            }
            Built::OnGrid(system) => system.memory(self.stages(model)),
        })
    }

    /// The stages, and the state at which the Jacobian was taken.
    fn history(&self, model: &Model<R>) -> f64 {
        ((self.stages(model) + 1) * model.layout.components()) as f64
            / (2 * model.layout.fields.len()) as f64
    }

    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        built(model, &model.first)?;
        let (stages, names) = (self.stages(model), model.equations().names());
        let rates = model.equations().rates().filter(|_| !model.is_ordinary());
        let solves = if is_direct(model) {
            "by dense factors"
        } else if model.grid().is_banded() {
            "by the factors of a band"
        } else {
            "by a Krylov method"
        };
        Ok(Report {
            cost: format!(
                "order {}, implicit in {stages} stage{}",
                2 * stages - 1,
                if stages == 1 { "" } else { "s" }
            ),
            longest_stable_step: Some(f64::INFINITY),
            parts: rates
                .map(|rate| vec![["rate".into(), print(rate, &names)]])
                .collect(),
            notes: vec![[
                "linear solves".into(),
                format!("{solves}, in {} unknowns", unknowns(model)),
            ]],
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
        match built(model, piece)? {
            Built::Ordinary(formulas) => solver_of(
                Formulas::clone(&formulas),
                self.stages(model),
                steps,
                start,
                state,
            ),
            Built::OnGrid(system) => {
                if model.needs_implicit() && start.time().is_zero() {
                    let checked = system.check_conditions(start.time(), &state);
                    checked.map_err(|error| model.locate()(piece.equations.locate(error)))?;
                }
                solver_of(system.system(), self.stages(model), steps, start, state)
            }
        }
    }
}
