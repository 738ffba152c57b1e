//! Between the values of fields on the grid and the amplitudes of their modes.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::AsArray;
use pseudosym_expr::graph::Values;
use pseudosym_fft::{Plan, Scratch};
use pseudosym_num::simd::{Aligned, Level};

use crate::kernels::scale;
use crate::{Complex, Grid, ProblemError, Real};

/// What each field holds, and where its modes lie in the state of an exponential method.
pub(crate) type Places = Vec<(Values, Range<usize>)>;

/// Turns a state on the grid into the modes on which an [`Evolution`](crate::Evolution)'s
/// integrator works, and back. The order of those modes is not part of the API.
#[derive(Debug)]
pub struct Transform<R> {
    plan: Plan<R>,
    places: Places,
    scratch: Scratch,
    spectrum: Aligned<Complex<R>>,
    reals: Aligned<R>,
}

impl<R: Real> Transform<R> {
    pub(crate) fn new(grid: &Grid<R>, places: Places, threads: usize) -> Self {
        let plan = Plan::new(&grid.shape(), &grid.bases(0));
        let [spectrum, reals] = Self::lens(grid, &places);
        Self {
            scratch: plan.scratch(threads),
            plan,
            places,
            spectrum: Aligned::zeroed(spectrum),
            reals: Aligned::zeroed(reals),
        }
    }

    fn lens(grid: &Grid<R>, places: &Places) -> [usize; 2] {
        let has_real = places.iter().any(|place| place.0 == Values::Real);
        [
            places.iter().map(|place| place.1.len()).max().unwrap_or(0),
            if has_real { grid.points() } else { 0 },
        ]
    }

    pub(crate) fn memory(grid: &Grid<R>, places: &Places, threads: usize) -> f64 {
        let [spectrum, reals] = Self::lens(grid, places);
        (2 * spectrum + reals) as f64 * size_of::<R>() as f64
            + Plan::<R>::memory(&grid.shape(), &grid.bases(0), threads) as f64
    }

    fn lengths(&self) -> [usize; 2] {
        let points: usize = self.plan.shape().iter().product();
        [
            points * self.places.len(),
            self.places.iter().map(|place| place.1.len()).sum(),
        ]
    }

    /// The modes of a state that is field after field, each in row-major order. Of a real field
    /// only the real part counts.
    ///
    /// # Errors
    /// If the state is not of the right length and contiguous.
    pub fn to_modes<'a>(
        &mut self,
        state: impl AsArray<'a, Complex<R>>,
    ) -> Result<Vec<Complex<R>>, ProblemError> {
        let (state, [values, modes]) = (
            state.into().to_slice().ok_or(ProblemError::Strided)?,
            self.lengths(),
        );
        check_len(values, state.len())?;
        let mut modes = vec![Complex::default(); modes];
        self.forward(state, &mut modes);
        Ok(modes)
    }

    /// The inverse of [`Transform::to_modes`]. It allocates nothing.
    ///
    /// # Errors
    /// If either array is not of the right length and contiguous.
    pub fn to_values<'a>(
        &mut self,
        modes: impl AsArray<'a, Complex<R>>,
        state: &mut [Complex<R>],
    ) -> Result<(), ProblemError> {
        let (modes, lengths) = (
            modes.into().to_slice().ok_or(ProblemError::Strided)?,
            self.lengths(),
        );
        check_len(lengths[0], state.len())?;
        check_len(lengths[1], modes.len())?;
        self.inverse(modes, state);
        Ok(())
    }

    pub(crate) fn forward(&mut self, state: &[Complex<R>], modes: &mut [Complex<R>]) {
        let points = state.len() / self.places.len();
        for ((values, place), field) in self.places.iter().zip(state.chunks(points)) {
            if *values == Values::Real {
                self.reals
                    .iter_mut()
                    .zip(field)
                    .for_each(|(to, u)| *to = u.re);
            }
            let (is_real, modes) = (*values == Values::Real, &mut modes[place.clone()]);
            forward(
                &self.plan,
                is_real,
                if is_real {
                    &self.reals
                } else {
                    cast_slice(field)
                },
                modes,
                &mut self.scratch,
            );
            scale(
                Level::best(),
                modes,
                R::ratio(1, points as i64).into(),
                false,
            );
        }
    }

    pub(crate) fn inverse(&mut self, modes: &[Complex<R>], state: &mut [Complex<R>]) {
        let points = state.len() / self.places.len();
        for ((values, place), field) in self.places.iter().zip(state.chunks_mut(points)) {
            let spectrum = &mut self.spectrum[..place.len()];
            spectrum.copy_from_slice(&modes[place.clone()]);
            if *values == Values::Real {
                self.plan
                    .inverse(spectrum, &mut self.reals, &mut self.scratch);
                field
                    .iter_mut()
                    .zip(&*self.reals)
                    .for_each(|(to, &u)| *to = u.into());
            } else {
                self.plan.inverse(spectrum, field, &mut self.scratch);
            }
        }
    }
}

fn check_len(expected: usize, found: usize) -> Result<(), ProblemError> {
    (expected == found)
        .then_some(())
        .ok_or(ProblemError::Shape { expected, found })
}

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

pub(crate) fn inverse<R: Real>(
    plan: &Plan<R>,
    is_real: bool,
    spectrum: &mut [Complex<R>],
    numbers: &mut [R],
    scratch: &mut Scratch,
) {
    match is_real {
        true => plan.inverse(spectrum, numbers, scratch),
        false => plan.inverse::<Complex<R>>(spectrum, cast_slice_mut(numbers), scratch),
    }
}

/// The pairs of places in the spectrum of real values whose modes are opposite, and so conjugate.
pub(crate) fn opposites<R: Real>(grid: &Grid<R>) -> Vec<[usize; 2]> {
    let (axes, modes) = (grid.axes(), grid.modes(0, true));
    let Some(halved) = axes.iter().rposition(|axis| !axis.is_mirrored()) else {
        return Vec::new();
    };
    let mut pairs = vec![[0, 0]];
    for (index, (axis, modes)) in axes.iter().zip(&modes).enumerate() {
        let len = modes.len();
        let opposite = |at: usize| match modes[at] {
            mode if index == halved => (mode == 0 || axis.has_no_sign(mode)).then_some([at, at]),
            _ => Some([
                at,
                if axis.is_mirrored() {
                    at
                } else {
                    (len - at) % len
                },
            ]),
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
