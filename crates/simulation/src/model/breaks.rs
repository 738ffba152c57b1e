//! The places at which the formulas of a problem jump or have a corner.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Kind, Switches, Tape, rewrite};
use pseudosym_num::Real;

use pseudosym_pde::Grid;

use super::Model;

/// No more are listed along an axis.
const MOST: usize = 1000;

/// The largest parts of some formulas that have no field and no operator in them.
pub(super) fn given_parts<'a, R: Real>(
    formulas: impl Iterator<Item = &'a Expr<R>>,
) -> Vec<Expr<R>> {
    let (is_given, mut parts) = (
        |expr: &Expr<R>| !(expr.uses.field || expr.uses.nonlocal),
        Vec::new(),
    );
    for formula in formulas {
        let tape = if is_given(formula) {
            Vec::new()
        } else {
            Tape::new(formula).0
        };
        let operands = tape
            .iter()
            .filter(|entry| !is_given(&entry.0))
            .flat_map(|entry| &entry.0.operands);
        parts.extend(
            operands
                .chain([formula])
                .filter(|part| is_given(part) && !part.operands.is_empty())
                .cloned(),
        );
    }
    parts
}

/// The jumps and corners of such `parts` inside an axis that depend on its coordinate alone, in order.
pub(super) fn breaks<R: Real>(parts: &[Expr<R>], grid: &Grid<R>, axis: usize) -> Vec<R> {
    // The search for switches in time serves, with this coordinate and the time exchanged.
    let exchanged = |part: &Expr<R>| {
        rewrite(part, |expr| match expr.kind {
            Kind::Coordinate(own) if own == axis => Some(Expr::time()),
            Kind::Time => Some(
                expr.edited(|node| (node.kind, node.uses.time) = (Kind::Coordinate(axis), false)),
            ),
            _ => None,
        })
    };
    let varies = |part: &&Expr<R>| {
        Tape::new(part)
            .find(|expr| expr.kind == Kind::Coordinate(axis))
            .is_some()
    };
    let switches = Switches::new(&Vec::from_iter(parts.iter().filter(varies).map(exchanged)));
    let (start, end) = (grid.axes()[axis].start(), grid.axes()[axis].end());
    let resolution = 16.0 * f64::EPSILON * start.abs().max(end.abs()).as_f64();
    let next = |from: &R| {
        switches.next(
            *from + R::from_f64(resolution),
            end - R::from_f64(resolution),
            resolution,
        )
    };
    std::iter::successors(next(&start), next)
        .take(MOST)
        .map(|place| {
            if place.abs().as_f64() < resolution {
                R::zero()
            } else {
                place
            }
        })
        .collect()
}

impl<R: Real> Model<R> {
    /// The largest parts of the problem's formulas that have no field and no operator in them.
    pub(crate) fn given_parts(&self) -> Vec<Expr<R>> {
        let monitors = self
            .monitors()
            .map(|monitors| monitors.sampled())
            .unwrap_or_default();
        given_parts(
            self.initial_formulas()
                .iter()
                .chain(self.equations().formulas())
                .chain(&monitors),
        )
    }

    /// The jumps and corners inside an axis that depend on its coordinate alone, in order.
    pub fn breaks(&self, axis: usize) -> Vec<R> {
        breaks(&self.given_parts(), self.grid(), axis)
    }
}
