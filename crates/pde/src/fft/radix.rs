//! A radix-4 FFT of a power of two on whole vectors, for double-doubles.
//!
//! It decimates in frequency and its inverse in time, so neither reorders anything. Once the
//! butterflies are narrower than a vector, square blocks are transposed, and the same passes go on.

use pseudosym_num::kernel;
use pseudosym_num::simd::{Aligned, Cx, Lanes, Level, MAX_WIDTH, Pack, Token};

use super::roots::unit_roots;
use super::vectors;
use crate::{Complex, Real};

#[derive(Debug)]
enum Pass {
    /// Butterflies whose `radix` legs lie `stride` vectors apart. With a stride of one number the
    /// twiddles would all be 1, and there are none.
    Butterflies {
        radix: usize,
        stride: usize,
        twiddles: Aligned<f64>,
    },
    Transpose,
}

#[derive(Debug)]
pub(super) struct Radix {
    len: usize,
    pub level: Level,
    passes: Vec<Pass>,
}

/// What [`Radix::run`] does to a line.
#[derive(Clone, Copy, Debug)]
pub(super) enum Job<'a> {
    Forward,
    Inverse,
    /// Forward, a product with these vectors, and inverse.
    Filter(&'a [f64]),
    /// As `Filter`, and adds the result to the line.
    AddFiltered(&'a [f64]),
}

impl Radix {
    /// Falls back to single lanes if the length holds no square block.
    pub(super) fn new<R: Real>(len: usize, level: Level) -> Self {
        let level = if level.width().pow(2) <= len {
            level
        } else {
            Level::Portable
        };
        let width = level.width();
        let roots = unit_roots::<R>(0..len as u64, len as u64);
        let mut passes = Vec::new();
        // A transform of `size` numbers is cut down to `last`, with `lanes` of them in a vector.
        for (mut size, last, lanes) in [(len, width, width), (width, 1, 1)] {
            if lanes < width {
                passes.push(Pass::Transpose);
            }
            while size > last {
                let radix = if (size / last).ilog2() % 2 == 1 { 2 } else { 4 };
                let stride = size / radix / lanes;
                let mut values = Vec::new();
                for vector in 0..if size > radix { stride } else { 0 } {
                    for leg in 1..radix {
                        values.extend((0..width).map(|lane| {
                            roots[leg * (vector * lanes + lane % lanes) * (len / size)]
                        }));
                    }
                }
                let mut twiddles = Aligned::zeroed(vectors::words::<R>(level, values.len()));
                vectors::pack(level, &values, R::one().into(), &mut twiddles);
                passes.push(Pass::Butterflies {
                    radix,
                    stride,
                    twiddles,
                });
                size /= radix;
            }
        }
        Self { len, level, passes }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The frequency at a position of the spectrum.
    pub(super) fn frequency(&self, position: usize) -> usize {
        let width = self.level.width();
        let (row, lane) = (position / width % width, position % width);
        let untransposed = position - position % (width * width) + lane * width + row;
        untransposed
            .reverse_bits()
            .checked_shr(usize::BITS - self.len.ilog2())
            .unwrap_or(0)
    }

    /// A short line is padded with zeros, and takes the start of the result.
    pub(super) fn run<R: Real>(&self, job: Job<'_>, line: &mut [Complex<R>], scratch: &mut [f64]) {
        run(self.level, self, job, line, scratch);
    }
}

kernel! {
    fn run(plan: &Radix, job: Job<'_>, line: &mut [Complex<R>], scratch: &mut [f64]) = run_in_packs;
}

#[inline(always)]
fn run_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    plan: &Radix,
    job: Job<'_>,
    line: &mut [Complex<R>],
    scratch: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    let data = &mut scratch[..plan.len / P::LEN * size];
    for (values, vector) in line.chunks(P::LEN).zip(data.chunks_exact_mut(size)) {
        Cx::<P>::gather(token, values).store(vector);
    }
    data[line.len().div_ceil(P::LEN) * size..].fill(0.0);
    if !matches!(job, Job::Inverse) {
        for pass in &plan.passes {
            apply::<P, false>(token, pass, data);
        }
    }
    if let Job::Filter(factors) | Job::AddFiltered(factors) = job {
        for (vector, factor) in data.chunks_exact_mut(size).zip(factors.chunks_exact(size)) {
            (Cx::<P>::load(token, vector) * Cx::load(token, factor)).store(vector);
        }
    }
    if !matches!(job, Job::Forward) {
        for pass in plan.passes.iter().rev() {
            apply::<P, true>(token, pass, data);
        }
    }
    for (values, vector) in line.chunks_mut(P::LEN).zip(data.chunks_exact(size)) {
        let result = Cx::<P>::load(token, vector);
        if matches!(job, Job::AddFiltered(_)) {
            result + Cx::gather(token, values)
        } else {
            result
        }
        .scatter(values);
    }
}

#[inline(always)]
fn apply<P: Pack, const INVERSE: bool>(token: Token<P>, pass: &Pass, data: &mut [f64]) {
    match *pass {
        Pass::Transpose => transpose::<P>(token, data),
        Pass::Butterflies {
            radix,
            stride,
            ref twiddles,
        } => match (radix, twiddles.is_empty()) {
            (2, true) => radix_two::<P, INVERSE, false>(token, 1, twiddles, data),
            (2, false) => radix_two::<P, INVERSE, true>(token, stride, twiddles, data),
            (_, true) => radix_four::<P, INVERSE, false>(token, 1, twiddles, data),
            (_, false) => radix_four::<P, INVERSE, true>(token, stride, twiddles, data),
        },
    }
}

/// `z` times the twiddle of this index, or times its conjugate in the inverse.
#[inline(always)]
fn turn<P: Pack, const INVERSE: bool, const TWIDDLED: bool>(
    token: Token<P>,
    z: Cx<P>,
    twiddles: &[f64],
    index: usize,
) -> Cx<P> {
    if !TWIDDLED {
        return z;
    }
    let w = Cx::<P>::load(token, &twiddles[index * Cx::<P>::SIZE..]);
    if INVERSE {
        Cx {
            re: z.re * w.re + z.im * w.im,
            im: z.im * w.re - z.re * w.im,
        }
    } else {
        Cx {
            re: z.re * w.re - z.im * w.im,
            im: z.im * w.re + z.re * w.im,
        }
    }
}

#[inline(always)]
fn radix_two<P: Pack, const INVERSE: bool, const TWIDDLED: bool>(
    token: Token<P>,
    stride: usize,
    twiddles: &[f64],
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    for group in data.chunks_exact_mut(2 * stride * size) {
        let (front, back) = group.split_at_mut(stride * size);
        for (j, (first, second)) in front
            .chunks_exact_mut(size)
            .zip(back.chunks_exact_mut(size))
            .enumerate()
        {
            let (a, mut b) = (Cx::<P>::load(token, first), Cx::load(token, second));
            if INVERSE {
                b = turn::<P, true, TWIDDLED>(token, b, twiddles, j);
            }
            (a + b).store(first);
            if INVERSE {
                a - b
            } else {
                turn::<P, false, TWIDDLED>(token, a - b, twiddles, j)
            }
            .store(second);
        }
    }
}

#[inline(always)]
fn radix_four<P: Pack, const INVERSE: bool, const TWIDDLED: bool>(
    token: Token<P>,
    stride: usize,
    twiddles: &[f64],
    data: &mut [f64],
) {
    let size = Cx::<P>::SIZE;
    // x − i·y and x + i·y.
    #[inline(always)]
    fn crossed<P: Pack>(x: Cx<P>, y: Cx<P>) -> (Cx<P>, Cx<P>) {
        (
            Cx {
                re: x.re + y.im,
                im: x.im - y.re,
            },
            Cx {
                re: x.re - y.im,
                im: x.im + y.re,
            },
        )
    }
    for group in data.chunks_exact_mut(4 * stride * size) {
        let (front, back) = group.split_at_mut(2 * stride * size);
        let (front, back) = (
            front.split_at_mut(stride * size),
            back.split_at_mut(stride * size),
        );
        let front = front
            .0
            .chunks_exact_mut(size)
            .zip(front.1.chunks_exact_mut(size));
        let back = back
            .0
            .chunks_exact_mut(size)
            .zip(back.1.chunks_exact_mut(size));
        for (j, ((leg0, leg1), (leg2, leg3))) in front.zip(back).enumerate() {
            let w = if TWIDDLED {
                &twiddles[3 * j * size..][..3 * size]
            } else {
                twiddles
            };
            let (a, b) = (Cx::<P>::load(token, leg0), Cx::<P>::load(token, leg1));
            let (c, d) = (Cx::<P>::load(token, leg2), Cx::<P>::load(token, leg3));
            // The spectrum's legs hold the frequencies 0, 2, 1 and 3.
            if INVERSE {
                let b = turn::<P, true, TWIDDLED>(token, b, w, 1);
                let (c, d) = (
                    turn::<P, true, TWIDDLED>(token, c, w, 0),
                    turn::<P, true, TWIDDLED>(token, d, w, 2),
                );
                let (even, odd) = (a + b, c + d);
                (even + odd).store(leg0);
                (even - odd).store(leg2);
                let (minus, plus) = crossed(a - b, c - d);
                plus.store(leg1);
                minus.store(leg3);
            } else {
                let (even, odd) = (a + c, b + d);
                (even + odd).store(leg0);
                turn::<P, false, TWIDDLED>(token, even - odd, w, 1).store(leg1);
                let (minus, plus) = crossed(a - c, b - d);
                turn::<P, false, TWIDDLED>(token, minus, w, 0).store(leg2);
                turn::<P, false, TWIDDLED>(token, plus, w, 2).store(leg3);
            }
        }
    }
}

/// Transposes each square block, a plane of words at a time, by perfect shuffles.
#[inline(always)]
fn transpose<P: Pack>(token: Token<P>, data: &mut [f64]) {
    let (size, width) = (Cx::<P>::SIZE, P::LEN);
    for block in data.chunks_exact_mut(width * size) {
        for plane in (0..size).step_by(width) {
            let mut rows = [P::Lanes::fill(token, 0.0); MAX_WIDTH];
            for (index, row) in rows[..width].iter_mut().enumerate() {
                *row = P::Lanes::read(token, &block[index * size + plane..]);
            }
            for _ in 0..width.ilog2() {
                let before = rows;
                for index in 0..width / 2 {
                    (rows[2 * index], rows[2 * index + 1]) =
                        before[index].zip(before[index + width / 2]);
                }
            }
            for (index, row) in rows[..width].iter().enumerate() {
                row.write(&mut block[index * size + plane..]);
            }
        }
    }
}
