//! Groups of equations whose flows are exact, because no field in a group changes the rate of another.

use std::collections::BTreeSet;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::Operation::*;
use pseudosym_expr::graph::{Kind, fields_in, fold};

use crate::Real;

/// A splitting in more parts than this costs more than the midpoint rule.
const MOST_GROUPS: usize = 16;

/// Whether a rate is a + Σ bⱼ·uⱼ in the fields that `count`, where a and the bⱼ hold none of those.
pub(super) fn is_affine<R: Real>(rate: &Expr<R>, counts: impl Fn(usize) -> bool) -> bool {
    let degree = fold(rate, |expr, degrees: &[&u8]| match (&expr.kind, degrees) {
        (&Kind::Field(field), _) => u8::from(counts(field)),
        (Kind::Apply(Neg | Add | Sub), _) => {
            degrees.iter().map(|&&degree| degree).max().unwrap_or(0)
        }
        (Kind::Apply(Mul), [a, b]) => (*a + *b).min(2),
        (Kind::Apply(Div), &[&a, &0]) => a,
        _ => 2 * u8::from(degrees.iter().any(|&&degree| degree > 0)),
    });
    degree < 2
}

/// Divides the fields whose rate is not zero. One group stands for no split.
///
/// With a Hamiltonian, the `canonical` fields are its positions and its momenta. Those are the drift and the kick
/// if it separates, and otherwise there is no split, since no other would be symplectic.
pub fn groups<R: Real>(rates: &[Expr<R>], canonical: [&[usize]; 2]) -> Vec<Vec<usize>> {
    let moving = Vec::from_iter(
        (0..rates.len()).filter(|&field| rates[field].value() != Some(Default::default())),
    );
    let reads = Vec::from_iter(rates.iter().map(fields_in));
    let mut neighbours = reads.clone();
    for (own, read) in reads.iter().enumerate() {
        read.iter()
            .for_each(|&other| _ = neighbours[other].insert(own));
    }
    let mut groups = Vec::<BTreeSet<usize>>::new();
    for side in canonical.into_iter().filter(|side| !side.is_empty()) {
        let side = BTreeSet::from_iter(
            side.iter()
                .copied()
                .filter(|field| moving.binary_search(field).is_ok()),
        );
        if side.iter().any(|&field| !reads[field].is_disjoint(&side)) {
            return vec![moving];
        }
        groups.push(side);
    }
    // A field whose rate is just another comes first, so that the positions of q″ = f(q) are the drift.
    let is_position =
        |field: &usize| matches!(rates[*field].kind, Kind::Field(other) if other != *field);
    let (positions, others): (Vec<_>, Vec<_>) = moving.iter().copied().partition(is_position);
    for field in positions.into_iter().chain(others) {
        if groups.iter().any(|group| group.contains(&field)) {
            continue;
        }
        match groups
            .iter_mut()
            .find(|group| group.is_disjoint(&neighbours[field]))
        {
            Some(group) => _ = group.insert(field),
            None => groups.push([field].into()),
        }
    }
    if (2..=MOST_GROUPS).contains(&groups.len()) {
        groups.into_iter().map(Vec::from_iter).collect()
    } else {
        vec![moving]
    }
}
