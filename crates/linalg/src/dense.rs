//! The product of a dense matrix with every line of an array along one axis, in place.
//!
//! Lines are copied out side by side into a panel, so that each entry of the matrix multiplies
//! whole vectors. A matrix that commutes with the reflection of the line works on the even and the
//! odd part separately, for half the cost.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{Array2, ArrayView2, ArrayViewMut3, Axis};
use pseudosym_num::kernel;
use pseudosym_num::simd::{Aligned, Cx, Level, Pack, Token};

use pseudosym_num::{Complex, DoubleDouble, Real};

use crate::Patches;

/// A matrix in 32 digits.
pub type Matrix = Array2<Complex<DoubleDouble>>;

/// The real numbers in a row of a panel.
const WIDTH: usize = 16;
/// The rows whose sums stay in registers together.
const STRIP: usize = 6;

/// Whether the operand and the result are values at points that mirror each other. Such a line is
/// folded into its sums, followed by its differences.
#[derive(Clone, Copy, Debug, Default)]
pub struct Folds {
    /// Whether a line is split into its even and odd part before the product.
    pub operand: bool,
    /// Whether the result is made from its even and odd part.
    pub result: bool,
}

/// The entries in some rows and columns, as `[strip][column][row]`.
#[derive(Debug)]
struct Block<R> {
    rows: Range<usize>,
    columns: Range<usize>,
    is_imaginary: bool,
    entries: Vec<R>,
}

/// A matrix, laid out for products with many lines.
#[derive(Debug)]
pub struct Dense<R> {
    len: usize,
    folds: Folds,
    blocks: Vec<Block<R>>,
}

/// The working memory of products with a dense matrix: a panel for each thread.
#[derive(Debug)]
pub struct Panels<R> {
    buffers: Vec<Aligned<R>>,
    level: Level,
}

impl<R: Real> Panels<R> {
    /// Working memory for this many `threads`, and lines of up to `len` points.
    pub fn new(len: usize, threads: usize) -> Self {
        Self {
            buffers: (0..threads)
                .map(|_| Aligned::zeroed(3 * WIDTH * (len + STRIP)))
                .collect(),
            level: Level::best(),
        }
    }
}

/// Replaces the rows by half their sums and differences with their mirror images.
fn folded(matrix: ArrayView2<'_, Complex<DoubleDouble>>) -> Matrix {
    let (len, half) = (matrix.nrows(), DoubleDouble::from(0.5));
    Array2::from_shape_fn(matrix.dim(), |(i, j)| {
        match i.checked_sub(len.div_ceil(2)) {
            None => (matrix[[i, j]] + matrix[[len - 1 - i, j]]) * half,
            Some(i) => (matrix[[i, j]] - matrix[[len - 1 - i, j]]) * half,
        }
    })
}

impl<R: Real> Block<R> {
    /// The least block that holds all of these `entries` in the given rows and columns.
    fn around(
        entries: &Array2<DoubleDouble>,
        rows: Range<usize>,
        columns: Range<usize>,
        is_imaginary: bool,
    ) -> Option<Self> {
        // Round-off leaves something of a part that a symmetry takes away.
        let largest = |line: ndarray::ArrayView1<'_, DoubleDouble>| {
            line.fold(0.0, |most, x| x.hi().abs().max(most))
        };
        let limits =
            [Axis(0), Axis(1)].map(|axis| Vec::from_iter(entries.axis_iter(axis).map(largest)));
        let counts = |i: usize, j: usize| {
            entries[[i, j]].hi().abs()
                > (R::epsilon().as_f64() / 1e3).max(1e-30) * limits[0][i].min(limits[1][j])
        };
        let trim = |all: &Range<usize>, is_used: &dyn Fn(&usize) -> bool| {
            Some(all.clone().find(is_used)?..all.clone().rfind(is_used)? + 1)
        };
        let rows = trim(&rows, &|&i| columns.clone().any(|j| counts(i, j)))?;
        let columns = trim(&columns, &|&j| rows.clone().any(|i| counts(i, j)))?;
        let mut packed = Vec::with_capacity(rows.len().next_multiple_of(STRIP) * columns.len());
        for first in rows.clone().step_by(STRIP) {
            for j in columns.clone() {
                packed.extend((first..first + STRIP).map(|i| match rows.contains(&i) {
                    true => R::from_double_double(entries[[i, j]]),
                    false => R::zero(),
                }));
            }
        }
        Some(Self {
            rows,
            columns,
            is_imaginary,
            entries: packed,
        })
    }
}

