//! Laplacians and their inverses between walls.
//!
//! By linearity, the solution of Δψ = f under conditions with data is that under zero data, plus a
//! harmonic function that has the data. The harmonic part becomes an unknown beside the fields.

use pseudosym_expr::graph::{Kind, Node, Operation, Values, Wall, is_real, try_fold};

use super::medium::{Medium, basis, normalised};
use super::terms::{Along, total};
use crate::basis::DENSEST;
use crate::boundary::Unknown;
use crate::boundary::bases::Bases;
use crate::{Expr, Grid, ProblemError, Real};

/// `root`, from the rate of field `own`, with each Laplacian as a sum over the axes and each inverse
/// in two parts. The first of the `unknowns` are this many `fields`.
pub(crate) fn written_out<R: Real>(
    [coarse, fine]: [&Grid<R>; 2],
    root: &Expr<R>,
    own: usize,
    unknowns: &mut Vec<Unknown<R>>,
    fields: usize,
) -> Result<Expr<R>, ProblemError> {
    let axes = Along::all(coarse, fine);
    try_fold(root, |expr, operands| {
        let refusal = |cause, remedy| ProblemError::term(own, expr, cause, remedy);
        Ok(match &expr.kind {
            _ if !expr.uses.nonlocal || axes.is_empty() => expr.clone(),
            Kind::Apply(Operation::Lap) => {
                let slope = |axis, of| {
                    let kind = Kind::Apply(Operation::derivative(axis));
                    (expr.with_operands(vec![of]))
                        .edited(|node| (node.kind, node.name) = (kind, None))
                };
                total(
                    (0..coarse.axes().len())
                        .map(|axis| slope(axis, slope(axis, operands[0].clone()))),
                )
            }
            Kind::Apply(Operation::InvLap) => {
                let remedy = "give it a definition of its own, as in `psi = { formula = \"inv_lap(u)\", walls.x = [\"psi = 0\", \"psi = 0\"] }`";
                return Err(refusal("between walls this needs conditions", remedy));
            }
            Kind::Poisson(_) if axes[0].coarse.axes()[axes[0].axis].points() > DENSEST => {
                return Err(refusal(
                    "between walls this is beyond its limit of 2048 points",
                    "use fewer points",
                ));
            }
            Kind::Poisson(walls) => {
                let given = walls.iter().copied().zip(operands[1..].iter().cloned());
                let walls = given.map(|condition| normalised(coarse, &condition));
                let unknown = harmonic(&axes, walls.collect()).ok_or_else(|| {
                    let cause = "these conditions are singular: a function whose Laplacian is zero meets them all";
                    refusal(cause, "change one, say to `psi = 0`")
                })?;
                let kind = Kind::Poisson(unknown.walls.iter().map(|wall| wall.0).collect());
                let solved = Node::make(kind, operands[..1].to_vec(), expr.span.clone());
                let is_same = |&index: &usize| key(&unknowns[index]) == key(&unknown);
                let index = (fields..unknowns.len()).find(is_same).unwrap_or_else(|| {
                    unknowns.push(unknown);
                    unknowns.len() - 1
                });
                let harmonic = Expr::field(index).edited(|node| node.name = Some("walls".into()));
                if unknowns[index].is_driven() {
                    solved + harmonic
                } else {
                    solved
                }
            }
            _ => expr.with_operands(operands),
        })
    })
}

/// The harmonic function that meets these conditions. `None` if they are singular.
fn harmonic<R: Real>(axes: &[Along<'_, R>], walls: Vec<(Wall<R>, Expr<R>)>) -> Option<Unknown<R>> {
    let uniform = |along: &Along<'_, R>| {
        let density = vec![R::one(); along.points()];
        let conductivity = Some(density.clone());
        Some((
            along.axis,
            basis(
                along,
                &Medium {
                    density,
                    conductivity,
                    order: 2,
                    vanishes: [false; 2],
                },
                &walls,
            )?,
        ))
    };
    let bases = Bases(axes.iter().map(uniform).collect::<Option<_>>()?);
    bases.inverse_laplacian(axes[0].coarse, false)?;
    let is_real = bases.is_real() && walls.iter().all(|wall| is_real(&wall.1, &[]));
    let values = if is_real {
        Values::Real
    } else {
        Values::Complex
    };
    Some(Unknown {
        values,
        bases,
        walls,
    })
}

/// What tells whether two unknowns have the same conditions.
fn key<R: Real>(unknown: &Unknown<R>) -> impl PartialEq + use<R> {
    let walls = unknown.walls.iter();
    Vec::from_iter(walls.map(|(wall, data)| (*wall, data.value().ok_or(data.address()))))
}
