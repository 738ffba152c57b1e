//! How many conditions a system needs along one axis.

use std::collections::BTreeMap;

use pseudosym_expr::graph::{Kind, Operation, fold};

use crate::{Expr, Real, WallFault};

/// The highest order between walls. Its round-off already grows as the eighth power of the points.
const HIGHEST: u32 = 4;

/// The order of the derivatives of each field on which a rate depends.
pub(super) type Orders = BTreeMap<usize, u32>;

/// The orders along an axis, or the first part of the rate in which one is too high.
pub(super) fn orders<R: Real>(rate: &Expr<R>, axis: usize) -> Result<Orders, Expr<R>> {
    let (orders, culprit) = fold(rate, |expr, operands: &[&(Orders, Option<Expr<R>>)]| {
        let mut orders = Orders::new();
        for (&field, &order) in operands.iter().flat_map(|operand| &operand.0) {
            let order = match expr.kind {
                Kind::Apply(Operation::Mean | Operation::Integral) | Kind::At(_) => 0,
                Kind::Along(along, _) if along == axis => 0,
                Kind::Poisson(_) => order.saturating_sub(2),
                Kind::Apply(Operation::Lap) => order + 2,
                Kind::Apply(operation) => order + u32::from(operation.axis() == Some(axis)),
                _ => order,
            };
            let known = orders.entry(field).or_default();
            *known = order.max(*known);
        }
        if let Kind::Field(field) = expr.kind {
            orders.insert(field, 0);
        }
        let is_too_high = orders.values().any(|&order| order > HIGHEST);
        let culprit = || {
            operands
                .iter()
                .find_map(|operand| operand.1.clone())
                .unwrap_or(expr.clone())
        };
        (orders, is_too_high.then(culprit))
    });
    culprit.map_or(Ok(orders), Err)
}

/// The highest derivative along an axis of each field in some rates, unless one is above the fourth.
pub fn highest_derivatives<'a, R: Real>(
    rates: impl IntoIterator<Item = &'a Expr<R>>,
    axis: usize,
) -> Option<BTreeMap<usize, u32>> {
    let mut highest = Orders::new();
    for rate in rates {
        for (field, order) in orders(rate, axis).ok()? {
            highest.insert(field, order.max(highest.get(&field).copied().unwrap_or(0)));
        }
    }
    Some(highest)
}

/// The highest derivative of a field in any rate, or in its own rate of any field.
pub(super) fn reach(orders: &[Orders], field: usize) -> u32 {
    let taken = orders.iter().filter_map(|row| row.get(&field));
    taken
        .chain(orders[field].values())
        .copied()
        .max()
        .unwrap_or(0)
}

/// Checks that the conditions `given` at each end are half of the field's order, if it takes any. Of an odd order, the
/// end at which the finest waves come `inward` takes the larger half.
pub(super) fn check_ends(
    orders: &[Orders],
    field: usize,
    given: [u32; 2],
    inward: Option<usize>,
) -> Result<(), (usize, WallFault)> {
    let order = reach(orders, field);
    let takes_any = given != [0; 2] || orders[field].get(&field).is_some_and(|&own| own >= 2);
    let inward = inward.unwrap_or(usize::from(given[1] > given[0]));
    let needed = |end: usize| (order + u32::from(end == inward)) / 2;
    let is_wrong = |&end: &usize| {
        if order < 2 {
            given[end] > 1
        } else {
            takes_any && given[end] != needed(end)
        }
    };
    (0..2).find(is_wrong).map_or(Ok(()), |end| {
        Err((
            end,
            WallFault::Count {
                needed: needed(end),
                given: given[end],
            },
        ))
    })
}

