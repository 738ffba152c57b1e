//! How well a grid resolves a field.

use ndarray::{ArrayViewD, Axis};
use pseudosym_num::simd::Level;

use crate::fft::Fft;
use crate::linear::mirror;
use crate::{Boundary, Complex, Grid, Real};

/// Over all axes, the largest of the finest sixth of the modes, relative to the largest mode.
pub(crate) fn spectral_tail<R: Real>(grid: &Grid<R>, field: &ArrayViewD<'_, Complex<R>>) -> f64 {
    let of_axis = |(index, axis): (usize, &crate::Axis<R>)| {
        let fft = Fft::<f64>::new(axis.period(), Level::best());
        let (modes, mut scratch) = (fft.modes(), vec![0.0; fft.scratch_len()]);
        let mut line = vec![Complex::default(); axis.period()];
        let (mut largest, mut tail) = (f64::MIN_POSITIVE, 0f64);
        for lane in field.lanes(Axis(index)) {
            line.iter_mut()
                .zip(lane)
                .for_each(|(to, z)| *to = Complex::new(z.re.as_f64(), z.im.as_f64()));
            if axis.boundary() != Boundary::Periodic {
                mirror(&mut line, 1, axis.boundary());
            }
            fft.forward(&mut line, &mut scratch);
            for (z, mode) in line.iter().zip(&modes) {
                largest = largest.max(z.norm_sqr());
                if 12 * mode.unsigned_abs() >= 5 * axis.period() as u64 {
                    tail = tail.max(z.norm_sqr());
                }
            }
        }
        (tail / largest).sqrt()
    };
    grid.axes()
        .iter()
        .enumerate()
        .map(of_axis)
        .fold(0.0, f64::max)
}
