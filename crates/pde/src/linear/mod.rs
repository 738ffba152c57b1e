//! The exact flow of the linear part, in Fourier space.
//!
//! It is applied as an increment, u ← u + F⁻¹[(e^(τλ) − 1)·Fu], so that the transform's round-off
//! scales with the change and not with u. An operator with no mixed derivative factors by axis:
//! its multipliers are single lines, and it needs no second array.

mod lines;
mod mixed;

use std::sync::OnceLock;

use pseudosym_expr::graph::{from_terms, terms};
use pseudosym_num::simd::{Aligned, Level};

use crate::fft::{self, Fft, Multiplier};
use crate::{Complex, Grid, Operator, Real, Scalar};
pub(crate) use lines::mirror;
use lines::{Lines, Workspace};

/// Terms of an operator whose flow is one multiplication in Fourier space.
#[derive(Debug)]
struct Factor<R> {
    reach: Reach,
    operator: Operator<R>,
    /// The eigenvalues in the order of the spectrum, once needed.
    symbol: OnceLock<Vec<Complex<R>>>,
}

/// The axes along which a factor is transformed.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reach {
    None,
    Axis(usize),
    All,
}

/// One factor's flow over one time.
#[derive(Debug)]
enum Stage<R> {
    Scale(Complex<R>),
    Axis(usize, Multiplier),
    All(Multiplier),
}

#[derive(Debug)]
pub(crate) struct LinearFlow<R> {
    rows: Vec<Vec<Stage<R>>>,
}

#[derive(Debug)]
pub(crate) struct LinearScratch<R> {
    workspaces: Vec<Workspace<R>>,
    /// A whole period of a field, if there is a mixed derivative.
    spectrum: Aligned<Complex<R>>,
}

/// The linear parts of all rows of the working state.
#[derive(Debug)]
pub(crate) struct Linear<R> {
    pub grid: Grid<R>,
    rows: Vec<Vec<Factor<R>>>,
    /// For each axis, its lines in a field and in a whole period.
    lines: Vec<[Lines; 2]>,
    ffts: OnceLock<Vec<Fft<R>>>,
    pub level: Level,
}

fn factors<R: Real>(operator: &Operator<R>, axes: usize) -> Vec<Factor<R>> {
    let uses = |axis: &usize| {
        terms(operator)
            .keys()
            .any(|orders| orders.contains_key(axis))
    };
    let factor = |reach, operator| Factor {
        reach,
        operator,
        symbol: OnceLock::new(),
    };
    if terms(operator).is_empty() {
        return Vec::new();
    }
    let Some(last) = (0..axes).rfind(uses) else {
        return vec![factor(Reach::None, operator.clone())];
    };
    if terms(operator).keys().any(|orders| orders.len() > 1) {
        return vec![factor(Reach::All, operator.clone())];
    }
    let along = |axis| {
        factor(
            Reach::Axis(axis),
            from_terms(terms(operator).clone().into_iter().filter(|(orders, _)| {
                orders.contains_key(&axis) || (orders.is_empty() && axis == last)
            })),
        )
    };
    (0..axes).filter(uses).map(along).collect()
}

impl<R: Real> Linear<R> {
    pub(crate) fn new(grid: Grid<R>, operators: impl Iterator<Item = Operator<R>>) -> Self {
        let (shape, periods): (Vec<_>, Vec<_>) = grid
            .axes()
            .iter()
            .map(|axis| (axis.points(), axis.period()))
            .unzip();
        let lines = |(index, axis): (usize, &crate::Axis<R>)| {
            [
                Lines::new(&shape, index, axis.boundary()),
                Lines::new(&periods, index, crate::Boundary::Periodic),
            ]
        };
        Self {
            rows: operators
                .map(|operator| factors(&operator, shape.len()))
                .collect(),
            lines: grid.axes().iter().enumerate().map(lines).collect(),
            ffts: OnceLock::new(),
            level: Level::best(),
            grid,
        }
    }

    fn ffts(&self) -> &[Fft<R>] {
        self.ffts.get_or_init(|| {
            self.grid
                .axes()
                .iter()
                .map(|axis| Fft::new(axis.period(), self.level))
                .collect()
        })
    }

    /// How many modes a factor has.
    fn modes(&self, reach: Reach) -> usize {
        match reach {
            Reach::None => 1,
            Reach::Axis(axis) => self.grid.axes()[axis].period(),
            Reach::All => self.grid.axes().iter().map(crate::Axis::period).product(),
        }
    }

    fn is_mixed(&self) -> bool {
        self.rows
            .iter()
            .flatten()
            .any(|factor| factor.reach == Reach::All)
    }

    fn tile_len(&self) -> usize {
        let lines = self
            .lines
            .iter()
            .flat_map(|lines| &lines[..1 + usize::from(self.is_mixed())]);
        lines.map(Lines::tile_len).max().unwrap_or(0)
    }

