//! Radau IIA, which takes any ODE, however stiff.

use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Steps};
use pseudosym_implicit::{Formulas, MAX_STAGES, Radau, System, stages_for};
use pseudosym_num::Real;

use super::interface::{Family, Method, Report, Solver};
use crate::Error;
use crate::model::{Model, Piece, State};

const NAME: &str = "radau";
/// The iterations of a usual step.
const ITERATIONS: usize = 3;

#[derive(Debug)]
pub(super) struct Implicit;

/// With the stages, unless the tolerance chooses them.
#[derive(Debug)]
struct RadauMethod(Option<usize>);

fn formulas<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Arc<Formulas<R>>, Error> {
    if !model.is_ordinary() {
        return Err(Error::request(
            "an implicit method takes only an ODE, but this problem has a domain",
            "use `adams` or a splitting",
        ));
    }
    piece.system(|| {
        let equations = &piece.equations;
        Formulas::new(
            &equations.values(),
            &Vec::from_iter(equations.rates().cloned()),
        )
        .map(|formulas| formulas.named(&equations.names()))
        .map_err(|error| Error::request(error.to_string(), "use `adams`"))
    })
}

/// The method whose stages follow from the tolerance.
pub(crate) fn usual<R: Real>() -> Arc<dyn Method<R>> {
    Arc::new(RadauMethod(None))
}

/// About what one of its steps costs, in evaluations of the rates. The matrices count as full.
pub(crate) fn cost_of_a_step<R: Real>(model: &Model<R>) -> f64 {
    let (stages, fields) = (
        RadauMethod(None).stages(model) as f64,
        model.layout.fields.len() as f64,
    );
    let Ok(operations) = formulas(model, &model.first).map(|formulas| formulas.cost()) else {
        return f64::INFINITY;
    };
    let algebra = stages * fields * (fields * fields / 6.0 + ITERATIONS as f64 * (fields + stages));
    ITERATIONS as f64 * stages + 2.0 * fields + algebra / (operations as f64 + fields)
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

    /// No method helps where a jump holds the steps, as under dry friction.
    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        (model.is_ordinary()
            && matches!(cause, FlowError::Stiff { .. })
            && model.jump_in_a_field().is_none())
        .then(usual)
    }

    fn catalogue(&self) -> Vec<[String; 6]> {
        vec![
            [
                NAME,
                "own",
                "",
                "",
                "stiff ODEs",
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

    /// The Jacobian, and a complex matrix for every other stage.
    fn memory(&self, model: &Model<R>, _: bool) -> Result<f64, Error> {
        let (unknowns, stages) = (
            formulas(model, &model.first)?.dimension() as f64,
            self.stages(model) as f64,
        );
        Ok(8.0 * (stages + 2.0) * unknowns * (unknowns + 10.0))
    }

    fn history(&self, model: &Model<R>) -> f64 {
        self.stages(model) as f64
    }

    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        formulas(model, &model.first)?;
        let stages = self.stages(model);
        Ok(Report::new(
            model,
            format!(
                "order {}, implicit in {stages} stage{}",
                2 * stages - 1,
                if stages == 1 { "" } else { "s" }
            ),
        ))
    }

    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<R>, Error> {
        let radau =
            Radau::new(Formulas::clone(&*formulas(model, piece)?)).with_stages(self.stages(model));
        Ok(Solver::with_integrator(
            radau.expect("its name has been checked"),
            steps,
            start,
            state,
        )?)
    }
}
