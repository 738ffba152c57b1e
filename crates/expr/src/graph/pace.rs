//! Rates whose highest derivatives all have one factor that depends on the time alone.

use pseudosym_num::Real;

use super::linearised::local_terms;
use super::polynomial::{Monomial, Reach, expand, sum_of};
use super::realness::is_real;
use super::signals::{Signals, during};
use super::switches::is_uniform;
use super::tape::{Tape, at_time, fold};
use crate::node::{Expr, Node};
use crate::operation::Operation::*;

/// A factor may change by no more than this ratio, since the rest of the rates is divided by it.
const RANGE: f64 = 1e4;
/// It is bounded over this many stretches of the time.
const STRETCHES: u32 = 256;

/// An expression as a real function of the time alone, and what that multiplies unless it is 1.
type Factored<R> = Option<(Expr<R>, Option<Expr<R>>)>;

fn factored<R: Real>(root: &Expr<R>) -> Factored<R> {
    fold(root, |expr, operands: &[&Factored<R>]| {
        let rest = |index: usize| match operands[index] {
            Some((_, rest)) => rest.clone().unwrap_or(R::one().into()),
            None => expr.operands[index].clone(),
        };
        let factor = match (expr.parts().map(|parts| parts.0), operands) {
            (Some(Mul), [Some((a, _)), Some((b, _))]) => a * b,
            (Some(Div), [Some((a, _)), Some((b, _))]) => a / b,
            (Some(Div), [None, Some((b, _))]) => Expr::from(R::one()) / b,
            (Some(Mul | Div), [Some((a, _)), None]) | (Some(Mul), [None, Some((a, _))]) => {
                a.clone()
            }
            (Some(Add | Sub), [Some((a, _)), Some((b, _))]) if a.is_same(b) => a.clone(),
            (operation, [Some((a, _))]) if operation == Some(Neg) || expr.kind.is_nonlocal() => {
                a.clone()
            }
            _ => {
                return (expr.uses.time && is_uniform(expr) && is_real(expr, &[]))
                    .then(|| (expr.clone(), None));
            }
        };
        Some((
            factor,
            Some(Node::make(
                expr.kind.clone(),
                (0..operands.len()).map(rest).collect(),
                expr.span.clone(),
            )),
        ))
    })
}

/// Whether a function of the time is analytic, and keeps its sign and about its size from 0 to the `span`.
fn is_moderate<R: Real>(factor: &Expr<R>, span: f64) -> bool {
    let mut signals = Signals::new();
    let is_analytic = Tape::new(factor)
        .find(|expr| expr.parts().is_some_and(|parts| !parts.0.is_analytic()))
        .is_none();
    signals
        .add(factor)
        .filter(|_| is_analytic)
        .is_some_and(|place| {
            let time = |stretch: u32| span * f64::from(stretch) / f64::from(STRETCHES);
            let bounds = Vec::from_iter(
                (0..STRETCHES)
                    .map(|own| signals.over(&during([time(own), time(own + 1)]))[place].bounds[0]),
            );
            let most = bounds.iter().fold(0.0, |most, own| own[1].max(most));
            most.is_finite() && bounds.iter().all(|own| own[0] > most / RANGE)
        })
}

/// A positive function p of the time, and the `rates` over p, if the highest derivatives of those are then linear and free
/// of the time. p is 1 at the time 0, and is checked up to the `span`.
pub fn paced<R: Real>(
    rates: &[Expr<R>],
    axes: usize,
    span: f64,
) -> Option<(Expr<R>, Vec<Expr<R>>)> {
    let addends = Vec::from_iter(rates.iter().map(|rate| expand(rate, Reach::Sums)));
    let (mut top, mut highest) = (0, Vec::new());
    for addend in addends
        .iter()
        .flatten()
        .flat_map(|addend| &addend.factors)
        .filter(|addend| addend.uses.nonlocal)
    {
        let (factor, rest) = factored(addend).map_or((None, addend.clone()), |(factor, rest)| {
            (Some(factor), rest.unwrap_or(R::one().into()))
        });
        for term in local_terms(&[rest], axes).remove(0) {
            let order = term.orders().values().sum::<u32>();
            if order > top {
                (top, highest) = (order, Vec::new());
            }
            highest.extend(
                (order == top).then(|| factor.clone().filter(|_| !term.coefficient.uses.evolves())),
            );
        }
    }
    let factor = highest.first().filter(|_| top > 0)?.clone()?;
    highest
        .iter()
        .all(|other| other.as_ref().is_some_and(|other| other.is_same(&factor)))
        .then_some(())?;
    let first = at_time(&factor, R::zero()).value()?;
    let pace = if first == R::one().into() {
        factor.clone()
    } else {
        &factor / first
    };
    is_moderate(&pace, span).then_some(())?;

    let divided = |addend: Monomial<R>| {
        let whole = addend.factors.first().cloned().unwrap_or(R::one().into());
        match factored(&whole).filter(|own| own.0.is_same(&factor)) {
            Some((_, rest)) => Monomial {
                factors: Vec::from_iter(rest),
                ..Monomial::pure(addend.coefficient * first, 0)
            },
            None => Monomial {
                factors: vec![whole / &pace],
                ..addend
            },
        }
    };
    let rates = addends
        .into_iter()
        .map(|own| sum_of(&Vec::from_iter(own.into_iter().map(divided)), 0))
        .collect();
    Some((pace, rates))
}
