//! The exact flow of the linear part, in Fourier space.
//!
//! It is applied as an increment, u ← u + F⁻¹[(e^(τλ) − 1)·Fu], so that the transform's round-off
//! scales with the change and not with u. An operator with no mixed derivative factors by axis:
//! its multipliers are single lines, and it needs no second array.

use std::sync::OnceLock;

use pseudosym_expr::graph::Factor::Derivative;
use pseudosym_expr::graph::{Orders, filtered, order, terms};
use pseudosym_fft::{Basis, Filter, Plan, Scratch};
use pseudosym_num::simd::{Function, Level, apply};

use crate::distributed::pencils::Pencils;
use crate::spectral::kernels::{multiply, scale};
use crate::spectral::symbol::symbol;
use crate::spectral::transforms::Spectral;
use crate::{Complex, Grid, Operator, Real};

const SHARED: &str = "the scratch is that of a divided grid";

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
    /// Where ranks divide the grid: a filter along x, or the factors of this rank's modes.
    AcrossSlabs(Filter<R>),
    Modes(Vec<Complex<R>>),
}

/// The working memory of one row.
#[derive(Debug)]
pub(crate) struct LinearScratch<R> {
    slab: Scratch,
    pencils: Option<(Pencils<R>, Scratch)>,
    mixed: Option<Mixed<R>>,
}

