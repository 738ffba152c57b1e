//! The FFT of the columns of a four-step transform, with its twiddles, one vector's width at a time.

use std::ops::Range;

use ndarray::{ArrayBase, ArrayView2, ArrayViewMut2, Axis, Ix2, RawData};
use pseudosym_num::dealer::Divisible;
use pseudosym_num::simd::{Aligned, Cx, Level, Pack, Token, prefetch};
use pseudosym_num::{Complex, Real, kernel};

use crate::complex::Direction;
use crate::lines::ROW;
use crate::mixed_radix::MixedRadix;
use crate::radix::Leg;
use crate::roots::unit_roots;
use crate::vectors;

/// How many columns ahead the rows are asked for.
const AHEAD: isize = 32;

/// Some columns, and then their images, of which complex values have none.
type Sides<V> = [V; 2];

pub(super) fn part<S: RawData>(all: ArrayBase<S, Ix2>, columns: Range<usize>) -> ArrayBase<S, Ix2> {
    all.slice_axis_move(Axis(1), columns.into())
}

/// Whole panels of any source and of the target, from the column `first` on.
pub(super) struct Panels<'a, R> {
    pub first: usize,
    pub width: usize,
    pub from: Option<Sides<ArrayView2<'a, Complex<R>>>>,
    pub to: Sides<ArrayViewMut2<'a, Complex<R>>>,
}

impl<R> Divisible for Panels<'_, R> {
    fn units(&self) -> usize {
        self.to[0].ncols() / self.width
    }

    fn divided(self, units: usize) -> (Self, Self) {
        let (width, [to, images]) = (self.width, self.to);
        let count = units * width;
        let rest = images.ncols().saturating_sub(count);
        let (to, images) = (to.split_at(Axis(1), count), images.split_at(Axis(1), rest));
        let from = self.from.map(|[from, images]| {
            let (from, images) = (
                from.split_at(Axis(1), count),
                images.split_at(Axis(1), rest),
            );
            ([from.0, images.1], [from.1, images.0])
        });
        let (from, panels) = (from.unzip(), |first, from, to| Self {
            first,
            width,
            from,
            to,
        });
        (
            panels(self.first, from.0, [to.0, images.1]),
            panels(self.first + count, from.1, [to.1, images.0]),
        )
    }
}

/// A twiddle is the product of two, which spares a table as large as the spectrum.
pub(super) struct Tables<R> {
    fft: MixedRadix<R>,
    /// Where it leaves the opposite of each row.
    opposites: Vec<usize>,
    pub is_real: bool,
    /// For each row, the twiddles of the first panel.
    near: Aligned<f64>,
    /// For each panel and row, the twiddle of its first column.
    far: Vec<Complex<R>>,
}

impl<R: Real> Tables<R> {
    pub(super) fn new([rows, columns]: [usize; 2], is_real: bool, level: Level) -> Self {
        let (width, len) = (level.width(), (rows * columns) as u64);
        let near = (0..rows).flat_map(|row| (0..width).map(move |lane| (row * lane) as u64));
        let far = (0..if is_real { columns / 2 + 1 } else { columns })
            .step_by(width)
            .flat_map(|first| (0..rows).map(move |row| (row * first) as u64));
        let fft = MixedRadix::new(rows, level).expect("the rows have the factors 2, 3 and 5");
        Self {
            opposites: (0..rows)
                .map(|row| fft.places[(rows - row) % rows])
                .collect(),
            fft,
            is_real,
            near: vectors::factors(level, &unit_roots(&Vec::from_iter(near), len), R::one()),
            far: unit_roots(&Vec::from_iter(far), len),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.fft.places.len()
    }

    /// The columns in a panel.
    pub(super) fn width(&self) -> usize {
        self.fft.level.width()
    }

    /// How many `f64` a panel takes.
    pub(super) fn panel_len(&self) -> usize {
        self.fft.data_len()
    }

    pub(super) fn transform(&self, direction: Direction, panels: Panels<'_, R>, data: &mut [f64]) {
        transform(self.fft.level, self, direction, panels, data);
    }

    /// Those of the panel that begins at the column `first`.
    #[inline(always)]
    fn twiddles<P: Pack<Real = R>>(&self, first: usize) -> impl Iterator<Item = Twiddle<'_, R>> {
        let far = &self.far[first / P::LEN * self.rows()..][..self.rows()];
        self.near.chunks_exact(Cx::<P>::SIZE).zip(far)
    }
}

