//! Every transform and filter of a line along one axis. Lines come and go as plain words.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::cache::Cache;
use pseudosym_num::fast_path::FastPath;
use pseudosym_num::simd::{Level, MAX_WIDTH};
use pseudosym_num::{Complex, Real};

use crate::basis::Basis;
use crate::filter::{Factors, Filter};
use crate::line::complex::{ComplexFft, Direction};
use crate::line::makhoul::Makhoul;
use crate::line::real::RealFft;
use crate::multidim::columns::Columns;
use crate::scratch::take;
use crate::vectors;

/// What a line holds, and in which functions it is expanded.
#[derive(Clone, Copy)]
pub(crate) struct Expansion {
    pub basis: Basis,
    pub real: bool,
}

/// The length, whether the basis is Fourier's, whether it has columns, the width of a vector, and the closed fast paths.
type Key = (usize, bool, bool, usize, u8);

pub(crate) struct AxisFft<R> {
    len: usize,
    level: Level,
    key: Key,
    factors_lens: [usize; 2],
    pub complex: Arc<ComplexFft<R>>,
    real: RealFft<R>,
    /// For cosines and sines.
    makhoul: Option<Makhoul>,
    /// For Fourier lines that lie side by side, if their length suits.
    pub columns: Option<Columns<R>>,
}

/// How many complex lines of scratch the longest chain of calls takes, besides the FFT's own.
fn scratch_lines(basis: Basis) -> usize {
    if basis == Basis::Fourier { 2 } else { 3 }
}

impl<R: Real> AxisFft<R> {
    /// The tables are shared with other plans, and small ones are kept for later plans.
    pub(crate) fn shared(len: usize, basis: Basis, has_columns: bool, level: Level) -> Arc<Self> {
        static CACHE: Cache = Cache::new();
        let key = (
            len,
            basis == Basis::Fourier,
            has_columns,
            level.width(),
            FastPath::all_closed(),
        );
        CACHE.find(|fft: &Self| fft.key == key).unwrap_or_else(|| {
            let bytes = Self::footprint(len, basis).0 as usize * size_of::<Complex<R>>();
            CACHE.insert(Self::new(key, basis, level), bytes)
        })
    }

    fn new(key @ (len, _, has_columns, ..): Key, basis: Basis, level: Level) -> Self {
        let complex = Arc::new(ComplexFft::new(len, level));
        let factors = match basis {
            Basis::Fourier => complex.factor_count(),
            _ => len,
        };
        Self {
            len,
            level,
            key,
            factors_lens: [factors, len / 2 + 1].map(|len| vectors::words::<R>(level, len)),
            real: RealFft::new(len, level, &complex),
            complex,
            makhoul: (basis != Basis::Fourier).then(|| Makhoul::new::<R>(len, level)),
            columns: (has_columns && basis == Basis::Fourier)
                .then(|| Columns::new(len, level))
                .flatten(),
        }
    }

    /// About how many complex numbers the tables hold, and how many the scratch.
    pub(crate) fn footprint(len: usize, basis: Basis) -> (f64, f64) {
        let (mut tables, scratch) = ComplexFft::<R>::footprint(len);
        if len.is_multiple_of(2) {
            tables += ComplexFft::<R>::footprint(len / 2).0 + len as f64 / 2.0;
        }
        if basis != Basis::Fourier {
            tables += 2.0 * len as f64;
        }
        (tables, scratch + scratch_lines(basis) as f64 * len as f64)
    }

    /// How many `f64` of scratch any of the methods needs.
    pub(crate) fn scratch_len(&self, basis: Basis) -> usize {
        // Each piece of a line may be rounded up to whole vectors.
        let line = vectors::words::<R>(self.level, self.len + 2 * MAX_WIDTH);
        scratch_lines(basis) * line + self.complex.scratch_len().max(self.real.scratch_len())
    }

