//! How the real unknowns of a system lie in a solver's state, and the sizes of its fields.

use pseudosym_num::{Complex, Real, Scalar};

use crate::System;

/// The value of the state of which an unknown is a part.
pub(crate) fn value_of<R>(system: &impl System<R>, unknown: usize) -> usize {
    let complex = system.complex_values();
    unknown
        .checked_sub(system.dimension() - complex.len())
        .map_or(unknown, |index| complex[index])
}

pub(crate) fn read<R: Real, V: Scalar<Real = R>>(
    system: &impl System<R>,
    state: &[V],
    unknowns: &mut [R],
) {
    let imaginary = system
        .complex_values()
        .iter()
        .map(|&value| state[value].im());
    let parts = state.iter().map(|value| value.re()).chain(imaginary);
    unknowns
        .iter_mut()
        .zip(parts)
        .for_each(|(unknown, part)| *unknown = part);
}

pub(crate) fn write<R: Real, V: Scalar<Real = R>>(
    system: &impl System<R>,
    unknown: impl Fn(usize) -> R,
    state: &mut [V],
) {
    state
        .iter_mut()
        .enumerate()
        .for_each(|(index, value)| *value = V::from_real(unknown(index)));
    for (index, &value) in (state.len()..).zip(system.complex_values()) {
        state[value] = V::from_complex(Complex::new(state[value].re(), unknown(index)));
    }
}

/// The size of each field of some unknowns. The two parts of a complex field are two runs of them, with one size.
#[derive(Debug)]
pub(crate) struct Sizes {
    /// For each run.
    pub of_runs: Vec<f64>,
    pub run_len: usize,
    /// The runs that are the real and the imaginary part of one field.
    pairs: Vec<[usize; 2]>,
}

impl Sizes {
    pub(crate) fn new<R>(system: &impl System<R>) -> Self {
        let (run_len, complex) = (system.field_len(), system.complex_values());
        let parts = complex
            .iter()
            .zip(system.dimension() - complex.len()..)
            .step_by(run_len);
        Self {
            of_runs: vec![0.0; system.dimension() / run_len],
            run_len,
            pairs: parts
                .map(|(real, imaginary)| [real / run_len, imaginary / run_len])
                .collect(),
        }
    }

    /// Takes the largest `size` of the unknowns of each field.
    pub(crate) fn measure(&mut self, size: impl Fn(usize) -> f64) {
        for (run, largest) in self.of_runs.iter_mut().enumerate() {
            *largest = (run * self.run_len..(run + 1) * self.run_len)
                .map(&size)
                .fold(0.0, f64::max);
        }
        for &[real, imaginary] in &self.pairs {
            let largest = self.of_runs[real].max(self.of_runs[imaginary]);
            (self.of_runs[real], self.of_runs[imaginary]) = (largest, largest);
        }
    }

    /// Each unknown, with its run and the size of that.
    pub(crate) fn each(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let runs = self.of_runs.iter().enumerate();
        runs.flat_map(|(run, &size)| {
            (run * self.run_len..(run + 1) * self.run_len).map(move |unknown| (unknown, run, size))
        })
    }
}