/// Checks the number of conditions that each field is `given` against the order of the system.
pub(super) fn check(orders: &[Orders], given: &[u32]) -> Result<(), (usize, WallFault)> {
    let fields = 0..orders.len();
    let taken = |field: &usize| {
        orders
            .iter()
            .filter_map(|row| row.get(field).copied())
            .max()
            .unwrap_or(0)
    };
    let needed = order_of_system(orders);
    let own = fields.clone().find(|field| {
        orders[*field]
            .get(field)
            .is_some_and(|&own| own >= 2 && given[*field] < own)
    });
    let any = || {
        fields
            .clone()
            .find(|field| given.iter().sum::<u32>() < needed && given[*field] < taken(field))
    };
    if let Some(field) = own.or_else(any) {
        return Err((field, WallFault::Missing));
    }
    // The velocity of a wave may repeat the conditions of its displacement.
    let (second, lower): (Vec<_>, Vec<_>) = fields.partition(|field| reach(orders, *field) >= 2);
    let counted = second
        .iter()
        .map(|field| given[*field].min(taken(field)))
        .sum::<u32>()
        .min(needed);
    let too_many = lower.iter().map(|&field| given[field]).sum::<u32>() + counted > needed;
    let culprit = lower
        .iter()
        .filter(|&&field| too_many && given[field] > 0)
        .max_by_key(|field| given[**field].saturating_sub(taken(field)));
    culprit.map_or(Ok(()), |&field| Err((field, WallFault::Surplus)))
}

/// The degree in ∂ of the determinant of ∂ₜ minus the linearised system: the heaviest matching of
/// equations with fields, by Kuhn's algorithm.
fn order_of_system(orders: &[Orders]) -> u32 {
    struct Matching<'a> {
        orders: &'a [Orders],
        /// The dual variables of the equations, and of the fields.
        labels: [Vec<i64>; 2],
        equations: Vec<Option<usize>>,
    }
    impl Matching<'_> {
        fn augment(&mut self, equation: usize, seen: &mut [Vec<bool>; 2]) -> bool {
            seen[0][equation] = true;
            (0..self.orders.len()).any(|field| {
                let order = self.orders[equation]
                    .get(&field)
                    .copied()
                    .or((field == equation).then_some(0));
                let is_tight =
                    order.map(i64::from) == Some(self.labels[0][equation] + self.labels[1][field]);
                let is_matched = is_tight
                    && !std::mem::replace(&mut seen[1][field], true)
                    && self.equations[field].is_none_or(|rival| self.augment(rival, seen));
                if is_matched {
                    self.equations[field] = Some(equation);
                }
                is_matched
            })
        }
    }
    let count = orders.len();
    let mut matching = Matching {
        orders,
        labels: [vec![HIGHEST.into(); count], vec![0; count]],
        equations: vec![None; count],
    };
    for equation in 0..count {
        let mut seen = [vec![false; count], vec![false; count]];
        while !matching.augment(equation, &mut seen) {
            for ((labels, seen), change) in matching.labels.iter_mut().zip(&mut seen).zip([-1, 1]) {
                labels
                    .iter_mut()
                    .zip(seen)
                    .for_each(|(label, seen)| *label += change * i64::from(std::mem::take(seen)));
            }
        }
    }
    matching.labels.iter().flatten().sum::<i64>() as u32
}

#[test]
fn a_system_has_the_order_of_its_determinant() {
    let order = |rows: &[&[(usize, u32)]]| {
        order_of_system(
            &rows
                .iter()
                .map(|row| row.iter().copied().collect())
                .collect::<Vec<_>>(),
        )
    };
    // Two diffusing fields, a wave in two forms, viscous acoustics, and a passive field.
    assert_eq!(order(&[&[(0, 2), (1, 0)], &[(1, 2)]]), 4);
    assert_eq!(order(&[&[(1, 0)], &[(0, 2)]]), 2);
    assert_eq!(order(&[&[(1, 1)], &[(0, 1)]]), 2);
    assert_eq!(order(&[&[(0, 2), (1, 1)], &[(0, 1)]]), 2);
    assert_eq!(order(&[&[], &[(0, 2)], &[(2, 1)]]), 1);
}
