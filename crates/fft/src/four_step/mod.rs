//! The steps of Bailey's four-step FFT that lie between the modes of a long line and its slices.
//!
//! The modes are read as a row-major box, which is transformed along its columns and twiddled. That
//! takes one pass over memory, and leaves in row j the spectrum of the points j, j + rows,
//! j + 2·rows, …. The caller transforms each such slice while it is in the cache.
//!
//! Of real values, the modes fill only the upper half of the box, and two rows make one slice, as
//! its real and its imaginary part. Only the left half of the columns is transformed. What each
//! lacks is in its image: the column that lies as far before the end of the row.

mod panel;

use std::fmt;
use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pseudosym_num::dealer::share;
use pseudosym_num::simd::{Aligned, Level, MAX_WIDTH};
use pseudosym_num::{Complex, Real};

use crate::complex::Direction;
use crate::radix::is_smooth;
use panel::{Panels, Tables, part};

/// Fewer would be too few for the threads, and more would take a panel out of the cache.
const ROWS: Range<usize> = 16..4097;
/// A slice of about this many bytes stays in the second-level cache, with its copies and twiddles.
const SLICE: f64 = 131_072.0;
const FITS: &str = "the arrays have the lengths of the line";

/// The passes between the spectrum of a periodic line and those of its slices, with their memory.
pub struct FourStep<R> {
    tables: Tables<R>,
    columns: usize,
    /// A panel for each thread.
    panels: Vec<Aligned<f64>>,
    /// Copies of a panel that is short, or meets its own image.
    edge: Aligned<Complex<R>>,
}

impl<R: Real> FourStep<R> {
    /// The number of slices into which real or complex values of this length are best cut, if they
    /// can be.
    pub fn slices(len: usize, is_real: bool) -> Option<usize> {
        let cost = |&rows: &usize| {
            let columns = len / rows;
            // A slice that fills no whole vectors has a slower transform.
            let ragged = MAX_WIDTH.ilog2().saturating_sub(columns.trailing_zeros());
            (columns as f64 * size_of::<Complex<R>>() as f64 / SLICE)
                .log2()
                .abs()
                + f64::from(ragged)
        };
        let rows = (ROWS.step_by(2))
            .filter(|&rows| len.is_multiple_of(2 * rows) && is_smooth(rows))
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        Some(rows >> usize::from(is_real))
    }

    /// For a line of this length in so many [`slices`](Self::slices), on up to so many `threads`.
    ///
    /// # Panics
    /// If it cannot be cut so.
    pub fn new(len: usize, is_real: bool, slices: usize, threads: usize) -> Self {
        Self::at_level(len, is_real, slices, threads, Level::best())
    }

    pub(crate) fn at_level(
        len: usize,
        is_real: bool,
        slices: usize,
        threads: usize,
        level: Level,
    ) -> Self {
        let rows = slices << usize::from(is_real);
        assert!(len.is_multiple_of(2 * rows), "{len} points in {rows} rows");
        let tables = Tables::new([rows, len / rows], is_real, level);
        let panel = |_| Aligned::zeroed(tables.panel_len());
        Self {
            columns: len / rows,
            panels: (0..threads).map(panel).collect(),
            edge: Aligned::zeroed(rows * level.width()),
            tables,
        }
    }

    /// About how many bytes one holds.
    pub fn memory(len: usize, is_real: bool) -> f64 {
        ((len >> usize::from(is_real)) / Level::best().width()) as f64
            * size_of::<Complex<R>>() as f64
    }

    /// How many complex numbers make a slice.
    pub fn slice_len(&self) -> usize {
        self.columns
    }

    /// The point of the line that has this `place` among the values of all slices.
    pub fn point(&self, place: usize) -> usize {
        let parts = 1 + usize::from(self.tables.is_real);
        let (slice, column) = (place / parts / self.columns, place / parts % self.columns);
        slice * parts + place % parts + column * self.tables.rows()
    }

    /// Replaces the `modes`, or those of any `source`, by the spectrum of each slice in turn. Real
    /// values leave the last number unused.
    ///
    /// # Panics
    /// If an array has the wrong length.
    pub fn to_slices(&mut self, source: Option<&[Complex<R>]>, modes: &mut [Complex<R>]) {
        self.pass(Direction::Inverse, source, modes);
    }

