//! Running a reaction's kernels over the grid, on one thread or several.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pseudosym_core::FlowError;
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
    logistic: Vec<LogisticFlow<R>>,
}

/// A [`Reaction`]'s working memory.
#[derive(Debug)]
pub struct ReactionScratch {
    instructions: usize,
    rows: usize,
    /// One for each piece of the grid.
    pieces: Vec<TaylorScratch>,
}

fn misuse(what: &str) -> FlowError {
    FlowError::Other(format!("the reaction was given {what}"))
}

impl<R: Real> Reaction<R> {
    /// The fields and their partners.
    fn rows(&self) -> usize {
        self.kinds.len() + self.partners.iter().flatten().count()
    }

    /// Prepares the flow over `dt`. No series is cut shorter than `order`, the method's order.
    pub fn prepare(&self, dt: Complex<R>, order: u32) -> ReactionFlow<R> {
        let logistic = self
            .logistic
            .iter()
            .map(|&(_, a, b)| LogisticFlow::new(a, b, dt))
            .collect();
        ReactionFlow {
            dt,
            order,
            logistic,
        }
    }

    /// Working memory for up to `threads` of rayon's threads. Results do not depend on it.
    pub fn scratch(&self, threads: usize) -> ReactionScratch {
        let (instructions, rows) = (self.nonlinear.instructions.len(), self.rows());
        // The work varies over the grid, so threads need several pieces each to finish together.
        let pieces = if threads > 1 {
            4 * threads.min(rayon::max_num_threads())
        } else {
            1
        };
        let memory =
            |_| TaylorScratch::new::<R>(self.level, instructions, rows.max(self.poles.rates.len()));
        ReactionScratch {
            instructions: instructions * size_of::<R>(),
            rows,
            pieces: (0..pieces).map(memory).collect(),
        }
    }

    /// The points in a piece. Whole blocks keep the results the same however the grid is cut.
    fn piece(&self, scratch: &ReactionScratch) -> Result<usize, FlowError> {
        if (scratch.instructions, scratch.rows)
            != (
                self.nonlinear.instructions.len() * size_of::<R>(),
                self.rows(),
            )
        {
            return Err(misuse("the scratch of another reaction"));
        }
        Ok(self
            .points
            .div_ceil(scratch.pieces.len())
            .max(1)
            .next_multiple_of(MAX_BLOCK))
    }

    /// Advances `values`, with the time frozen at `t`.
    ///
    /// # Errors
    /// If the flow meets a singularity or a branch cut, or the arguments do not fit the reaction.
    pub fn advance(
        &self,
        flow: &ReactionFlow<R>,
        t: Complex<R>,
        values: &mut [Complex<R>],
        scratch: &mut ReactionScratch,
    ) -> Result<(), FlowError> {
        let is_real = t.im.is_zero() && flow.dt.im.is_zero();
        let without_partners = is_real && values.len() / self.points.max(1) == self.kinds.len();
        let rows = if without_partners {
            self.kinds.len()
        } else {
            self.rows()
        };
        if rows.checked_mul(self.points) != Some(values.len())
            || flow.logistic.len() != self.logistic.len()
        {
            return Err(misuse(
                "values of the wrong length, or the flow of another reaction",
            ));
        }
        let mut values =
            ArrayViewMut2::from_shape((rows, self.points), values).expect("the length is checked");
        let piece = self.piece(scratch)?;
        if let [memory] = &mut *scratch.pieces {
            return self.advance_piece(flow, t, 0, values, memory);
        }
        let chunks = values.axis_chunks_iter_mut(Axis(1), piece).into_par_iter();
        let advance =
            |(index, (values, memory))| self.advance_piece(flow, t, index * piece, values, memory);
        chunks
            .zip(&mut scratch.pieces)
            .enumerate()
            .map(advance)
            .reduce(|| Ok(()), Result::and)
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
        let state = ArrayView2::from_shape((self.kinds.len(), self.points), state)
            .map_err(|_| misuse("a state of the wrong length"))?;
        let piece = self.piece(scratch)?;
        let integration = |recurrence, offset| Integration {
            recurrence,
            accuracy: Accuracy::Rough,
            t: t.into(),
            dt: span.into(),
            offset,
        };
        let clocks = Source::Clock(if self.poles.per_block.is_empty() {
            1
        } else {
            self.points
        });
        integration(&self.poles, 0).run(self.level, clocks, &mut scratch.pieces[0])?;
        if self.numerical[0].rates.is_empty() && !self.closed_form_may_blow_up(span.as_f64(), state)
        {
            return Ok(());
        }
        let probe = |(index, (state, memory)): (usize, (ArrayView2<'_, _>, &mut TaylorScratch))| {
            integration(&self.nonlinear, index * piece).run(
                self.level,
                Source::Probe(state),
                memory,
            )
        };
        if let [memory] = &mut *scratch.pieces {
            return probe((0, (state.view(), memory)));
        }
        let chunks = state.axis_chunks_iter(Axis(1), piece).into_par_iter();
        chunks
            .zip(&mut scratch.pieces)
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
