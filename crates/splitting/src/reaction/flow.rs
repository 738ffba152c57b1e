//! Running a reaction's kernels over the grid, on one thread or several.

use bytemuck::cast_slice_mut;
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pseudosym_core::FlowError;
use pseudosym_num::simd::Aligned;
use pseudosym_num::{Complex, Real};
use rayon::prelude::*;

use super::Reaction;
use super::cubic::Modulus;
use super::logistic::{LogisticFlow, phi};
use super::series::MAX_BLOCK;
use super::taylor::{Accuracy, Integration, Source, TaylorScratch};

/// A [`Reaction`]'s flow over one time.
#[derive(Clone, Debug)]
pub struct ReactionFlow<R> {
    dt: Complex<R>,
    order: u32,
    is_packed: bool,
    logistic: Vec<LogisticFlow<R>>,
}

/// A [`Reaction`]'s working memory, for each piece of the grid.
#[derive(Debug)]
pub struct ReactionScratch(Vec<(TaylorScratch, Aligned<f64>)>);

/// Real fields are widened for the kernels this many points at a time.
const WIDENED: usize = 8 * MAX_BLOCK;
const FITS: &str = "the values are rows of the grid's length";

impl<R: Real> Reaction<R> {
    /// The fields and their partners.
    fn rows(&self) -> usize {
        self.kinds.len() + self.partners.iter().flatten().count()
    }

    /// Prepares the flow over `dt`. No series is cut shorter than `order`, the method's order.
    ///
    /// A packed flow is over a real time. Its values are the real fields, as real numbers, and
    /// then the complex ones.
    pub fn prepare(&self, dt: Complex<R>, order: u32, is_packed: bool) -> ReactionFlow<R> {
        let logistic = self
            .logistic
            .iter()
            .map(|&(_, a, b)| LogisticFlow::new(a, b, dt))
            .collect();
        ReactionFlow {
            dt,
            order,
            is_packed,
            logistic,
        }
    }

    /// Working memory for up to `threads` of rayon's threads. Results do not depend on it.
    pub fn scratch(&self, threads: usize) -> ReactionScratch {
        let (slots, rates) = (
            self.nonlinear.instructions.len(),
            self.rows().max(self.poles.rates.len()),
        );
        // The work varies over the grid, so threads need several pieces each to finish together.
        let pieces = if threads > 1 {
            4 * threads.min(rayon::max_num_threads())
        } else {
            1
        };
        let widened = self.kinds.len() * WIDENED * size_of::<Complex<R>>() / size_of::<f64>();
        let memory = |_| {
            (
                TaylorScratch::new::<R>(self.level, slots, rates),
                Aligned::zeroed(widened),
            )
        };
        ReactionScratch((0..pieces).map(memory).collect())
    }

    /// The points in a piece. Whole blocks keep the results the same however the grid is cut.
    fn piece(&self, scratch: &ReactionScratch) -> usize {
        self.points
            .div_ceil(scratch.0.len())
            .next_multiple_of(MAX_BLOCK)
    }

    /// Advances `values`, with the time frozen at `t`.
    ///
    /// # Errors
    /// If the flow meets a singularity or a branch cut.
    pub fn advance(
        &self,
        flow: &ReactionFlow<R>,
        t: Complex<R>,
        values: &mut [Complex<R>],
        scratch: &mut ReactionScratch,
    ) -> Result<(), FlowError> {
        let is_packed = |partner: &&Option<usize>| flow.is_packed && partner.is_none();
        let real_rows = self.partners.iter().filter(is_packed).count();
        let (real, complex) = cast_slice_mut::<_, R>(values).split_at_mut(real_rows * self.points);
        let complex_rows = if flow.is_packed {
            self.kinds.len()
        } else {
            self.rows()
        } - real_rows;
        let complex = cast_slice_mut(&mut complex[..2 * complex_rows * self.points]);
        let mut complex =
            ArrayViewMut2::from_shape((complex_rows, self.points), complex).expect(FITS);
        let mut real = ArrayViewMut2::from_shape((real_rows, self.points), real).expect(FITS);
        let piece = self.piece(scratch);
        let advance =
            |(index, ((real, complex), (series, buffer))): (usize, (_, &mut (_, Aligned<f64>)))| {
                match real_rows {
                    0 => self.advance_piece(flow, t, index * piece, complex, series),
                    _ => self.widened(real, complex, cast_slice_mut(buffer), |first, values| {
                        self.advance_piece(flow, t, index * piece + first, values, series)
                    }),
                }
            };
        if let [memory] = &mut *scratch.0 {
            return advance((0, ((real.view_mut(), complex.view_mut()), memory)));
        }
        let real = real.axis_chunks_iter_mut(Axis(1), piece).into_par_iter();
        let pieces = real
            .zip(complex.axis_chunks_iter_mut(Axis(1), piece))
            .zip(&mut scratch.0);
        pieces
            .enumerate()
            .map(advance)
            .reduce(|| Ok(()), Result::and)
    }

