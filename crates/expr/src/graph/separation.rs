//! The factors of a product, and those among them that depend on one coordinate alone.

use pseudosym_num::Real;

use super::tape::{Tape, fold};
use crate::node::{Expr, Kind};
use crate::operation::Operation;

/// A product that shares its parts can have very many factors, so the rest stay together.
const MOST: usize = 64;

/// The factors of a product. A quotient of formulas in one coordinate is one, since its parts may have poles.
pub fn factors<R: Real>(product: &Expr<R>) -> Vec<Expr<R>> {
    let (mut pending, mut all) = (vec![product.clone()], Vec::new());
    while let Some(expr) = pending.pop() {
        match expr.parts().filter(|_| all.len() + pending.len() < MOST) {
            Some((Operation::Mul, [a, b])) => pending.extend([b.clone(), a.clone()]),
            Some((Operation::Div, [dividend, divisor]))
                if dividend.value().is_none() && only_axis(&expr).is_none() =>
            {
                pending.extend([Expr::from(R::one()) / divisor, dividend.clone()]);
            }
            _ => all.push(expr),
        }
    }
    all
}

/// The axis of a formula in one coordinate alone.
pub fn only_axis<R: Real>(expr: &Expr<R>) -> Option<usize> {
    let tape = (!expr.uses.evolves()).then(|| Tape::new(expr).0)?;
    let leaves = tape
        .iter()
        .filter(|entry| entry.1.is_empty() && entry.0.value().is_none());
    let mut axes = leaves.map(|entry| {
        if let Kind::Coordinate(axis) = entry.0.kind {
            Some(axis)
        } else {
            None
        }
    });
    let first = axes.next()??;
    axes.all(|axis| axis == Some(first)).then_some(first)
}

/// Whether a formula has a function with a jump or a corner, of the coordinates alone.
pub fn has_edges<R: Real>(root: &Expr<R>) -> bool {
    let is_edge = |expr: &Expr<R>| match expr.parts() {
        Some((Operation::Where, operands)) => !operands[0].uses.evolves(),
        parts => parts.is_some_and(|parts| !parts.0.is_analytic()) && !expr.uses.evolves(),
    };
    Tape::new(root).find(is_edge).is_some()
}

/// A bit for each axis along which a formula may vary, given those of each field.
pub fn varying_axes<R: Real>(root: &Expr<R>, of_field: &dyn Fn(usize) -> u8) -> u8 {
    fold(root, |expr, operands: &[&u8]| {
        let any = operands.iter().fold(0, |any, &&own| any | own);
        match expr.kind {
            Kind::Field(field) => of_field(field),
            Kind::At(_) | Kind::Apply(Operation::Mean | Operation::Integral) => 0,
            Kind::Along(axis, _) => any & !(1 << axis),
            Kind::Coordinate(axis) => 1 << axis,
            Kind::Table(_) | Kind::Noise(_) | Kind::Poisson(_) | Kind::Apply(Operation::InvLap) => {
                0b111
            }
            _ => any,
        }
    })
}
