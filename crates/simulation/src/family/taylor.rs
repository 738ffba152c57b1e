//! Taylor's method, which takes an ODE whose formulas are analytic between any switches in time.

use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Steps};
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Operation, Tape, switch};
use pseudosym_language::ErrorKind;
use pseudosym_num::Real;
use pseudosym_taylor::{MAX_ORDER, Ode, Taylor, order_for};

use super::exponential;
use super::interface::{Bid, Family, Merit, Method, Offer, Report, Request, Solver};
use crate::Error;
use crate::model::{Model, Piece, State};

const NAME: &str = "taylor";
/// The bytes of one term of one series, at most: two words for each part of a complex number, in each of eight lanes.
const TERM_BYTES: f64 = 256.0;

#[derive(Debug)]
pub(super) struct TaylorFamily;

/// With the order, unless the tolerance chooses it.
#[derive(Debug)]
struct TaylorMethod(Option<u32>);

/// Whether a model can be taken. It is kept with the model, since it takes a pass over all formulas.
struct Admission(Result<(), pseudosym_language::Error>);

fn admission<R: Real>(model: &Model<R>) -> Result<(), pseudosym_language::Error> {
    let check = || {
        let equations = model.equations();
        let is_special = |expr: &Expr<R>| matches!(expr.parts(), Some((Operation::Special(_), _)));
        let is_obstacle =
            |expr: &Expr<R>| is_special(expr) || Ode::is_obstacle(expr) && switch(expr).is_none();
        let has_any = Tape::of_all(equations.rates())
            .0
            .find(is_obstacle)
            .is_some();
        for (rate, name) in equations.rates().zip(equations.names()).filter(|_| has_any) {
            if let Some(term) = Tape::new(rate).find(is_obstacle) {
                let message = match is_special(term) {
                    true => "Taylor's method has no recurrence for this function",
                    false => {
                        "this term has a corner or a jump that moves with a field, so it has no Taylor series"
                    }
                };
                let remedy = "leave the method to the solver, or use `adams`";
                return Err(pseudosym_language::Error::at(
                    ErrorKind::NotAnalytic,
                    term,
                    message,
                    remedy,
                )
                .in_field(name));
            }
        }
        Ok(())
    };
    model
        .whole
        .system(|| Ok::<_, pseudosym_language::Error>(Admission(check())))?
        .0
        .clone()
}

fn ode<R: Real>(model: &Model<R>, piece: &Piece<R>) -> Result<Arc<Ode<R>>, Error> {
    if !model.is_ordinary() {
        return Err(Error::request(
            "Taylor's method takes only an ODE, but this problem has a domain",
            "use `adams` or a splitting",
        ));
    }
    admission(model).map_err(model.locate())?;
    piece.system(|| {
        let rates = Vec::from_iter(piece.equations.rates().cloned());
        Ode::new(&piece.equations.values(), &rates)
            .map_err(|error| Error::request(error.to_string(), "use `adams`"))
    })
}

/// Taylor's method, if it takes this model.
pub(crate) fn usual<R: Real>(model: &Model<R>) -> Option<Arc<dyn Method<R>>> {
    ode(model, &model.first)
        .ok()
        .map(|_| Arc::new(TaylorMethod(None)) as _)
}

impl<R: Real> Family<R> for TaylorFamily {
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error> {
        let order = match name.trim().to_lowercase().strip_prefix(NAME) {
            Some("") => None,
            Some(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                let order = digits
                    .parse()
                    .ok()
                    .filter(|order| (1..=MAX_ORDER).contains(order));
                let fault = || {
                    Error::request(
                        format!("Taylor's method has no order {digits}"),
                        format!("choose from 1 to {MAX_ORDER}"),
                    )
                };
                Some(order.ok_or_else(fault)?)
            }
            _ => return Ok(None),
        };
        Ok(Some(Arc::new(TaylorMethod(order))))
    }

    fn suggestions(&self, _: &str) -> Vec<String> {
        vec![NAME.into()]
    }

    fn bid<'a>(&self, request: &Request<'a, R>) -> Bid<'a, R> {
        let offer = |method| Offer {
            merit: Merit::Usual,
            reason: Some("it is the fastest on an ODE whose formulas are analytic"),
            method: Box::new(|| Ok(method)),
        };
        let offers = Vec::from_iter(usual(request.model).map(offer));
        let objection = "Taylor's method cannot take a special function, or a corner or a jump that moves with a field";
        Bid {
            objection: (offers.is_empty() && request.model.is_ordinary()).then_some(objection),
            offers,
        }
    }

    /// A series cannot start where a root or a divisor is zero, although the solution may well go on.
    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        (model.is_ordinary() && *cause == FlowError::NotFinite)
            .then(|| exponential::usual(model, model.settings.time.is_fixed()))
    }

    fn catalogue(&self) -> Vec<[String; 6]> {
        vec![[NAME, "own", "", "", "ODEs", "after Jorba and Zou (2005)"].map(String::from)]
    }
}

impl TaylorMethod {
    fn order_on<R: Real>(&self, model: &Model<R>) -> u32 {
        let time = &model.settings.time;
        let of_tolerance = |relative| order_for::<R>(time.absolute_tolerance.as_f64(), relative);
        self.0
            .or(time.tolerance().map(of_tolerance))
            .unwrap_or(Taylor::<R>::fixed_order())
    }
}

impl<R: Real> Method<R> for TaylorMethod {
    fn name(&self) -> String {
        self.0.map_or(NAME.into(), |order| format!("{NAME}{order}"))
    }

    fn order(&self) -> u32 {
        self.0.unwrap_or(Taylor::<R>::fixed_order())
    }

    fn work(&self) -> u64 {
        Method::<R>::order(self).into()
    }

    fn chooses_steps(&self) -> bool {
        true
    }

    fn memory(&self, model: &Model<R>, _: bool) -> Result<f64, Error> {
        let [nodes, terms] = ode(model, &model.first)?.size();
        let series = (3 * nodes + model.layout.fields.len()) as f64
            * f64::from(self.order_on(model) + 2)
            / 8.0;
        Ok(TERM_BYTES * (series + terms as f64))
    }

    fn history(&self, _: &Model<R>) -> f64 {
        5.0
    }

    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        let [nodes, _] = ode(model, &model.first)?.size();
        let cost = format!(
            "order {}, {nodes} recurrence{}",
            self.order_on(model),
            if nodes == 1 { "" } else { "s" }
        );
        Ok(Report::new(model, cost))
    }

    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<R>, Error> {
        let mut taylor =
            Taylor::new(&*ode(model, piece)?).lasting((piece.until - piece.origin).as_f64());
        if let Some(order) = self.0 {
            taylor = taylor.with_order(order).expect("its name has been checked");
        }
        Ok(Solver::with_integrator(taylor, steps, start, state)?)
    }
}
