//! From a medium and the conditions at its ends to the basis of a field.

use pseudosym_expr::graph::Wall;

use super::diffusion::Shape;
use super::terms::Along;
use crate::boundary::eigenbasis::{Eigenbasis, SturmLiouville};
use crate::{Complex, Expr, Grid, Real};

/// The ρ and the a of (a·u′)′/ρ along one axis. There is no a if the field does not diffuse.
#[derive(Clone, Debug)]
pub(crate) struct Medium<R> {
    pub density: Shape<R>,
    pub conductivity: Option<Shape<R>>,
    /// The highest derivative along the axis of the field, or in its rate.
    pub order: u32,
    /// Whether a condition holds the field at zero, at each end.
    pub vanishes: [bool; 2],
}

impl<R: Real> Medium<R> {
    /// Whether the rate at this point along the axis counts for nothing.
    pub(super) fn is_idle(&self, point: usize) -> bool {
        self.density[point].is_zero()
            || self.vanishes[0] && point == 0
            || self.vanishes[1] && point + 1 == self.density.len()
    }
}

/// The condition with 1 as the factor of the slope on the unit interval, or else of the value.
pub(super) fn normalised<R: Real>(
    grid: &Grid<R>,
    (wall, data): &(Wall<R>, Expr<R>),
) -> (Wall<R>, Expr<R>) {
    let (zero, one) = (Complex::default(), R::one().into());
    let slope = wall.slope / grid.axes()[wall.axis].length();
    let (lead, value, slope) = if slope == zero {
        (wall.value, one, zero)
    } else {
        (slope, wall.value.fdiv(slope), one)
    };
    (
        Wall {
            value,
            slope,
            ..*wall
        },
        if lead == one || data.value() == Some(zero) {
            data.clone()
        } else {
            data / lead
        },
    )
}

pub(super) fn at_ends<R>(
    walls: &[(Wall<R>, Expr<R>)],
    axis: usize,
) -> [Option<&(Wall<R>, Expr<R>)>; 2] {
    [0, 1].map(|end| {
        walls
            .iter()
            .find(|(wall, _)| (wall.axis, wall.end) == (axis, end))
    })
}

pub(super) fn basis<R: Real>(
    along: &Along<'_, R>,
    medium: &Medium<R>,
    walls: &[(Wall<R>, Expr<R>)],
) -> Option<std::sync::Arc<Eigenbasis<R>>> {
    let widened = |shape: &Shape<R>| shape.iter().map(|value| value.to_double_double()).collect();
    let factors = |(wall, _): &(Wall<R>, _)| {
        [wall.value, wall.slope]
            .map(|z| Complex::new(z.re.to_double_double(), z.im.to_double_double()))
    };
    Eigenbasis::of(SturmLiouville {
        nodes: along.nodes,
        points: along.coarse.axes()[along.axis].points(),
        density: widened(&medium.density),
        conductivity: medium
            .conductivity
            .as_ref()
            .map_or(vec![0.0.into(); along.points()], widened),
        ends: at_ends(walls, along.axis).map(|end| end.map(factors)),
    })
}
