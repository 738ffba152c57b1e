//! The peaks that can hide between two samples: pulses in time, and windows in the fields.

use std::collections::VecDeque;

use pseudosym_num::Real;

use super::{Features, Watched, halves, is_divisible, size, union, width};
use crate::graph::interval::{Bounds, Interval};
use crate::graph::signals::{Signal, Signals, TIME, bit, middle};
use crate::graph::{Tape, Values, is_real};
use crate::node::{Expr, Kind};
use crate::operation::Operation::*;
use crate::value::as_integer;

/// A peak is hidden if it is this many times as high as the values on both sides,
const PROMINENCE: f64 = 1.5;
/// and this share of the largest value in the region.
const HEIGHT: f64 = 0.1;

/// The real quantities in the fields of which some formula takes more than a polynomial: fields, their
/// derivatives and integrals, and the moduli, parts and phases of complex ones.
fn arguments<R: Real>(exprs: &[Expr<R>], values: &[Values]) -> Vec<Expr<R>> {
    let mut arguments = Vec::<Expr<R>>::new();
    for Tape(tape) in exprs.iter().map(Tape::new) {
        let mut is_within = vec![false; tape.len()];
        for (place, (expr, operands)) in tape.iter().enumerate().rev() {
            let is_complex = || !expr.operands.iter().all(|a| is_real(a, values));
            let is_opaque = match expr.kind {
                Kind::Apply(Abs | Abs2 | Re | Im | Arg) => is_within[place] && is_complex(),
                Kind::Apply(operation) => operation.is_nonlocal(),
                _ => true,
            };
            let is_new = || !arguments.iter().any(|known| known.is_same(expr));
            if is_within[place] && is_opaque && expr.uses.field && is_new() && is_real(expr, values)
            {
                arguments.push(expr.clone());
            }
            for (index, &operand) in operands.iter().enumerate() {
                let is_polynomial = match expr.kind {
                    Kind::Apply(Neg | Add | Sub | Mul | Conj | Re | Im | Abs2) => true,
                    // One corner, at a field's zero, makes no window.
                    Kind::Apply(Abs) => expr.operands[0].operands.is_empty(),
                    Kind::Apply(Div) => index == 0,
                    Kind::Apply(Pow) => expr.operands[1]
                        .value()
                        .and_then(as_integer)
                        .is_some_and(|power| power >= 0),
                    _ => false,
                };
                is_within[operand] |= !is_opaque && (is_within[place] || !is_polynomial);
            }
        }
    }
    arguments
}

impl Features {
    /// Watches the parts that are more than polynomials in fields with these `values`, for [`Features::hides`].
    /// Also gives what each variable after the time stands for.
    pub fn of_fields<R: Real>(exprs: &[Expr<R>], values: &[Values]) -> (Self, Vec<Expr<R>>) {
        let (mut signals, arguments) = (Signals::new(), arguments(exprs, values));
        for expr in exprs {
            signals.add_with_variables(expr, &arguments);
        }
        let has_field = |place: usize| signals.variables[place] >> (TIME + 1) != 0;
        let is_power = |place: usize| {
            matches!(signals.all[place], Signal::Constant([re, 0])
            if as_integer(f64::from_bits(re).into()).is_some_and(|power| power >= 0))
        };
        let mut watched = Vec::<bool>::new();
        for (place, signal) in signals.all.iter().enumerate() {
            watched.push(match *signal {
                Signal::Apply(_, operands) if operands.iter().any(|&at| watched[at]) => true,
                Signal::Apply(Div, [_, divisor, _]) => has_field(divisor),
                Signal::Apply(Pow, [_, power, _]) => has_field(place) && !is_power(power),
                Signal::Apply(Neg | Add | Sub | Mul | Conj | Re | Im | Abs2, _) => false,
                Signal::Apply(..) => has_field(place),
                _ => false,
            });
        }
        (Self::watching(signals, &watched, &[]), arguments)
    }

    /// Whether two samples that lie a `distance` apart along a variable can have a peak between them,
    /// somewhere in a region. A part that is constant between its jumps may also have a gap.
    pub fn hides(&mut self, region: &[Interval], variable: usize, distance: f64) -> bool {
        let own = Vec::from_iter(region.iter().map(|[low, high]| high - low));
        let whole = std::mem::replace(&mut self.lengths, own);
        let hides = self.search_for_peak(region, variable, distance);
        self.lengths = whole;
        hides
    }

    fn search_for_peak(&mut self, region: &[Interval], variable: usize, distance: f64) -> bool {
        const BOXES: usize = 96;
        let known = self.signals.over(region);
        let heights = Vec::from_iter(known.iter().map(|known| HEIGHT * size(known.bounds)));
        let mut pending = VecDeque::from([region.to_vec()]);
        for count in 0..BOXES {
            let Some(region) = pending.pop_front() else {
                break;
            };
            if count > 0 {
                self.signals.over(&region);
            }
            let is_suspect = |part: &&Watched| {
                !self.signals.is_monotone(part.place, variable)
                    && width(self.signals.latest(part.place).bounds) > heights[part.place]
            };
            let suspects = Vec::from_iter(self.watched.iter().filter(is_suspect).copied());
            let others = suspects
                .iter()
                .fold(0, |all, part| all | self.signals.variables[part.place])
                & !bit(variable);
            if suspects.is_empty() {
                continue;
            } else if region[variable][1] - region[variable][0] > 2.0 * distance {
                // Depth first, since the box may be very many times the distance.
                halves(&region, variable, distance)
                    .into_iter()
                    .for_each(|half| pending.push_front(half));
            } else if self.shows_peak(&region, variable, &suspects, &heights) {
                return true;
            } else if let Some(other) = self.longest(
                &region,
                others,
                &Vec::from_iter(self.lengths.iter().map(|whole| whole / 64.0)),
            ) {
                pending.extend(halves(&region, other, 0.0));
            }
        }
        false
    }

    /// Looks for a point that stands out from both ends of the line through the centre of a box.
    fn shows_peak(
        &mut self,
        region: &[Interval],
        variable: usize,
        suspects: &[Watched],
        heights: &[f64],
    ) -> bool {
        const BOXES: usize = 128;
        let mut line = Vec::from_iter(region.iter().map(|range| [middle(*range); 2]));
        let [first, last] = region[variable].map(|end| {
            line[variable] = [end; 2];
            let known = self.signals.roughly(&line);
            Vec::from_iter(suspects.iter().map(|part| known[part.place].bounds))
        });
        let stands_out = |value: &dyn Fn(usize) -> Bounds| {
            suspects
                .iter()
                .zip(first.iter().zip(&last))
                .any(|(part, (&first, &last))| {
                    let (ends, value) = (union(first, last), value(part.place));
                    match part.is_stepped {
                        true => union(ends, value) != ends,
                        false => size(value) > (PROMINENCE * size(ends)).max(heights[part.place]),
                    }
                })
        };
        let mut pending = VecDeque::from([region[variable]]);
        for _ in 0..BOXES {
            let Some(range) = pending.pop_front() else {
                break;
            };
            line[variable] = range;
            let known = self.signals.over(&line);
            if stands_out(&|place| known[place].centre) {
                return true;
            } else if stands_out(&|place| known[place].bounds)
                && is_divisible(range, self.lengths[variable])
            {
                pending.extend([[range[0], middle(range)], [middle(range), range[1]]]);
            }
        }
        false
    }
}