    /// Transforms `source` into `line`, or with no source the line itself.
    ///
    /// Real values have complex Fourier modes, which need a source, and real cosines and sines.
    pub(crate) fn transform(
        &self,
        Expansion { basis, real }: Expansion,
        direction: Direction,
        source: Option<&[f64]>,
        line: &mut [f64],
        scratch: &mut [f64],
    ) {
        if basis == Basis::Points {
            return source
                .into_iter()
                .for_each(|source| line.copy_from_slice(source));
        }
        let which = (direction, basis == Basis::Sine);
        match (&self.makhoul, real) {
            (Some(makhoul), true) => makhoul.real(
                &self.real,
                which,
                source.map(cast_slice),
                cast_slice_mut(line),
                scratch,
            ),
            (Some(makhoul), false) => makhoul.complex(
                &self.complex,
                which,
                source.map(cast_slice),
                cast_slice_mut(line),
                scratch,
            ),
            (None, false) => self.complex.transform(
                direction,
                source.map(cast_slice),
                cast_slice_mut(line),
                scratch,
            ),
            (None, true) => {
                let source = source.expect("values and modes differ in length");
                if direction == Direction::Forward {
                    self.real
                        .forward(cast_slice(source), cast_slice_mut(line), scratch);
                } else {
                    self.real
                        .inverse(cast_slice(source), cast_slice_mut(line), scratch);
                }
            }
        }
    }

    /// Adds the inverse transform of `modes` to `line`.
    pub(crate) fn add_inverse(
        &self,
        expansion: Expansion,
        modes: &[f64],
        line: &mut [f64],
        scratch: &mut [f64],
    ) {
        if expansion.basis == Basis::Points {
            return vectors::add::<R>(self.level, cast_slice_mut(line), cast_slice(modes));
        }
        let (change, scratch) = take(scratch, line.len());
        self.transform(expansion, Direction::Inverse, Some(modes), change, scratch);
        vectors::add::<R>(self.level, cast_slice_mut(line), cast_slice(change));
    }

    /// How many `f64` hold the factors for a real or a complex line.
    pub(crate) fn factors_len(&self, real: bool) -> usize {
        self.factors_lens[usize::from(real)]
    }

    /// Those of a filter along this axis, for a real or a complex line.
    #[inline]
    pub(crate) fn factors<'a>(&self, filter: &'a Filter<R>, real: bool) -> Factors<'a> {
        let both = filter.vectors.split_at(self.factors_len(false));
        Factors {
            vectors: if real { both.1 } else { both.0 },
            are_small: filter.is_small,
        }
    }

    /// Stores `factors`/n in the form that [`Self::add_filtered`] takes.
    pub(crate) fn arrange(&self, factors: &[Complex<R>], filter: &mut Filter<R>) {
        let scale = R::ratio(1, self.len as i64);
        let (complex, real) = filter.vectors.split_at_mut(self.factors_len(false));
        match self.makhoul {
            None => filter.is_small = self.complex.arrange(factors, scale, complex),
            Some(_) => vectors::store(self.level, factors, scale, complex),
        }
        match self.makhoul {
            _ if real.is_empty() => {}
            None => vectors::store(self.level, &factors[..=self.len / 2], scale, real),
            Some(_) => {
                let (reals, padding) = cast_slice_mut(real).split_at_mut(self.len);
                for (real, factor) in reals.iter_mut().zip(factors) {
                    *real = factor.re;
                }
                padding.fill(R::zero());
                vectors::pack(self.level, real, scale, false);
            }
        }
    }

    /// u ← u + F⁻¹[factors · Fu].
    pub(crate) fn add_filtered(
        &self,
        expansion: Expansion,
        factors: Factors<'_>,
        line: &mut [f64],
        scratch: &mut [f64],
    ) {
        let len = match (&self.makhoul, expansion.real) {
            (None, false) => {
                return self
                    .complex
                    .add_filtered(cast_slice_mut(line), factors, scratch);
            }
            (None, true) => (self.len / 2 + 1) * size_of::<Complex<R>>() / size_of::<f64>(),
            (Some(_), _) => line.len(),
        };
        let factors = factors.vectors;
        let (padded, scratch) = take::<f64>(scratch, factors.len());
        padded[len..].fill(0.0);
        self.transform(
            expansion,
            Direction::Forward,
            Some(line),
            &mut padded[..len],
            scratch,
        );
        if self.makhoul.is_some() && expansion.real {
            vectors::multiply_reals::<R>(self.level, cast_slice_mut(padded), factors);
        } else {
            vectors::multiply::<R>(self.level, cast_slice_mut(padded), factors);
        }
        self.add_inverse(expansion, &padded[..len], line, scratch);
    }
}