/// The two factors of those of one row.
type Twiddle<'a, R> = (&'a [f64], &'a Complex<R>);

#[inline(always)]
fn product<P: Pack>(token: Token<P>, twiddle: Option<Twiddle<'_, P::Real>>) -> Cx<P> {
    let (near, far) = twiddle.expect("each row has its own");
    Cx::load(token, near) * Cx::splat(token, *far)
}

/// The panel that begins at the column `at`. Images run backwards.
#[inline(always)]
fn panel<P: Pack, S: RawData, const REAL: bool>(
    [own, images]: Sides<ArrayBase<S, Ix2>>,
    at: usize,
) -> Sides<ArrayBase<S, Ix2>> {
    let last = images.ncols().saturating_sub(at);
    let (own, images) = (
        part(own, at..at + P::LEN),
        part(images, last.saturating_sub(P::LEN)..last),
    );
    // This spares every check of a row.
    assert!(own.ncols() == P::LEN && (P::LEN == 1 || own.strides()[1] == 1));
    assert!(!REAL || images.dim() == own.dim() && (P::LEN == 1 || images.strides()[1] == 1));
    [own, images]
}

/// A row of a panel, or the conjugates of its `IMAGES`.
#[inline(always)]
fn read<P: Pack, const IMAGES: bool>(
    token: Token<P>,
    from: &Sides<ArrayView2<'_, Complex<P::Real>>>,
    row: usize,
) -> Cx<P> {
    let row = from[usize::from(IMAGES)].row(row).to_slice().expect(ROW);
    prefetch(
        row.as_ptr()
            .wrapping_offset(if IMAGES { -AHEAD } else { AHEAD }),
        P::LEN,
    );
    match IMAGES {
        true => Cx::gather_backwards(token, row).conj(),
        false => Cx::gather_unordered(token, row),
    }
}

/// The inverse of [`read`].
#[inline(always)]
fn write<P: Pack, const IMAGES: bool>(
    value: Cx<P>,
    to: &mut Sides<ArrayViewMut2<'_, Complex<P::Real>>>,
    row: usize,
) {
    let row = to[usize::from(IMAGES)]
        .row_mut(row)
        .into_slice()
        .expect(ROW);
    prefetch(
        row.as_ptr()
            .wrapping_offset(if IMAGES { -AHEAD } else { AHEAD }),
        P::LEN,
    );
    match IMAGES {
        true => value.conj().scatter_backwards(row),
        false => value.scatter_unordered(row),
    }
}

kernel! {
    fn transform(tables: &Tables<R>, direction: Direction, panels: Panels<'_, R>, data: &mut [f64]) = transform_by_kind;
}

#[inline(always)]
fn transform_by_kind<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    tables: &Tables<R>,
    direction: Direction,
    panels: Panels<'_, R>,
    data: &mut [f64],
) {
    match tables.is_real {
        true => transform_in_packs::<P, true>(token, tables, direction, panels, data),
        false => transform_in_packs::<P, false>(token, tables, direction, panels, data),
    }
}

