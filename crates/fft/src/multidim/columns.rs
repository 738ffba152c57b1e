//! The FFT of columns that lie side by side, a panel of one vector's width at a time.
//!
//! In `f64` the first pass reads the box and the last writes it, and both ask for the rows of a
//! later panel: the processor does not foresee strides this long. The inverse is the forward
//! transform with its modes in the opposite order.

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, Slice};
use pseudosym_num::simd::{Cx, Level, Pack, Token, prefetch, prefetch_near};
use pseudosym_num::{Complex, Real, kernel};

use crate::algorithm::butterfly::for_legs;
use crate::algorithm::mixed_radix::{CACHED, MixedRadix, parts, twiddle, untwiddled, with_radix};
use crate::algorithm::radix::butterfly;
use crate::line::complex::{ComplexFft, Direction};
use crate::multidim::lines::ROW;
use crate::scratch::{LINE_WORDS, take};

/// How many `f64` ahead the rows are asked for. A row may begin anywhere in a cache line, so this
/// reaches the end of one.
const AHEAD: usize = 16 + LINE_WORDS - 1;
/// About how many rows ahead those of the present panel are brought to the first-level cache.
const NEAR: usize = 10;

pub(crate) struct Columns<R> {
    fft: MixedRadix<R>,
    /// For each direction, the row of what is left at each place.
    rows: [Vec<usize>; 2],
}

impl<R: Real> Columns<R> {
    pub(crate) fn new(len: usize, level: Level) -> Option<Self> {
        let fft = MixedRadix::new(len, level)?;
        let forward = fft.modes();
        let inverse = Vec::from_iter(forward.iter().map(|mode| (len - mode) % len));
        let rows = [forward, inverse];
        Some(Self { fft, rows })
    }

    /// How many `f64` of scratch it needs.
    pub(crate) fn scratch_len(&self) -> usize {
        self.fft.data_len()
    }

    /// How many `f64` of a row are in one panel.
    pub(crate) fn panel_width(&self) -> usize {
        self.fft.data_len() / self.rows[0].len()
    }

    /// Transforms each column of complex numbers of `source` into `columns`, or else in place.
    /// Those that fill no panel go one by one, by the FFT of a `line`, whose scratch it also needs.
    pub(crate) fn transform(
        &self,
        line: &ComplexFft<R>,
        direction: Direction,
        source: Option<ArrayView2<'_, f64>>,
        mut columns: ArrayViewMut2<'_, f64>,
        scratch: &mut [f64],
    ) {
        let (fft, rows, size) = (
            &self.fft,
            &self.rows[direction as usize],
            self.panel_width(),
        );
        let (whole, words) = (columns.ncols() / size * size, size / fft.level.width());
        // A small part is in some cache. Asking for more would take lines from the thread beside it.
        let is_large = columns.len() > CACHED;
        for start in (0..whole)
            .step_by(size)
            .chain((whole..columns.ncols()).step_by(words))
        {
            let part = Slice::from(start..start + if start < whole { size } else { words });
            let mut panel = columns.slice_axis_mut(Axis(1), part);
            let source = source.as_ref().map(|all| all.slice_axis(Axis(1), part));
            let from = source.as_ref().map_or(panel.view(), |source| source.view());
            if start < whole {
                let data = &mut scratch[..fft.data_len()];
                begin(fft.level, fft, is_large, from, data);
                finish(fft.level, fft, is_large, rows, data, panel);
                continue;
            }
            let (column, scratch) = take::<Complex<R>>(scratch, rows.len());
            for (row, z) in column.iter_mut().enumerate() {
                *z = cast_slice(from.row(row).to_slice().expect(ROW))[0];
            }
            line.transform(direction, None, column, scratch);
            for (row, z) in column.iter().enumerate() {
                cast_slice_mut(panel.row_mut(row).into_slice().expect(ROW))[0] = *z;
            }
        }
    }
}

kernel! {
    fn begin(fft: &MixedRadix<R>, is_large: bool, panel: ArrayView2<'_, f64>, data: &mut [f64]) = begin_in_packs;
}

#[inline(always)]
fn begin_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    fft: &MixedRadix<R>,
    is_large: bool,
    panel: ArrayView2<'_, f64>,
    data: &mut [f64],
) {
    assert!(panel.ncols() == Cx::<P>::SIZE && panel.strides()[1] == 1);
    // Double-doubles gain nothing from passes that touch the box.
    if const { P::WORDS == 1 }
        && let [first, .., _] = &fft.passes[..]
    {
        return with_radix!(first.radix, first_pass(token, fft, is_large, &panel, data));
    }
    for (row, vector) in data.chunks_exact_mut(Cx::<P>::SIZE).enumerate() {
        let row = panel.row(row).to_slice().expect(ROW);
        Cx::<P>::gather_unordered(token, cast_slice(row)).store(vector);
    }
    fft.apply(&fft.passes, data);
}

