//! Formulas that jump along an axis of waves, which no joint can follow.
//!
//! Samples move a jump by up to half a cell, so the mass of a block is off by as much.
//!
//! 1. Write the formula as a sum of products, in which each factor that jumps depends on one coordinate alone.
//! 2. Replace each such factor by its projection on the modes or, where the ripples of that would do harm, by its mean over
//!    each cell that holds a jump.

use std::ops::Range;
use std::slice;

use pseudosym_expr::graph::{
    Features, Kind, Node, Operation, Tape, factors, has_edges, is_real, only_axis,
};
use pseudosym_language::Domain;

use super::breaks::{MOST, breaks};
use super::weighted::Weight;
use crate::{Complex, Expr, Grid, Real};

/// A formula that needs more parts than this is left to its samples.
const PARTS: usize = 256;
/// The ripples of a projection add less than this factor to its size, even in the corner of a box.
const RIPPLED: f64 = 2.5;
/// A smaller step than this share of a formula's size is a corner.
const JUMP: f64 = 1e-6;

/// How a factor that jumps gets its values along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// From its projection on the modes: between mirrors, on the sines or else on the cosines.
    Modes {
        /// Whether those are the sines.
        is_odd: bool,
    },
    /// From its mean over each cell that holds a jump, and its samples elsewhere.
    Cells,
}

/// For each axis, a factor in its coordinate alone.
type Weights<R> = [Option<Expr<R>>; 3];

struct Separation<'a, R> {
    grid: &'a Grid<R>,
    entries: [Entry; 3],
    budget: Range<usize>,
    has_jumped: bool,
}

fn times<R: Real>(mut weights: Weights<R>, axis: usize, factor: &Expr<R>) -> Weights<R> {
    weights[axis] = Some(
        weights[axis]
            .take()
            .map_or(factor.clone(), |known| known * factor),
    );
    weights
}

fn chosen<R: Real>(test: &Expr<R>, [holds, fails]: [R; 2]) -> Expr<R> {
    Node::apply(Operation::Where, [test.clone(), holds.into(), fails.into()])
}

