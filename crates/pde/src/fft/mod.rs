//! Fourier transforms of one line, in either precision.
//!
//! Transforms are not normalised, and a spectrum is in whatever order [`Fft::modes`] gives.
//! Double-doubles need our own, as rustfft's twiddles have only 16 digits. In `f64` ours serves
//! powers of two with AVX-512, where its fused filter is the faster, and rustfft serves the rest.

mod butterfly;
mod chirp;
mod radix;
mod roots;
#[cfg(test)]
mod tests;
mod vectors;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::simd::{Aligned, Function, Level, apply};

use crate::{Complex, Real};
use chirp::Chirp;
use radix::{Job, Radix};
pub(crate) use vectors::{add, mean_with_conjugate, scale};

enum Algorithm {
    Plain {
        forward: Arc<dyn rustfft::Fft<f64>>,
        inverse: Arc<dyn rustfft::Fft<f64>>,
    },
    Radix(Radix),
    Chirp(Chirp),
}

pub(crate) struct Fft<R> {
    len: usize,
    level: Level,
    algorithm: Algorithm,
    precision: PhantomData<R>,
}

/// A factor for each mode of one or more spectra.
#[derive(Debug)]
pub(crate) struct Multiplier {
    vectors: Aligned<f64>,
    line: usize,
}

impl Multiplier {
    /// The factors of one spectrum.
    pub(crate) fn line(&self, index: usize) -> &[f64] {
        &self.vectors[index * self.line..][..self.line]
    }
}

fn is_plain<R: Real>() -> bool {
    size_of::<R>() == size_of::<f64>()
}

/// Not generic, so that rustfft is compiled here once, and not again in every crate downstream.
#[inline(never)]
fn plan_plain(len: usize) -> Algorithm {
    let mut planner = rustfft::FftPlanner::new();
    Algorithm::Plain {
        forward: planner.plan_fft_forward(len),
        inverse: planner.plan_fft_inverse(len),
    }
}

impl<R: Real> Fft<R> {
    pub(crate) fn new(len: usize, level: Level) -> Self {
        let suits_vectors = len.is_power_of_two() && level.width() == 8 && len >= 128;
        let algorithm = if is_plain::<R>() && !suits_vectors {
            plan_plain(len)
        } else if len.is_power_of_two() {
            Algorithm::Radix(Radix::new::<R>(len, level))
        } else {
            Algorithm::Chirp(Chirp::new::<R>(len, level))
        };
        let level = if let Algorithm::Radix(radix) = &algorithm {
            radix.level
        } else {
            level
        };
        Self {
            len,
            level,
            algorithm,
            precision: PhantomData,
        }
    }

    /// About how many numbers a plan of this length holds, and how many its scratch does.
    pub(crate) fn footprint(len: usize) -> (usize, usize) {
        if len.is_power_of_two() {
            (2 * len, if is_plain::<R>() { 2 * len } else { len })
        } else {
            (3 * Chirp::padded_len(len), len + Chirp::padded_len(len))
        }
    }

    /// How many `f64` of scratch the other methods need.
    pub(crate) fn scratch_len(&self) -> usize {
        let line = vectors::words::<R>(self.level, self.len);
        match &self.algorithm {
            Algorithm::Plain { forward, inverse } => {
                let need = |fft: &Arc<dyn rustfft::Fft<f64>>| {
                    fft.get_inplace_scratch_len()
                        .max(fft.get_immutable_scratch_len())
                };
                line + 2 * need(forward).max(need(inverse))
            }
            Algorithm::Radix(_) => line,
            Algorithm::Chirp(chirp) => line + vectors::words::<R>(self.level, chirp.padded.len()),
        }
    }

    /// The signed mode at each position of a spectrum.
    pub(crate) fn modes(&self) -> Vec<i64> {
        let frequency = |position| match &self.algorithm {
            Algorithm::Radix(radix) => radix.frequency(position),
            _ => position,
        };
        (0..self.len)
            .map(frequency)
            .map(|k| k as i64 - if 2 * k > self.len { self.len as i64 } else { 0 })
            .collect()
    }

    /// `(e^(dt·λ) − 1)/divisor` for the eigenvalues λ of one or more spectra.
    pub(crate) fn multiplier(
        &self,
        symbol: &[Complex<R>],
        dt: Complex<R>,
        divisor: usize,
    ) -> Multiplier {
        let line = vectors::words::<R>(self.level, self.len);
        let mut vectors = Aligned::zeroed(symbol.len() / self.len * line);
        let mut values = vec![Complex::default(); self.len];
        for (symbol, vectors) in symbol.chunks(self.len).zip(vectors.chunks_mut(line)) {
            values.copy_from_slice(symbol);
            scale(self.level, &mut values, dt, false);
            apply(self.level, Function::ExpM1, &mut values);
            vectors::pack(
                self.level,
                &values,
                R::ratio(1, divisor as i64).into(),
                vectors,
            );
        }
        Multiplier { vectors, line }
    }

    pub(crate) fn forward(&self, line: &mut [Complex<R>], scratch: &mut [f64]) {
        match &self.algorithm {
            Algorithm::Plain { forward, .. } => {
                forward.process_with_scratch(cast_slice_mut(line), cast_slice_mut(scratch))
            }
            Algorithm::Radix(radix) => radix.run(Job::Forward, line, scratch),
            Algorithm::Chirp(chirp) => chirp.forward(line, scratch),
        }
    }

    pub(crate) fn inverse(&self, line: &mut [Complex<R>], scratch: &mut [f64]) {
        match &self.algorithm {
            Algorithm::Plain { inverse, .. } => {
                inverse.process_with_scratch(cast_slice_mut(line), cast_slice_mut(scratch))
            }
            Algorithm::Radix(radix) => radix.run(Job::Inverse, line, scratch),
            Algorithm::Chirp(chirp) => chirp.inverse(line, scratch),
        }
    }

    /// u ← F⁻¹[factors · Fu].
    pub(crate) fn filter(&self, line: &mut [Complex<R>], factors: &[f64], scratch: &mut [f64]) {
        if let Algorithm::Radix(radix) = &self.algorithm {
            return radix.run(Job::Filter(factors), line, scratch);
        }
        self.forward(line, scratch);
        vectors::multiply(self.level, line, factors);
        self.inverse(line, scratch);
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered(
        &self,
        line: &mut [Complex<R>],
        factors: &[f64],
        scratch: &mut [f64],
    ) {
        if let Algorithm::Radix(radix) = &self.algorithm {
            return radix.run(Job::AddFiltered(factors), line, scratch);
        }
        let (change, scratch) = scratch.split_at_mut(factors.len());
        let change = &mut cast_slice_mut(change)[..self.len];
        if let Algorithm::Plain { forward, .. } = &self.algorithm {
            forward.process_immutable_with_scratch(
                cast_slice(line),
                cast_slice_mut(change),
                cast_slice_mut(scratch),
            );
        } else {
            change.copy_from_slice(line);
            self.forward(change, scratch);
        }
        vectors::multiply(self.level, change, factors);
        self.inverse(change, scratch);
        add(self.level, line, change);
    }
}

impl<R> fmt::Debug for Fft<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fft")
            .field("len", &self.len)
            .finish_non_exhaustive()
    }
}