    /// The way back, which multiplies by the points of the line over [`slice_len`](Self::slice_len).
    ///
    /// # Panics
    /// If the array has the wrong length.
    pub fn to_modes(&mut self, modes: &mut [Complex<R>]) {
        self.pass(Direction::Forward, None, modes);
        if self.tables.is_real {
            (modes[0].im, modes[modes.len() - 1].im) = (R::zero(), R::zero());
        }
    }

    fn pass(&mut self, direction: Direction, from: Option<&[Complex<R>]>, to: &mut [Complex<R>]) {
        let (width, half) = (self.tables.width(), usize::from(self.tables.is_real));
        let shape = (self.tables.rows() >> half, self.columns);
        let end = (self.columns >> half) / width * width;
        let (whole, len) = ((half * width).min(end)..end, shape.0 * shape.1);
        assert_eq!(
            [from.unwrap_or(to).len(), to.len()],
            [len + half; 2],
            "{FITS}"
        );
        let edges = (0..whole.start).chain(end..(self.columns >> half) + half);
        for first in edges.filter(|column| column % width == 0) {
            self.pass_edge(direction, first, from, to);
        }
        if whole.is_empty() {
            return;
        }
        let images = match half {
            0 => 0..0,
            _ => self.columns + 1 - 2 * end..self.columns + 1 - end - whole.start,
        };
        let from = from.map(|from| {
            let all = ArrayView2::from_shape(shape, &from[..len]).expect(FITS);
            let (left, right) = all.split_at(Axis(1), end);
            [part(left, whole.clone()), part(right, images.clone())]
        });
        let to = ArrayViewMut2::from_shape(shape, &mut to[..len]).expect(FITS);
        let (left, right) = to.split_at(Axis(1), end);
        let all = Panels {
            first: whole.start,
            width,
            from,
            to: [part(left, whole.clone()), part(right, images.clone())],
        };
        share(all, &mut self.panels, |panels, data| {
            self.tables.transform(direction, panels, data)
        });
    }

    /// The same for a copy of the one panel that begins at the column `first`.
    fn pass_edge(
        &mut self,
        direction: Direction,
        first: usize,
        from: Option<&[Complex<R>]>,
        to: &mut [Complex<R>],
    ) {
        let (columns, width, is_real) = (self.columns, self.tables.width(), self.tables.is_real);
        let (half, rows) = (usize::from(is_real), self.tables.rows());
        let (rows, shape) = (rows >> half, (rows >> half, width << half));
        let lanes = width.min((columns >> half) + half - first);
        // Each place in a copy and in its array. The image of column 0 begins the next row of the
        // modes, while in a slice it is its own.
        let places = |are_modes: bool| {
            let cells = (0..rows).flat_map(move |row| (0..lanes).map(move |lane| (row, lane)));
            cells.flat_map(move |(row, lane)| {
                let (column, start) = (first + lane, row * shape.1);
                let image = if column == 0 && !are_modes {
                    0
                } else {
                    columns - column
                };
                let both = [(start + lane, column), (start + shape.1 - 1 - lane, image)];
                (both.into_iter().take(1 + half)).map(move |(at, own)| (at, row * columns + own))
            })
        };
        let reads_modes = direction == Direction::Inverse;
        let (copy, from) = (&mut *self.edge, from.unwrap_or(to));
        copy.fill(Complex::default());
        for (at, index) in places(reads_modes) {
            copy[at] = from[index];
            // What would make the values complex must not reach the other part of a slice.
            if is_real && reads_modes && (index == 0 || index == from.len() - 1) {
                copy[at].im = R::zero();
            }
        }
        let both = ArrayViewMut2::from_shape(shape, copy).expect(FITS);
        let panel = Panels {
            first,
            width,
            from: None,
            to: both.split_at(Axis(1), width).into(),
        };
        self.tables.transform(direction, panel, &mut self.panels[0]);
        places(!reads_modes).for_each(|(at, index)| to[index] = copy[at]);
    }
}

impl<R> fmt::Debug for FourStep<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FourStep")
            .field("columns", &self.columns)
            .finish_non_exhaustive()
    }
}
