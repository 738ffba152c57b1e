//! Formulas compiled so that they can be bounded over a box of their variables.
//!
//! Plain interval arithmetic forgets that two operands move together, and its bounds then grow with
//! each operation. So each is cut down to the mean-value form, f(X) ⊆ f(m) + Σ ∂ᵢf(X)·(Xᵢ − mᵢ), where m
//! is the centre of the box X.

use pseudosym_num::Real;
use rustc_hash::FxHashMap;

use super::interval::{
    Bounds, ENTIRE, Interval, ZERO, apply, is_jump, largest, partials, product, sum,
};
use super::tape::fold;
use crate::node::{Expr, Kind};
use crate::operation::Operation::{self, Add, Mul, Neg, Sub};

/// The index of the time among the variables. The coordinates come before it.
pub const TIME: usize = 3;

/// Deeper than this in a formula, a slope that is known within a factor of two counts as exact. Its
/// bounds would otherwise widen by a factor at each link of a chain, however smooth that is.
const DEEP: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Signal {
    /// The bits of its two parts.
    Constant([u64; 2]),
    Variable(usize),
    Apply(Operation, [usize; 3]),
}

/// What is known of a signal over a box.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Enclosure {
    pub bounds: Bounds,
    /// The value at the centre.
    pub centre: Bounds,
    pub has_jump: bool,
}

/// Each signal once, after its operands.
#[derive(Clone, Debug)]
pub(super) struct Signals {
    pub all: Vec<Signal>,
    /// A bit for each variable on which a signal depends.
    pub variables: Vec<u64>,
    /// How many functions and products lie on the longest way from a variable to each signal.
    depths: Vec<u32>,
    places: FxHashMap<Signal, usize>,
    enclosures: Vec<Enclosure>,
    /// The variables that vary in the latest box, each with its radius.
    moving: Vec<(usize, f64)>,
    /// For each signal, its derivative by each of those.
    slopes: Vec<Interval>,
}

/// The box in which the time alone varies.
pub(super) fn during(times: Interval) -> [Interval; TIME + 1] {
    [ZERO, ZERO, ZERO, times]
}

/// The bit of a variable in a set of them. The last is shared by all that have none of their own.
pub(super) fn bit(variable: usize) -> u64 {
    1 << variable.min(63)
}

pub(super) fn middle([low, high]: Interval) -> f64 {
    low + (high - low) / 2.0
}

impl Signals {
    pub(super) fn new() -> Self {
        let mut signals = Self {
            all: Vec::new(),
            variables: Vec::new(),
            depths: Vec::new(),
            places: FxHashMap::default(),
            enclosures: Vec::new(),
            moving: Vec::new(),
            slopes: Vec::new(),
        };
        // This stands for the operands that an operation lacks.
        signals.push(Signal::Constant([0; 2]));
        signals
    }

    fn push(&mut self, signal: Signal) -> usize {
        *self.places.entry(signal).or_insert_with(|| {
            self.variables.push(match signal {
                Signal::Constant(_) => 0,
                Signal::Variable(variable) => bit(variable),
                Signal::Apply(_, places) => {
                    places.iter().fold(0, |all, &at| all | self.variables[at])
                }
            });
            self.depths.push(match signal {
                Signal::Apply(operation, places @ [a, b, _]) => {
                    let is_linear = matches!(operation, Neg | Add | Sub)
                        || operation == Mul && (self.variables[a] == 0 || self.variables[b] == 0);
                    places.iter().fold(0, |most, &at| self.depths[at].max(most))
                        + u32::from(!is_linear)
                }
                _ => 0,
            });
            self.all.push(signal);
            self.enclosures.push(Enclosure::default());
            self.all.len() - 1
        })
    }

