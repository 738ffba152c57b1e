//! The FFT of columns that lie side by side, a panel of one vector's width at a time.
//!
//! In `f64` the first pass reads the box and the last writes it, and both ask for the rows of a
//! later panel: the processor does not foresee strides this long. The inverse is the forward
//! transform with its modes in the opposite order.

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, Slice};
use pseudosym_num::simd::{Cx, Level, Pack, Token, prefetch};
use pseudosym_num::{Real, kernel};

use crate::butterfly::for_legs;
use crate::complex::Direction;
use crate::lines::ROW;
use crate::mixed_radix::{MixedRadix, parts, twiddle, untwiddled, with_radix};
use crate::radix::butterfly;

/// How many `f64` ahead the rows are asked for.
const AHEAD: usize = 16;

pub(crate) struct Columns<R> {
    fft: MixedRadix<R>,
    /// For each direction, the row of what is left at each place.
    rows: [Vec<usize>; 2],
}

impl<R: Real> Columns<R> {
    pub(crate) fn new(len: usize, level: Level) -> Option<Self> {
        let fft = MixedRadix::new(len, level)?;
        let mut rows = [(); 2].map(|()| vec![0; len]);
        for (mode, &place) in fft.places.iter().enumerate() {
            (rows[0][place], rows[1][place]) = (mode, (len - mode) % len);
        }
        Some(Self { fft, rows })
    }

    /// How many `f64` of scratch it needs.
    pub(crate) fn scratch_len(&self) -> usize {
        2 * self.fft.data_len()
    }

    /// How many `f64` of a row are in one panel.
    pub(crate) fn panel_width(&self) -> usize {
        self.fft.data_len() / self.rows[0].len()
    }

    /// Transforms each column of complex numbers of `source` into `columns`, or else in place.
    pub(crate) fn transform(
        &self,
        direction: Direction,
        source: Option<ArrayView2<'_, f64>>,
        mut columns: ArrayViewMut2<'_, f64>,
        scratch: &mut [f64],
    ) {
        let (fft, rows) = (&self.fft, &self.rows[direction as usize]);
        let (data, spare) = scratch[..self.scratch_len()].split_at_mut(fft.data_len());
        let size = self.panel_width();
        for start in (0..columns.ncols()).step_by(size) {
            let part = Slice::from(start..columns.ncols().min(start + size));
            let mut panel = columns.slice_axis_mut(Axis(1), part);
            let source = source.as_ref().map(|all| all.slice_axis(Axis(1), part));
            let from = source.as_ref().map_or(panel.view(), |source| source.view());
            if from.ncols() == size {
                begin(fft.level, fft, from, data);
                finish(fft.level, fft, rows, data, panel);
                continue;
            }
            spare.fill(0.0);
            let mut padded = ArrayViewMut2::from_shape((rows.len(), size), &mut *spare).expect(ROW);
            copy(from, padded.view_mut());
            begin(fft.level, fft, padded.view(), data);
            finish(fft.level, fft, rows, data, padded.view_mut());
            copy(padded.view(), panel.view_mut());
        }
    }
}

/// Copies as many columns as both have.
fn copy(from: ArrayView2<'_, f64>, mut to: ArrayViewMut2<'_, f64>) {
    for column in 0..from.ncols().min(to.ncols()) {
        to.column_mut(column).assign(&from.column(column));
    }
}

kernel! {
    fn begin(fft: &MixedRadix<R>, panel: ArrayView2<'_, f64>, data: &mut [f64]) = begin_in_packs;
}

#[inline(always)]
fn begin_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    fft: &MixedRadix<R>,
    panel: ArrayView2<'_, f64>,
    data: &mut [f64],
) {
    assert!(panel.ncols() == Cx::<P>::SIZE && panel.strides()[1] == 1);
    // Double-doubles gain nothing from passes that touch the box.
    if const { P::WORDS == 1 }
        && let [first, .., _] = &fft.passes[..]
    {
        return with_radix!(first.radix, first_pass(token, fft, &panel, data));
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
    panel: &ArrayView2<'_, f64>,
    data: &mut [f64],
) {
    let (size, pass) = (Cx::<P>::SIZE, &fft.passes[0]);
    let parts = parts::<RADIX>(data, pass.stride * size);
    for (index, twiddles) in pass.twiddles.chunks_exact(RADIX - 1).enumerate() {
        let mut legs = [Cx::<P>::splat(token, Default::default()); RADIX];
        for_legs!(leg in (0..RADIX) => {
            let row = panel.row(index + leg * pass.stride).to_slice().expect(ROW);
            prefetch(row.as_ptr().wrapping_add(AHEAD));
            legs[leg] = Cx::gather_unordered(token, cast_slice(row));
        });
        butterfly(&mut legs, &fft.angles);
        twiddle::<P, RADIX>(token, &mut legs, twiddles);
        for_legs!(leg in (0..RADIX) => legs[leg].store(&mut parts[leg][index * size..]));
    }
}

kernel! {
    fn finish(fft: &MixedRadix<R>, rows: &[usize], data: &mut [f64], panel: ArrayViewMut2<'_, f64>) = finish_in_packs;
}

#[inline(always)]
fn finish_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    fft: &MixedRadix<R>,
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
            with_radix!(last.radix, last_pass(token, fft, rows, data, &mut panel));
        }
        return;
    }
    last_pass::<P, 1>(token, fft, rows, data, &mut panel);
}

#[inline(always)]
fn last_pass<P: Pack, const RADIX: usize>(
    token: Token<P>,
    fft: &MixedRadix<P::Real>,
    rows: &[usize],
    data: &[f64],
    panel: &mut ArrayViewMut2<'_, f64>,
) {
    let size = Cx::<P>::SIZE;
    for (block, rows) in data
        .chunks_exact(RADIX * size)
        .zip(rows.chunks_exact(RADIX))
    {
        let legs = untwiddled::<P, RADIX>(token, &fft.angles, block);
        for_legs!(leg in (0..RADIX) => {
            let row = panel.row_mut(rows[leg]).into_slice().expect(ROW);
            prefetch(row.as_ptr().wrapping_add(AHEAD));
            legs[leg].scatter_unordered(cast_slice_mut(row));
        });
    }
}
