//! The flow of any reaction, by Taylor series whose degree and substeps suit each block of points.

use std::sync::atomic::{AtomicBool, Ordering};

use ndarray::{ArrayView2, ArrayViewMut2};
use pseudosym_core::FlowError;
use pseudosym_num::simd::{Aligned, Cx, Function, Lanes, Level, MAX_WIDTH, Pack, Token};
use pseudosym_num::{Complex, Real, kernel};

use super::recurrence::Recurrence;
use super::series::{Block, Series, each, max_degree, storage_len};
use pseudosym_expr::graph::Varies;

/// A substep this much shorter than the flow means a singularity.
const SHORTEST_SUBSTEP: f64 = 1.0 / (1u64 << 44) as f64;
const MAX_SUBSTEPS: u32 = 100_000;

/// How far a series is summed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Accuracy {
    /// The first term is the whole flow.
    FirstTerm,
    /// To round-off, and at least to this degree, in case some early terms vanish.
    RoundOff { min_degree: usize },
    /// Just enough to find a singularity.
    Rough,
}

/// The rows of the state at consecutive points.
#[derive(Debug)]
pub(super) enum Source<'a, R> {
    Advance(ArrayViewMut2<'a, Complex<R>>),
    Probe(ArrayView2<'a, Complex<R>>),
    /// This many points, where the first rate starts from the time and the others from zero.
    Clock(usize),
}

#[derive(Debug)]
pub(super) struct Integration<'a, R> {
    pub recurrence: &'a Recurrence<R>,
    pub accuracy: Accuracy,
    pub t: Complex<R>,
    pub dt: Complex<R>,
    /// The grid point at which the rows start.
    pub offset: usize,
    pub stop: &'a AtomicBool,
}

/// The memory of one thread.
#[derive(Debug)]
pub(super) struct TaylorScratch {
    storage: Aligned<f64>,
    /// For each rate, the summed sizes of its terms.
    scales: Aligned<f64>,
}

impl TaylorScratch {
    pub(super) fn new<R: Real>(level: Level, instructions: usize, rates: usize) -> Self {
        Self {
            storage: Aligned::zeroed(storage_len::<R>(level, instructions)),
            scales: Aligned::zeroed(rates * MAX_WIDTH),
        }
    }
}

impl<R: Real> Integration<'_, R> {
    pub(super) fn run(
        &self,
        level: Level,
        rows: Source<'_, R>,
        scratch: &mut TaylorScratch,
    ) -> Result<(), FlowError> {
        if self.recurrence.rates.is_empty() {
            return Ok(());
        }
        integrate(level, level, self, rows, scratch)
    }

    /// Why the substeps shrank to nothing, after the share `done` of the flow.
    #[cold]
    fn singularity(&self, done: f64, has_grown: bool) -> FlowError {
        if has_grown {
            FlowError::BlowUp {
                within: done * self.dt.norm().as_f64(),
            }
        } else if self.recurrence.cuts.is_empty() {
            FlowError::Other(
                "the reaction is singular at this state: it divides by zero, or overflows".into(),
            )
        } else {
            FlowError::BranchCut
        }
    }
}

kernel! {
    fn integrate(inner: Level, integration: &Integration<'_, R>, rows: Source<'_, R>, scratch: &mut TaylorScratch) -> Result<(), FlowError> = integrate_in_packs;
}

#[inline(always)]
fn integrate_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    level: Level,
    integration: &Integration<'_, R>,
    mut rows: Source<'_, R>,
    scratch: &mut TaylorScratch,
) -> Result<(), FlowError> {
    const CONTIGUOUS: &str = "rows are cut from a slice";
    let recurrence = integration.recurrence;
    let mut series = Series::<P> {
        token,
        level,
        recurrence,
        storage: &mut scratch.storage,
    };
    let points = match &rows {
        Source::Advance(rows) => rows.ncols(),
        Source::Probe(rows) => rows.ncols(),
        Source::Clock(points) => *points,
    };
    for first in (0..points).step_by(Series::<P>::POINTS) {
        for (index, rate) in recurrence.rates.iter().enumerate() {
            let clock = [if index == 0 {
                integration.t
            } else {
                Complex::default()
            }];
            let values = series.gather(match &rows {
                Source::Advance(rows) => &rows.row(rate.row).to_slice().expect(CONTIGUOUS)[first..],
                Source::Probe(rows) => &rows.row(rate.row).to_slice().expect(CONTIGUOUS)[first..],
                Source::Clock(_) => &clock,
            });
            series.set(rate.value, 0, values);
        }
        if integration.stop.load(Ordering::Relaxed) {
            return Err(FlowError::Interrupted);
        }
        advance_block(&mut series, integration, first, &mut scratch.scales)?;
        let Source::Advance(rows) = &mut rows else {
            continue;
        };
        for rate in &recurrence.rates {
            let row = rows.row_mut(rate.row).into_slice().expect(CONTIGUOUS);
            for (vector, chunk) in series
                .get(rate.value, 0)
                .into_iter()
                .zip(row[first..].chunks_mut(P::LEN))
            {
                vector.scatter(chunk);
            }
        }
    }
    Ok(())
}