impl<R: Real> Dense<R> {
    /// Lays out a `matrix` for lines of `len` points. It reads and writes their start, and the rest
    /// becomes zero.
    pub fn new(matrix: &Matrix, len: usize, folds: Folds) -> Self {
        let mut whole = Matrix::default((len, len));
        whole
            .slice_each_axis_mut(|axis| (..matrix.len_of(axis.axis)).into())
            .assign(matrix);
        if folds.result {
            whole = folded(whole.view());
        }
        if folds.operand {
            whole = folded(whole.t()).reversed_axes();
        }
        let halves = [0..len.div_ceil(2), len.div_ceil(2)..len];
        let areas = match folds {
            Folds { result: true, .. } => halves.map(|half| (half, 0..len)).to_vec(),
            Folds { operand: true, .. } => halves.map(|half| (0..len, half)).to_vec(),
            _ => vec![(0..len, 0..len)],
        };
        let mut blocks = Vec::new();
        for is_imaginary in [false, true] {
            let part = whole.mapv(|z| if is_imaginary { z.im } else { z.re });
            blocks.extend(
                areas.iter().cloned().filter_map(|(rows, columns)| {
                    Block::around(&part, rows, columns, is_imaginary)
                }),
            );
        }
        Self { len, folds, blocks }
    }

    /// Lays out a `matrix` of patches for lines of `len` points. Several patches are multiplied one
    /// by one, and not folded.
    pub fn of_patches(matrix: &Patches, len: usize, folds: Folds) -> Self {
        if matrix.all.len() == 1 {
            return Self::new(&widened(&matrix.to_dense()), len, folds);
        }
        let block = |([row, column], patch): &([usize; 2], Array2<DoubleDouble>)| {
            let own = Block::around(patch, 0..patch.nrows(), 0..patch.ncols(), false)?;
            Some(Block {
                rows: row + own.rows.start..row + own.rows.end,
                columns: column + own.columns.start..column + own.columns.end,
                ..own
            })
        };
        Self {
            len,
            folds: Folds::default(),
            blocks: matrix.all.iter().filter_map(block).collect(),
        }
    }

    /// The bytes that the matrix's entries take.
    pub fn bytes(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| size_of_val(&block.entries[..]))
            .sum()
    }

    /// Multiplies each line of `numbers`, in which consecutive points of a line lie `stride` apart.
    /// A complex matrix takes each pair of numbers for a complex one.
    pub fn apply(&self, numbers: &mut [R], stride: usize, panels: &mut Panels<R>) {
        let shape = [numbers.len() / (self.len * stride), self.len, stride];
        let lines = ArrayViewMut3::from_shape(shape, numbers).expect("the array holds whole lines");
        self.share(lines, panels.level, &mut panels.buffers);
    }

    fn share(&self, mut lines: ArrayViewMut3<'_, R>, level: Level, buffers: &mut [Aligned<R>]) {
        let ((planes, _, columns), threads) = (lines.dim(), buffers.len());
        if threads > 1 && planes * columns > WIDTH {
            let cut = |count: usize| (count * (threads / 2) / threads).max(1);
            let lines = match planes >= columns.div_ceil(WIDTH).clamp(2, 8 * threads) {
                true => lines.split_at(Axis(0), cut(planes)),
                false => lines.split_at(Axis(2), WIDTH * cut(columns.div_ceil(WIDTH))),
            };
            let buffers = buffers.split_at_mut(threads / 2);
            pseudosym_num::parallel::join(
                || self.share(lines.0, level, buffers.0),
                || self.share(lines.1, level, buffers.1),
            );
            return;
        }
        let (panel, spare) = buffers[0].split_at_mut(WIDTH * self.len);
        let panel = panel.as_chunks_mut::<WIDTH>().0;
        if let Some(all) = lines.as_slice_mut().filter(|_| columns < WIDTH) {
            for planes in all.chunks_mut(WIDTH / columns * columns * self.len) {
                let count = planes.len() / self.len;
                each_point(planes, columns, panel, |point, place| *place = *point);
                multiply(level, self, panel, count, spare);
                each_point(planes, columns, panel, |point, place| *point = *place);
            }
            return;
        }
        for mut plane in lines.outer_iter_mut() {
            for mut part in plane.axis_chunks_iter_mut(Axis(1), WIDTH) {
                let count = part.ncols();
                for (row, place) in part.outer_iter().zip(&mut *panel) {
                    match row.to_slice().expect(ROW) {
                        row if count == WIDTH => place.copy_from_slice(&row[..WIDTH]),
                        row => place[..count].copy_from_slice(row),
                    }
                }
                multiply(level, self, panel, count, spare);
                for (row, place) in part.outer_iter_mut().zip(&*panel) {
                    match row.into_slice().expect(ROW) {
                        row if count == WIDTH => row[..WIDTH].copy_from_slice(place),
                        row => row.copy_from_slice(&place[..count]),
                    }
                }
            }
        }
    }
}

