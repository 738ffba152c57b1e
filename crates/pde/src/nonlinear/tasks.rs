//! The plan of one evaluation, as data.

use std::sync::OnceLock;

use pseudosym_expr::graph::{Inputs, Registers, Routine, Table, Values};
use pseudosym_fft::{FourStep, Plan};
use pseudosym_num::simd::{Aligned, Level};

use crate::dense::Dense;
use crate::spectra::Places;
use crate::spectral::Spectral;
use crate::transpose;
use crate::walls::Unknown;
use crate::{Complex, Grid, Operator, Real};

/// The scalars that hold the real and the imaginary part of the time. Means follow them.
pub(super) const TIME_SCALARS: usize = 2;
/// The most spectra in a [`Slicing`].
pub(super) const MOST_SPECTRA: usize = 16;
/// Short slices go together, in batches of up to this many points.
const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    Field(usize),
    /// The result of a [`Task::Analysis`].
    Spectrum(usize),
    /// What stands in the rate already. It is the first term of its sum, and its factor is 1.
    Rate,
}

/// The kind of a spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Space {
    pub is_real: bool,
    /// A bit for each mirrored axis along which it has cosines for the fields' sines, or the reverse.
    pub flipped: u8,
    /// The first unknown whose bases it has between walls. With none, it holds the values there.
    pub bases: Option<usize>,
}

/// `factor · symbol · source`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Product<R> {
    pub source: Source,
    pub symbol: Option<usize>,
    pub factor: Complex<R>,
}

/// A spectrum that is a sum of products, and a constant in mode 0.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Sum<R> {
    pub products: Vec<Product<R>>,
    pub constant: Complex<R>,
    pub space: Space,
}

impl<R: Real> Sum<R> {
    /// The field, if the sum is just one.
    pub(super) fn as_field(&self) -> Option<usize> {
        match self.products[..] {
            [
                Product {
                    source: Source::Field(field),
                    symbol: None,
                    factor,
                },
            ] if factor == R::one().into() && self.constant == Complex::default() => Some(field),
            _ => None,
        }
    }
}

/// Where the result of a [`Task::Analysis`] goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    Spectrum(usize),
    /// Straight to the rate of a field, of which it is a term and which nothing else reads.
    Rate(usize),
}

#[derive(Debug)]
pub(super) enum Task<R> {
    /// From a sum to a row.
    Synthesis { sum: Sum<R>, row: usize },
    /// From rows to a spectrum, which is the number of points times the amplitudes.
    Analysis {
        routine: Routine<R>,
        space: Space,
        target: Target,
    },
    /// Takes a spectrum to that of its inverse Laplacian between walls, with zero data.
    Solve {
        spectrum: usize,
        symbol: Vec<Complex<R>>,
    },
    /// From rows to a row, along an axis with walls.
    Derivative {
        routine: Routine<R>,
        axis: usize,
        row: usize,
    },
    /// From rows to two scalars. The bits of `sines` are the axes along which the integrand is odd.
    Mean {
        routine: Routine<R>,
        sines: u8,
        scalar: usize,
    },
    /// From rows to the result of a probe.
    Values { routine: Routine<R> },
}

impl<R> Task<R> {
    /// That of the spectrum which it transforms.
    pub(super) fn space(&self) -> Option<Space> {
        match self {
            Self::Synthesis { sum, .. } => Some(sum.space),
            Self::Analysis { space, .. } => Some(*space),
            _ => None,
        }
    }
}

/// Where tasks that go a slice at a time keep their modes.
#[derive(Debug)]
pub(super) struct Slicing {
    pub targets: Vec<Target>,
    /// For each task, one of those. A synthesis shares that of an analysis if it can.
    pub homes: Vec<usize>,
    /// How many slices there are.
    pub count: usize,
}

impl Slicing {
    /// The field, if a task with this `home` synthesises just that, and in the place of its own rate.
    pub(super) fn field_at_home<R: Real>(&self, task: &Task<R>, home: usize) -> Option<usize> {
        let Task::Synthesis { sum, .. } = task else {
            return None;
        };
        (sum.as_field()).filter(|&field| self.targets[home] == Target::Rate(field))
    }
}

/// Values on the grid that routines read.
#[derive(Debug)]
pub(super) enum Row<R> {
    Synthesised { is_real: bool },
    Table(Table<R>),
}