    /// Adds one node, given the places of its operands.
    pub(super) fn node<R: Real>(
        &mut self,
        expr: &Expr<R>,
        operands: &[&Option<usize>],
    ) -> Option<usize> {
        let signal = match expr.kind {
            Kind::Constant(z) => Signal::Constant([z.re, z.im].map(|part| part.as_f64().to_bits())),
            Kind::Coordinate(axis) => Signal::Variable(axis),
            Kind::Time => Signal::Variable(TIME),
            Kind::Apply(operation) if !operation.is_nonlocal() => {
                let place = |index| operands.get(index).map_or(Some(0), |place: &&_| **place);
                Signal::Apply(operation, [place(0)?, place(1)?, place(2)?])
            }
            _ => return None,
        };
        Some(self.push(signal))
    }

    /// Adds each part of `root` that depends on the time and the position at most. Gives the place of
    /// the whole, if that is one.
    pub(super) fn add<R: Real>(&mut self, root: &Expr<R>) -> Option<usize> {
        fold(root, |expr, operands| self.node(expr, operands))
    }

    /// Adds all of `root`, with a variable for each of these parts of it, from the one after the time on.
    /// Whatever else has no bounds counts as 1.
    pub(super) fn add_with_variables<R: Real>(&mut self, root: &Expr<R>, parts: &[Expr<R>]) {
        fold(root, |expr, operands| {
            let index = parts.iter().position(|part| part.is_same(expr));
            let place = index.map(|index| self.push(Signal::Variable(TIME + 1 + index)));
            Some(
                (place.or_else(|| self.node(expr, operands)))
                    .unwrap_or_else(|| self.push(Signal::Constant([1f64.to_bits(), 0]))),
            )
        });
    }

    /// Bounds on every signal by plain interval arithmetic, which at a point gives their values.
    pub(super) fn roughly(&mut self, region: &[Interval]) -> &[Enclosure] {
        self.moving.clear();
        self.enclose(region)
    }

    /// Tighter bounds, which take a few times as long.
    pub(super) fn over(&mut self, region: &[Interval]) -> &[Enclosure] {
        let radii = region.iter().map(|[low, high]| (high - low) / 2.0);
        self.moving.clear();
        self.moving
            .extend(radii.enumerate().filter(|entry| entry.1 > 0.0));
        self.slopes.resize(self.all.len() * self.moving.len(), ZERO);
        self.enclose(region)
    }

    /// What the latest box has shown of a signal.
    pub(super) fn latest(&self, place: usize) -> Enclosure {
        self.enclosures[place]
    }

    /// Whether a signal only rises, or only falls, with a variable in the box last given to `over`.
    pub(super) fn is_monotone(&self, place: usize, variable: usize) -> bool {
        let index = self.moving.iter().position(|entry| entry.0 == variable);
        index.is_none_or(|index| {
            let [low, high] = self.slopes[place * self.moving.len() + index];
            low >= 0.0 || high <= 0.0
        })
    }

    /// A bound on the change of a real signal across any box of these `sizes` within the one last given to `over`. It may be NaN.
    pub(super) fn change(&self, place: usize, sizes: &[f64]) -> f64 {
        let Enclosure {
            bounds, has_jump, ..
        } = self.enclosures[place];
        if has_jump || bounds[1] != ZERO {
            return f64::INFINITY;
        }
        let slopes = self.slopes[place * self.moving.len()..]
            .iter()
            .zip(&self.moving);
        slopes
            .map(|(&slope, &(variable, radius))| largest(slope) * sizes[variable].min(2.0 * radius))
            .sum()
    }