/// What a mixed derivative needs on a divided grid.
#[derive(Debug)]
struct Mixed<R> {
    spectral: Spectral<R>,
    modes: Vec<Complex<R>>,
    change: Vec<Complex<R>>,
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
    /// Those of this rank.
    points: usize,
    rows: Vec<Vec<Factor<R>>>,
    /// For this rank's slab, and for the lines along x that it is lent.
    plans: [OnceLock<Plan<R>>; 2],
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
            plans: Default::default(),
            level: Level::best(),
            points: grid.own_points(),
            grid,
        }
    }

    fn plan(&self) -> &Plan<R> {
        self.plans[0].get_or_init(|| {
            let mut bases = self.grid.bases(0);
            if self.grid.comm().is_shared() {
                bases[0] = Basis::Points;
            }
            Plan::new(&self.grid.own_shape(), &bases)
        })
    }

    /// Two real lines pass for a complex one.
    fn pencil_plan(&self) -> &Plan<R> {
        self.plans[1].get_or_init(|| {
            let (x, plane) = (self.grid.axes()[0], self.grid.shape()[1..].iter().product());
            let width = Pencils::<R>::width(self.grid.comm(), x.points(), plane);
            Plan::new(
                &[x.points(), width / 2],
                &[x.transform(false), Basis::Points],
            )
        })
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
        let (shape, points) = (self.grid.shape(), self.grid.own_points() as f64);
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
        let is_shared = self.grid.comm().is_shared();
        let spectra = if self.is_mixed() {
            (scratches << usize::from(is_shared)) as f64 * points
        } else {
            0.0
        };
        let numbers = modes.sum::<f64>() * (flows + 1) as f64 + spectra;
        numbers * size_of::<Complex<R>>() as f64
            + Plan::<R>::memory(&shape, &self.grid.bases(0), scratches * threads) as f64
            + if is_shared {
                Spectral::memory(&self.grid, false, threads)
            } else {
                0.0
            }
    }

    pub(crate) fn scratch(&self, threads: usize) -> Vec<LinearScratch<R>> {
        let (grid, plan, is_shared) = (&self.grid, self.plan(), self.grid.comm().is_shared());
        // A row that is a single line cannot be shared, so threads share out the rows.
        let (count, threads) = match grid.axes().len() {
            1 => (threads.min(self.rows.len()), 1),
            _ => (1, threads),
        };
        let zeros = |len| vec![Complex::default(); len];
        let scratch = |_| LinearScratch {
            slab: match self.is_mixed() && !is_shared {
                true => plan.box_scratch(threads, false),
                false => plan.scratch(threads),
            },
            pencils: is_shared
                .then(|| (Pencils::for_grid(grid), self.pencil_plan().scratch(threads))),
            mixed: (is_shared && self.is_mixed()).then(|| Mixed {
                spectral: Spectral::new(grid, threads),
                modes: zeros(grid.spectrum_len(false)),
                change: zeros(grid.own_points()),
            }),
        };
        (0..count).map(scratch).collect()
    }

    /// The flow of a row over `dt`, for values that are held as real or as complex.
    pub(crate) fn prepare(&self, row: usize, is_real: bool, dt: Complex<R>) -> LinearFlow<R> {
        let (plan, is_shared) = (self.plan(), self.grid.comm().is_shared());
        let increment = |factor: &Factor<R>| {
            let eigenvalues = factor.symbols[usize::from(is_real)].get_or_init(|| {
                let (shape, bases) = (self.grid.shape(), self.grid.bases(0));
                let along = |axis| match factor.axes == Axes::One(axis) {
                    true => pseudosym_fft::modes(&shape, &bases, axis, false),
                    false => vec![0],
                };
                let modes = match factor.axes {
                    Axes::All => self.grid.modes(0, is_real),
                    _ => (0..shape.len()).map(along).collect(),
                };
                symbol(&factor.operator, self.grid.axes(), &modes)
            });
            let mut factors = eigenvalues.clone();
            scale(self.level, &mut factors, dt, false);
            apply(self.level, Function::ExpM1, &mut factors);
            match factor.axes {
                Axes::None => Increment::Scale(factors[0]),
                Axes::One(0) if is_shared => {
                    Increment::AcrossSlabs(self.pencil_plan().filter(0, &factors))
                }
                Axes::All if is_shared => {
                    scale(
                        self.level,
                        &mut factors,
                        self.grid.gain().recip().into(),
                        false,
                    );
                    Increment::Modes(factors)
                }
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
        mut numbers: &mut [R],
        scratch: &mut [LinearScratch<R>],
    ) {
        let len = |flow: &LinearFlow<R>| self.points << usize::from(!flow.is_real);
        if flows.len() == 1 || scratch.len() == 1 {
            for flow in flows {
                let row = numbers
                    .split_off_mut(..len(flow))
                    .expect("each flow has its row");
                for increment in &flow.increments {
                    self.add(increment, flow.is_real, row, &mut scratch[0]);
                }
            }
            return;
        }
        let flows = flows.split_at(flows.len() / 2);
        let numbers = numbers.split_at_mut(flows.0.iter().map(len).sum());
        let scratch = scratch.split_at_mut(scratch.len() / 2);
        pseudosym_num::parallel::join(
            || self.advance(flows.0, numbers.0, scratch.0),
            || self.advance(flows.1, numbers.1, scratch.1),
        );
    }

    #[inline]
    fn add(
        &self,
        increment: &Increment<R>,
        is_real: bool,
        row: &mut [R],
        scratch: &mut LinearScratch<R>,
    ) {
        match increment {
            Increment::Filter(filter) if is_real => {
                self.plan().add_filtered(filter, row, &mut scratch.slab)
            }
            Increment::Filter(filter) => {
                let row = bytemuck::cast_slice_mut(row);
                self.plan()
                    .add_filtered::<Complex<R>>(filter, row, &mut scratch.slab)
            }
            Increment::Scale(change) if is_real => {
                row.iter_mut().for_each(|u| *u += *u * change.re)
            }
            Increment::Scale(change) => {
                scale(self.level, bytemuck::cast_slice_mut(row), *change, true)
            }
            Increment::AcrossSlabs(filter) => self.add_across_slabs(filter, row, scratch),
            Increment::Modes(factors) => self.add_modes(factors, is_real, row, scratch),
        }
    }

    #[inline(never)]
    fn add_across_slabs(&self, filter: &Filter<R>, row: &mut [R], scratch: &mut LinearScratch<R>) {
        let (pencils, scratch) = scratch.pencils.as_mut().expect(SHARED);
        pencils.change(self.grid.axes()[0].points(), row, |lines, _| {
            let lines = bytemuck::cast_slice_mut(lines);
            self.pencil_plan()
                .add_filtered::<Complex<R>>(filter, lines, scratch)
        });
    }

    #[inline(never)]
    fn add_modes(
        &self,
        factors: &[Complex<R>],
        is_real: bool,
        row: &mut [R],
        scratch: &mut LinearScratch<R>,
    ) {
        let Mixed {
            spectral,
            modes,
            change,
        } = scratch.mixed.as_mut().expect(SHARED);
        let modes = &mut modes[..factors.len()];
        let change = &mut bytemuck::cast_slice_mut(change)[..row.len()];
        spectral.forward(0, is_real, row, modes);
        multiply(self.level, modes, factors);
        spectral.inverse(0, is_real, None, modes, change);
        row.iter_mut()
            .zip(change)
            .for_each(|(u, change)| *u += *change);
    }
}
