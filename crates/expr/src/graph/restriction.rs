//! A formula without the terms that are idle during some times, as most of a long list of doses are.

use pseudosym_num::Real;

use super::interval::{Interval, ZERO};
use super::signals::{Signals, TIME, during};
use super::switches::switch;
use super::tape::fold;
use crate::node::Expr;
use crate::operation::Operation::{Add, Mul, Sub, Where};

/// `root` as it is during these `times`. Each switch that does not move in them is a constant, and so
/// is each function of the time that underflows throughout.
pub fn restricted<R: Real>(root: &Expr<R>, times: Interval) -> Expr<R> {
    let mut signals = Signals::new();
    signals.add(root);
    signals.roughly(&during(times));
    let is_zero = |expr: &Expr<R>| expr.value() == Some(R::zero().into());
    let (_, restricted) = fold(root, |expr, operands: &[&(Option<usize>, Expr<R>)]| {
        let place = signals.node(
            expr,
            &Vec::from_iter(operands.iter().map(|operand| &operand.0)),
        );
        let bounds = place
            .filter(|&place| signals.variables[place] == 1 << TIME)
            .map(|place| signals.latest(place).bounds);
        let operands = Vec::from_iter(operands.iter().map(|operand| operand.1.clone()));
        let is_step = || switch(expr).is_some_and(|switch| switch.address() == expr.address());
        let restricted = match (bounds, expr.parts().map(|parts| parts.0), &operands[..]) {
            _ if !expr.uses.time => expr.clone(),
            (Some([[low, high], ZERO]), ..) if low == high && (low == 0.0 || is_step()) => {
                R::from_f64(low).into()
            }
            (_, Some(Where), [test, a, b]) if test.value().is_some() => {
                if is_zero(test) { b } else { a }.clone()
            }
            (_, Some(Mul), [a, b]) if is_zero(a) || is_zero(b) => R::zero().into(),
            (_, Some(Add | Sub), [a, b]) if is_zero(b) => a.clone(),
            (_, Some(Add), [a, b]) if is_zero(a) => b.clone(),
            _ => expr.with_operands(operands),
        };
        (place, restricted)
    });
    restricted
}
