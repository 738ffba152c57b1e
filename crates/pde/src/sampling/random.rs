//! A real field with random phases and a given spectrum.
//!
//! The phase of a mode depends on the seed and on its numbers alone, so a finer grid only adds modes. Between walls the modes
//! are cosines.

use bytemuck::cast_slice_mut;
use ndarray::Array2;
use pseudosym_expr::graph::{Kind, Point, Table, Tape, noise, number};
use pseudosym_language::{Error, ErrorKind};
use pseudosym_linalg::{Dense, Folds, widened};

use crate::spectral::transforms::Spectral;
use crate::{Axis, Complex, Expr, Grid, Real};

/// The step from one wavenumber to the next.
fn unit<R: Real>(axis: &Axis<R>) -> R {
    if axis.nodes().is_some() {
        R::PI() / axis.length()
    } else {
        axis.wavenumber_unit()
    }
}

/// e^(iφ), which is the conjugate for the opposite mode.
fn phase<R: Real>(seed: u64, axes: &[Axis<R>], modes: &[i64]) -> Complex<R> {
    let sign = axes
        .iter()
        .zip(modes)
        .find(|(axis, mode)| axis.is_periodic() && **mode != 0)
        .map_or(0, |first| first.1.signum());
    let key = axes.iter().zip(modes).fold(0u64, |key, (axis, &mode)| {
        key.rotate_left(21)
            ^ (if axis.is_periodic() {
                sign * mode
            } else {
                mode
            } & 0x1f_ffff) as u64
    });
    let angle = R::PI() * R::from_f64(noise(seed, key as usize));
    if sign == 0 {
        angle.signum().into()
    } else {
        Complex::cis(angle * R::from_int(sign))
    }
}

/// The field whose mean square is the sum of `spectrum`·Δk over the shells of |k|, as far as the grid has them.
pub(super) fn field<R: Real>(
    grid: &Grid<R>,
    seed: u64,
    spectrum: &Expr<R>,
) -> Result<Table<R>, Error> {
    let (tape, axes, extent) = (Tape::new(spectrum), grid.axes(), grid.extent(false));
    if let Some(stray) = tape.find(|expr| {
        expr.kind.is_nonlocal()
            || !matches!(
                expr.kind,
                Kind::Constant(_) | Kind::Wavenumber(_) | Kind::Apply(_)
            )
    }) {
        let message = "a spectrum may depend only on `k`, `kx`, `ky`, `kz` and the parameters";
        return Err(Error::at(
            ErrorKind::Name,
            stray,
            message,
            "multiply the random field by this instead",
        ));
    }
    let mut modes = grid.modes(0, false);
    for (axis, _) in grid.nodal_axes() {
        modes[axis] = (0..extent.shape[axis])
            .map(|place| extent.position(axis, place) as i64)
            .collect();
    }
    let (units, mut values, mut own) = (
        Vec::from_iter(axes.iter().map(unit)),
        Vec::new(),
        vec![0; axes.len()],
    );
    let cell = axes
        .iter()
        .zip(&units)
        .filter(|entry| entry.0.points() > 1)
        .fold(R::one(), |cell, entry| cell * *entry.1);
    let (dimensions, mut fault) = (axes.iter().filter(|axis| axis.points() > 1).count(), None);
    let mut amplitude = |mut index: usize| {
        for (own, modes) in own.iter_mut().zip(&modes).rev() {
            (*own, index) = (modes[index % modes.len()], index / modes.len());
        }
        let k: [R; 3] = std::array::from_fn(|axis| {
            own.get(axis)
                .map_or(R::zero(), |&mode| units[axis] * R::from_int(mode))
        });
        let size = k.iter().map(|&k| k * k).sum::<R>().sqrt();
        if size.is_zero()
            || axes
                .iter()
                .zip(&own)
                .any(|(axis, &mode)| axis.has_no_sign(mode))
        {
            return Complex::default();
        }
        let mut density = R::zero();
        for k in [k, k.map(|k| -k)] {
            match tape
                .evaluate(&Point::at(k), &mut values)
                .ok()
                .and(values.last())
            {
                Some(value)
                    if value.im.is_zero() && value.re >= R::zero() && value.re.is_finite() =>
                {
                    density += value.re * R::ratio(1, 2)
                }
                _ => fault = Some(size),
            }
        }
        let surface = [
            R::from_int(2),
            R::TAU() * size,
            R::from_int(2) * R::TAU() * size * size,
        ][dimensions.max(1) - 1];
        // A cosine or a sine stands for two waves.
        let waves = 1
            << axes
                .iter()
                .zip(&own)
                .filter(|(axis, mode)| !axis.is_periodic() && **mode != 0)
                .count();
        phase(seed, axes, &own) * ((density * cell / surface).sqrt() * R::from_int(waves))
    };
    let mut amplitudes = Vec::from_iter((0..grid.spectrum_len(false)).map(&mut amplitude));
    if let Some(&size) = grid.comm().concatenate(fault.as_slice()).first() {
        let message = format!(
            "this spectrum is negative, complex or not finite at k = {}",
            number(size)
        );
        return Err(Error::at(
            ErrorKind::Value,
            spectrum,
            message,
            "give the mean square in a unit of k, which is real and not negative",
        ));
    }
    let (mut spectral, mut field) = (
        Spectral::new(grid, 1),
        vec![Complex::<R>::default(); grid.own_points()],
    );
    spectral.inverse(0, false, None, &mut amplitudes, cast_slice_mut(&mut field));
    for (axis, nodes) in grid.nodal_axes() {
        let shares = nodes.points(axes[axis].points());
        let wave = |(point, mode): (usize, usize)| cosine(shares[point], mode);
        let matrix = widened(&Array2::from_shape_fn([shares.len(); 2], wave));
        spectral.multiply(
            axis,
            &Dense::new(&matrix, shares.len(), Folds::default()),
            cast_slice_mut(&mut field),
        );
    }
    field.iter_mut().for_each(|value| value.im = R::zero());
    Ok(grid.slab_table(field))
}

fn cosine<R: Real>(share: R, mode: usize) -> R {
    (R::PI() * share * R::from_int(mode as i64)).cos()
}