const ROW: &str = "the last axis is contiguous";

/// Visits each number of some planes of a few `columns`, with its place in the panel.
#[inline(always)]
fn each_point<R>(
    planes: &mut [R],
    columns: usize,
    panel: &mut [[R; WIDTH]],
    visit: impl Fn(&mut R, &mut R),
) {
    for (index, plane) in planes.chunks_exact_mut(columns * panel.len()).enumerate() {
        if columns == 1 {
            let places = panel.iter_mut().map(|row| &mut row[index % WIDTH]);
            plane
                .iter_mut()
                .zip(places)
                .for_each(|(point, place)| visit(point, place));
            continue;
        }
        for (points, row) in plane.chunks_exact_mut(columns).zip(&mut *panel) {
            let places = &mut row[index * columns..];
            points
                .iter_mut()
                .zip(places)
                .for_each(|(point, place)| visit(point, place));
        }
    }
}

kernel! {
    /// Multiplies the first `count` columns of the panel.
    fn multiply(matrix: &Dense<R>, panel: &mut [[R; WIDTH]], count: usize, spare: &mut [R]) = multiply_in_packs;
}

#[inline(always)]
fn multiply_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    matrix: &Dense<R>,
    panel: &mut [[R; WIDTH]],
    count: usize,
    spare: &mut [R],
) {
    let (size, len, upper) = (Cx::<P>::SIZE, matrix.len, matrix.len.div_ceil(2));
    let (operand, result) = cast_slice_mut::<R, f64>(spare).split_at_mut(len * size);
    let result = &mut result[..(len + STRIP) * size];
    for first in (0..count).step_by(2 * P::LEN) {
        let columns = first..first + 2 * P::LEN;
        if matrix.folds.operand {
            for j in 0..upper {
                let a = Cx::<P>::gather_unordered(token, cast_slice(&panel[j][columns.clone()]));
                let b =
                    Cx::gather_unordered(token, cast_slice(&panel[len - 1 - j][columns.clone()]));
                if 2 * j + 1 == len {
                    a.store(&mut operand[j * size..]);
                } else {
                    (a + b).store(&mut operand[j * size..]);
                    (a - b).store(&mut operand[(upper + j) * size..]);
                }
            }
        } else {
            for (row, to) in panel.iter().zip(operand.chunks_exact_mut(size)) {
                Cx::<P>::gather_unordered(token, cast_slice(&row[columns.clone()])).store(to);
            }
        }
        result.fill(0.0);
        for block in &matrix.blocks {
            add_block::<R, P>(token, block, operand, result);
        }
        if matrix.folds.result {
            for j in 0..upper {
                let a = Cx::<P>::load(token, &result[j * size..]);
                if 2 * j + 1 == len {
                    a.scatter_unordered(cast_slice_mut(&mut panel[j][columns.clone()]));
                } else {
                    let b = Cx::load(token, &result[(upper + j) * size..]);
                    (a + b).scatter_unordered(cast_slice_mut(&mut panel[j][columns.clone()]));
                    (a - b).scatter_unordered(cast_slice_mut(
                        &mut panel[len - 1 - j][columns.clone()],
                    ));
                }
            }
        } else {
            for (row, from) in panel.iter_mut().zip(result.chunks_exact(size)) {
                Cx::<P>::load(token, from)
                    .scatter_unordered(cast_slice_mut(&mut row[columns.clone()]));
            }
        }
    }
}

