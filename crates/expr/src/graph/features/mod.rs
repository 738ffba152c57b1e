//! The narrow features of formulas: those that can fall between two points of a grid, or two steps.
//!
//! Each nonlinear part of a formula is watched by itself, so a small pulse on a large wave counts.
//! A *region* has an interval for each variable: x, y, z, the time, and then any arguments in the fields.

mod mean;
mod peaks;

use std::collections::VecDeque;

use pseudosym_num::Real;

use super::interval::{Bounds, Interval, largest};
use super::signals::{Enclosure, Signal, Signals, bit, middle};
use crate::node::Expr;
use crate::operation::Operation::*;

/// The boxes that a search may try, beside a few for each watched part.
const SEARCHED: usize = 2048;
/// No interval is divided below this share of its distance from zero, or this share of the whole.
const FINEST: [f64; 2] = [1e-13, 1e-30];

type Region = Vec<Interval>;

/// Finds the places where some formulas change faster than their samples can show.
#[derive(Clone, Debug)]
pub struct Features {
    signals: Signals,
    /// The place of the last formula, if all of it has bounds.
    root: Option<usize>,
    watched: Vec<Watched>,
    /// The length of the region along each variable.
    lengths: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Watched {
    place: usize,
    /// The values that it has been seen to take. It may change by half of that between two samples.
    range: Bounds,
    /// Whether it is constant between its jumps.
    is_stepped: bool,
}

fn width(bounds: Bounds) -> f64 {
    let [re, im] = bounds.map(|[low, high]| high - low);
    if re.is_nan() || im.is_nan() {
        f64::INFINITY
    } else {
        re.max(im)
    }
}

fn size(bounds: Bounds) -> f64 {
    largest(bounds[0]).max(largest(bounds[1]))
}

fn union(a: Bounds, b: Bounds) -> Bounds {
    [0, 1].map(|part| [a[part][0].min(b[part][0]), a[part][1].max(b[part][1])])
}

/// The two halves of a region, which share this `overlap`.
fn halves(region: &[Interval], variable: usize, overlap: f64) -> [Region; 2] {
    [1, 0].map(|end| {
        let mut half = region.to_vec();
        half[variable][end] = middle(region[variable]) + overlap * (end as f64 - 0.5);
        half
    })
}

/// Whether an interval in a whole of this `length` is worth dividing.
pub(super) fn is_divisible(interval: Interval, length: f64) -> bool {
    interval[1] - interval[0] > (FINEST[0] * largest(interval)).max(FINEST[1] * length)
}

impl Features {
    /// Watches the parts without fields that are nonlinear in these `variables`, within a region.
    pub fn new<R: Real>(exprs: &[Expr<R>], region: &[Interval], variables: &[usize]) -> Self {
        let mut signals = Signals::new();
        let root = exprs
            .iter()
            .map(|expr| signals.add(expr))
            .fold(None, |_, last| last);
        let mask = variables
            .iter()
            .fold(0, |mask, variable| mask | bit(*variable));
        let moves = |place: usize| signals.variables[place] & mask != 0;
        let is_nonlinear = |place: usize| match signals.all[place] {
            Signal::Apply(Mul, [a, b, _]) => moves(a) && moves(b),
            Signal::Apply(Div, [_, b, _]) => moves(b),
            Signal::Apply(Neg | Add | Sub | Conj | Re | Im, _) | Signal::Variable(_) => false,
            _ => moves(place),
        };
        let watched = Vec::from_iter((0..signals.all.len()).map(is_nonlinear));
        let mut features = Self::watching(signals, &watched, region);
        features.root = root;
        features.find_ranges(region);
        features
    }

    fn watching(signals: Signals, is_watched: &[bool], region: &[Interval]) -> Self {
        let mut stepped = Vec::<bool>::new();
        for signal in &signals.all {
            stepped.push(match *signal {
                Signal::Apply(operation, operands) => {
                    operation.is_step() || operands.iter().all(|&at| stepped[at])
                }
                other => matches!(other, Signal::Constant(_)),
            });
        }
        let places = (0..is_watched.len()).filter(|&place| is_watched[place]);
        Self {
            watched: Vec::from_iter(places.map(|place| Watched {
                place,
                range: Bounds::default(),
                is_stepped: stepped[place],
            })),
            signals,
            root: None,
            lengths: Vec::from_iter(region.iter().map(|[low, high]| high - low)),
        }
    }

    /// Watches only the parts that depend on this variable too.
    #[must_use]
    pub fn only_with(mut self, variable: usize) -> Self {
        self.watched
            .retain(|part| self.signals.variables[part.place] & bit(variable) != 0);
        self
    }

    /// Whether there is nothing to watch.
    pub fn is_empty(&self) -> bool {
        self.watched.is_empty()
    }

    /// The variables of the watched parts that pass a test.
    fn variables(&self, mut test: impl FnMut(&Watched) -> bool) -> u64 {
        let chosen = self.watched.iter().filter(|part| test(part));
        chosen.fold(0, |all, part| all | self.signals.variables[part.place])
    }

    /// Of these variables, the one along which a box has been divided the least, and still may be.
    fn longest(&self, region: &[Interval], variables: u64, least: &[f64]) -> Option<usize> {
        let length = |&variable: &usize| region[variable][1] - region[variable][0];
        let is_open = |variable: &usize| {
            variables & bit(*variable) != 0
                && length(variable) > least.get(*variable).copied().unwrap_or(0.0)
                && is_divisible(region[*variable], self.lengths[*variable])
        };
        let share = |variable: &usize| length(variable) / self.lengths[*variable];
        (0..region.len())
            .filter(is_open)
            .max_by(|a, b| share(a).total_cmp(&share(b)))
    }

