//! The Jacobian on a line of many small pieces, which is a band but for any integrals and values at points.
//!
//! Columns that lie further apart than the band is wide share no row, so one product with the Jacobian gives them all
//! (A. R. Curtis, M. J. D. Powell and J. K. Reid, IMA J. Appl. Math. 13 (1974) 117–119). The unknowns of a point lie
//! side by side here.

use std::collections::VecDeque;

use pseudosym_linalg::BandLu;

use super::rows::Rows;
use crate::Complex;

type Number = Complex<f64>;

/// The size of the band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    points: usize,
    components: usize,
    /// The furthest point on which an equation depends.
    reach: usize,
}

impl Shape {
    pub(super) fn new(rows: &Rows) -> Self {
        let lines = || rows.lines.iter().flatten().flatten();
        let widest = lines()
            .flat_map(|line| Vec::from_iter(line.nodes.derivative(line.points()).rows()))
            .map(|piece| piece.len())
            .max();
        // It takes two derivatives to cross a joint, and then a piece.
        let pieces = lines()
            .map(|line| line.order.div_ceil(2) as usize)
            .fold(1, usize::max);
        Self {
            points: rows.points(),
            components: rows.dimension() / rows.points(),
            reach: pieces * (widest.unwrap_or(0) + 1),
        }
    }

    fn len(self) -> usize {
        self.points * self.components
    }

    /// The furthest entry from the diagonal.
    fn width(self) -> usize {
        (self.reach + 1) * self.components - 1
    }

    /// The place in the band of an entry.
    fn at(self, row: usize, column: usize) -> usize {
        2 * self.width() * row + self.width() + column
    }

    /// The place of an unknown when those of a point lie side by side.
    fn place(self, unknown: usize) -> usize {
        unknown % self.points * self.components + unknown / self.points
    }

    /// The bytes of a [`Band`] with the factors for this many `shifts`.
    pub(super) fn memory(self, shifts: usize) -> f64 {
        (16 * self.len() * (2 * self.width() + 2)
            + shifts * BandLu::<Number>::memory(self.len(), self.width())) as f64
    }

    /// The band of a matrix, from what writes its `product` with a vector.
    fn probed(self, mut product: impl FnMut(&mut [f64])) -> Vec<f64> {
        let period = 2 * self.width() + 1;
        let (mut band, mut vector) = (vec![0.0; self.len() * period], vec![0.0; self.len()]);
        for first in 0..period.min(self.len()) {
            vector.iter_mut().enumerate().for_each(|(unknown, value)| {
                *value = f64::from(self.place(unknown) % period == first)
            });
            product(&mut vector);
            for (unknown, &entry) in vector.iter().enumerate() {
                let row = self.place(unknown);
                band[row * period + (first + self.width() + period - row % period) % period] =
                    entry;
            }
        }
        band
    }
}

/// The factors of shift·M − J.
#[derive(Debug)]
pub(super) struct Band {
    shape: Shape,
    mass: Vec<f64>,
    jacobian: Vec<f64>,
    /// Each with its shift, unless the Jacobian has changed since. The latest to be made is the last.
    factors: VecDeque<(Option<Number>, BandLu<Number>)>,
    /// The shifts that have been asked for since the latest real one. A step has one that is real.
    shifts: Vec<Number>,
    ordered: Vec<Number>,
}

impl Band {
    pub(super) fn new(shape: Shape, rows: &Rows) -> Self {
        Self {
            shape,
            mass: shape.probed(|vector| rows.mass(vector)),
            jacobian: Vec::new(),
            factors: VecDeque::new(),
            shifts: Vec::new(),
            ordered: vec![Number::default(); shape.len()],
        }
    }

    /// Takes the Jacobian from what replaces a vector by its `product` with that.
    pub(super) fn take(&mut self, product: impl FnMut(&mut [f64])) {
        self.jacobian = self.shape.probed(product);
        self.factors.iter_mut().for_each(|own| own.0 = None);
    }

    /// Writes about how fast each unknown would decay by itself.
    pub(super) fn damping(&self, damping: &mut [f64]) {
        for (unknown, damping) in damping.iter_mut().enumerate() {
            let own = self.shape.place(unknown);
            *damping = self.jacobian[self.shape.at(own, own)].abs();
        }
    }

    pub(super) fn solve(&mut self, shift: Number, vector: &mut [Number]) {
        let shape = self.shape;
        if shift.im == 0.0 {
            self.shifts.clear();
        }
        if !self.shifts.contains(&shift) {
            self.shifts.push(shift);
        }
        let index = self
            .factors
            .iter()
            .position(|own| own.0 == Some(shift))
            .unwrap_or_else(|| {
                let spare = (self.factors.len() >= self.shifts.len())
                    .then(|| self.factors.pop_front())
                    .flatten();
                let mut factors =
                    spare.map_or_else(|| BandLu::new(shape.len(), shape.width()), |own| own.1);
                factors.factor(|i, j| {
                    shift * self.mass[shape.at(i, j)] - self.jacobian[shape.at(i, j)]
                });
                self.factors.push_back((Some(shift), factors));
                self.factors.len() - 1
            });
        vector
            .iter()
            .enumerate()
            .for_each(|(unknown, &value)| self.ordered[shape.place(unknown)] = value);
        self.factors[index].1.solve(&mut self.ordered);
        vector
            .iter_mut()
            .enumerate()
            .for_each(|(unknown, value)| *value = self.ordered[shape.place(unknown)]);
    }
}
