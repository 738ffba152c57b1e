//! The part of a grid that one rank holds.
//!
//! Values are divided in slabs of whole planes along x. Modes are dealt out along y, by the size of
//! their wavenumber. So opposite modes lie on one rank, as do a mode and its copy on a finer grid,
//! and each rank gets its share of the coarse modes, which take the most work.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;

use pseudosym_expr::graph::{Facts, Table};

use crate::{Complex, Grid, Real};

/// The modes of a spectrum that this rank holds.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    pub shape: Vec<usize>,
    /// Their positions along y in the whole spectrum, if it is divided.
    columns: Option<Vec<usize>>,
}

impl Extent {
    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The modes along all later axes together.
    pub(crate) fn inner(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The position in the whole spectrum of what is held at this place along an axis.
    pub(crate) fn position(&self, axis: usize, place: usize) -> usize {
        match &self.columns {
            Some(columns) if axis == 1 => columns[place],
            _ => place,
        }
    }

    /// The inverse of [`Extent::position`]. `None` if another rank holds it.
    pub(crate) fn place(&self, axis: usize, position: usize) -> Option<usize> {
        match &self.columns {
            Some(columns) if axis == 1 => columns.binary_search(&position).ok(),
            _ => Some(position),
        }
    }
}

/// The part of the grid that one rank holds. These methods are **unstable**.
impl<R: Real> Grid<R> {
    /// The most ranks among which it can be divided.
    pub fn slabs(&self) -> usize {
        match self.axes() {
            [x, y, ..] if y.is_periodic() => x.points().min(y.points() / 2 + 1),
            [x, y, ..] => x.points().min(y.points()),
            _ => 1,
        }
    }

    /// The points along x that this rank holds.
    pub fn planes(&self) -> Range<usize> {
        let comm = self.comm();
        comm.block(comm.rank(), self.axes()[0].points())
    }

    /// The points that this rank holds, by their places in the whole grid.
    pub fn slab(&self) -> Range<usize> {
        let (planes, plane) = (self.planes(), self.points() / self.axes()[0].points());
        planes.start * plane..planes.end * plane
    }

    /// How many points this rank holds.
    pub fn own_points(&self) -> usize {
        self.slab().len()
    }

    /// The shape of this rank's slab.
    pub fn own_shape(&self) -> Vec<usize> {
        let mut shape = self.shape();
        shape[0] = self.planes().len();
        shape
    }

    /// The largest modulus among the values that all ranks give, to 16 digits.
    pub fn largest(&self, values: impl IntoIterator<Item = Complex<R>>) -> f64 {
        let parts = values
            .into_iter()
            .map(|z| [z.re, z.im].map(|part| part.as_f64().abs()));
        // The modulus is dear, and is needed only where it can set a record.
        let record = |most: f64, [re, im]: [f64; 2]| {
            if re + im <= most {
                most
            } else if im == 0.0 {
                most.max(re)
            } else {
                most.max(re.hypot(im))
            }
        };
        self.comm().largest(parts.fold(0.0, record))
    }

    /// The values at a few `places` of the whole grid. `value` takes an index in this rank's slab.
    pub fn pick(&self, places: &[usize], value: impl Fn(usize) -> Complex<R>) -> Vec<Complex<R>> {
        let slab = self.slab();
        let own = |place: &usize| {
            if slab.contains(place) {
                value(place - slab.start)
            } else {
                Complex::default()
            }
        };
        let all = self
            .comm()
            .concatenate(&Vec::from_iter(places.iter().map(own)));
        let sum = |index| all[index..].iter().step_by(places.len()).sum();
        (0..places.len()).map(sum).collect()
    }

    /// The table of which these values are this rank's slab.
    pub fn slab_table(&self, values: impl Into<Arc<[Complex<R>]>>) -> Table<R> {
        let (mut table, comm) = (Table::new(values.into()), self.comm());
        if comm.is_shared() {
            let hash = |words: &[u64]| {
                let mut hasher = DefaultHasher::new();
                hasher.write(bytemuck::cast_slice(words));
                hasher.finish()
            };
            let hashes = comm.concatenate(&[hash(bytemuck::cast_slice(&table))]);
            table.facts = Facts {
                is_real: comm.all(table.facts.is_real),
                is_finite: comm.all(table.facts.is_finite),
                has_zero: comm.any(table.facts.has_zero),
                fingerprint: Some(hash(&hashes)),
            };
        }
        table
    }
}

impl<R: Real> Grid<R> {
    /// The positions along y of the modes that a rank holds.
    pub(crate) fn columns(&self, rank: usize, is_real: bool) -> Vec<usize> {
        let (axis, ranks) = (&self.axes()[1], self.comm().ranks());
        let size = |position: usize| match axis.is_periodic() {
            true => position.min(axis.points() - position),
            false => position,
        };
        (0..self.spectrum_shape(is_real)[1])
            .filter(|&position| size(position) % ranks == rank)
            .collect()
    }

    pub(crate) fn extent(&self, is_real: bool) -> Extent {
        let (mut shape, comm) = (self.spectrum_shape(is_real), self.comm());
        let columns = comm.is_shared().then(|| self.columns(comm.rank(), is_real));
        if let Some(columns) = &columns {
            shape[1] = columns.len();
        }
        Extent { shape, columns }
    }

    /// The signed modes that this rank holds along each axis.
    pub(crate) fn modes(&self, flipped: u8, is_real: bool) -> Vec<Vec<i64>> {
        let (shape, bases) = (self.shape(), self.bases(flipped));
        let mut modes: Vec<_> = (0..shape.len())
            .map(|axis| pseudosym_fft::modes(&shape, &bases, axis, is_real))
            .collect();
        if let Some(columns) = self.extent(is_real).columns {
            modes[1] = columns.iter().map(|&column| modes[1][column]).collect();
        }
        modes
    }

    /// How many modes of a spectrum it holds.
    pub(crate) fn spectrum_len(&self, is_real: bool) -> usize {
        self.extent(is_real).len()
    }
}