/// What a routine reads, from the point `first` on.
pub(super) struct Readable<'a, R> {
    pub rows: &'a [Row<R>],
    /// The numbers of those that are synthesised, which start at that point.
    pub filled: &'a [Aligned<R>],
    pub first: usize,
    pub scalars: &'a [R],
}

impl<R: Real> Inputs<R> for Readable<'_, R> {
    fn row(&self, row: usize) -> (&[R], bool) {
        match &self.rows[row] {
            Row::Synthesised { is_real } => (&self.filled[row], !is_real),
            Row::Table(values) => (bytemuck::cast_slice(&values[self.first..]), true),
        }
    }

    fn scalar(&self, index: usize) -> R {
        self.scalars[index]
    }
}

#[derive(Debug)]
pub(crate) struct Nonlinearity<R> {
    /// That of the fields, and that of the products.
    pub(super) coarse: Grid<R>,
    pub(super) fine: Grid<R>,
    pub(super) places: Places,
    /// Those of the places, if there are walls.
    pub(super) unknowns: Vec<Unknown<R>>,
    /// On the unit interval, for each axis with walls that needs one.
    pub(super) derivatives: [Option<Dense<R>>; 3],
    pub(super) tasks: Vec<Task<R>>,
    pub(super) rates: Vec<Sum<R>>,
    pub(super) rows: Vec<Row<R>>,
    /// `None` for one that goes to a rate.
    pub(super) spectra: Vec<Option<Space>>,
    /// Each with the space of its operand.
    pub(super) operators: Vec<(Operator<R>, Space)>,
    pub(super) scalars: usize,
    /// If the tasks can go a slice at a time.
    pub(super) slicing: Option<Slicing>,
    /// Kept once needed, so that its tables serve every later plan.
    pub(super) transform: OnceLock<Plan<R>>,
    /// The symbols of the operators, once needed.
    pub(super) symbols: OnceLock<Vec<Vec<Complex<R>>>>,
}

impl<R: Real> Nonlinearity<R> {
    pub(super) fn is_padded(&self) -> bool {
        self.coarse.points() != self.fine.points()
    }

    pub(super) fn first_with_bases_of(&self, unknown: usize) -> Option<usize> {
        let bases = &self
            .unknowns
            .get(unknown)
            .filter(|unknown| !unknown.bases.0.is_empty())?
            .bases;
        self.unknowns.iter().position(|other| other.bases == *bases)
    }

    pub(super) fn routines(&self) -> impl Iterator<Item = &Routine<R>> {
        self.tasks.iter().filter_map(|task| match task {
            Task::Analysis { routine, .. }
            | Task::Mean { routine, .. }
            | Task::Values { routine }
            | Task::Derivative { routine, .. } => Some(routine),
            Task::Synthesis { .. } | Task::Solve { .. } => None,
        })
    }

    /// Whether every value on the grid and every spectrum is that of something real.
    pub(super) fn is_real(&self) -> bool {
        self.routines().all(Routine::is_real)
            && self.places.iter().all(|place| place.0 == Values::Real)
            && self
                .rows
                .iter()
                .all(|row| !matches!(row, Row::Synthesised { is_real: false }))
    }

    /// The transforms to the grid, and those from it.
    pub(crate) fn transforms(&self) -> [usize; 2] {
        let count = |is_of_kind: fn(&Task<R>) -> bool| {
            self.tasks.iter().filter(|task| is_of_kind(task)).count()
        };
        [
            count(|task| matches!(task, Task::Synthesis { .. })),
            count(|task| matches!(task, Task::Analysis { .. })),
        ]
    }

    /// Room for the rows that tasks fill, and for the result of a routine, at this many points.
    pub(super) fn rows_of(&self, points: usize) -> (Vec<Aligned<R>>, Aligned<R>) {
        let numbers = |is_real: bool| Aligned::zeroed(points << usize::from(!is_real));
        let row = |row: &Row<R>| match row {
            Row::Synthesised { is_real } => numbers(*is_real),
            Row::Table(_) => Aligned::zeroed(0),
        };
        (self.rows.iter().map(row).collect(), numbers(self.is_real()))
    }

    /// Whether each field is transformed in the place of its rate, and so needs only a copy there.
    pub(crate) fn wants_copy(&self) -> bool {
        self.slicing.as_ref().is_some_and(|slicing| {
            let tasks = self.tasks.iter().zip(&slicing.homes);
            let at_home = tasks.filter_map(|(task, &home)| slicing.field_at_home(task, home));
            at_home.count() == self.places.len()
        })
    }

