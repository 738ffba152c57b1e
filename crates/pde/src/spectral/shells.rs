//! How the mean square of a field is shared among the wavenumbers.

use bytemuck::cast_slice;

use super::transforms::Spectral;
use crate::{Axis, Boundary, Complex, DoubleDouble, Grid, Real};

/// Evenly spaced wavenumbers, to the nearest of which each mode belongs: by its size along some axes of waves.
///
/// **Unstable.**
#[derive(Clone, Debug)]
pub struct Shells<R> {
    grid: Grid<R>,
    axes: Vec<usize>,
    spacing: R,
    /// The first wavenumber, in spacings. It is negative if modes of opposite signs are kept apart.
    first: i64,
    len: usize,
}

impl<R: Real> Shells<R> {
    /// Those of the modes `along` one axis, or else along all axes of waves. Along one period, a field that `is_complex` has negative
    /// wavenumbers too. `None` if there is no such axis.
    pub fn new(grid: &Grid<R>, along: Option<usize>, is_complex: bool) -> Option<Self> {
        let has_waves = |&axis: &usize| {
            along.is_none_or(|own| own == axis)
                && grid.axes()[axis].nodes().is_none()
                && grid.axes()[axis].points() > 1
        };
        let axes = Vec::from_iter((0..grid.dimensions()).filter(has_waves));
        let spacing = axes
            .iter()
            .map(|&axis| grid.axes()[axis].wavenumber_unit())
            .reduce(R::max)?;
        let lone = grid.axes()[axes[0]];
        let mut shells = Self {
            grid: grid.clone(),
            axes,
            spacing,
            first: 0,
            len: 0,
        };
        shells.len = 1 + shells.place(|axis| grid.axes()[axis].mode_range()[1]);
        if is_complex && shells.axes.len() == 1 && lone.is_periodic() {
            shells.len = lone.points();
            shells.first = -(shells.len as i64 / 2);
        }
        Some(shells)
    }

    /// The shell of the mode that has these numbers along the axes.
    fn place(&self, mode: impl Fn(usize) -> i64) -> usize {
        if self.first < 0 {
            return (mode(self.axes[0]) - self.first).rem_euclid(self.len as i64) as usize;
        }
        let part = |&axis: &usize| {
            (mode(axis) as f64 * (self.grid.axes()[axis].wavenumber_unit() / self.spacing).as_f64())
                .powi(2)
        };
        // Round-off must not decide a tie.
        (self.axes.iter().map(part).sum::<f64>().sqrt() + 0.5 + 1e-9) as usize
    }

    /// The wavenumber of each.
    pub fn wavenumbers(&self) -> Vec<R> {
        (self.first..)
            .take(self.len)
            .map(|count| self.spacing * R::from_int(count))
            .collect()
    }

    /// The mean square of some `values` in each shell, over the spacing. They are series of sines along each mirrored axis that `is_odd`.
    pub fn density(&self, values: &[Complex<R>], is_odd: impl Fn(usize) -> bool) -> Vec<R> {
        let (grid, extent) = (&self.grid, self.grid.extent(false));
        let flip = |(index, axis): (usize, &Axis<R>)| {
            u8::from(
                axis.is_mirrored() && is_odd(index) != (axis.boundary() == Boundary::Dirichlet),
            ) << index
        };
        let (flipped, mut spectrum) = (
            grid.axes().iter().enumerate().map(flip).sum(),
            vec![Complex::default(); grid.spectrum_len(false)],
        );
        Spectral::new(grid, 1).forward(flipped, false, cast_slice(values), &mut spectrum);
        let (modes, mut sums) = (
            grid.modes(flipped, false),
            vec![DoubleDouble::default(); self.len],
        );
        // The mean square of each mode of each axis. Between walls a point takes the place of a mode.
        let squares = |(index, axis): (usize, &Axis<R>)| {
            let weights = axis.weights();
            let square = |place: usize| match axis.nodes() {
                Some(_) => weights[extent.position(index, place)] / axis.length(),
                None => R::ratio(
                    1,
                    1 + i64::from(axis.is_mirrored() && modes[index][place] != 0),
                ),
            };
            Vec::from_iter((0..extent.shape[index]).map(square))
        };
        let squares = Vec::from_iter(grid.axes().iter().enumerate().map(squares));
        for (index, amplitude) in spectrum.iter().enumerate() {
            let place = |axis: usize| index / extent.inner(axis) % extent.shape[axis];
            let square = squares.iter().enumerate().fold(
                (amplitude / grid.gain()).norm_sqr(),
                |square, (axis, own)| square * own[place(axis)],
            );
            sums[self.place(|axis| modes[axis][place(axis)])] += square.to_double_double();
        }
        grid.totals(&sums)
            .into_iter()
            .map(|sum| R::from_double_double(sum) / self.spacing)
            .collect()
    }
}