    fn spectrum_len(&self) -> usize {
        if self.is_mixed() {
            self.modes(Reach::All)
        } else {
            0
        }
    }

    /// About how many numbers are held for `rows` rows, `flows` prepared flows and `scratches`
    /// scratches of `threads` threads each.
    pub(crate) fn footprint(
        &self,
        rows: usize,
        flows: usize,
        scratches: usize,
        threads: usize,
    ) -> f64 {
        let modes: f64 = self.rows[..rows]
            .iter()
            .flatten()
            .map(|factor| self.modes(factor.reach) as f64)
            .sum();
        let ffts = self
            .grid
            .axes()
            .iter()
            .map(|axis| Fft::<R>::footprint(axis.period()));
        let (plans, scratch) = ffts.fold((0, 0), |(plans, longest), (plan, scratch)| {
            (plans + plan, scratch.max(longest))
        });
        let scratch =
            self.spectrum_len() as f64 + threads as f64 * (self.tile_len() + scratch) as f64;
        modes * (flows + 1) as f64 + plans as f64 + scratches as f64 * scratch
    }

    pub(crate) fn scratch(&self, threads: usize) -> LinearScratch<R> {
        let fft = self.ffts().iter().map(Fft::scratch_len).max().unwrap_or(0);
        LinearScratch {
            workspaces: (0..threads)
                .map(|_| Workspace::new(self.tile_len(), fft))
                .collect(),
            spectrum: Aligned::zeroed(self.spectrum_len()),
        }
    }

    /// The flow over `dt` of the first `rows` rows.
    pub(crate) fn prepare(&self, rows: usize, dt: Complex<R>) -> LinearFlow<R> {
        let ffts = self.ffts();
        let stage = |factor: &Factor<R>| {
            let symbol = factor.symbol.get_or_init(|| {
                let modes = |(axis, fft): (usize, &Fft<R>)| {
                    if [Reach::All, Reach::Axis(axis)].contains(&factor.reach) {
                        fft.modes()
                    } else {
                        vec![0]
                    }
                };
                crate::symbol::symbol(
                    &factor.operator,
                    self.grid.axes(),
                    &ffts.iter().enumerate().map(modes).collect::<Vec<_>>(),
                )
            });
            match factor.reach {
                Reach::None => Stage::Scale((symbol[0] * dt).expm1()),
                Reach::Axis(axis) => {
                    Stage::Axis(axis, ffts[axis].multiplier(symbol, dt, symbol.len()))
                }
                Reach::All => Stage::All(ffts[ffts.len() - 1].multiplier(symbol, dt, symbol.len())),
            }
        };
        LinearFlow {
            rows: self.rows[..rows]
                .iter()
                .map(|factors| factors.iter().map(stage).collect())
                .collect(),
        }
    }

    pub(crate) fn advance(
        &self,
        flow: &LinearFlow<R>,
        working: &mut [Complex<R>],
        scratch: &mut LinearScratch<R>,
    ) {
        let LinearScratch {
            workspaces,
            spectrum,
        } = scratch;
        if self.lines.len() == 1 {
            // A row is a single line, so threads can only share out the rows.
            self.advance_rows(&flow.rows, working, workspaces);
        } else {
            for (stages, row) in flow
                .rows
                .iter()
                .zip(working.chunks_exact_mut(self.grid.points()))
            {
                self.advance_row(stages, row, workspaces, spectrum);
            }
        }
    }

    fn advance_rows(
        &self,
        stages: &[Vec<Stage<R>>],
        rows: &mut [Complex<R>],
        workspaces: &mut [Workspace<R>],
    ) {
        let points = self.grid.points();
        if stages.len() == 1 || workspaces.len() == 1 {
            for (stages, row) in stages.iter().zip(rows.chunks_exact_mut(points)) {
                self.advance_row(stages, row, &mut workspaces[..1], &mut []);
            }
        } else {
            let stages = stages.split_at(stages.len() / 2);
            let (rows, workspaces) = (
                rows.split_at_mut(stages.0.len() * points),
                workspaces.split_at_mut(workspaces.len() / 2),
            );
            rayon::join(
                || self.advance_rows(stages.0, rows.0, workspaces.0),
                || self.advance_rows(stages.1, rows.1, workspaces.1),
            );
        }
    }

    fn advance_row(
        &self,
        stages: &[Stage<R>],
        row: &mut [Complex<R>],
        workspaces: &mut [Workspace<R>],
        spectrum: &mut [Complex<R>],
    ) {
        for stage in stages {
            match stage {
                Stage::Scale(change) => fft::scale(self.level, row, *change, true),
                Stage::Axis(axis, multiplier) => {
                    let (fft, factors) = (&self.ffts()[*axis], multiplier.line(0));
                    self.lines[*axis][0].for_each(row, workspaces, |line, _, scratch| {
                        fft.add_filtered(line, factors, scratch)
                    });
                }
                Stage::All(multiplier) => self.advance_mixed(multiplier, row, workspaces, spectrum),
            }
        }
    }
}
