//! The size and the mean of a formula over a region, however narrow its features are.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use pseudosym_num::Complex;

use super::{Features, Region, halves, size, width};
use crate::graph::interval::Interval;
use crate::graph::signals::Signals;

/// A box of an adaptive mean, with the most by which its share of the sum can be off.
#[derive(PartialEq)]
struct Cell {
    doubt: f64,
    share: f64,
    value: Complex<f64>,
    region: Region,
}

impl Eq for Cell {}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        self.doubt.total_cmp(&other.doubt)
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Features {
    /// A bound on the size of the last formula over a box, if it has a finite one.
    pub fn bound(&mut self, region: &[Interval]) -> Option<f64> {
        let bounds = self.signals.over(region).get(self.root?)?.bounds;
        width(bounds).is_finite().then(|| size(bounds))
    }

    /// The mean of the last formula over a box, which is halved this many `times`, each time where the
    /// bounds leave the most doubt. `None` if the formula has no bounds there.
    pub fn mean(&mut self, region: &[Interval], times: usize) -> Option<Complex<f64>> {
        let root = self.root?;
        let cell = |signals: &mut Signals, region: Region, share: f64| {
            let known = signals.over(&region)[root];
            let value = Complex::new(known.centre[0][0], known.centre[1][0]);
            Cell {
                doubt: share * width(known.bounds),
                share,
                value,
                region,
            }
        };
        let mut cells = BinaryHeap::from([cell(&mut self.signals, region.to_vec(), 1.0)]);
        for _ in 0..times {
            let worst = cells.peek().filter(|cell| cell.doubt > 0.0);
            let Some(variable) = worst
                .and_then(|cell| self.longest(&cell.region, self.signals.variables[root], &[]))
            else {
                break;
            };
            let worst = cells.pop()?;
            cells.extend(
                halves(&worst.region, variable, 0.0)
                    .map(|half| cell(&mut self.signals, half, worst.share / 2.0)),
            );
        }
        (cells.peek()?.doubt.is_finite())
            .then(|| cells.iter().map(|cell| cell.value * cell.share).sum())
    }
}