    /// Calls `advance` with each run of points and its start, as a complex row for each field.
    fn widened(
        &self,
        mut real: ArrayViewMut2<'_, R>,
        mut complex: ArrayViewMut2<'_, Complex<R>>,
        buffer: &mut [Complex<R>],
        mut advance: impl FnMut(usize, ArrayViewMut2<'_, Complex<R>>) -> Result<(), FlowError>,
    ) -> Result<(), FlowError> {
        let runs = real
            .axis_chunks_iter_mut(Axis(1), WIDENED)
            .zip(complex.axis_chunks_iter_mut(Axis(1), WIDENED));
        for (index, (mut real, mut complex)) in runs.enumerate() {
            let mut wide =
                ArrayViewMut2::from_shape((self.kinds.len(), real.ncols()), &mut *buffer)
                    .expect(FITS);
            for is_done in [false, true] {
                let (mut real, mut complex) = (real.outer_iter_mut(), complex.outer_iter_mut());
                for (mut row, partner) in wide.outer_iter_mut().zip(&self.partners) {
                    match (partner, is_done) {
                        (None, false) => {
                            row.zip_mut_with(&real.next().expect(FITS), |z, &u| *z = u.into())
                        }
                        (None, true) => real
                            .next()
                            .expect(FITS)
                            .zip_mut_with(&row, |u, z| *u = z.re),
                        (_, false) => row.assign(&complex.next().expect(FITS)),
                        (_, true) => complex.next().expect(FITS).assign(&row),
                    }
                }
                if !is_done {
                    advance(index * WIDENED, wide.view_mut())?;
                }
            }
        }
        Ok(())
    }

    fn advance_piece(
        &self,
        flow: &ReactionFlow<R>,
        t: Complex<R>,
        offset: usize,
        mut values: ArrayViewMut2<'_, Complex<R>>,
        memory: &mut TaylorScratch,
    ) -> Result<(), FlowError> {
        const CONTIGUOUS: &str = "rows are cut from a slice";
        let continued = values.nrows() > self.kinds.len();
        for (&(row, ..), logistic) in self.logistic.iter().zip(&flow.logistic) {
            if row < values.nrows() {
                logistic.advance(
                    self.level,
                    values.row_mut(row).into_slice().expect(CONTIGUOUS),
                );
            }
        }
        for (field, cubic) in &self.cubic {
            let mut slices = values
                .rows_mut()
                .into_iter()
                .map(|row| row.into_slice().expect(CONTIGUOUS));
            let own = slices.nth(*field).expect("a row for each field");
            let rows = match self.partners[*field].map(|row| slices.nth(row - field - 1)) {
                None => Modulus::Real(own),
                Some(None) => Modulus::Complex(own),
                Some(Some(partner)) => Modulus::Continued(own, partner),
            };
            cubic.advance(self.level, flow.dt, rows)?;
        }
        let round_off = Accuracy::RoundOff {
            min_degree: flow.order as usize,
        };
        for (recurrences, accuracy) in [
            (&self.linear, Accuracy::FirstTerm),
            (&self.numerical, round_off),
        ] {
            let recurrence = &recurrences[usize::from(continued)];
            Integration {
                recurrence,
                accuracy,
                t,
                dt: flow.dt,
                offset,
                stop: &self.stop,
            }
            .run(self.level, Source::Advance(values.view_mut()), memory)?;
        }
        Ok(())
    }

    /// Follows the reaction alone along the real axis from `t`, for the time `span`. The `state`
    /// has no partners.
    ///
    /// # Errors
    /// A blow-up, a pole or a branch cut on the way, which complex steps would walk around in silence.
    pub fn look_ahead(
        &self,
        t: R,
        span: R,
        state: &[Complex<R>],
        scratch: &mut ReactionScratch,
    ) -> Result<(), FlowError> {
        let state = ArrayView2::from_shape((self.kinds.len(), self.points), state).expect(FITS);
        let piece = self.piece(scratch);
        let integration = |recurrence, offset| Integration {
            recurrence,
            accuracy: Accuracy::Rough,
            t: t.into(),
            dt: span.into(),
            offset,
            stop: &self.stop,
        };
        let clocks = Source::Clock(if self.poles.per_block.is_empty() {
            1
        } else {
            self.points
        });
        integration(&self.poles, 0).run(self.level, clocks, &mut scratch.0[0].0)?;
        if self.numerical[0].rates.is_empty() && !self.closed_form_may_blow_up(span.as_f64(), state)
        {
            return Ok(());
        }
        let probe = |(index, (state, (memory, _))): (usize, (ArrayView2<'_, _>, &mut (_, _)))| {
            integration(&self.nonlinear, index * piece).run(
                self.level,
                Source::Probe(state),
                memory,
            )
        };
        if let [memory] = &mut *scratch.0 {
            return probe((0, (state.view(), memory)));
        }
        let chunks = state.axis_chunks_iter(Axis(1), piece).into_par_iter();
        chunks
            .zip(&mut scratch.0)
            .enumerate()
            .map(probe)
            .reduce(|| Ok(()), Result::and)
    }

    /// A cheap bound that rules out most poles.
    fn closed_form_may_blow_up(&self, span: f64, state: ArrayView2<'_, Complex<R>>) -> bool {
        let rough = |z: &Complex<R>| Complex::new(z.re.as_f64(), z.im.as_f64());
        let reaches_one = |row, gain: f64| {
            gain > 0.0
                && state.row(row).fold(false, |found, u| {
                    found | (gain * rough(u).norm_sqr() >= 1.0)
                })
        };
        let mut logistic = self
            .logistic
            .iter()
            .filter(|(row, ..)| *row < state.nrows());
        logistic.any(|(row, a, b)| {
            reaches_one(
                *row,
                (rough(b) * span * phi((a.re.as_f64() * span).into())).norm_sqr(),
            )
        }) || self
            .cubic
            .iter()
            .any(|(row, cubic)| reaches_one(*row, 2.0 * cubic.b.re.as_f64() * span))
    }
}
