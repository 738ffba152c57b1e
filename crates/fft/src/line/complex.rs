//! The complex FFT of one line, by whichever algorithm suits its length and precision.
//!
//! Double-doubles need our own, as rustfft's twiddles have only 16 digits. With AVX-512 ours is also
//! the faster in `f64`, since rustfft's vectors are half as wide. Where it can, a filter
//! in double-double fuses its passes and spares the reordering.

use std::sync::{Arc, OnceLock};

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::fast_path::FastPath;
use pseudosym_num::simd::Level;
use pseudosym_num::{Complex, Real};

use crate::algorithm::bluestein::Bluestein;
use crate::algorithm::cooley_tukey::{Action, CooleyTukey};
use crate::algorithm::four_step::FourStep;
use crate::algorithm::interleaved::Interleaved;
use crate::filter::Factors;
use crate::filter::increment::{self, Increment};
use crate::filter::twiddle_first::padded_len;
use crate::scratch::take;
use crate::vectors;

/// From values to modes, or back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
}

/// A filter that leaves the modes in an order of its own.
enum Scrambled<R> {
    /// With the mode at each place.
    Fused(CooleyTukey, Vec<usize>),
    Increment(Increment<R>),
}

impl<R: Real> Scrambled<R> {
    fn new(len: usize, level: Level) -> Option<Self> {
        if let Some(level) = increment_level::<R>(len, level) {
            return Some(Self::Increment(Increment::new(len, level)));
        }
        (!is_f64::<R>() && len.is_power_of_two()).then(|| {
            let fft = CooleyTukey::new::<R>(len, level);
            let order = (0..len).map(|position| fft.frequency(position)).collect();
            Self::Fused(fft, order)
        })
    }
}

enum Algorithm<R> {
    /// One for each direction.
    RustFft([Arc<dyn rustfft::Fft<f64>>; 2]),
    FourStep(FourStep<R>),
    MixedRadix(Interleaved<R>),
    Bluestein(Bluestein),
}

/// Unnormalised, with the modes in their natural order.
pub(crate) struct ComplexFft<R> {
    len: usize,
    level: Level,
    algorithm: Algorithm<R>,
    /// Made with the first filter, if there is such a one for this length.
    filter: OnceLock<Option<Scrambled<R>>>,
}

const fn is_f64<R>() -> bool {
    size_of::<R>() == size_of::<f64>()
}

fn increment_level<R>(len: usize, level: Level) -> Option<Level> {
    increment::level_for(len, level).filter(|_| !is_f64::<R>() && FastPath::Increment.is_open())
}

impl<R: Real> ComplexFft<R> {
    pub(crate) fn new(len: usize, level: Level) -> Self {
        let algorithm = if let Some(fft) = FastPath::FourStep
            .is_open()
            .then(|| FourStep::new(len, level))
            .flatten()
        {
            Algorithm::FourStep(fft)
        } else if is_f64::<R>() {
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
            filter: OnceLock::new(),
        }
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
            (false, true) => match increment::level_for(len, Level::best()) {
                Some(_) => (4.5 * points, points),
                None => (
                    (1.3 + 1.25 * f64::from(len.is_power_of_two())) * points,
                    points,
                ),
            },
            (false, false) => (points + 2.0 * padded, padded),
        }
    }

    /// How many `f64` of scratch a transform needs. A filter needs up to two lines more.
    pub(crate) fn scratch_len(&self) -> usize {
        match &self.algorithm {
            Algorithm::RustFft(ffts) => ffts.iter().fold(0, |most, fft| {
                most.max(2 * fft.get_inplace_scratch_len())
                    .max(2 * fft.get_immutable_scratch_len())
            }),
            Algorithm::FourStep(fft) => fft.scratch_len(),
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
            Algorithm::FourStep(fft) => {
                fft.transform(direction == Direction::Inverse, source, line, scratch)
            }
            // This keeps the other algorithms from being compiled for `f64`.
            _ if is_f64::<R>() => unreachable!("rustfft serves every other length"),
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

    fn filter(&self) -> &Option<Scrambled<R>> {
        self.filter
            .get_or_init(|| Scrambled::new(self.len, self.level))
    }

    /// How many factors a filter holds, with its padding.
    pub(crate) fn factor_count(&self) -> usize {
        increment_level::<R>(self.len, self.level)
            .map_or(self.len, |level| padded_len(self.len, level))
    }

    /// Stores `scale · factors` in the form that [`Self::add_filtered`] takes, and says whether
    /// they count as small.
    pub(crate) fn arrange(&self, factors: &[Complex<R>], scale: R, vectors: &mut [f64]) -> bool {
        let (level, order, are_small) = match self.filter() {
            Some(Scrambled::Fused(fft, order)) => (fft.level, order, false),
            Some(Scrambled::Increment(Increment { level, fft, .. })) => {
                (*level, &fft.order, increment::are_small(factors))
            }
            None => {
                vectors::store(self.level, factors, scale, vectors);
                return false;
            }
        };
        for (factor, &mode) in cast_slice_mut(vectors).iter_mut().zip(order) {
            *factor = factors[mode];
        }
        vectors::pack(level, vectors, scale, false);
        are_small
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered(
        &self,
        line: &mut [Complex<R>],
        factors: Factors<'_>,
        scratch: &mut [f64],
    ) {
        match self.filter() {
            Some(Scrambled::Fused(fft, _)) => {
                return fft.run(Action::AddFiltered(factors.vectors), line, scratch);
            }
            Some(Scrambled::Increment(fft)) => return fft.add_filtered(line, factors, scratch),
            None => {}
        }
        let (change, scratch) = take(scratch, self.len);
        self.transform(Direction::Forward, Some(line), change, scratch);
        vectors::multiply(self.level, change, factors.vectors);
        self.transform(Direction::Inverse, None, change, scratch);
        vectors::add::<R>(self.level, cast_slice_mut(line), cast_slice(change));
    }
}