#[inline(always)]
fn transform_in_packs<P: Pack, const REAL: bool>(
    token: Token<P>,
    tables: &Tables<P::Real>,
    direction: Direction,
    mut panels: Panels<'_, P::Real>,
    data: &mut [f64],
) {
    for at in (0..panels.to[0].ncols()).step_by(P::LEN) {
        let (first, [own, images]) = (panels.first + at, &mut panels.to);
        let from = match &panels.from {
            Some([own, images]) => [own.view(), images.view()],
            None => [own.view(), images.view()],
        };
        let from = panel::<P, _, REAL>(from, at);
        match direction {
            Direction::Forward => read_slices::<P, REAL>(token, tables, first, &from, data),
            Direction::Inverse => read_modes::<P, REAL>(token, &from, data),
        }
        tables.fft.apply(&tables.fft.passes, data);
        let to = &mut panel::<P, _, REAL>([own.view_mut(), images.view_mut()], at);
        match direction {
            Direction::Forward => write_modes::<P, REAL>(token, &tables.fft.places, data, to),
            Direction::Inverse => write_slices::<P, REAL>(token, tables, first, data, to),
        }
    }
}

/// The lower half of a real panel is in its images, from their last row to their first.
#[inline(always)]
fn read_modes<P: Pack, const REAL: bool>(
    token: Token<P>,
    from: &Sides<ArrayView2<'_, Complex<P::Real>>>,
    data: &mut [f64],
) {
    let mut vectors = data.chunks_exact_mut(Cx::<P>::SIZE);
    for row in 0..from[0].nrows() {
        read::<P, false>(token, from, row).store(vectors.next().unwrap_or_default());
        if REAL {
            read::<P, true>(token, from, row).store(vectors.next_back().unwrap_or_default());
        }
    }
}

#[inline(always)]
fn write_modes<P: Pack, const REAL: bool>(
    token: Token<P>,
    places: &[usize],
    data: &[f64],
    to: &mut Sides<ArrayViewMut2<'_, Complex<P::Real>>>,
) {
    for (row, (own, image)) in (0..to[0].nrows()).zip(places.iter().zip(places.iter().rev())) {
        write::<P, false>(Cx::load(token, &data[own * Cx::<P>::SIZE..]), to, row);
        if REAL {
            write::<P, true>(Cx::load(token, &data[image * Cx::<P>::SIZE..]), to, row);
        }
    }
}

/// If a and b are two rows of a real panel, their slice has a + ib, and a − ib in its images.
#[inline(always)]
fn read_slices<P: Pack, const REAL: bool>(
    token: Token<P>,
    tables: &Tables<P::Real>,
    first: usize,
    from: &Sides<ArrayView2<'_, Complex<P::Real>>>,
    data: &mut [f64],
) {
    let (size, mut twiddles) = (Cx::<P>::SIZE, tables.twiddles::<P>(first));
    let rows = data.chunks_exact_mut(size << usize::from(REAL));
    for (slice, rows) in (0..from[0].nrows()).zip(rows) {
        let own = read::<P, false>(token, from, slice);
        if REAL {
            let (own, image) = (own.halved(), read::<P, true>(token, from, slice).halved());
            ((own + image) * product(token, twiddles.next())).store(rows);
            ((image - own).times_i() * product(token, twiddles.next())).store(&mut rows[size..]);
        } else {
            (own * product(token, twiddles.next())).store(rows);
        }
    }
}

/// The inverse FFT is the forward one with its results in the opposite order.
#[inline(always)]
fn write_slices<P: Pack, const REAL: bool>(
    token: Token<P>,
    tables: &Tables<P::Real>,
    first: usize,
    data: &[f64],
    to: &mut Sides<ArrayViewMut2<'_, Complex<P::Real>>>,
) {
    let (size, mut twiddles) = (Cx::<P>::SIZE, tables.twiddles::<P>(first));
    let rows = tables.opposites.chunks_exact(1 + usize::from(REAL));
    for (slice, places) in (0..to[0].nrows()).zip(rows) {
        let twiddle = product::<P>(token, twiddles.next()).conj();
        let a = Cx::load(token, &data[places[0] * size..]) * twiddle;
        if REAL {
            let twiddle = product::<P>(token, twiddles.next()).conj();
            let (image, own) = a.turned(Cx::load(token, &data[places[1] * size..]) * twiddle);
            write::<P, false>(own, to, slice);
            write::<P, true>(image, to, slice);
        } else {
            write::<P, false>(a, to, slice);
        }
    }
}
