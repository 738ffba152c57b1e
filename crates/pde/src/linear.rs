//! The exact flow of the linear part, in Fourier space.
//!
//! It is applied as an increment, u ← u + F⁻¹[(e^(τλ) − 1)·Fu], so that the transform's round-off
//! scales with the change and not with u. An operator with no mixed derivative factors by axis:
//! its multipliers are single lines, and it needs no second array.

use std::sync::OnceLock;

use pseudosym_expr::graph::Factor::Derivative;
use pseudosym_expr::graph::{Orders, filtered, order, terms};
use pseudosym_fft::{Filter, Plan, Scratch};
use pseudosym_num::simd::{Function, Level, apply};

use crate::kernels::scale;
use crate::symbol::symbol;
use crate::{Complex, Grid, Operator, Real};

/// Terms of an operator whose flow is one multiplication in Fourier space.
#[derive(Debug)]
struct Factor<R> {
    axes: Axes,
    operator: Operator<R>,
    /// The eigenvalues for complex and for real values, once needed.
    symbols: [OnceLock<Vec<Complex<R>>>; 2],
}

/// The axes along which a factor is transformed.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Axes {
    None,
    One(usize),
    All,
}

/// One factor's flow over one time.
#[derive(Debug)]
enum Increment<R> {
    Scale(Complex<R>),
    Filter(Filter<R>),
}

/// The flow of one row of the working state.
#[derive(Debug)]
pub(crate) struct LinearFlow<R> {
    increments: Vec<Increment<R>>,
    is_real: bool,
}

/// The linear parts of all rows of the working state.
#[derive(Debug)]
pub(crate) struct Linear<R> {
    pub grid: Grid<R>,
    rows: Vec<Vec<Factor<R>>>,
    plan: OnceLock<Plan<R>>,
    pub level: Level,
}

fn factors<R: Real>(operator: &Operator<R>, axes: usize) -> Vec<Factor<R>> {
    let uses = |&axis: &usize| terms(operator).keys().any(|orders| order(orders, axis) > 0);
    let factor = |axes, operator| Factor {
        axes,
        operator,
        symbols: Default::default(),
    };
    if terms(operator).is_empty() {
        return Vec::new();
    }
    let is_separable = |orders: &Orders| {
        orders.len() < 2 && orders.keys().all(|factor| matches!(factor, Derivative(_)))
    };
    if !terms(operator).keys().all(is_separable) {
        return vec![factor(
            if axes > 1 { Axes::All } else { Axes::One(0) },
            operator.clone(),
        )];
    }
    let Some(last) = (0..axes).rfind(uses) else {
        return vec![factor(Axes::None, operator.clone())];
    };
    let along = |axis| {
        let is_along =
            |orders: &Orders| order(orders, axis) > 0 || (orders.is_empty() && axis == last);
        factor(Axes::One(axis), filtered(operator, is_along))
    };
    (0..axes).filter(uses).map(along).collect()
}

impl<R: Real> Linear<R> {
    pub(crate) fn new(grid: Grid<R>, operators: impl Iterator<Item = Operator<R>>) -> Self {
        let rows = operators
            .map(|operator| factors(&operator, grid.axes().len()))
            .collect();
        Self {
            rows,
            plan: OnceLock::new(),
            level: Level::best(),
            grid,
        }
    }

    pub(crate) fn plan(&self) -> &Plan<R> {
        self.plan
            .get_or_init(|| Plan::new(&self.grid.shape(), &self.grid.bases(0)))
    }

    fn is_mixed(&self) -> bool {
        self.rows
            .iter()
            .flatten()
            .any(|factor| factor.axes == Axes::All)
    }

