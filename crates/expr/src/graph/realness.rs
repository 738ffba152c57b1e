//! Whether an expression is real, and its continuation to complex time.

use pseudosym_num::{Complex, Real};

use super::tape::{fold, fold_all};
use crate::node::{Expr, Kind, Node};
use crate::operation::Operation::*;

/// What a field holds at real times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Values {
    /// Real numbers.
    Real,
    /// Complex numbers.
    Complex,
}

/// Whether whatever is complex in `expr` enters only through `abs2`, `re`, `im` and their like.
pub fn is_real<R: Real>(expr: &Expr<R>, fields: &[Values]) -> bool {
    complex_part(expr, fields).is_none()
}

/// The first node that makes `expr` complex, if one does.
pub fn complex_part<R: Real>(expr: &Expr<R>, fields: &[Values]) -> Option<Expr<R>> {
    complex_parts([expr], fields).remove(0)
}

/// The same for each of several expressions, which may share their parts.
pub fn complex_parts<'a, R: Real>(
    roots: impl IntoIterator<Item = &'a Expr<R>>,
    fields: &[Values],
) -> Vec<Option<Expr<R>>> {
    fold_all(roots, |expr, operands: &[&Option<Expr<R>>]| {
        let is_complex = match &expr.kind {
            Kind::Constant(value) => !value.im.is_zero(),
            Kind::Table(table) => !table.facts.is_real,
            Kind::Field(field) => fields.get(*field) == Some(&Values::Complex),
            Kind::Multiplier(multiplier) => !multiplier.keeps_real,
            Kind::Poisson(walls) => !walls.iter().all(|wall| wall.is_real()),
            Kind::Apply(operation) if operation.is_always_real() => return None,
            _ => false,
        };
        is_complex
            .then(|| expr.clone())
            .or_else(|| operands.iter().find_map(|&part| part.clone()))
    })
}

/// An analytic `expr` and its conjugate, as holomorphic functions of the fields and of their
/// conjugates. That of field f is the field `partners[f]`.
pub fn continued<R: Real>(expr: &Expr<R>, partners: &[usize]) -> [Expr<R>; 2] {
    fold(expr, |expr, operands: &[&[Expr<R>; 2]]| {
        let side = |side: usize| {
            operands
                .iter()
                .map(|both| both[side].clone())
                .collect::<Vec<_>>()
        };
        let twice = |real: Expr<R>| [real.clone(), real];
        let kind = match (&expr.kind, operands) {
            (Kind::Apply(Conj), [[a, conjugate]]) => return [conjugate.clone(), a.clone()],
            (Kind::Apply(Abs2), [[a, conjugate]]) => return twice(a * conjugate),
            (Kind::Apply(Re), [[a, conjugate]]) => {
                return twice((a + conjugate) * R::from_f64(0.5));
            }
            (Kind::Apply(Im), [[a, conjugate]]) => {
                return twice((conjugate - a) * Complex::new(R::zero(), R::from_f64(0.5)));
            }
            (Kind::Constant(value), _) => Kind::Constant(value.conj()),
            (Kind::Table(table), _) if !table.facts.is_real => Kind::Table(table.conjugate()),
            (Kind::Field(field), _) => {
                Kind::Field(partners.get(*field).copied().unwrap_or(usize::MAX))
            }
            (Kind::Multiplier(multiplier), _) => Kind::Multiplier(multiplier.conjugate()),
            (same, _) => same.clone(),
        };
        [
            expr.with_operands(side(0)),
            Node::make(kind, side(1), expr.span.clone()),
        ]
    })
}
