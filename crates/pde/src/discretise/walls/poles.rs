//! Coefficients such as 1/x, at the centre of a disc or a ball, or at a wall where the field is zero.
//!
//! The rate counts for nothing there, so any finite value serves, unless a derivative would spread it. Within an
//! integral, the limit is taken instead.

use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{Facts, Kind, Tape, fold};
use pseudosym_num::ComplexFloat;

use super::medium::Medium;
use super::terms::{Along, Coefficient};
use crate::{Complex, Expr, Grid, Real};

impl<R: Real> Along<'_, R> {
    /// The coefficients of derivatives that have a pole.
    pub(super) fn poles(&self, rate: &Expr<R>) -> Vec<Coefficient<R>> {
        let factor = |expr: &Expr<R>| match expr.parts().filter(|_| expr.uses.nonlocal)? {
            (Mul, [a, b]) => self.coefficient(a).or_else(|| self.coefficient(b)),
            (Div, [_, b]) => Some(self.reciprocal(&self.coefficient(b)?)),
            _ => None,
        };
        Tape::new(rate)
            .0
            .iter()
            .filter_map(|entry| factor(&entry.0))
            .filter(Coefficient::has_pole)
            .collect()
    }

    /// `rate` with zero for each factor that has a pole at an idle end of this `medium`.
    fn without_poles(&self, rate: &Expr<R>, medium: &Medium<R>) -> Expr<R> {
        let inner: usize = self.fine.shape()[self.axis + 1..].iter().product();
        let (first, comm) = (self.fine.slab().start, self.fine.comm());
        let cleared = |expr: &Expr<R>, map: fn(Complex<R>) -> Complex<R>| {
            let Kind::Table(table) = &expr.kind else {
                return None;
            };
            let is_pole = |point: usize| {
                medium.is_idle((first + point) / inner % medium.density.len())
                    && !map(table[point]).is_finite()
            };
            let value = |point| {
                if is_pole(point) {
                    Complex::default()
                } else {
                    map(table[point])
                }
            };
            let is_fine = table.len() == self.fine.own_points();
            (is_fine && comm.any((0..table.len()).any(is_pole))).then(|| {
                let table = self
                    .fine
                    .slab_table(Vec::from_iter((0..table.len()).map(value)));
                expr.edited(|node| node.kind = Kind::Table(table))
            })
        };
        let changed = fold(rate, |expr, operands: &[&Option<Expr<R>>]| {
            let operand = |index: usize| {
                operands[index]
                    .as_ref()
                    .unwrap_or(&expr.operands[index])
                    .clone()
            };
            match expr.parts() {
                Some((Div, [_, divisor]))
                    if let Some(inverse) = cleared(divisor, Complex::recip) =>
                {
                    Some(
                        operand(0)
                            * inverse
                                .edited(|node| node.name = Some(format!("(1/{divisor})").into())),
                    )
                }
                Some((Div, [_, divisor])) if operands[0].is_some() => {
                    Some(expr.with_operands(vec![operand(0), divisor.clone()]))
                }
                Some((operation, _))
                    if matches!(operation, Add | Sub | Neg | Mul)
                        || operation.axis().is_some_and(|axis| axis != self.axis) =>
                {
                    operands
                        .iter()
                        .any(|changed| changed.is_some())
                        .then(|| expr.with_operands((0..operands.len()).map(operand).collect()))
                }
                _ => cleared(expr, |z| z),
            }
        });
        changed.unwrap_or(rate.clone())
    }
}

/// The `rate` of a field with zero for each factor that has a pole at an idle end of one of its `media`.
pub(crate) fn without_poles<'a, R: Real>(
    [coarse, fine]: [&Grid<R>; 2],
    rate: &Expr<R>,
    media: impl Iterator<Item = &'a Medium<R>>,
) -> Expr<R> {
    let axes = Along::all(coarse, fine).into_iter().zip(media);
    axes.fold(rate.clone(), |rate, (along, medium)| {
        along.without_poles(&rate, medium)
    })
}

/// The first table in `rate` that is not finite, or that divides and is zero at a wall, outside any integral.
pub(super) fn first_pole<R: Real>(rate: &Expr<R>) -> Option<Expr<R>> {
    let holds = |expr: &Expr<R>, test: fn(Facts) -> bool| matches!(&expr.kind, Kind::Table(table) if test(table.facts));
    let is_guarded = Tape::new(rate)
        .find(|expr| expr.kind == Kind::Apply(Where))
        .is_some();
    let is_pole = |expr: &Expr<R>| match expr.parts() {
        Some((Div, [_, divisor])) => !is_guarded && holds(divisor, |facts| facts.has_zero),
        _ => holds(expr, |facts| !facts.is_finite),
    };
    fold(rate, |expr, operands: &[&Option<Expr<R>>]| {
        match expr.kind {
            Kind::Apply(Mean | Integral) | Kind::At(_) | Kind::Along(..) => None,
            _ => operands
                .iter()
                .find_map(|&pole| pole.clone())
                .or_else(|| is_pole(expr).then(|| expr.clone())),
        }
    })
}