    /// The points in a batch of slices.
    pub(super) fn batch_points(&self) -> usize {
        let points = self.fine.points() / self.slicing.as_ref().map_or(1, |slicing| slicing.count);
        (BATCH / points).max(1) * points
    }

    /// Whether the tasks transform only real values, or only complex ones. `None` if both.
    pub(super) fn transforms_reals(&self) -> Option<bool> {
        let mut kinds = self
            .tasks
            .iter()
            .filter_map(|task| Some(task.space()?.is_real));
        kinds
            .next()
            .filter(|&first| kinds.all(|other| other == first))
    }

    /// How many of the `threads` can have a batch.
    pub(super) fn workers(&self, threads: usize) -> usize {
        threads.min(self.fine.points().div_ceil(self.batch_points()))
    }

    /// How many rounds of a transpose give each of a rank's `threads` a batch.
    pub(super) fn rounds_at_once(&self, threads: usize) -> usize {
        let slice = self.fine.points() / self.fine.axes()[0].points();
        (threads * self.batch_points() / slice).div_ceil(transpose::batch(&self.fine))
    }

    /// The most modes of one spectrum that those rounds bring.
    fn held_modes(&self, threads: usize) -> usize {
        let grid = &self.fine;
        let slices = self.rounds_at_once(threads) * transpose::batch(grid);
        let modes: usize = grid.spectrum_shape(self.is_real())[1..].iter().product();
        slices.min(grid.planes().len()) * modes
    }

    pub(super) fn registers(&self) -> Registers<R> {
        let longest = self.routines().map(Routine::len).max().unwrap_or(0);
        Registers::new(longest, Level::best())
    }

    /// The modes of the spectrum in which sums are formed that have no other.
    pub(super) fn spare_len(&self) -> usize {
        match self.slicing.is_none() || self.is_padded() {
            true => self.fine.spectrum_len(self.is_real()),
            false => 0,
        }
    }

    pub(crate) fn products(&self) -> &Grid<R> {
        &self.fine
    }

    /// The bytes of an evaluator, and of the symbols.
    pub(crate) fn memory(&self, threads: usize) -> f64 {
        let points = match self.slicing {
            Some(_) => self.workers(threads) as f64 * self.batch_points() as f64,
            None => self.fine.own_points() as f64,
        };
        let row = |is_real: bool| points * if is_real { 1.0 } else { 2.0 };
        let spectrum = |is_real| 2.0 * self.fine.spectrum_len(is_real) as f64;
        let rows = self.rows.iter().map(|own| {
            if let Row::Synthesised { is_real } = own {
                row(*is_real)
            } else {
                0.0
            }
        });
        let spaces = self
            .spectra
            .iter()
            .flatten()
            .chain(self.operators.iter().map(|entry| &entry.1));
        let padded = self
            .places
            .iter()
            .filter(|_| self.is_padded())
            .map(|place| place.0 == Values::Real);
        let spectra = spaces
            .map(|space| space.is_real)
            .chain(padded)
            .map(spectrum);
        let solves = self.tasks.iter().map(|task| {
            if let Task::Solve { symbol, .. } = task {
                2.0 * symbol.len() as f64
            } else {
                0.0
            }
        });
        let distinct = (0..self.unknowns.len())
            .filter(|&index| self.first_with_bases_of(index) == Some(index));
        let matrices = distinct
            .map(|index| self.unknowns[index].bases.bytes())
            .chain(self.derivatives.iter().flatten().map(Dense::bytes));
        let numbers = rows.chain(spectra).chain(solves).sum::<f64>()
            + row(self.is_real())
            + 2.0 * self.spare_len() as f64;
        numbers * size_of::<R>() as f64
            + matrices.sum::<usize>() as f64
            + self.fine.table_memory()
            + match (&self.slicing, self.transforms_reals()) {
                (Some(_), Some(is_real)) if self.fine.axes().len() == 1 => {
                    // Each table is copied, in the order of the slices.
                    let tables = self.rows.iter().filter(|row| matches!(row, Row::Table(_)));
                    tables.count() as f64 * spectrum(false) * size_of::<R>() as f64
                        + FourStep::<R>::memory(self.fine.points(), is_real)
                }
                (Some(slicing), _) if self.fine.team().is_shared() => {
                    (slicing.targets.len() * self.held_modes(threads) * size_of::<Complex<R>>())
                        as f64
                        + Spectral::memory(&self.fine, self.is_real(), threads)
                }
                _ => Spectral::memory(&self.fine, self.is_real(), threads),
            }
    }
}