    fn enclose(&mut self, region: &[Interval]) -> &[Enclosure] {
        let count = self.moving.len();
        for (place, &signal) in self.all.iter().enumerate() {
            let (earlier, own) = self.slopes.split_at_mut(place * count);
            let slopes = own.iter_mut().zip(&self.moving);
            let (bounds, centre, has_jump) = match signal {
                Signal::Constant(bits) => {
                    slopes.for_each(|(slope, _)| *slope = ZERO);
                    let value = bits.map(|bits| [f64::from_bits(bits); 2]);
                    (value, value, false)
                }
                Signal::Variable(own) => {
                    slopes.for_each(|(slope, by)| *slope = [f64::from(by.0 == own); 2]);
                    ([region[own], ZERO], [[middle(region[own]); 2], ZERO], false)
                }
                Signal::Apply(operation, places) => {
                    let operands = places.map(|at| self.enclosures[at]);
                    let mut bounds = apply(operation, operands.map(|a| a.bounds));
                    let mut centre = bounds;
                    if count > 0 {
                        centre = apply(operation, operands.map(|a| a.centre));
                        let partials = match operands.iter().all(|a| a.bounds[1] == ZERO) {
                            true => partials(operation, operands.map(|a| a.bounds[0]), bounds[0]),
                            false => [ENTIRE; 3],
                        };
                        let mut reach = 4.0 * f64::EPSILON * largest(centre[0]);
                        for (index, (slope, (_, radius))) in slopes.enumerate() {
                            let term =
                                |n: usize| product(partials[n], earlier[places[n] * count + index]);
                            *slope = sum(sum(term(0), term(1)), term(2));
                            reach += largest(*slope) * radius;
                            if self.depths[place] > DEEP
                                && slope[1] - slope[0] < largest(*slope) / 2.0
                            {
                                *slope = [middle(*slope); 2];
                            }
                        }
                        let ([low, high], [least, most]) = (bounds[0], centre[0]);
                        if low <= least && most <= high {
                            bounds[0] = [low.max(least - reach), high.min(most + reach)];
                        }
                    }
                    let jumps = is_jump(operation, operands.map(|a| a.bounds[0]));
                    let varies = bounds.iter().any(|[low, high]| low != high);
                    (
                        bounds,
                        centre,
                        varies && (jumps || operands.iter().any(|a| a.has_jump)),
                    )
                }
            };
            self.enclosures[place] = Enclosure {
                bounds,
                centre,
                has_jump,
            };
        }
        &self.enclosures
    }
}

#[test]
fn tight_bounds_hold_every_value_and_do_not_grow_along_a_chain() {
    use crate::node::Node;
    let (x, t) = (Node::<f64>::leaf(Kind::Coordinate(0)), Expr::time());
    let mut signals = Signals::new();
    for operation in Operation::names()
        .flat_map(|name| [1, 2, 3].map(|n| Some((Operation::named(name, n)?, n))))
        .flatten()
    {
        let operands = [&x * &t - 0.3, &x + 0.5, &t - &x];
        signals.add(&(Node::apply(operation.0, &operands[..operation.1]) - &x * &t));
    }
    let mut points = signals.clone();
    for (start, size) in
        (0..40).flat_map(|k| [0.01, 0.7].map(|size| (0.173 * f64::from(k) - 0.45, size)))
    {
        let bounds = signals.over(&[[start, start + size], ZERO, ZERO, [0.4, 0.4 + size]]);
        for [a, b] in (0..25).map(|k| [k / 5, k % 5].map(|k| size * f64::from(k) / 4.0)) {
            let values = points.roughly(&[[start + a; 2], ZERO, ZERO, [0.4 + b; 2]]);
            for (place, (value, known)) in values.iter().zip(bounds).enumerate() {
                let ([value, _], [low, high]) = (value.bounds[0], known.bounds[0]);
                let slack = 1e-9 * (1.0 + value.abs());
                assert!(
                    !value.is_finite() || (low - slack..=high + slack).contains(&value),
                    "{place} at {start}"
                );
            }
        }
    }
    let chain = (0..100).fold(t.sin(), |link, _| link.sin() + link.cos());
    let place = signals.add(&chain).unwrap();
    let [low, high] = signals.over(&during([0.0, 1e-3]))[place].bounds[0];
    assert!(high - low < 1e-9);
}