#[inline(always)]
fn first_pass<P: Pack, const RADIX: usize>(
    token: Token<P>,
    fft: &MixedRadix<P::Real>,
    is_large: bool,
    panel: &ArrayView2<'_, f64>,
    data: &mut [f64],
) {
    let (size, pass) = (Cx::<P>::SIZE, &fft.passes[0]);
    let parts = parts::<RADIX>(data, pass.stride * size);
    for (index, twiddles) in pass.twiddles.chunks_exact(RADIX - 1).enumerate() {
        let mut legs = [Cx::<P>::splat(token, Default::default()); RADIX];
        for_legs!(leg in (0..RADIX) => {
            let row = panel.row(index + leg * pass.stride).to_slice().expect(ROW);
            ask_for::<P>(is_large, row, panel.strides()[0] * (NEAR / RADIX) as isize);
            legs[leg] = Cx::gather_unordered(token, cast_slice(row));
        });
        butterfly(&mut legs, &fft.angles);
        twiddle::<P, RADIX>(token, &mut legs, twiddles);
        for_legs!(leg in (0..RADIX) => legs[leg].store(&mut parts[leg][index * size..]));
    }
}

kernel! {
    fn finish(fft: &MixedRadix<R>, is_large: bool, rows: &[usize], data: &mut [f64], panel: ArrayViewMut2<'_, f64>) = finish_in_packs;
}

#[inline(always)]
fn finish_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    fft: &MixedRadix<R>,
    is_large: bool,
    rows: &[usize],
    data: &mut [f64],
    mut panel: ArrayViewMut2<'_, f64>,
) {
    assert!(panel.ncols() == Cx::<P>::SIZE && panel.strides()[1] == 1);
    if const { P::WORDS == 1 }
        && let [first, middle @ .., last] = &fft.passes[..]
    {
        // Each part is finished while it is in the first-level cache.
        let parts = data.chunks_exact_mut(first.stride * Cx::<P>::SIZE);
        for (data, rows) in parts.zip(rows.chunks_exact(first.stride)) {
            fft.apply(middle, data);
            with_radix!(
                last.radix,
                last_pass(token, fft, is_large, rows, data, &mut panel)
            );
        }
        return;
    }
    last_pass::<P, 1>(token, fft, is_large, rows, data, &mut panel);
}

#[inline(always)]
fn last_pass<P: Pack, const RADIX: usize>(
    token: Token<P>,
    fft: &MixedRadix<P::Real>,
    is_large: bool,
    rows: &[usize],
    data: &[f64],
    panel: &mut ArrayViewMut2<'_, f64>,
) {
    let size = Cx::<P>::SIZE;
    let (pitch, ahead) = (panel.strides()[0], rows.len().min(NEAR / RADIX * RADIX));
    // The last blocks look ahead to rows that are written already.
    let later = (rows[ahead..].chunks_exact(RADIX)).chain(rows[..ahead].chunks_exact(RADIX));
    let blocks = data
        .chunks_exact(RADIX * size)
        .zip(rows.chunks_exact(RADIX));
    for ((block, rows), later) in blocks.zip(later) {
        let legs = untwiddled::<P, RADIX>(token, &fft.angles, block);
        for_legs!(leg in (0..RADIX) => {
            let row = panel.row_mut(rows[leg]).into_slice().expect(ROW);
            ask_for::<P>(is_large, row, pitch * (later[leg] as isize - rows[leg] as isize));
            legs[leg].scatter_unordered(cast_slice_mut(row));
        });
    }
}

/// Asks for the row of this panel that lies at an `offset`, and for this `row` of a later panel if
/// the box `is_large`.
#[inline(always)]
fn ask_for<P: Pack>(is_large: bool, row: &[f64], offset: isize) {
    if is_large {
        prefetch(row.as_ptr().wrapping_add(AHEAD), Cx::<P>::SIZE);
    }
    let near = row.as_ptr().wrapping_offset(offset);
    prefetch_near(near.wrapping_add(LINE_WORDS - 1), Cx::<P>::SIZE);
}
