//! The rates and the conditions as an implicit method imposes them.
//!
//! 1. Write each linear condition as a residual too.
//! 2. Give the velocity of a wave the conditions of its displacement, differentiated in time.
//! 3. Where a condition ties the fields of a wave together, put it into the flux through the wall. Held exactly, it would
//!    let the finest modes grow (M. H. Carpenter, D. Gottlieb and S. Abarbanel, J. Comput. Phys. 111 (1994) 220–236).
//!    Do so too where a field switches a flux. The force that held it would move that field, and so undo the switch.

use std::slice;

use pseudosym_expr::graph::{
    Constraint, Kind, LocalTerm, Node, Operation, Reach, Tape, expand, fields_in, local_terms,
    tangents,
};

use crate::discretise::Discretisation;
use crate::discretise::walls::without_poles;
use crate::{Expr, Real};

/// The rate and the constraints of each field.
pub(super) fn closed<R: Real>(
    checked: &Discretisation<R>,
) -> (Vec<Expr<R>>, Vec<Vec<Constraint<R>>>) {
    let (grid, mut rates, mut constraints) = (checked.grid(), Vec::new(), Vec::new());
    for (own, field) in checked.fields().iter().enumerate() {
        let media = checked.media.iter().map(|media| &media[own]);
        rates.push(without_poles(
            [grid, grid],
            &field.rate(own, grid.axes().len()),
            media,
        ));
        // Step 1.
        let linear = checked.unknowns[own].walls.iter().map(|(wall, data)| {
            let slope = Node::apply(Operation::derivative(wall.axis), [Expr::field(own)]);
            let residual = Expr::field(own) * wall.value
                + slope * (wall.slope * grid.axes()[wall.axis].length())
                - data;
            Constraint {
                axis: wall.axis,
                end: wall.end,
                residual,
            }
        });
        constraints.push(Vec::from_iter(
            linear.chain(field.constraints.iter().cloned()),
        ));
    }

    // Step 2.
    for (own, rate) in rates.iter().enumerate() {
        let Some(velocity) = lone_field(rate).filter(|&velocity| velocity != own) else {
            continue;
        };
        let given = Vec::from_iter(constraints[velocity].iter().map(|known| known.axis));
        for constraint in std::mem::take(&mut constraints[own]) {
            if given.contains(&constraint.axis) {
                constraints[own].push(constraint);
            } else if fields_in(&constraint.residual).contains(&velocity) {
                constraints[velocity].push(constraint);
            } else {
                let slope = |kind: &Kind<R>| {
                    Some(if let &Kind::Field(field) = kind {
                        rates[field].clone()
                    } else {
                        R::one().into()
                    })
                };
                constraints[velocity].push(Constraint {
                    residual: tangents([&constraint.residual], slope).remove(0),
                    ..constraint
                });
                constraints[own].push(constraint);
            }
        }
    }

    // Step 3.
    for (own, (rate, constraints)) in rates.iter_mut().zip(&mut constraints).enumerate() {
        let written = rate.clone();
        constraints.retain(|constraint| {
            let penalty = penalty(checked, own, &written, constraint);
            penalty.map(|penalty| *rate = &*rate + penalty).is_none()
        });
    }
    (rates, constraints)
}

/// The field of which a rate is a constant multiple.
fn lone_field<R: Real>(rate: &Expr<R>) -> Option<usize> {
    match &expand(rate, Reach::Sums)[..] {
        [only]
            if let [factor] = &only.factors[..]
                && let Kind::Field(field) = factor.kind =>
        {
            Some(field)
        }
        _ => None,
    }
}

/// What replaces the flux of the field `own` through a wall by the one that meets a constraint. `None` unless the
/// constraint holds that flux, and either has a switch or ties the field to another with which it makes a wave.
fn penalty<R: Real>(
    checked: &Discretisation<R>,
    own: usize,
    rate: &Expr<R>,
    constraint: &Constraint<R>,
) -> Option<Expr<R>> {
    let (
        grid,
        &Constraint {
            axis,
            end,
            ref residual,
        },
    ) = (checked.grid(), constraint);
    let media = &checked.media[grid.nodal_axes().position(|nodal| nodal.0 == axis)?];
    let moves =
        |field: &usize| *field != own && media.get(*field).is_some_and(|medium| medium.order > 0);
    let is_switch =
        |expr: &Expr<R>| expr.uses.field && expr.parts().is_some_and(|parts| parts.0.is_step());
    let switches = Tape::new(residual).find(is_switch).is_some();
    (media[own].order <= 2 && (switches || fields_in(residual).iter().any(moves))).then_some(())?;

    let [rate, condition] = [rate, residual]
        .map(|expr| local_terms(slice::from_ref(expr), grid.axes().len()).remove(0));
    let order = rate
        .iter()
        .filter_map(|term| term.order_along(axis))
        .max()
        .filter(|&order| order > 0)?;
    let coefficient = |terms: &[LocalTerm<R>], field: usize, order: u32| {
        let own = terms.iter().filter(|term| {
            term.field == field && !term.is_conjugate && term.order_along(axis) == Some(order)
        });
        own.map(|term| term.coefficient.clone())
            .reduce(|a, b| a + b)
    };
    (switches
        || coefficient(&rate, own, 2).is_none() && condition.iter().any(|term| moves(&term.field)))
    .then_some(())?;
    let ratio = |field| {
        Some(coefficient(&rate, field, order)? / coefficient(&condition, field, order - 1)?)
    };
    let ratio = [own].into_iter().chain(0..media.len()).find_map(ratio)?;

    let (along, stride) = (
        grid.axes()[axis],
        grid.shape()[axis + 1..].iter().product::<usize>(),
    );
    let is_on_wall = |point: usize| point / stride % along.points() == end * (along.points() - 1);
    let wall = Expr::table((0..grid.points()).map(|point| R::from_int(is_on_wall(point).into())));
    let inward = R::from_int(1 - 2 * end as i64) / along.weights()[end * (along.points() - 1)];
    Some(Node::apply(
        Operation::Where,
        [wall, ratio * residual * inward, R::zero().into()],
    ))
}
