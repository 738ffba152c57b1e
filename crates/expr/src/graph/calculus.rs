//! The derivative of a given function, and the degree of a polynomial.

use pseudosym_num::Real;

use super::elementary::elementary;
use super::tape::{Tape, fold};
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation::{self, *};
use crate::value::as_integer;

/// Each derivative can triple a graph, so a larger one is left to the grid.
const MAX_NODES: usize = 10_000;

/// The derivative along an axis of an analytic formula in the coordinates and the time. `None` for
/// anything else.
pub fn differentiate<R: Real>(root: &Expr<R>, axis: usize) -> Option<Expr<R>> {
    derivative(root, &Kind::Coordinate(axis))
}

/// As [`differentiate`], by the time.
pub fn differentiate_in_time<R: Real>(root: &Expr<R>) -> Option<Expr<R>> {
    derivative(root, &Kind::Time)
}

fn derivative<R: Real>(root: &Expr<R>, variable: &Kind<R>) -> Option<Expr<R>> {
    let derivative = fold(root, |expr, slopes: &[&Option<Expr<R>>]| {
        let slopes = slopes
            .iter()
            .copied()
            .cloned()
            .collect::<Option<Vec<_>>>()?;
        match expr.kind {
            _ if expr.kind == *variable => Some(R::one().into()),
            Kind::Constant(_) | Kind::Coordinate(_) | Kind::Time => Some(R::zero().into()),
            Kind::Table(_) | Kind::Noise(_) if *variable == Kind::Time => Some(R::zero().into()),
            Kind::Apply(operation) if !operation.is_nonlocal() => {
                if slopes.iter().all(is_zero) {
                    return Some(R::zero().into());
                }
                chain_rule(expr, operation, &slopes)
            }
            _ => None,
        }
    });
    derivative.filter(|derivative| Tape::new(derivative).0.len() <= MAX_NODES)
}

pub(super) fn is_zero<R: Real>(expr: &Expr<R>) -> bool {
    expr.value() == Some(R::zero().into())
}

/// The slope of an analytic operation, from those of its operands, of which some is not zero.
pub(super) fn chain_rule<R: Real>(
    expr: &Expr<R>,
    operation: Operation,
    slopes: &[Expr<R>],
) -> Option<Expr<R>> {
    let (a, one) = (&expr.operands[0], Expr::constant(R::one()));
    let b = || &expr.operands[1];
    // Without a term whose slope is zero, which could be singular.
    let sum = |partials: &[&dyn Fn() -> Expr<R>]| {
        let terms = partials.iter().zip(slopes).filter(|term| !is_zero(term.1));
        let term = |(partial, slope): (&&dyn Fn() -> Expr<R>, &Expr<R>)| match slope.value()
            == one.value()
        {
            true => partial(),
            false => partial() * slope,
        };
        terms.map(term).reduce(|sum, term| sum + term)
    };
    let of = |operation| Node::apply(operation, [a.clone()]);
    let partial = match operation {
        Neg | Add | Sub | Conj | Re | Im => return Some(Node::apply(operation, slopes)),
        Mul => return sum(&[&|| b().clone(), &|| a.clone()]),
        Div => return sum(&[&|| &one / b(), &|| -expr / b()]),
        Pow if b().value().and_then(as_integer) == Some(2) => b() * a,
        Pow => return sum(&[&|| b() * a.pow(b() - &one), &|| expr * a.ln()]),
        Abs2 => return Some((a.conj() * &slopes[0]).re() * R::from_int(2)),
        Exp => expr.clone(),
        Expm1 => a.exp(),
        Special(special) => slope(special, expr),
        Log => &one / a,
        Sqrt => &one / (expr + expr),
        Sin => a.cos(),
        Cos => -a.sin(),
        Tan => &one + expr.powi(2),
        Sinh => a.cosh(),
        Cosh => a.sinh(),
        Tanh => of(Sech).powi(2),
        Sech => -expr * a.tanh(),
        Expit => expr * Node::apply(Expit, [-a]),
        Atan => &one / (&one + a.powi(2)),
        Asin => &one / (&one - a.powi(2)).sqrt(),
        Acos => -&one / (&one - a.powi(2)).sqrt(),
        Acosh => &one / ((a - &one).sqrt() * (a + &one).sqrt()),
        Atanh => &one / (&one - a.powi(2)),
        Asinh => &one / (&one + a.powi(2)).sqrt(),
        _ if operation.is_analytic() => {
            // On a stand-in for the operand, so that the work does not grow with the nesting.
            let written_out = elementary(operation, &[Node::leaf(Kind::Coordinate(0))])?;
            fold(
                &differentiate(&written_out, 0)?,
                |node, operands: &[&Expr<R>]| match node.kind {
                    Kind::Coordinate(_) => a.clone(),
                    _ => node.with_operands(operands.iter().copied().cloned().collect()),
                },
            )
        }
        _ => return None,
    };
    sum(&[&|| partial.clone()])
}

/// The derivative of a `call` of a special function by its argument.
fn slope<R: Real>(special: crate::operation::Special, call: &Expr<R>) -> Expr<R> {
    use crate::operation::Special::*;
    let (x, half) = (&call.operands[0], R::ratio(1, 2));
    let shifted = |by: i64| {
        Node::apply(
            Operation::Special(special),
            [x.clone(), &call.operands[1] + R::from_int(by)],
        )
    };
    let bell = || (-x.powi(2)).exp() * R::FRAC_2_SQRT_PI();
    match special {
        Log1p => Expr::from(R::one()) / (x + R::one()),
        Erf => bell(),
        Erfc => -bell(),
        Gamma => call * Node::apply(Operation::Special(Polygamma), [x.clone(), R::zero().into()]),
        AiryAi | AiryBi if !is_zero(&call.operands[1]) => x * shifted(-1),
        Polygamma | Sinc | AiryAi | AiryBi => shifted(1),
        BesselJ | BesselY => (shifted(-1) - shifted(1)) * half,
        BesselI => (shifted(-1) + shifted(1)) * half,
        BesselK => (shifted(-1) + shifted(1)) * -half,
    }
}

/// The most factors that vary in space in any product. A function that is no polynomial counts as
/// quadratic at least.
pub fn degree<R: Real>(root: &Expr<R>) -> u32 {
    fold(root, |expr, degrees: &[&u32]| {
        let highest = degrees.iter().map(|&&degree| degree).max().unwrap_or(0);
        match expr.parts().filter(|_| expr.uses.evolves()) {
            None if expr.kind.is_nonlocal() => highest,
            None => u32::from(expr.value().is_none() && expr.kind != Kind::Time),
            Some((Mul, _)) => degrees[0].saturating_add(*degrees[1]),
            Some((Abs2, _)) => highest.saturating_mul(2),
            Some((Pow, [_, power]))
                if let Some(power @ 0..) = power.value().and_then(as_integer) =>
            {
                highest.saturating_mul(power.unsigned_abs())
            }
            Some((Neg | Add | Sub | Conj | Re | Im, _)) => highest,
            Some((Div, _)) if *degrees[1] == 0 => highest,
            Some((operation, _)) if operation.is_nonlocal() || highest == 0 => highest,
            Some(_) => highest.max(2),
        }
    })
}
