//! Fourier, cosine and sine transforms of real or complex values, in 16 and 32 digits.
//!
//! A [`Plan`] transforms a line, or a row-major box of two or three axes with a [`Basis`] along
//! each. An axis has any length from 1. Once a plan, its [`Scratch`] and its [`Filter`]s are made,
//! nothing is allocated, and the results are the same to the bit on any number of threads.
//!
//! ```
//! use pseudosym_fft::{Basis, Complex, Plan};
//!
//! // 3 + cos 2πx between walls, at the centres of 8 cells.
//! let wave = |j| (std::f64::consts::TAU * (f64::from(j) + 0.5) / 8.0).cos();
//! let mut values: Vec<f64> = (0..8).map(|j| 3.0 + wave(j)).collect();
//!
//! let plan = Plan::<f64>::new(&[8], &[Basis::Cosine]);
//! let mut scratch = plan.scratch(1);
//! let mut spectrum = vec![Complex::ZERO; plan.spectrum_len(true)];
//! plan.forward(&values, &mut spectrum, &mut scratch);
//! assert!((spectrum[0].re - 8.0 * 3.0).abs() < 1e-14);
//! assert!((spectrum[2].re - 8.0).abs() < 1e-14);
//!
//! // Take away every mode but the mean.
//! let factor = |&mode: &i64| Complex::from(if mode == 0 { 0.0 } else { -1.0 });
//! let factors: Vec<_> = plan.modes(0, false).iter().map(factor).collect();
//! plan.add_filtered(&plan.filter(0, &factors), &mut values, &mut scratch);
//! assert!(values.iter().all(|value| (value - 3.0).abs() < 1e-14));
//! ```
//!
//! # The order of the modes
//!
//! It is the same on every processor and in both precisions. Along an axis of n points, with
//! x = (j + ½)/n at point j and n/2 rounded down:
//!
//! | Basis | φₘ | The modes m, by position | Known as |
//! |---|---|---|---|
//! | Fourier | e^(2πi·m·j/n) | 0, 1, …, n/2, then the negative ones up to −1 | FFT |
//! | Fourier, halved | the same | 0, 1, …, n/2 | real FFT |
//! | Cosine | cos(π·m·x) | 0, 1, …, n − 1 | DCT-II, and DCT-III back |
//! | Sine | sin(π·m·x) | n, 1, …, n − 1 | DST-II, and DST-III back |
//! | Points | 1 at j = m | 0, 1, …, n − 1 | no transform |
//!
//! Sines and cosines of one wave number share a position, so a derivative is diagonal.
//!
//! A spectrum is complex and row-major. That of real values is halved along the last Fourier axis.
//! If there is none, it has the shape of the box and its imaginary parts are zero.
//!
//! # The scale
//!
//! The inverse is the plain sum u = Σ cₘ·φₘ. The forward transform gives the amplitudes cₘ times
//! the product of the lengths of the axes that are transformed.
//!
//! # The cost
//!
//! A complex line costs one FFT of its length in every basis, and a real line of even length one
//! of half its length. In `f64` that FFT is rustfft's, except with AVX-512 for multiples of 64
//! whose other factors are 2, 3 and 5. In double-double it is fast for
//! multiples of 4 whose other factors are 2, 3 and 5. Others take Bluestein's algorithm,
//! which is several times slower.

mod algorithm;
mod basis;
mod filter;
mod geometry;
mod line;
mod multidim;
mod plan;
mod scratch;
#[cfg(test)]
mod tests;
mod vectors;

pub use basis::Basis;
pub use filter::Filter;
pub use geometry::modes;
pub use plan::Plan;
pub use pseudosym_num::{Complex, DoubleDouble, Real, Scalar};
pub use scratch::Scratch;