    fn budget(&self) -> usize {
        SEARCHED + 64 * self.watched.len()
    }

    /// Finds the finite values that each part takes. A box is halved while its bounds leave room for much
    /// more than has been seen. A part that is constant to round-off is no longer watched.
    fn find_ranges(&mut self, region: &[Interval]) {
        let mut seen = vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; self.signals.all.len()];
        let corners = [0, 1].map(|end| Vec::from_iter(region.iter().map(|range| [range[end]; 2])));
        let mut pending = VecDeque::from_iter(corners.into_iter().chain([region.to_vec()]));
        let budget = if self.is_empty() { 0 } else { self.budget() };
        for count in 0..budget {
            // Breadth first, and then depth first, since a thin ridge crosses very many boxes.
            let Some(region) = (match count < budget / 2 {
                true => pending.pop_front(),
                false => pending.pop_back(),
            }) else {
                break;
            };
            self.signals.over(&region);
            let roomy = self.variables(|part| {
                let (known, seen) = (self.signals.latest(part.place), &mut seen[part.place]);
                if width(known.centre).is_finite() {
                    *seen = union(*seen, known.centre);
                }
                seen[0][0] <= seen[0][1]
                    && width(union(*seen, known.bounds)) > 1.25 * width(*seen) + 1e-12 * size(*seen)
            });
            pending.extend(
                self.longest(&region, roomy, &[])
                    .into_iter()
                    .flat_map(|variable| halves(&region, variable, 0.0)),
            );
        }
        self.watched.retain_mut(|part| {
            part.range = seen[part.place];
            width(part.range) > 2e-12 * size(part.range)
        });
    }

    /// The parts that may go through more than half of their range in a box.
    fn rough_parts(&mut self, region: &[Interval]) -> impl Iterator<Item = (Watched, Enclosure)> {
        let known = self.signals.over(region);
        self.watched.iter().filter_map(|&part| {
            let known = known[part.place];
            let range = match width(known.centre).is_finite() {
                true => union(part.range, known.centre),
                false => part.range,
            };
            (width(known.bounds) > width(range) / 2.0).then_some((Watched { range, ..part }, known))
        })
    }

    /// The variables of the parts that may be rough in some box of these `sizes` within a region. A gentle slope rules
    /// that out long before the region is as small as such a box.
    fn rough_variables(&mut self, region: &[Interval], sizes: &[f64]) -> u64 {
        let parts = Vec::from_iter(self.rough_parts(region).map(|part| part.0));
        let is_gentle =
            |part: &Watched| self.signals.change(part.place, sizes) < width(part.range) / 4.0;
        let suspects = parts.iter().filter(|part| !is_gentle(part));
        suspects.fold(0, |all, part| all | self.signals.variables[part.place])
    }

    /// Whether some part may go through more than half of its range in a box.
    pub fn is_rough(&mut self, region: &[Interval]) -> bool {
        self.rough_parts(region).next().is_some()
    }

    /// Whether a box is rough, and its bounds are not merely loose. It is halved until the values show
    /// that, or the bounds deny it, or the `budget` of boxes is spent.
    fn proves_rough(&mut self, region: Region, with_jumps: bool, budget: &mut usize) -> bool {
        let suspects = self
            .rough_parts(&region)
            .filter(|part| with_jumps || !part.1.has_jump);
        let mut suspects = Vec::from_iter(suspects.map(|(part, known)| (part, known.centre)));
        let mut pending = VecDeque::from_iter((!suspects.is_empty()).then_some(region));
        while let Some(region) = pending.pop_front() {
            self.signals.over(&region);
            let mut open = 0;
            for (part, seen) in &mut suspects {
                let known = self.signals.latest(part.place);
                *seen = union(*seen, known.centre);
                if width(*seen) > 0.3 * width(part.range) {
                    return true;
                } else if width(union(*seen, known.bounds)) > width(part.range) / 2.0 {
                    open |= self.signals.variables[part.place];
                }
            }
            match self.longest(&region, open, &[]).filter(|_| *budget > 0) {
                Some(variable) => pending.extend(halves(&region, variable, 0.0)),
                None if open != 0 => return true,
                None => {}
            }
            *budget = budget.saturating_sub(1);
        }
        false
    }

    /// Whether some part may jump in a box.
    pub(super) fn has_jump(&mut self, region: &[Interval]) -> bool {
        let known = self.signals.roughly(region);
        self.watched.iter().any(|part| known[part.place].has_jump)
    }

    /// Whether some box of these `sizes` within a region is rough. Only `with_jumps` do jumps count.
    pub fn has_rough_box(&mut self, region: &[Interval], sizes: &[f64], with_jumps: bool) -> bool {
        let (mut pending, mut budget) = (VecDeque::from([region.to_vec()]), SEARCHED / 2);
        for _ in 0..SEARCHED / 4 {
            let Some(region) = pending.pop_front() else {
                break;
            };
            let rough = self.rough_variables(&region, sizes);
            if rough == 0 {
                continue;
            }
            let centred = |(range, size): (&Interval, &f64)| {
                [
                    (middle(*range) - size / 2.0).max(range[0]),
                    (middle(*range) + size / 2.0).min(range[1]),
                ]
            };
            let variable = self.longest(&region, rough, sizes);
            let own = Vec::from_iter(region.iter().zip(sizes).map(centred));
            if self.proves_rough(own, with_jumps, &mut budget) {
                return true;
            }
            pending.extend(
                variable
                    .into_iter()
                    .flat_map(|variable| halves(&region, variable, 0.0)),
            );
        }
        false
    }
}
