//! Bluestein's transform of any length, as a convolution of a power of two.

use pseudosym_num::simd::{Aligned, Level};

use super::radix::{Job, Radix};
use super::roots::unit_roots;
use super::vectors;
use crate::{Complex, Real};

#[derive(Debug)]
pub(super) struct Chirp {
    pub padded: Radix,
    /// e^(−πi·j²/n), as vectors.
    chirp: Aligned<f64>,
    /// The spectrum of its conjugate.
    kernel: Aligned<f64>,
}

impl Chirp {
    pub(super) fn padded_len(len: usize) -> usize {
        (2 * len - 1).next_power_of_two()
    }

    pub(super) fn new<R: Real>(len: usize, level: Level) -> Self {
        let padded = Radix::new::<R>(Self::padded_len(len), level);
        let roots = unit_roots::<R>((0..len as u64).map(|j| j * j), 2 * len as u64);
        let mut spectrum = vec![Complex::default(); padded.len()];
        for (j, root) in roots.iter().enumerate() {
            spectrum[j] = root.conj();
            spectrum[(padded.len() - j) % padded.len()] = root.conj();
        }
        let mut kernel = Aligned::zeroed(vectors::words::<R>(padded.level, padded.len()));
        padded.run(Job::Forward, &mut spectrum, &mut kernel);
        vectors::pack(
            padded.level,
            &spectrum,
            R::ratio(1, padded.len() as i64).into(),
            &mut kernel,
        );
        let mut chirp = Aligned::zeroed(vectors::words::<R>(padded.level, len));
        vectors::pack(padded.level, &roots, R::one().into(), &mut chirp);
        Self {
            padded,
            chirp,
            kernel,
        }
    }

    pub(super) fn forward<R: Real>(&self, line: &mut [Complex<R>], scratch: &mut [f64]) {
        vectors::multiply(self.padded.level, line, &self.chirp);
        self.padded.run(Job::Filter(&self.kernel), line, scratch);
        vectors::multiply(self.padded.level, line, &self.chirp);
    }

    pub(super) fn inverse<R: Real>(&self, line: &mut [Complex<R>], scratch: &mut [f64]) {
        self.forward(line, scratch);
        line[1..].reverse();
    }
}
