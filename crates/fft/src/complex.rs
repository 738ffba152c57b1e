//! The complex FFT of one line, by whichever algorithm suits its length and precision.
//!
//! Double-doubles need our own, as rustfft's twiddles have only 16 digits. Filters of powers of two
//! fuse their passes, which in `f64` pays only with AVX-512.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::simd::Level;
use pseudosym_num::{Complex, Real};

use crate::block_floating::{self, BlockFloating};
use crate::bluestein::Bluestein;
use crate::cooley_tukey::{Action, CooleyTukey, F64_WIDTH};
use crate::mixed_radix::Interleaved;
use crate::scratch::take;
use crate::vectors;

/// From values to modes, or back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
}

/// Those of a filter along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Factors<'a> {
    pub vectors: &'a [f64],
    /// Whether none is above [`block_floating::SMALL_FACTOR`].
    pub are_small: bool,
}

/// A transform that leaves its modes in an order of its own.
struct Scrambled {
    fft: CooleyTukey,
    /// The natural position of each of its modes.
    order: Vec<usize>,
}

impl Scrambled {
    fn new<R: Real>(len: usize, level: Level) -> Self {
        let fft = CooleyTukey::new::<R>(len, level);
        let order = (0..len).map(|position| fft.frequency(position)).collect();
        Self { fft, order }
    }

    fn scramble<T: Copy>(&self, natural: &[T], scrambled: &mut [T]) {
        for (mode, &position) in scrambled.iter_mut().zip(&self.order) {
            *mode = natural[position];
        }
    }
}

enum Algorithm<R> {
    /// One for each direction.
    RustFft([Arc<dyn rustfft::Fft<f64>>; 2]),
    MixedRadix(Interleaved<R>),
    Bluestein(Bluestein),
}

/// Unnormalised, with the modes in their natural order.
pub(crate) struct ComplexFft<R> {
    len: usize,
    level: Level,
    algorithm: Algorithm<R>,
    filter: Option<Scrambled>,
    small_filter: Option<BlockFloating>,
}

const fn is_f64<R>() -> bool {
    size_of::<R>() == size_of::<f64>()
}

impl<R: Real> ComplexFft<R> {
    pub(crate) fn new(len: usize, level: Level) -> Self {
        let algorithm = if is_f64::<R>() {
            let mut planner = rustfft::FftPlanner::new();
            Algorithm::RustFft([planner.plan_fft_forward(len), planner.plan_fft_inverse(len)])
        } else if let Some(fft) = Interleaved::new(len, level) {
            Algorithm::MixedRadix(fft)
        } else {
            Algorithm::Bluestein(Bluestein::new::<R>(len, level))
        };
        Self {
            len,
            level,
            algorithm,
            filter: None,
            small_filter: None,
        }
    }

    /// Adds the tables of a faster filter, if there is one.
    pub(crate) fn tune_for_filters(&mut self) {
        // Unit tests take this path at every width, since not every processor has the widest.
        let pays =
            !is_f64::<R>() || (self.len >= 128 && (self.level.width() == F64_WIDTH || cfg!(test)));
        self.filter =
            (pays && self.len.is_power_of_two()).then(|| Scrambled::new::<R>(self.len, self.level));
        // The two share their factors, and so their level.
        self.small_filter = (self.filter.as_ref())
            .filter(|_| Self::has_small_filter(self.len))
            .map(|filter| BlockFloating::new::<R>(self.len, filter.fft.level));
    }

    fn has_small_filter(len: usize) -> bool {
        !is_f64::<R>() && len.is_power_of_two() && block_floating::LENGTHS.contains(&len)
    }

    /// About how many complex numbers the tables of this length hold, and how many its scratch.
    pub(crate) fn footprint(len: usize) -> (f64, f64) {
        let points = len as f64;
        let padded = (2.0 * points - 1.0).log2().ceil().exp2();
        let rest = [2, 3, 5, 7, 11].iter().fold(len, |mut rest, factor| {
            while rest.is_multiple_of(*factor) {
                rest /= factor;
            }
            rest
        });
        match (is_f64::<R>(), Interleaved::<R>::serves(len)) {
            (true, _) if rest == 1 => (2.5 * points, points),
            (true, _) => (2.0 * points + 3.0 * padded, 2.0 * padded),
            (false, true) => (
                (1.3 + 1.25 * f64::from(len.is_power_of_two())
                    + 3.0 * f64::from(Self::has_small_filter(len)))
                    * points,
                points,
            ),
            (false, false) => (points + 2.0 * padded, padded),
        }
    }

    /// How many `f64` of scratch a transform needs. A filter needs a line more.
    pub(crate) fn scratch_len(&self) -> usize {
        match &self.algorithm {
            Algorithm::RustFft(ffts) => ffts.iter().fold(0, |most, fft| {
                most.max(2 * fft.get_inplace_scratch_len())
                    .max(2 * fft.get_immutable_scratch_len())
            }),
            Algorithm::MixedRadix(fft) => fft.scratch_len(),
            Algorithm::Bluestein(bluestein) => bluestein.scratch_len(),
        }
    }

    /// Transforms `source` into `line`, or with no source the line itself.
    pub(crate) fn transform(
        &self,
        direction: Direction,
        source: Option<&[Complex<R>]>,
        line: &mut [Complex<R>],
        scratch: &mut [f64],
    ) {
        match &self.algorithm {
            Algorithm::RustFft(ffts) => {
                let fft = &ffts[direction as usize];
                let (line, scratch) = (cast_slice_mut(line), cast_slice_mut(scratch));
                match source {
                    Some(source) => {
                        fft.process_immutable_with_scratch(cast_slice(source), line, scratch)
                    }
                    None => fft.process_with_scratch(line, scratch),
                }
            }
            _ if is_f64::<R>() => unreachable!("rustfft serves every length"),
            Algorithm::MixedRadix(fft) => {
                fft.transform(direction == Direction::Inverse, source, line, scratch)
            }
            Algorithm::Bluestein(bluestein) => {
                if let Some(source) = source {
                    line.copy_from_slice(source);
                }
                bluestein.forward(line, scratch);
                if direction == Direction::Inverse {
                    line[1..].reverse();
                }
            }
        }
    }

    /// Stores `scale · factors` in the form that [`Self::add_filtered`] takes.
    pub(crate) fn arrange(&self, factors: &[Complex<R>], scale: R, vectors: &mut [f64]) {
        if let Some(scrambled) = &self.filter {
            scrambled.scramble(factors, cast_slice_mut(vectors));
            vectors::pack(scrambled.fft.level, vectors, scale, false);
        } else {
            vectors::store(self.level, factors, scale, vectors);
        }
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered(
        &self,
        line: &mut [Complex<R>],
        Factors {
            vectors: factors,
            are_small,
        }: Factors<'_>,
        scratch: &mut [f64],
    ) {
        if let Some(filter) = self.small_filter.as_ref().filter(|_| are_small) {
            return filter.add_filtered(line, factors, scratch);
        }
        if let Some(scrambled) = &self.filter {
            return scrambled
                .fft
                .run(Action::AddFiltered(factors), line, scratch);
        }
        let (change, scratch) = take(scratch, self.len);
        self.transform(Direction::Forward, Some(line), change, scratch);
        vectors::multiply(self.level, change, factors);
        self.transform(Direction::Inverse, None, change, scratch);
        vectors::add::<R>(self.level, cast_slice_mut(line), cast_slice(change));
    }
}
