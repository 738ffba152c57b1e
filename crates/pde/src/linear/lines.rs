//! Applies a function to every line of an array along one axis, on one thread or several.

use ndarray::{ArrayViewMut2, ArrayViewMut3, Axis};
use pseudosym_num::simd::Aligned;
use rayon::prelude::*;

use crate::{Boundary, Complex, Real};

/// Strided lines are copied out this many at a time, which uses whole cache lines.
const TILE: usize = 8;
/// Keeps the lines of a tile from sharing cache sets.
const PADDING: usize = 4;

/// The memory of one thread.
#[derive(Debug)]
pub(super) struct Workspace<R> {
    tile: Aligned<Complex<R>>,
    fft: Aligned<f64>,
}

impl<R: Real> Workspace<R> {
    pub(super) fn new(tile: usize, fft: usize) -> Self {
        Self {
            tile: Aligned::zeroed(tile),
            fft: Aligned::zeroed(fft),
        }
    }
}

/// The lines along one axis of a row-major array.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lines {
    /// The array's shape, with the axes before and after this one merged.
    shape: [usize; 3],
    /// Between walls, a line is followed by its mirror image.
    boundary: Boundary,
}

/// Fills the second half of `whole` with the mirror image of its first, in blocks of `block`.
pub(crate) fn mirror<R: Real>(whole: &mut [Complex<R>], block: usize, boundary: Boundary) {
    let (half, image) = whole.split_at_mut(whole.len() / 2);
    let sign = |z: &Complex<R>| {
        if boundary == Boundary::Dirichlet {
            -z
        } else {
            *z
        }
    };
    if block == 1 {
        image
            .iter_mut()
            .zip(half.iter().rev())
            .for_each(|(to, from)| *to = sign(from));
    } else {
        for (to, from) in image.chunks_exact_mut(block).zip(half.rchunks_exact(block)) {
            to.iter_mut()
                .zip(from)
                .for_each(|(to, from)| *to = sign(from));
        }
    }
}

impl Lines {
    pub(super) fn new(shape: &[usize], axis: usize, boundary: Boundary) -> Self {
        Self {
            shape: [
                shape[..axis].iter().product(),
                shape[axis],
                shape[axis + 1..].iter().product(),
            ],
            boundary,
        }
    }

    fn period(&self) -> usize {
        self.shape[1]
            * if self.boundary == Boundary::Periodic {
                1
            } else {
                2
            }
    }

    fn are_in_place(&self) -> bool {
        self.shape[2] == 1 && self.boundary == Boundary::Periodic
    }

    /// How many numbers a workspace's tile must hold.
    pub(super) fn tile_len(&self) -> usize {
        if self.are_in_place() {
            0
        } else {
            TILE.min(self.shape[2]) * (self.period() + PADDING)
        }
    }

    /// Calls `visit` with one period of each line, its index among the earlier axes, and scratch.
    pub(super) fn for_each<R: Real>(
        &self,
        array: &mut [Complex<R>],
        workspaces: &mut [Workspace<R>],
        visit: impl Fn(&mut [Complex<R>], usize, &mut [f64]) + Sync,
    ) {
        let [outer, _, inner] = self.shape;
        if let ([workspace], true) = (&mut *workspaces, self.are_in_place()) {
            return array
                .chunks_exact_mut(self.shape[1])
                .enumerate()
                .for_each(|(index, line)| visit(line, index, &mut workspace.fft));
        }
        let mut array =
            ArrayViewMut3::from_shape(self.shape, array).expect("the array has the grid's shape");
        if workspaces.len() == 1 || outer * inner == 1 {
            return self.visit_piece(array, 0, &mut workspaces[0], &visit);
        }
        let (axis, piece) = if outer >= workspaces.len().min(inner) {
            (0, outer.div_ceil(workspaces.len()))
        } else {
            (2, inner.div_ceil(workspaces.len()).next_multiple_of(TILE))
        };
        let pieces = array
            .axis_chunks_iter_mut(Axis(axis), piece)
            .into_par_iter();
        pieces
            .zip(workspaces)
            .enumerate()
            .for_each(|(index, (array, workspace))| {
                self.visit_piece(
                    array,
                    if axis == 0 { index * piece } else { 0 },
                    workspace,
                    &visit,
                )
            });
    }

    fn visit_piece<R: Real>(
        &self,
        mut array: ArrayViewMut3<'_, Complex<R>>,
        first: usize,
        workspace: &mut Workspace<R>,
        visit: &impl Fn(&mut [Complex<R>], usize, &mut [f64]),
    ) {
        for (index, mut plane) in (first..).zip(array.outer_iter_mut()) {
            if self.are_in_place() {
                visit(
                    plane
                        .into_slice()
                        .expect("a line of the last axis is contiguous"),
                    index,
                    &mut workspace.fft,
                );
                continue;
            }
            for mut columns in plane.axis_chunks_iter_mut(Axis(1), TILE) {
                let (stride, count) = (self.period() + PADDING, columns.ncols());
                let tile = &mut workspace.tile[..count * stride];
                exchange(&mut columns, tile, |value, copy| *copy = *value);
                for line in tile.chunks_exact_mut(stride) {
                    let line = &mut line[..self.period()];
                    if self.boundary != Boundary::Periodic {
                        mirror(line, 1, self.boundary);
                    }
                    visit(line, index, &mut workspace.fft);
                }
                exchange(&mut columns, tile, |value, copy| *value = *copy);
            }
        }
    }
}

/// Pairs each value in `columns` with its place in the tile, where columns lie as lines.
#[inline]
fn exchange<T>(columns: &mut ArrayViewMut2<'_, T>, tile: &mut [T], pair: impl Fn(&mut T, &mut T)) {
    let (len, stride) = (columns.nrows(), tile.len() / columns.ncols());
    if columns.ncols() < TILE {
        for (mut column, line) in columns
            .columns_mut()
            .into_iter()
            .zip(tile.chunks_exact_mut(stride))
        {
            column
                .iter_mut()
                .zip(line)
                .for_each(|(value, copy)| pair(value, copy));
        }
        return;
    }
    let mut lines = tile.chunks_exact_mut(stride);
    let mut lines: [_; TILE] =
        std::array::from_fn(|_| &mut lines.next().expect("a line for each column")[..len]);
    for (j, row) in (0..len).zip(columns.outer_iter_mut()) {
        let row = &mut row.into_slice().expect("the last axis is contiguous")[..TILE];
        row.iter_mut()
            .zip(&mut lines)
            .for_each(|(value, line)| pair(value, &mut line[j]));
    }
}