/// The summed sizes of a block's vectors, so that a NaN shows.
#[inline(always)]
fn size<P: Pack>(block: Block<P>) -> P::Lanes {
    (block[0].size() + block[1].size()) + (block[2].size() + block[3].size())
}

/// Takes the values in the series' constant terms through the whole flow.
#[inline(always)]
fn advance_block<R: Real, P: Pack<Real = R>>(
    series: &mut Series<'_, P>,
    integration: &Integration<'_, R>,
    first: usize,
    scales: &mut [f64],
) -> Result<(), FlowError> {
    let recurrence = integration.recurrence;
    let (min_degree, max_degree, tolerance) = match integration.accuracy {
        Accuracy::FirstTerm => (1, 1, f64::INFINITY),
        Accuracy::RoundOff { min_degree } => (
            min_degree.clamp(2, max_degree(P::WORDS)),
            max_degree(P::WORDS),
            R::epsilon().as_f64(),
        ),
        Accuracy::Rough => (2, 8, 1e-4),
    };
    // Substeps are powers of two, so their sum is exact.
    let (mut done, mut substep) = (0.0, 1.0);
    let (mut first_size, mut latest_size) = (0.0, 0.0);
    // The instructions that do not move are computed along with the first constant terms.
    let stages = [
        &recurrence.per_flow,
        &recurrence.per_block,
        &recurrence.per_term,
    ];
    let mut stage = usize::from(first > 0);
    for attempt in 0..MAX_SUBSTEPS {
        let step = Cx::<P>::splat(series.token, integration.dt).times_real(series.real(substep));
        let (mut degree, mut was_small, mut converged) = (0, false, false);
        while !converged && degree < max_degree {
            series.extend(
                stages[stage],
                degree,
                integration.offset + first,
                [integration.t, integration.dt],
            );
            if stage + 1 < stages.len() {
                stage += 1;
                continue;
            }
            let factor = step.times_real(series.real(1.0).divide(series.real(degree as f64 + 1.0)));
            let (mut is_negligible, mut is_small) = (true, true);
            for (rate, stored) in recurrence.rates.iter().zip(scales.chunks_exact_mut(P::LEN)) {
                let term = series.combination(&rate.terms, degree, Some(factor));
                series.set(rate.value, degree + 1, term);
                let before = if degree == 0 {
                    size(series.get(rate.value, 0))
                } else {
                    P::Lanes::read(series.token, stored)
                };
                let added = size(term);
                (before + added).write(stored);
                let allowed = before * before.constant(tolerance);
                is_negligible &= (added - allowed).all_at_most(f64::MIN_POSITIVE);
                is_small &=
                    (added - allowed * allowed.constant(1024.0)).all_at_most(f64::MIN_POSITIVE);
            }
            degree += 1;
            converged = (is_negligible && was_small && degree >= min_degree) || max_degree == 1;
            was_small = is_small;
        }
        if touches_a_cut(series, if converged { degree - 1 } else { 0 }) {
            return Err(FlowError::BranchCut);
        }
        if attempt > 0 || !converged {
            latest_size = 0.0;
            for rate in &recurrence.rates {
                latest_size += size(series.get(rate.value, 0)).largest();
            }
            if attempt == 0 {
                first_size = latest_size;
            }
        }
        if !converged {
            substep /= 2.0;
            if !first_size.is_finite() {
                return Err(FlowError::NotFinite);
            } else if substep < SHORTEST_SUBSTEP {
                return Err(integration.singularity(done, latest_size > first_size));
            }
            continue;
        }
        for rate in &recurrence.rates {
            let total = series.total(rate.value, degree);
            series.set(rate.value, 0, each!(v => total[v].normalized()));
        }
        done += substep;
        if done == 1.0 {
            return Ok(());
        }
        if 4 * degree <= 3 * max_degree && done % (2.0 * substep) == 0.0 {
            substep *= 2.0;
        }
    }
    Err(FlowError::NoConvergence)
}

/// Whether the argument of a root or logarithm has turned to within about 8° of the negative
/// axis, at the start of the substep or with its series summed to `degree`.
#[inline(always)]
fn touches_a_cut<P: Pack>(series: &Series<'_, P>, degree: usize) -> bool {
    for &(slot, function) in &series.recurrence.cuts {
        let moves = series.recurrence.instructions[slot].varies == Varies::WithState;
        for degree in [0, if moves { degree } else { 0 }] {
            for value in series.total(slot, degree) {
                let (re, im) = (value.re.rounded(), value.im.rounded().magnitude());
                let past = if function == Function::Ln {
                    im - im.constant(3.0)
                } else {
                    im * im.constant(0.07) - re
                };
                if past.largest() > 0.0 {
                    return true;
                }
            }
        }
    }
    false
}
