//! The spectra of real and complex fields.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_expr::graph::Values;
use pseudosym_fft::{Plan, Scratch};

use crate::{Complex, Grid, Real};

/// What each field holds, and where its modes lie in the state of an exponential method.
pub(crate) type Places = Vec<(Values, Range<usize>)>;

/// The forward transform of real values, or of complex ones given as pairs of numbers.
pub(crate) fn forward<R: Real>(
    plan: &Plan<R>,
    is_real: bool,
    numbers: &[R],
    spectrum: &mut [Complex<R>],
    scratch: &mut Scratch,
) {
    match is_real {
        true => plan.forward(numbers, spectrum, scratch),
        false => plan.forward::<Complex<R>>(cast_slice(numbers), spectrum, scratch),
    }
}

/// The way back from any `source`, with `spectrum` as working space, or else from that itself.
pub(crate) fn inverse<R: Real>(
    plan: &Plan<R>,
    is_real: bool,
    source: Option<&[Complex<R>]>,
    spectrum: &mut [Complex<R>],
    numbers: &mut [R],
    scratch: &mut Scratch,
) {
    match is_real {
        true => plan.inverse_from(source, spectrum, numbers, scratch),
        false => {
            plan.inverse_from::<Complex<R>>(source, spectrum, cast_slice_mut(numbers), scratch)
        }
    }
}

/// The pairs of places in the spectrum of real values whose modes are opposite, and so conjugate.
pub(crate) fn opposites<R: Real>(grid: &Grid<R>) -> Vec<[usize; 2]> {
    let (extent, modes) = (grid.extent(true), grid.modes(0, true));
    let Some(halved) = grid.halved_axis(true) else {
        return Vec::new();
    };
    let mut pairs = vec![[0, 0]];
    for (index, (axis, modes)) in grid.axes().iter().zip(&modes).enumerate() {
        let len = modes.len();
        let opposite = |at: usize| match modes[at] {
            mode if index == halved => (mode == 0 || axis.has_no_sign(mode)).then_some([at, at]),
            _ if !axis.is_periodic() => Some([at, at]),
            _ => {
                let position = (axis.points() - extent.position(index, at)) % axis.points();
                Some([at, extent.place(index, position)?])
            }
        };
        let along: Vec<_> = (0..len).filter_map(opposite).collect();
        pairs = pairs
            .iter()
            .flat_map(|[i, j]| along.iter().map(move |[a, b]| [i * len + a, j * len + b]))
            .collect();
    }
    pairs.retain(|[i, j]| i <= j);
    pairs
}
