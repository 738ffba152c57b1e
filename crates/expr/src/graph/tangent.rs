//! Derivatives by the fields: along one direction, or by all of them at once.
//!
//! A function with corners or jumps has the derivative of the piece on which it stands.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::{One, Zero};
use pseudosym_num::{Complex, Real};

use super::calculus::{chain_rule, is_zero};
use super::polynomial::{Monomial, sum_of};
use super::tape::{Tape, fold_all};
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation::{self, *};
use crate::value::{as_integer, divide};

/// The derivative of each root, where `slope` gives that of the time and of each field, unless it is zero.
pub fn tangents<'a, R: Real>(
    roots: impl IntoIterator<Item = &'a Expr<R>>,
    slope: impl Fn(&Kind<R>) -> Option<Expr<R>>,
) -> Vec<Expr<R>> {
    let zero = Expr::from(R::zero());
    fold_all(roots, |expr, slopes: &[&Expr<R>]| {
        let slopes = Vec::from_iter(slopes.iter().copied().cloned());
        match expr.kind {
            Kind::Time | Kind::Field(_) => slope(&expr.kind).unwrap_or_else(|| zero.clone()),
            _ if slopes.iter().all(is_zero) => zero.clone(),
            Kind::Apply(operation) if !operation.is_nonlocal() => rule(expr, operation, &slopes),
            // The operators are linear.
            _ => Node::make(expr.kind.clone(), slopes, expr.span.clone()),
        }
    })
}

fn rule<R: Real>(expr: &Expr<R>, operation: Operation, slopes: &[Expr<R>]) -> Expr<R> {
    let (zero, a) = (Expr::from(R::zero()), &expr.operands[0]);
    let choice = |test, first: &Expr<R>, second: &Expr<R>| {
        Node::apply(Where, [test, first.clone(), second.clone()])
    };
    let test = |operation| Node::apply(operation, expr.operands.clone());
    match (operation, &expr.operands[..], slopes) {
        (Add, _, [only, other] | [other, only]) if is_zero(other) => only.clone(),
        (Sub, _, [only, other]) if is_zero(other) => only.clone(),
        (Sub, _, [other, only]) if is_zero(other) => Node::apply(Neg, [only.clone()]),
        // At the tip of a cone the slope counts as zero.
        (Abs, _, [da]) => choice(expr.clone(), &((a.conj() * da).re() / expr), &zero),
        (Arg, _, [da]) => (da / a).im(),
        (Min, _, [da, db]) => choice(test(Less), da, db),
        (Max, _, [da, db]) => choice(test(Less), db, da),
        (Mod, [_, b], [da, db]) => da - Node::apply(Floor, [a / b]) * db,
        (Atan2, [_, b], [da, db]) => (b * da - a * db) / (a.powi(2) + b.powi(2)),
        (Hypot, [_, b], [da, db]) => (a * da + b * db) / expr,
        (Where, _, [_, first, second]) => choice(a.clone(), first, second),
        _ => chain_rule(expr, operation, slopes).unwrap_or(zero),
    }
}

/// A constant factor, and what it multiplies unless that is 1.
fn peeled<R: Real>(expr: &Expr<R>) -> (Complex<R>, Option<Expr<R>>) {
    let scaled = |part, factor: Complex<R>| {
        let (inner, rest) = peeled(part);
        (inner * factor, rest)
    };
    match expr.parts().filter(|_| expr.name.is_none()) {
        _ if let Some(value) = expr.value() => (value, None),
        Some((Neg, [a])) => scaled(a, -Complex::one()),
        Some((Mul, [a, b])) if let Some(factor) = a.value() => scaled(b, factor),
        Some((Mul, [a, b])) if let Some(factor) = b.value() => scaled(a, factor),
        Some((Div, [a, b])) if let Some(divisor) = b.value() => {
            scaled(a, divide(Complex::one(), divisor))
        }
        _ => (Complex::one(), Some(expr.clone())),
    }
}