    /// About how many bytes are held for these rows with `flows` prepared flows, and `scratches`
    /// scratches of `threads` threads each.
    pub(crate) fn memory(
        &self,
        rows: &[(usize, bool)],
        flows: usize,
        scratches: usize,
        threads: usize,
    ) -> f64 {
        let (shape, points) = (self.grid.shape(), self.grid.points() as f64);
        let modes = |&(row, is_real): &(usize, bool)| {
            self.rows[row]
                .iter()
                .map(move |factor| (factor.axes, if is_real { 0.5 } else { 1.0 }))
        };
        let modes = rows.iter().flat_map(modes).map(|(axes, share)| match axes {
            Axes::None => 0.0,
            Axes::One(axis) => shape[axis] as f64,
            Axes::All => share * points,
        });
        let spectra = if self.is_mixed() {
            scratches as f64 * points
        } else {
            0.0
        };
        let numbers = modes.sum::<f64>() * (flows + 1) as f64 + spectra;
        numbers * size_of::<Complex<R>>() as f64
            + Plan::<R>::memory(&shape, &self.grid.bases(0), scratches * threads) as f64
    }

    pub(crate) fn scratch(&self, threads: usize) -> Vec<Scratch> {
        match self.grid.axes().len() {
            // A row is a single line, so threads can only share out the rows.
            1 => (0..threads.min(self.rows.len()))
                .map(|_| self.plan().scratch(1))
                .collect(),
            _ if self.is_mixed() => vec![self.plan().box_scratch(threads, false)],
            _ => vec![self.plan().scratch(threads)],
        }
    }

    /// The flow of a row over `dt`, for values that are held as real or as complex.
    pub(crate) fn prepare(&self, row: usize, is_real: bool, dt: Complex<R>) -> LinearFlow<R> {
        let plan = self.plan();
        let increment = |factor: &Factor<R>| {
            let modes = |axis| match factor.axes {
                Axes::All => plan.modes(axis, is_real),
                one if one == Axes::One(axis) => plan.modes(axis, false),
                _ => vec![0],
            };
            let eigenvalues = factor.symbols[usize::from(is_real)].get_or_init(|| {
                let modes: Vec<_> = (0..plan.shape().len()).map(modes).collect();
                symbol(&factor.operator, self.grid.axes(), &modes)
            });
            let mut factors = eigenvalues.clone();
            scale(self.level, &mut factors, dt, false);
            apply(self.level, Function::ExpM1, &mut factors);
            match factor.axes {
                Axes::None => Increment::Scale(factors[0]),
                Axes::One(axis) => Increment::Filter(plan.filter(axis, &factors)),
                Axes::All => Increment::Filter(plan.box_filter(&factors, is_real)),
            }
        };
        LinearFlow {
            increments: self.rows[row].iter().map(increment).collect(),
            is_real,
        }
    }

    /// Advances the rows, which lie one after another among the real `numbers`.
    pub(crate) fn advance(
        &self,
        flows: &[LinearFlow<R>],
        numbers: &mut [R],
        scratch: &mut [Scratch],
    ) {
        let len = |flow: &LinearFlow<R>| self.grid.points() << usize::from(!flow.is_real);
        if let [flow] = flows {
            return flow.increments.iter().for_each(|increment| {
                self.add(
                    increment,
                    flow.is_real,
                    &mut numbers[..len(flow)],
                    &mut scratch[0],
                );
            });
        }
        let flows = flows.split_at(flows.len() / 2);
        let numbers = numbers.split_at_mut(flows.0.iter().map(len).sum());
        if scratch.len() == 1 {
            self.advance(flows.0, numbers.0, scratch);
            self.advance(flows.1, numbers.1, scratch);
        } else {
            let scratch = scratch.split_at_mut(scratch.len() / 2);
            rayon::join(
                || self.advance(flows.0, numbers.0, scratch.0),
                || self.advance(flows.1, numbers.1, scratch.1),
            );
        }
    }

    fn add(&self, increment: &Increment<R>, is_real: bool, row: &mut [R], scratch: &mut Scratch) {
        match increment {
            Increment::Scale(change) if is_real => {
                row.iter_mut().for_each(|u| *u += *u * change.re)
            }
            Increment::Filter(filter) if is_real => self.plan().add_filtered(filter, row, scratch),
            Increment::Scale(change) => {
                scale(self.level, bytemuck::cast_slice_mut(row), *change, true)
            }
            Increment::Filter(filter) => self.plan().add_filtered::<Complex<R>>(
                filter,
                bytemuck::cast_slice_mut(row),
                scratch,
            ),
        }
    }
}
