//! How well a grid resolves a field.

use bytemuck::cast_slice_mut;
use ndarray::{ArrayViewD, Axis};
use pseudosym_fft::Plan;

use crate::dense::{Dense, Folds, Panels};
use crate::lobatto::Lobatto;
use crate::{Complex, DoubleDouble, Grid, Real};

/// Over all axes, the largest of the finest sixth of the modes, relative to the largest mode.
pub(crate) fn spectral_tail<R: Real>(grid: &Grid<R>, field: ArrayViewD<'_, Complex<R>>) -> f64 {
    let field = field.as_standard_layout();
    let field = field.as_slice().expect("its layout is standard");
    (0..grid.axes().len())
        .map(|index| tail_along(grid, index, false, field))
        .fold(0.0, f64::max)
}

/// The root of the ratio of two squares, each at its largest on any rank.
fn ratio<R: Real>(grid: &Grid<R>, tail: f64, largest: f64) -> f64 {
    (grid.team().largest(tail) / grid.team().largest(largest)).sqrt()
}

fn is_finest<R: Real>(axis: &crate::Axis<R>, mode: i64) -> bool {
    12 * mode.unsigned_abs() >= 5 * axis.period() as u64
}

/// |re| + |im|, to 16 digits.
pub(crate) fn size<R: Real>(z: &Complex<R>) -> f64 {
    z.re.as_f64().abs() + z.im.as_f64().abs()
}

/// Where the finest modes lie in the spectrum of real or complex values.
#[derive(Clone, Debug)]
pub(crate) struct Finest {
    /// For each line along the last axis, whether all its modes are.
    lines: Vec<bool>,
    /// The same for each place in a line.
    places: Vec<bool>,
}

impl Finest {
    pub(crate) fn new<R: Real>(grid: &Grid<R>, is_real: bool) -> Self {
        let flags = |(axis, modes): (_, Vec<i64>)| {
            Vec::from_iter(modes.into_iter().map(|mode| is_finest(axis, mode)))
        };
        let mut flags = Vec::from_iter(grid.axes().iter().zip(grid.modes(0, is_real)).map(flags));
        let places = flags.pop().unwrap_or_default();
        let lines = flags.iter().fold(vec![false], |outer, flags| {
            outer
                .iter()
                .flat_map(|outer| flags.iter().map(move |flag| outer | flag))
                .collect()
        });
        Self { lines, places }
    }

    /// A bound on the tail, from the spectrum of the box. A line's modes are sums of the box's, and
    /// the box's are means of the lines'.
    pub(crate) fn bound<R: Real>(&self, grid: &Grid<R>, spectrum: &[Complex<R>]) -> f64 {
        /// For the omitted half of a spectrum, for pairs of modes between mirrors, and for the norm.
        const MARGIN: f64 = 32.0;
        if grid.has_walls() {
            return f64::INFINITY;
        }
        let (mut largest, mut tail) = (f64::MIN_POSITIVE, 0.0);
        for (line, &is_outer) in spectrum.chunks(self.places.len()).zip(&self.lines) {
            for (z, &is_inner) in line.iter().zip(&self.places) {
                let size = size(z);
                if is_outer || is_inner {
                    tail += size;
                } else if size > largest {
                    largest = size;
                }
            }
        }
        MARGIN * grid.team().total(tail).hi() / grid.team().largest(largest)
    }
}

/// The tail along one axis, in the basis of the fields or the `flipped` one.
pub(crate) fn tail_along<R: Real>(
    grid: &Grid<R>,
    index: usize,
    flipped: bool,
    field: &[Complex<R>],
) -> f64 {
    let axis = &grid.axes()[index];
    if axis.has_walls() {
        return polynomial_tail(grid, index, field);
    }
    let plan = Plan::<f64>::new(&[axis.points()], &[axis.basis(flipped)]);
    let (modes, mut scratch) = (plan.modes(0, false), plan.scratch(1));
    let [mut line, mut spectrum] = [(); 2].map(|()| vec![Complex::default(); axis.points()]);
    let (mut largest, mut tail) = (f64::MIN_POSITIVE, 0f64);
    // In a large box, a feature that is too fine for one line is seen by its neighbours or across them.
    let stride = if grid.axes().len() == 3 && grid.points() >= 1 << 18 {
        3
    } else {
        1
    };
    grid.for_lines(index, field, &mut |first, lines| {
        let lanes = lines
            .lanes(Axis(1))
            .into_iter()
            .skip(first.next_multiple_of(stride) - first);
        for lane in lanes.step_by(stride) {
            line.iter_mut()
                .zip(lane)
                .for_each(|(to, z)| *to = Complex::new(z.re.as_f64(), z.im.as_f64()));
            plan.forward(&line, &mut spectrum, &mut scratch);
            for (z, &mode) in spectrum.iter().zip(&modes) {
                // A wave between mirrors is two Fourier modes, of half its amplitude each.
                let is_pair = axis.is_mirrored() && !(mode as usize).is_multiple_of(axis.points());
                let z = z * if is_pair { 0.5 } else { 1.0 };
                largest = largest.max(z.norm_sqr());
                if is_finest(axis, mode) {
                    tail = tail.max(z.norm_sqr());
                }
            }
        }
    });
    ratio(grid, tail, largest)
}

/// The same of the Legendre series along an axis with walls.
fn polynomial_tail<R: Real>(grid: &Grid<R>, index: usize, field: &[Complex<R>]) -> f64 {
    let len = grid.axes()[index].points();
    let matrix = Lobatto::of(len)
        .coefficients()
        .mapv(|entry| DoubleDouble::from(entry).into());
    let (matrix, mut panels) = (
        Dense::<f64>::new(&matrix, len, Folds::default()),
        Panels::new(len, 1),
    );
    // The last two, at least, since a symmetric field has every other one alone.
    let finest = (5 * len / 6).min(len - 2);
    let (mut largest, mut tail) = (f64::MIN_POSITIVE, 0f64);
    grid.for_lines(index, field, &mut |_, lines| {
        let rounded = lines
            .iter()
            .map(|z| Complex::new(z.re.as_f64(), z.im.as_f64()));
        let (mut series, inner) = (Vec::from_iter(rounded), lines.dim().2);
        matrix.apply(cast_slice_mut(&mut series), 2 * inner, &mut panels);
        for (degree, coefficients) in (0..len).cycle().zip(series.chunks(inner)) {
            let size = coefficients
                .iter()
                .map(Complex::norm_sqr)
                .fold(0.0, f64::max);
            largest = largest.max(size);
            tail = tail.max(if degree >= finest { size } else { 0.0 });
        }
    });
    ratio(grid, tail, largest)
}
