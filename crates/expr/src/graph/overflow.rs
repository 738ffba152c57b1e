//! Quotients whose divisor overflows, in forms that do not.

use pseudosym_num::{Complex, Real};

use crate::node::{Expr, Node};
use crate::operation::Operation::{self, *};
use crate::value::as_integer;

/// The same operation without a division by `cosh(s)` or `c + d*exp(s)`, if it has one.
pub fn without_overflow<R: Real>(operation: Operation, operands: &[Expr<R>]) -> Option<Expr<R>> {
    match (operation, operands) {
        (Div, [dividend, divisor]) => {
            let inverse = reciprocal(divisor)?;
            Some(if dividend.value() == Some(R::one().into()) {
                inverse
            } else {
                dividend * inverse
            })
        }
        (Pow, [base, power]) if power.value().and_then(as_integer)? < 0 => {
            Some(reciprocal(base)?.pow(-power))
        }
        _ => None,
    }
}

fn reciprocal<R: Real>(divisor: &Expr<R>) -> Option<Expr<R>> {
    match divisor.parts()? {
        (Cosh, operands) => Some(Node::apply(Sech, operands)),
        (Pow, [base, power]) if power.value().and_then(as_integer)? > 0 => {
            Some(reciprocal(base)?.pow(power))
        }
        (Add, [a, b]) => sigmoid(a, b).or_else(|| sigmoid(b, a)),
        _ => None,
    }
}

fn sigmoid<R: Real>(constant: &Expr<R>, growing: &Expr<R>) -> Option<Expr<R>> {
    let positive = |expr: &Expr<R>| {
        expr.value()
            .filter(|Complex { re, im }| *re > R::zero() && im.is_zero())
            .map(|z| z.re)
    };
    let (factor, growing) = match growing.parts()? {
        (Mul, [a, b]) => positive(a)
            .map(|factor| (factor, b))
            .or(positive(b).map(|factor| (factor, a)))?,
        _ => (R::one(), growing),
    };
    let (constant, (Exp, [exponent])) = (positive(constant)?, growing.parts()?) else {
        return None;
    };
    let mut argument = match exponent.parts() {
        Some((Neg, [argument])) => argument.clone(),
        _ => -exponent,
    };
    if factor != constant {
        argument = argument + (constant / factor).ln();
    }
    let value = Node::apply(Expit, [argument]);
    Some(if constant == R::one() {
        value
    } else {
        value / constant
    })
}
