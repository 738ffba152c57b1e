//! The places at which formulas jump or have a corner.

use pseudosym_expr::graph::{Kind, Switches, Tape, rewrite};

use crate::{Expr, Grid, Real};

/// No more are listed along an axis.
pub(super) const MOST: usize = 1000;

/// The jumps and corners of some formulas inside an axis that depend on its coordinate alone, in order.
pub fn breaks<R: Real>(parts: &[Expr<R>], grid: &Grid<R>, axis: usize) -> Vec<R> {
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
