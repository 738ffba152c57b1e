//! Makhoul's cosine and sine transforms of one line, by an FFT of the same length.
//!
//! The even points followed by the odd ones backwards are every second point of the line and its
//! mirror image, so their FFT holds all the modes. For sines the image is negated, and the
//! coefficients come out in the opposite order.

use std::ops::Neg;

use pseudosym_num::simd::Level;
use pseudosym_num::{Complex, Real};

use crate::complex::{ComplexFft, Direction};
use crate::mirror::{Mirror, Rule};
use crate::real::RealFft;
use crate::scratch::take;

/// Each transform takes `source` into `line`, or with no source works on the line itself.
pub(crate) struct Makhoul {
    /// With twiddles 2·e^(−πi·k/2n).
    forward: Mirror,
    /// With their reciprocals.
    inverse: Mirror,
}

impl Makhoul {
    pub(crate) fn new<R: Real>(len: usize, level: Level) -> Self {
        Self {
            forward: Mirror::new::<R>(len, level, (0, 4 * len), 2.0, false),
            inverse: Mirror::new::<R>(len, level, (0, 4 * len), 0.5, true),
        }
    }

    pub(crate) fn complex<R: Real>(
        &self,
        fft: &ComplexFft<R>,
        (direction, sine): (Direction, bool),
        source: Option<&[Complex<R>]>,
        line: &mut [Complex<R>],
        scratch: &mut [f64],
    ) {
        let (folded, scratch) = take(scratch, line.len());
        let source = source.unwrap_or(line);
        if direction == Direction::Forward {
            fold(sine, source, folded);
            fft.transform(direction, None, folded, scratch);
            self.forward.mix(Rule::ToWaves { sine }, folded, line);
            line[0] = folded[0];
        } else {
            self.inverse.mix(Rule::FromWaves { sine }, source, folded);
            folded[0] = source[0];
            fft.transform(direction, None, folded, scratch);
            unfold(sine, folded, line);
        }
    }

    /// Each twiddled mode of the real FFT holds two coefficients, as its two parts.
    pub(crate) fn real<R: Real>(
        &self,
        fft: &RealFft<R>,
        (direction, sine): (Direction, bool),
        source: Option<&[R]>,
        line: &mut [R],
        scratch: &mut [f64],
    ) {
        let len = line.len();
        let (folded, scratch) = take(scratch, len);
        let (modes, scratch) = take::<Complex<R>>(scratch, len / 2 + 1);
        let source = source.unwrap_or(line);
        if direction == Direction::Forward {
            fold(sine, source, folded);
            fft.forward(folded, modes, scratch);
            self.forward.twiddle(&mut modes[1..]);
            let (front, back) = line.split_at_mut(len.div_ceil(2));
            front[0] = modes[0].re;
            for (coefficient, mode) in front.iter_mut().zip(&*modes).skip(1) {
                *coefficient = if sine { -mode.im } else { mode.re };
            }
            for (coefficient, mode) in back.iter_mut().rev().zip(&modes[1..]) {
                *coefficient = if sine { mode.re } else { -mode.im };
            }
        } else {
            modes[0] = source[0].into();
            let pairs = source[1..].iter().zip(source.iter().rev());
            for (mode, (&a, &b)) in modes[1..].iter_mut().zip(pairs) {
                *mode = if sine {
                    Complex::new(b, -a)
                } else {
                    Complex::new(a, -b)
                };
            }
            self.inverse.twiddle(&mut modes[1..]);
            fft.inverse(modes, folded, scratch);
            unfold(sine, folded, line);
        }
    }
}

fn fold<T: Copy + Neg<Output = T>>(sine: bool, line: &[T], folded: &mut [T]) {
    let (pairs, last) = line.as_chunks();
    let (front, back) = folded.split_at_mut(line.len().div_ceil(2));
    front[pairs.len()..].copy_from_slice(last);
    for ((front, back), &[even, odd]) in front.iter_mut().zip(back.iter_mut().rev()).zip(pairs) {
        (*front, *back) = (even, if sine { -odd } else { odd });
    }
}

fn unfold<T: Copy + Neg<Output = T>>(sine: bool, folded: &[T], line: &mut [T]) {
    let (front, back) = folded.split_at(line.len().div_ceil(2));
    let (pairs, last) = line.as_chunks_mut();
    last.copy_from_slice(&front[pairs.len()..]);
    for ((&even, &odd), pair) in front.iter().zip(back.iter().rev()).zip(pairs) {
        *pair = [even, if sine { -odd } else { odd }];
    }
}