impl<R: Real> Separation<'_, R> {
    /// Step 1, for the product of a formula with some `weights`.
    fn spread(&mut self, expr: &Expr<R>, mut weights: Weights<R>) -> Option<Expr<R>> {
        self.budget.next()?;
        let (mut smooth, mut rough) = (Expr::from(R::one()), Vec::new());
        for factor in factors(expr) {
            match only_axis(&factor) {
                Some(axis) => weights = times(weights, axis, &factor),
                None if has_edges(&factor) => rough.push(factor),
                None => smooth = smooth * factor,
            }
        }
        if smooth.value() == Some(Complex::default()) {
            return Some(smooth);
        }
        let [one, zero] = [R::one(), R::zero()];
        let rest = match &rough[..] {
            [] => (0..3).try_fold(Expr::from(one), |all, axis| match &weights[axis] {
                Some(weight) => Some(all * self.entered(weight, axis)?),
                None => Some(all),
            })?,
            [only] => match only.parts()? {
                (Operation::Neg | Operation::Add | Operation::Sub, terms) => only.with_operands(
                    terms
                        .iter()
                        .map(|term| self.spread(term, weights.clone()))
                        .collect::<Option<_>>()?,
                ),
                (Operation::Where, [test, a, b]) if let Some(axis) = only_axis(test) => {
                    let [inside, outside] = [[one, zero], [zero, one]]
                        .map(|values| times(weights.clone(), axis, &chosen(test, values)));
                    self.spread(a, inside)? + self.spread(b, outside)?
                }
                (Operation::Where, [test, a, b]) => {
                    let inside = factors(test)
                        .iter()
                        .try_fold(weights.clone(), |all, test| {
                            Some(times(all, only_axis(test)?, &chosen(test, [one, zero])))
                        })?;
                    self.spread(&(a - b), inside)? + self.spread(b, weights)?
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(smooth * rest)
    }

    /// Step 2, for a formula in the coordinate along one axis.
    fn entered(&mut self, formula: &Expr<R>, axis: usize) -> Option<Expr<R>> {
        let (grid, along) = (self.grid, &self.grid.axes()[axis]);
        let places = (along.nodes().is_none() && along.points() > 1)
            .then(|| breaks(slice::from_ref(formula), grid, axis));
        let Some(places) = places.filter(|places| !places.is_empty()) else {
            return Some(formula.clone());
        };
        let line = |part: &Expr<R>| {
            let weight = Weight::new(part, grid, axis);
            let size = weight.largest?;
            match self.entries[axis] {
                Entry::Modes { is_odd } => Some(Vec::from_iter(
                    weight
                        .of_points(along, is_odd)
                        .into_iter()
                        .map(|mass| mass * R::from_int(along.points() as i64) / along.length()),
                )),
                Entry::Cells => (places.len() < MOST).then(|| means(&weight, size, along, &places)),
            }
        };
        let [re, im] = match is_real(formula, &[]) {
            true => [line(formula)?, vec![R::zero(); along.points()]],
            false => [line(&formula.re())?, line(&formula.im())?],
        };
        let stride: usize = grid.shape()[axis + 1..].iter().product();
        let values = grid
            .slab()
            .map(|point| point / stride % re.len())
            .map(|index| Complex::new(re[index], im[index]));
        self.has_jumped = true;
        Some(Node::leaf(Kind::Table(
            grid.slab_table(Vec::from_iter(values)),
        )))
    }
}

/// The samples of a function of this `size`, but its mean over each cell in which it jumps at one of these `places`.
fn means<R: Real>(weight: &Weight<R>, size: f64, axis: &crate::Axis<R>, places: &[R]) -> Vec<R> {
    let (start, end, spacing) = (
        axis.start(),
        axis.end(),
        axis.length() / R::from_int(axis.points() as i64),
    );
    let (at, aside) = (
        |x: R| weight.at(x, &mut Vec::new()),
        R::from_int(64) * R::epsilon() * start.abs().max(end.abs()),
    );
    let integral = |[from, to]: [R; 2]| {
        let inner = places
            .iter()
            .copied()
            .filter(|&place| from < place && place < to);
        let ends = Vec::from_iter([from].into_iter().chain(inner).chain([to]));
        let part = |pair: &[R]| {
            weight.masses([pair[0] + aside, pair[1] - aside]).sum() * (pair[1] - pair[0])
                / (pair[1] - pair[0] - aside - aside)
        };
        ends.windows(2)
            .filter(|pair| pair[1] - pair[0] > R::from_int(4) * aside)
            .map(part)
            .sum::<R>()
    };
    let (points, half) = (axis.coordinates(), spacing * R::ratio(1, 2));
    let mut values = Vec::from_iter(points.iter().map(|&x| at(x)));
    let sides = places
        .iter()
        .map(|&place| (place, [place - aside, place + aside]));
    for (place, [below, above]) in sides.chain(
        axis.is_periodic()
            .then_some((start, [end - aside, start + aside])),
    ) {
        if (at(above) - at(below)).abs().as_f64() > JUMP * size {
            let cell = ((place - points[0]) / spacing).round().as_f64() as usize % values.len();
            let (from, to) = (points[cell] - half, points[cell] + half);
            let wrapped = if axis.is_periodic() && cell == 0 {
                integral([end - half, end])
            } else {
                R::zero()
            };
            values[cell] = (integral([from.max(start), to]) + wrapped) / spacing;
        }
    }
    values
}

/// The values of a formula in the coordinates whose jumps enter as `entry` says, given their axis and the formula's size. `None` if it
/// has none along an axis of waves, or if they cannot be told apart by axis.
pub fn with_jumps<R: Real>(
    grid: &Grid<R>,
    formula: &Expr<R>,
    entry: impl Fn(usize, f64) -> Entry,
) -> Option<Vec<Complex<R>>> {
    let is_sampled = |expr: &Expr<R>| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_));
    (!formula.uses.evolves()
        && has_edges(formula)
        && Tape::new(formula).find(is_sampled).is_none())
    .then_some(())?;
    let region = grid.region([0.0; 2]);
    let size = Features::new(slice::from_ref(formula), &region, &[0, 1, 2]).bound(&region)?;
    let entries = std::array::from_fn(|axis| {
        if axis < grid.axes().len() {
            entry(axis, size)
        } else {
            Entry::Cells
        }
    });
    let mut separation = Separation {
        grid,
        entries,
        budget: 0..PARTS,
        has_jumped: false,
    };
    let spread = separation
        .spread(formula, Default::default())
        .filter(|_| separation.has_jumped)?;
    // A branch of `where` may be huge, or not real, where it is idle.
    let [samples, values] = [formula, &spread].map(|expr| grid.values(expr).ok());
    let is_real = |values: &[Complex<R>]| {
        grid.comm()
            .all(values.iter().all(|value| value.im.is_zero()))
    };
    values
        .zip(samples)
        .filter(|(values, samples)| {
            grid.largest(values.iter().copied()) <= RIPPLED * size
                && (is_real(values) || !is_real(samples))
        })
        .map(|both| both.0)
}
