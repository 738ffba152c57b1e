//! Functions of the time alone, compiled so that they can be bounded over an interval.

use std::collections::HashMap;

use pseudosym_num::Real;

use super::interval::{Bounds, Interval, ZERO, apply};
use super::tape::fold;
use crate::node::{Expr, Kind};
use crate::operation::Operation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Signal {
    /// The bits of its two parts.
    Constant([u64; 2]),
    Time,
    Apply(Operation, [usize; 3]),
}

/// Each signal once, after its operands.
#[derive(Clone, Debug)]
pub(super) struct Signals {
    pub all: Vec<Signal>,
    places: HashMap<Signal, usize>,
    bounds: Vec<Bounds>,
}

impl Signals {
    pub(super) fn new() -> Self {
        let mut signals = Self {
            all: Vec::new(),
            places: HashMap::new(),
            bounds: Vec::new(),
        };
        // This stands for the operands that an operation lacks.
        signals.push(Signal::Constant([0; 2]));
        signals
    }

    fn push(&mut self, signal: Signal) -> usize {
        *self.places.entry(signal).or_insert_with(|| {
            self.all.push(signal);
            self.bounds.push([ZERO; 2]);
            self.all.len() - 1
        })
    }

    /// Adds each part of `root` that depends on the time at most. Gives the place of the whole, if
    /// that is one.
    pub(super) fn add<R: Real>(&mut self, root: &Expr<R>) -> Option<usize> {
        fold(root, |expr, operands: &[&Option<usize>]| {
            let signal = match expr.kind {
                Kind::Constant(z) => {
                    Signal::Constant([z.re, z.im].map(|part| part.as_f64().to_bits()))
                }
                Kind::Time => Signal::Time,
                Kind::Apply(operation) if !operation.is_nonlocal() => {
                    let place = |index| operands.get(index).map_or(Some(0), |place: &&_| **place);
                    Signal::Apply(operation, [place(0)?, place(1)?, place(2)?])
                }
                _ => return None,
            };
            Some(self.push(signal))
        })
    }

    /// The bounds of every signal.
    pub(super) fn over(&mut self, times: Interval) -> &[Bounds] {
        for (place, signal) in self.all.iter().enumerate() {
            self.bounds[place] = match *signal {
                Signal::Constant(bits) => bits.map(|bits| [f64::from_bits(bits); 2]),
                Signal::Time => [times, ZERO],
                Signal::Apply(operation, operands) => {
                    apply(operation, operands.map(|at| self.bounds[at]))
                }
            };
        }
        &self.bounds
    }
}
