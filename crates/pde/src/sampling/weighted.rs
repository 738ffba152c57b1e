//! Integrals of a given weight times an expression in the fields, ∫g(x)·F, over the interpolant.
//!
//! A sum over the points is of first order if g has a jump, or does not share the symmetry of the
//! axis, as x does not. So each point gets the weight ∫g·ℓⱼ, where ℓⱼ is its cardinal function.
//!
//! 1. Double the points along each such axis of waves, so that a product of two fields has no aliasing.
//! 2. In each interval between points, replace g by masses at the nodes of a Lobatto rule, which
//!    have its moments. The interval is halved wherever g is not smooth.
//! 3. Let the basis carry those masses to its points.

use std::slice;

use ndarray::{Array1, Array2};
use pseudosym_expr::graph::{Features, Point, Tape, Values};

use super::{Points, resampled, tabulate};
use crate::basis::{Lobatto, Nodal};
use crate::{Axis, Complex, DoubleDouble, Expr, Grid, Probe, Real};

/// The most halvings within one interval, which is enough for some dozens of jumps.
const MOST_HALVINGS: usize = 4096;

/// One integral, planned.
///
/// **Unstable.**
#[derive(Debug)]
pub struct WeightedIntegral<R> {
    grids: [Grid<R>; 2],
    probe: Probe<R>,
    weights: Vec<Vec<R>>,
}

/// A real function of one coordinate, and the rule by which it is integrated.
pub(super) struct Weight<R> {
    tape: Tape<R>,
    features: Features,
    /// A bound on its size, unless it has a pole.
    pub largest: Option<f64>,
    axis: usize,
    nodes: Vec<DoubleDouble>,
    shares: Vec<DoubleDouble>,
}

impl<R: Real> Weight<R> {
    pub(super) fn new(formula: &Expr<R>, grid: &Grid<R>, axis: usize) -> Self {
        let count = if R::epsilon().as_f64() < 1e-20 {
            24
        } else {
            12
        };
        let region = grid.region([0.0; 2]);
        let mut features = Features::new(slice::from_ref(formula), &region, &[axis]);
        Self {
            tape: Tape::new(formula),
            largest: features.bound(&region),
            features,
            axis,
            nodes: Lobatto.points(count),
            shares: Lobatto.quadrature(count),
        }
    }

    pub(super) fn at(&self, x: R, values: &mut Vec<Complex<R>>) -> R {
        let value = self
            .tape
            .evaluate(&Point::at([x; 3]), values)
            .ok()
            .and(values.last());
        value.map_or(R::nan(), |value| value.re)
    }

    /// The values at the nodes of an interval, each times its weight.
    pub(super) fn masses(&self, [from, to]: [R; 2]) -> Array1<R> {
        let mut values = Vec::new();
        let mass = |(&node, &share): (&DoubleDouble, &DoubleDouble)| {
            self.at(
                from + (to - from) * R::from_double_double(node),
                &mut values,
            ) * (to - from)
                * R::from_double_double(share)
        };
        self.nodes.iter().zip(&self.shares).map(mass).collect()
    }

    fn is_rough(&mut self, range: [R; 2]) -> bool {
        let mut region = [[0.0; 2]; 4];
        region[self.axis] = range.map(R::as_f64);
        self.features.is_rough(&region)
    }

    /// Step 2, for one interval.
    fn moments(&mut self, whole @ [start, end]: [R; 2]) -> Array1<R> {
        let own = self.masses(whole);
        let (mut pending, mut total) = (vec![(whole, own.clone())], Array1::zeros(own.len()));
        let resolution = R::from_int(4) * R::epsilon() * start.abs().max(end.abs());
        // The round-off of a position shows in the value too.
        let noise = R::from_f64(self.largest.unwrap_or(0.0))
            * (R::from_int(16) * R::epsilon() * (end - start) + resolution);
        let mut halvings = 0..MOST_HALVINGS;
        while let Some((range @ [from, to], masses)) = pending.pop() {
            let middle = from + (to - from) * R::ratio(1, 2);
            let halves = [[from, middle], [middle, to]].map(|half| (half, self.masses(half)));
            let gap = (masses.sum() - halves[0].1.sum() - halves[1].1.sum()).abs();
            if to - from > resolution
                && (gap > noise || self.is_rough(range))
                && halvings.next().is_some()
            {
                pending.extend(halves);
            } else if range == whole {
                return own;
            } else {
                let [offset, length] =
                    [from - start, to - from].map(|x| (x / (end - start)).to_double_double());
                let within = Vec::from_iter(self.nodes.iter().map(|&node| offset + length * node));
                let cardinals = Lobatto.interpolation(self.nodes.len(), &within).to_dense();
                total = total + cardinals.mapv(R::from_double_double).t().dot(&masses);
            }
        }
        total
    }