/// An expression as a constant times a whole power of one base, which is at worst the expression itself.
fn as_power<R: Real>(expr: &Expr<R>, levels: u32) -> (Complex<R>, Expr<R>, i32) {
    let itself = (Complex::one(), expr.clone(), 1);
    let Some(parts) = expr.parts().filter(|_| expr.name.is_none() && levels > 0) else {
        return itself;
    };
    let of = |part| as_power(part, levels - 1);
    let scaled = |(c, base, n): (Complex<R>, _, i32), factor, sign: i32| match sign {
        1 => (factor * c, base, n),
        _ => (divide(factor, c), base, -n),
    };
    match parts {
        (Neg, [a]) => scaled(of(a), -Complex::one(), 1),
        (Add, [a, b]) if a.address() == b.address() => scaled(of(a), R::from_int(2).into(), 1),
        (Pow, [a, b]) if let Some(n @ -99..=99) = b.value().and_then(as_integer) => {
            (Complex::one(), a.clone(), n)
        }
        (Mul, [a, b] | [b, a]) if let Some(factor) = a.value() => scaled(of(b), factor, 1),
        (Div, [a, b]) if let Some(factor) = a.value() => scaled(of(b), factor, -1),
        (Div, [a, b]) => same_base(of(a), scaled(of(b), Complex::one(), -1)).unwrap_or(itself),
        _ => itself,
    }
}

/// The product of two such powers, if they have one base.
fn same_base<R: Real>(
    (a, base, m): (Complex<R>, Expr<R>, i32),
    (b, other, n): (Complex<R>, Expr<R>, i32),
) -> Option<(Complex<R>, Expr<R>, i32)> {
    (base.address() == other.address()).then(|| (a * b, base, m + n))
}

/// A product in which powers of one base are merged, so that the force of 1/r has a single 1/r³.
fn monomial<R: Real>(coefficient: Complex<R>, factors: [Option<Expr<R>>; 2]) -> Monomial<R> {
    // The partial derivatives of a quotient and of a root nest no deeper.
    const LEVELS: u32 = 4;
    let merged = match factors
        .each_ref()
        .map(|factor| Some(as_power(factor.as_ref()?, LEVELS)))
    {
        [Some(a), Some(b)] => same_base(a, b),
        [only, None] | [None, only] => only,
    };
    let (constant, factors) = match merged {
        Some((constant, base, n @ ..=-2)) => (constant, vec![Expr::from(R::one()) / base.powi(-n)]),
        _ => (Complex::one(), factors.into_iter().flatten().collect()),
    };
    Monomial {
        factors,
        ..Monomial::pure(coefficient * constant, 0)
    }
}

/// The derivative of a real, pointwise formula by each real field on which it depends. It goes from the
/// root to the leaves, so all of them together are a few times as long as the formula.
pub fn gradient<R: Real>(root: &Expr<R>) -> BTreeMap<usize, Expr<R>> {
    let tape = Tape::new(root).0;
    // The terms of the root's derivative by each node, and by each field.
    let mut adjoints = vec![Vec::new(); tape.len()];
    let mut by_field = BTreeMap::<usize, Vec<_>>::new();
    adjoints[tape.len() - 1].push(Monomial::pure(Complex::one(), 0));
    for (expr, places) in tape.iter().rev() {
        let terms = adjoints.pop().expect("each node has a list");
        if let Kind::Field(field) = expr.kind {
            by_field.entry(field).or_default().extend(terms);
            continue;
        }
        let Some((operation, operands)) = expr.parts().filter(|_| !terms.is_empty()) else {
            continue;
        };
        let (factor, adjoint) = peeled(&sum_of(&terms, 0));
        if let (Where, [test, first, second]) = (operation, operands) {
            // The branch that is not taken may have no value, which a factor of zero would not hide.
            let branches = [first, second].map(gradient);
            let fields = BTreeSet::from_iter(branches.iter().flat_map(BTreeMap::keys));
            for &field in fields {
                let [first, second] = (branches.each_ref())
                    .map(|all| all.get(&field).cloned().unwrap_or(R::zero().into()));
                let chosen = Node::apply(Where, [test.clone(), first, second]);
                let term = monomial(factor, [adjoint.clone(), Some(chosen)]);
                by_field.entry(field).or_default().push(term);
            }
            continue;
        }
        for own in (0..operands.len()).filter(|&own| operands[own].uses.field) {
            let unit = |other| Expr::from(R::from_int((other == own).into()));
            let slopes = Vec::from_iter((0..operands.len()).map(unit));
            let (constant, partial) = peeled(&rule(expr, operation, &slopes));
            if !constant.is_zero() {
                adjoints[places[own]].push(monomial(factor * constant, [adjoint.clone(), partial]));
            }
        }
    }
    let sums = by_field.into_iter().filter(|entry| !entry.1.is_empty());
    sums.map(|(field, terms)| (field, sum_of(&terms, 0)))
        .collect()
}
