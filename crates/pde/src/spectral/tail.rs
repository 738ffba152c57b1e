//! How well a grid resolves a field.

use ndarray::{ArrayViewD, Axis};

use crate::basis::Tail;
use crate::{Complex, Grid, Real};

/// Over all axes, the largest of the finest sixth of the modes, relative to the largest mode.
pub(crate) fn spectral_tail<R: Real>(grid: &Grid<R>, field: ArrayViewD<'_, Complex<R>>) -> f64 {
    let field = field.as_standard_layout();
    grid.spectral_tail(field.as_slice().expect("its layout is standard"))
}

impl<R: Real> Grid<R> {
    /// As [`Semilinear::spectral_tail`](crate::Semilinear::spectral_tail), of the values of one field.
    ///
    /// **Unstable.**
    pub fn spectral_tail(&self, field: &[Complex<R>]) -> f64 {
        let tails = (0..self.axes().len()).map(|axis| tail_along(self, axis, false, field));
        tails.fold(0.0, f64::max)
    }

    /// Over all axes, the amplitude of the largest mode in the finest sixth, and of the largest that is not constant.
    ///
    /// **Unstable.**
    pub fn amplitudes(&self, field: &[Complex<R>]) -> [f64; 2] {
        let tails =
            Vec::from_iter((0..self.axes().len()).map(|axis| measure(self, axis, false, field)));
        let largest = |of: fn(&Tail) -> f64| {
            self.comm()
                .largest(tails.iter().map(of).fold(0.0, f64::max))
                .sqrt()
        };
        [largest(|tail| tail.finest), largest(|tail| tail.varying)]
    }

    /// Along each axis, the amplitude of the largest mode in the finest sixth.
    ///
    /// **Unstable.**
    pub fn finest_amplitudes(&self, field: &[Complex<R>]) -> Vec<f64> {
        (0..self.dimensions())
            .map(|axis| {
                self.comm()
                    .largest(measure(self, axis, false, field).finest)
                    .sqrt()
            })
            .collect()
    }
}

/// The tail along one axis, in the basis of the fields or the `flipped` one.
pub(crate) fn tail_along<R: Real>(
    grid: &Grid<R>,
    index: usize,
    flipped: bool,
    field: &[Complex<R>],
) -> f64 {
    let tail = measure(grid, index, flipped, field);
    let [finest, largest] = [tail.finest, tail.largest].map(|square| grid.comm().largest(square));
    (finest / largest.max(f64::MIN_POSITIVE)).sqrt()
}

/// The modes of this rank's lines along one axis.
fn measure<R: Real>(grid: &Grid<R>, index: usize, flipped: bool, field: &[Complex<R>]) -> Tail {
    // In a large box, a feature that is too fine for one line is seen by its neighbours or across them.
    let is_large = grid.axes().len() == 3 && grid.points() >= 1 << 18;
    let (stride, mut tail) = (if is_large { 3 } else { 1 }, Tail::default());
    grid.for_lines(index, field, &mut |first, block| {
        let lines = block.lanes(Axis(1)).into_iter();
        let lines = lines
            .skip(first.next_multiple_of(stride) - first)
            .step_by(stride);
        (grid.axes()[index].lines()).add_tail(&Vec::from_iter(lines), flipped, &mut tail);
    });
    tail
}