    /// Steps 2 and 3. `is_odd` tells the symmetry of the other factor between mirrors.
    pub(super) fn of_points(mut self, axis: &Axis<R>, is_odd: bool) -> Vec<R> {
        let ends = axis.lines().intervals(axis.points());
        let mut masses = Array2::zeros((ends.len() - 1, self.nodes.len()));
        for (mut row, ends) in masses.outer_iter_mut().zip(ends.windows(2)) {
            row.assign(&self.moments([0, 1].map(|end| axis.start() + axis.length() * ends[end])));
        }
        let nodes = Vec::from_iter(self.nodes.iter().map(|&node| R::from_double_double(node)));
        axis.lines().gather(axis.points(), &nodes, &masses, is_odd)
    }
}

impl<R: Real> WeightedIntegral<R> {
    /// Whether the points of a grid are too few for this real function of the coordinate along one
    /// `axis`. A function with a pole has no integral against them, and does not count.
    pub fn is_needed(grid: &Grid<R>, axis: usize, formula: &Expr<R>) -> bool {
        let (mut weight, along, region) = (
            Weight::new(formula, grid, axis),
            grid.axes()[axis],
            grid.region([0.0; 2]),
        );
        let samples = along
            .coordinates()
            .mapv(|x| Complex::from(weight.at(x, &mut Vec::new())));
        let mut tail = crate::basis::Tail::default();
        along.lines().add_tail(&[samples.view()], false, &mut tail);
        let is_resolved = tail.finest <= 1e-28 * tail.largest
            && !weight
                .features
                .has_rough_box(&region, &grid.spacings(), true);
        along.points() > 1 && !is_resolved && weight.largest.is_some()
    }

    /// For the product of `rest`, in fields with these values, and of one real weight along each axis.
    ///
    /// # Errors
    /// If `rest` cannot be evaluated on this grid.
    pub fn new(
        grid: &Grid<R>,
        fields: &[Values],
        weights: &[Option<Expr<R>>],
        rest: &Expr<R>,
    ) -> Result<Self, pseudosym_language::Error> {
        // Step 1.
        let doubled = |(axis, weight): (&Axis<R>, &Option<_>)| {
            axis.with_points(
                axis.points() << usize::from(weight.is_some() && axis.nodes().is_none()),
            )
        };
        let fine = grid.with_axes(
            grid.axes()
                .iter()
                .zip(weights)
                .map(doubled)
                .collect::<Result<_, _>>()?,
        )?;
        let points = Points::of(&fine).with_poles_at_walls();
        let probe = Probe::new(
            &fine,
            fields,
            &tabulate(&resampled(rest, grid, &fine)?, &mut |part| {
                points.table(part)
            })?,
        )?;
        let along = |(index, (axis, weight)): (usize, (&Axis<R>, &Option<Expr<R>>))| match (
            weight,
            probe.is_odd(index),
        ) {
            (None, false) => axis.weights(),
            (weight, is_odd) => {
                Weight::new(&weight.clone().unwrap_or(R::one().into()), &fine, index)
                    .of_points(axis, is_odd)
            }
        };
        let weights = fine
            .axes()
            .iter()
            .zip(weights)
            .enumerate()
            .map(along)
            .collect();
        Ok(Self {
            grids: [grid.clone(), fine],
            probe,
            weights,
        })
    }

    /// The bytes of its working memory.
    pub fn memory(&self, fields: usize) -> f64 {
        self.probe.memory()
            + ((fields + 1) * self.grids[1].own_points() * size_of::<Complex<R>>()) as f64
    }

    /// The integral for a state that is field after field, unless it is not defined.
    pub fn value(&mut self, t: R, state: &[Complex<R>]) -> Option<Complex<R>> {
        let [grid, fine] = &self.grids;
        let fields = state
            .chunks(grid.own_points())
            .map(|field| grid.resample(field, fine));
        let state = fields.collect::<Result<Vec<_>, _>>().ok()?.concat();
        self.probe.evaluate(t, &state).ok()?;
        Some(self.probe.contract(&self.weights))
    }
}