#[inline(always)]
fn add_block<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    block: &Block<R>,
    operand: &[f64],
    result: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    let operand = &operand[block.columns.start * size..block.columns.end * size];
    let strips = block
        .entries
        .as_chunks::<STRIP>()
        .0
        .chunks_exact(block.columns.len());
    for (strip, result) in
        strips.zip(result[block.rows.start * size..].chunks_exact_mut(STRIP * size))
    {
        let mut sums = [Cx::<P>::splat(token, Complex::default()); STRIP];
        for (entries, values) in strip.iter().zip(operand.chunks_exact(size)) {
            let values = Cx::<P>::load(token, values);
            for (sum, &entry) in sums.iter_mut().zip(entries) {
                let entry = P::splat(token, entry);
                sum.re = values.re.mul_add(entry, sum.re);
                sum.im = values.im.mul_add(entry, sum.im);
            }
        }
        for (sum, result) in sums.into_iter().zip(result.chunks_exact_mut(size)) {
            let sum = if block.is_imaginary {
                sum.times_i()
            } else {
                sum
            };
            (sum + Cx::load(token, result)).store(result);
        }
    }
}

/// A real matrix as a complex one.
pub fn widened(matrix: &Array2<DoubleDouble>) -> Matrix {
    matrix.mapv(Complex::from)
}

/// Whether every entry is real.
pub fn is_real(matrix: &Matrix) -> bool {
    matrix.iter().all(|z| z.im == DoubleDouble::default())
}

/// The product of two matrices, in 32 digits.
pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let (len, columns) = (left.nrows().max(left.ncols()), right.ncols());
    let parts = if is_real(left) && is_real(right) {
        1
    } else {
        2
    };
    let mut numbers = Vec::with_capacity(len * columns * parts);
    right
        .iter()
        .for_each(|z| numbers.extend(&[z.re, z.im][..parts]));
    numbers.resize(len * columns * parts, DoubleDouble::default());
    if !numbers.is_empty() {
        Dense::new(left, len, Folds::default()).apply(
            &mut numbers,
            columns * parts,
            &mut Panels::new(len, 1),
        );
    }
    Matrix::from_shape_fn((left.nrows(), columns), |(i, j)| {
        match numbers[(i * columns + j) * parts..][..parts] {
            [re, im] => Complex::new(re, im),
            ref real => real[0].into(),
        }
    })
}

#[cfg(test)]
mod tests {
    use pseudosym_num::ComplexFloat;

    use super::*;

    fn check<R: Real>(level: Level) {
        let number = |j: usize| DoubleDouble::ratio((j * j % 101) as i64 - 50, 49);
        for (len, planes, stride, threads) in [
            (1, 1, 2, 1),
            (7, 19, 2, 2),
            (13, 1, 38, 3),
            (8, 3, 6, 2),
            (20, 2, 16, 1),
        ] {
            let matrix = Matrix::from_shape_fn((len, len), |(i, j)| {
                Complex::new(number(3 * i + 7 * j), number(i * j))
            });
            let values: Vec<_> = (0..planes * len * stride)
                .map(|j| R::from_double_double(number(j)))
                .collect();
            for (operand, result) in [(false, false), (true, false), (false, true), (true, true)] {
                let (mut found, panels) = (
                    values.clone(),
                    &mut Panels {
                        level,
                        ..Panels::new(len, threads)
                    },
                );
                Dense::new(&matrix, len, Folds { operand, result })
                    .apply(&mut found, stride, panels);
                let [found, values] = [&found, &values].map(|all| cast_slice::<R, Complex<R>>(all));
                for (at, found) in found.iter().enumerate() {
                    let (i, step) = (at / (stride / 2) % len, stride / 2);
                    let entry = |j| {
                        Complex::new(
                            R::from_double_double(matrix[[i, j]].re),
                            R::from_double_double(matrix[[i, j]].im),
                        )
                    };
                    let exact: Complex<R> = (0..len)
                        .map(|j| entry(j) * values[at + j * step - i * step])
                        .sum();
                    assert!(
                        (found - exact).l1_norm() < R::epsilon() * R::from_int(64),
                        "{level:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn it_matches_scalar_arithmetic_at_every_level() {
        Level::available().for_each(check::<f64>);
        Level::available().for_each(check::<DoubleDouble>);
    }
}
