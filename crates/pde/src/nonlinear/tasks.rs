//! The plan of one evaluation, as data.

use std::sync::OnceLock;

use pseudosym_expr::graph::{Inputs, Registers, Routine, Table, Values};
use pseudosym_fft::Plan;
use pseudosym_num::simd::{Aligned, Level};

use crate::boundary::Unknown;
use crate::spectral::places::Places;
use crate::spectral::transforms::Spectral;
use crate::{Complex, Grid, Operator, Real};
use pseudosym_linalg::Dense;

/// The scalars that hold the real and the imaginary part of the time. Means follow them.
pub(super) const TIME_SCALARS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Operand {
    Field(usize),
    /// The result of a [`Task::Analysis`].
    Spectrum(usize),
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
    pub source: Operand,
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
                    source: Operand::Field(field),
                    symbol: None,
                    factor,
                },
            ] if factor == R::one().into() && self.constant == Complex::default() => Some(field),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(super) enum Task<R> {
    /// From a sum to a row.
    Synthesis { sum: Sum<R>, row: usize },
    /// From rows to a spectrum, which is the number of points times the amplitudes.
    Analysis {
        routine: Routine<R>,
        space: Space,
        spectrum: usize,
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
    /// From rows to two scalars, by a sum with these weights along each axis.
    At {
        routine: Routine<R>,
        weights: Vec<Vec<R>>,
        scalar: usize,
    },
    /// From rows to a row that is constant along an axis, by a sum with these weights along it.
    Along {
        routine: Routine<R>,
        axis: usize,
        weights: Vec<R>,
        row: usize,
    },
    /// From rows to one result of a probe.
    Values { routine: Routine<R> },
}

/// Values on the grid that routines read.
#[derive(Debug)]
pub(super) enum Row<R> {
    Synthesised { is_real: bool },
    Table(Table<R>),
}

/// What a routine reads.
pub(super) struct Readable<'a, R> {
    pub rows: &'a [Row<R>],
    /// The numbers of those that are synthesised.
    pub filled: &'a [Aligned<R>],
    pub scalars: &'a [R],
}

impl<R: Real> Inputs<R> for Readable<'_, R> {
    fn row(&self, row: usize) -> (&[R], bool) {
        match &self.rows[row] {
            Row::Synthesised { is_real } => (&self.filled[row], !is_real),
            Row::Table(values) => (bytemuck::cast_slice(values), true),
        }
    }

    fn scalar(&self, index: usize) -> R {
        self.scalars[index]
    }
}

#[derive(Debug)]
pub(crate) struct Nonlinearity<R> {
    /// The grid of the fields, and that on which products are formed.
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
    /// The space of the result of each analysis.
    pub(super) spectra: Vec<Space>,
    /// Each with the space of its operand.
    pub(super) operators: Vec<(Operator<R>, Space)>,
    pub(super) scalars: usize,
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
            | Task::At { routine, .. }
            | Task::Along { routine, .. }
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

    pub(super) fn registers(&self) -> Registers<R> {
        let longest = self.routines().map(Routine::len).max().unwrap_or(0);
        Registers::new(longest, Level::best())
    }

    /// The arrays of an evaluator, as what `make` gives for the count of real numbers in each.
    pub(super) fn buffers<T>(&self, mut make: impl FnMut(usize) -> T) -> Buffers<T> {
        let values = |is_real: bool| self.fine.own_points() << usize::from(!is_real);
        let modes = |is_real| 2 * self.fine.spectrum_len(is_real);
        let rows = self.rows.iter().map(|row| match row {
            Row::Synthesised { is_real } => values(*is_real),
            Row::Table(_) => 0,
        });
        let padded = self.places.iter().filter(|_| self.is_padded());
        Buffers {
            rows: rows.map(&mut make).collect(),
            result: make(values(self.is_real())),
            padded: (padded.map(|place| make(modes(place.0 == Values::Real)))).collect(),
            spectra: (self.spectra.iter().map(|space| make(modes(space.is_real)))).collect(),
            spare: make(modes(self.is_real())),
        }
    }

    /// The bytes of an evaluator, and of the symbols and matrices that all evaluators share.
    pub(crate) fn memory(&self, threads: usize) -> f64 {
        let mut numbers = 0.0;
        self.buffers(|count| numbers += count as f64);
        let symbols =
            (self.operators.iter()).map(|(_, space)| self.fine.spectrum_len(space.is_real));
        let inverses = self.tasks.iter().filter_map(|task| match task {
            Task::Solve { symbol, .. } => Some(symbol.len()),
            _ => None,
        });
        numbers += symbols
            .chain(inverses)
            .map(|modes| 2.0 * modes as f64)
            .sum::<f64>();
        let distinct = (0..self.unknowns.len())
            .filter(|&index| self.first_with_bases_of(index) == Some(index));
        let matrices = distinct
            .map(|index| self.unknowns[index].bases.bytes())
            .chain(self.derivatives.iter().flatten().map(Dense::bytes));
        numbers * size_of::<R>() as f64
            + matrices.sum::<usize>() as f64
            + self.fine.table_memory()
            + Spectral::memory(&self.fine, self.is_real(), threads)
    }
}

/// The arrays of one evaluator. One list serves to allocate them, and to predict their memory.
#[derive(Debug)]
pub(super) struct Buffers<T> {
    /// The values of each row that a task fills.
    pub rows: Vec<T>,
    /// The values that the latest routine has left.
    pub result: T,
    /// The modes of each field on the grid of the products, if that is finer.
    pub padded: Vec<T>,
    /// The result of each analysis.
    pub spectra: Vec<T>,
    /// A spectrum in which sums are formed.
    pub spare: T,
}
