//! A method joined to an equation, as the time loop sees it.

use std::fmt;
use std::io::{self, Read, Write};

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_core::archive::{Sink, Source};
use pseudosym_core::{Communicator, Estimate, FlowError, Integrator, TrialStep};
use pseudosym_num::{Complex, Float, Real, Scalar};

use crate::codec::{Reader, Stream, Writer};
use crate::engine::{self, Engine, Request};
use crate::pace::{Pace, Paced, integral};
use crate::scheme::Evaluate;
use crate::{Error, Linear, Method, Nonlinear};

type Vector<V> = Vec<Complex<<V as pseudosym_num::ComplexFloat>::Real>>;

/// An exponential [`Integrator`] for u′ = Lu + N(u, t), with real or complex values `V`.
///
/// Give it to [`Solver::with_integrator`](pseudosym_core::Solver::with_integrator). A large state
/// is shared among the threads of the rayon pool in which the integrator is built and run.
///
/// # Failures
///
/// | Steps | Cause | Error |
/// |---|---|---|
/// | adaptive | The solution grows without bound. | [`FlowError::BlowUp`] |
/// | adaptive | Stability holds the step so short that over 10⁷ remain. | [`FlowError::Stiff`] |
/// | fixed | The state overflows, or the method is unstable even at a low order. | [`FlowError::StepTooLong`] |
///
/// A fixed step that is stable is taken, however inaccurate it is.
pub struct Exponential<V: Scalar, N> {
    method: Method,
    len: usize,
    engine: Box<dyn Engine<V::Real>>,
    rate: Counted<V, N>,
    end: Option<V::Real>,
    /// A real state and its successor as complex ones, which is all that the engine knows.
    lifted: [Vector<V>; 2],
}

struct Counted<V: Scalar, N> {
    nonlinear: N,
    evaluations: u64,
    /// The state and the rate of a real problem.
    real: [Vec<V>; 2],
    /// The latest step, if the equation has a pace.
    paced: Option<Paced<V::Real>>,
}

impl<V: Scalar, N: Nonlinear<V>> Counted<V, N> {
    /// What `work` makes of the latest step and the pace, if there is one.
    fn with_pace<T>(
        &mut self,
        work: impl FnOnce(Paced<V::Real>, Pace<'_, V::Real>) -> T,
    ) -> Option<T> {
        Some(work(self.paced?, &mut |t| {
            self.nonlinear.pace(t).unwrap_or(Float::nan())
        }))
    }

    /// Begins a step, and gives its length for the scheme.
    fn begin(&mut self, start: V::Real, length: V::Real) -> V::Real {
        self.paced = self.with_pace(|_, pace| Paced::new(pace, start, length));
        self.paced.map_or(length, |paced| paced.inner)
    }
}

fn lift<V: Scalar>(from: &[V], to: &mut [Complex<V::Real>]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = from.to_complex();
    }
}

fn lower<V: Scalar>(from: &[Complex<V::Real>], to: &mut [V]) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = V::from_complex(from);
    }
}

impl<V: Scalar, N: Nonlinear<V>> Evaluate<V::Real> for Counted<V, N> {
    fn evaluate(
        &mut self,
        t: V::Real,
        state: &[Complex<V::Real>],
        rate: &mut [Complex<V::Real>],
    ) -> Result<(), FlowError> {
        self.evaluations += 1;
        let t = self
            .with_pace(|paced, pace| paced.time(pace, t))
            .unwrap_or(t);
        if V::IS_COMPLEX {
            return (self.nonlinear).evaluate(t, cast_slice(state), cast_slice_mut(rate));
        }
        let [real_state, real_rate] = &mut self.real;
        lower(state, real_state);
        self.nonlinear.evaluate(t, real_state, real_rate)?;
        lift(real_rate, rate);
        Ok(())
    }
}

impl<V: Scalar, N: Nonlinear<V>> Exponential<V, N> {
    /// Joins a method to an equation.
    ///
    /// # Errors
    /// A complex `linear` part for real values.
    pub fn new(method: Method, linear: Linear<V::Real>, mut nonlinear: N) -> Result<Self, Error> {
        if !(V::IS_COMPLEX || linear.is_real()) {
            return Err(Error::ComplexSymbol);
        }
        let len = linear.len();
        let copied = if V::IS_COMPLEX { 0 } else { len };
        Ok(Self {
            method,
            len,
            engine: engine::build(method, linear, nonlinear.comm().clone()),
            rate: Counted {
                paced: nonlinear.pace(Default::default()).map(|_| Paced::default()),
                nonlinear,
                evaluations: 0,
                real: [(); 2].map(|()| vec![V::default(); copied]),
            },
            end: None,
            lifted: [(); 2].map(|()| vec![Complex::default(); copied]),
        })
    }

    /// Says where a run with many targets will end, so that an N too stiff to get there is
    /// reported at once. Otherwise only the next target counts. It changes no step.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn ending_at(self, end: V::Real) -> Self {
        Self {
            end: Some(end),
            ..self
        }
    }
}

impl<V: Scalar, N: Nonlinear<V>> Integrator<V> for Exponential<V, N> {
    fn order(&self) -> u32 {
        self.method.order::<V::Real>()
    }

    fn step(&mut self, t: V::Real, step: V::Real, state: &mut [V]) -> Result<(), FlowError> {
        let (step, rate) = (self.rate.begin(t, step), &mut self.rate);
        if V::IS_COMPLEX {
            self.engine.step(rate, t, step, cast_slice_mut(state))?;
        } else {
            let [lifted, _] = &mut self.lifted;
            lift(state, lifted);
            self.engine.step(rate, t, step, lifted)?;
            lower(lifted, state);
        }
        self.rate.nonlinear.project(state);
        Ok(())
    }

    fn try_step(&mut self, trial: &mut TrialStep<'_, V>) -> Result<Estimate, FlowError> {
        // The request borrows the trial, so the place for the result is taken out meanwhile.
        let next = std::mem::take(&mut trial.next);
        let is_forced = !self.rate.nonlinear.is_autonomous();
        let (step, rate) = (self.rate.begin(trial.time, trial.step), &mut self.rate);
        let request = Request {
            time: trial.time,
            step,
            planned: trial.planned * (step / trial.step).as_f64(),
            target: trial.target,
            is_forced,
            allowed: &|index, size| trial.allowed(index, size),
        };
        let outcome = if V::IS_COMPLEX {
            (self.engine).try_step(rate, request, cast_slice(trial.state), cast_slice_mut(next))
        } else {
            let [state, result] = &mut self.lifted;
            lift(trial.state, state);
            let outcome = self.engine.try_step(rate, request, state, result);
            lower(result, next);
            outcome
        };
        self.rate.nonlinear.project(next);
        trial.next = next;
        outcome.map(|estimate| {
            let offset = if estimate.excess <= 1.0 {
                trial.step
            } else {
                Default::default()
            };
            let proposal = self
                .rate
                .with_pace(|paced, pace| Some(paced.proposal(pace, offset, estimate.proposal?)));
            proposal
                .flatten()
                .map_or(estimate, |length| estimate.proposing(length))
        })
    }

    fn accept(&mut self) {
        self.engine.accept();
    }

    fn interpolate(&mut self, length: V::Real, offset: V::Real, state: &mut [V]) -> bool {
        let inner = self
            .rate
            .with_pace(|paced, pace| [paced.inner, integral(pace, paced.start, offset)]);
        let [length, offset] = inner.unwrap_or([length, offset]);
        let start = Vec::from_iter(state.iter().map(|value| value.to_complex()));
        let Some(within) = self.engine.interpolate(length, offset, &start) else {
            return false;
        };
        lower(&within, state);
        self.rate.nonlinear.project(state);
        true
    }

    /// Under a pace, equal steps are not equal for the scheme.
    fn holds_step(&self) -> bool {
        self.rate.paced.is_none()
    }

    fn diagnose(&self, collapsed: bool) -> Result<(), FlowError> {
        self.engine.diagnose(collapsed, self.end)
    }

    fn start(
        &mut self,
        t: V::Real,
        state: &[V],
        fixed_step: Option<V::Real>,
    ) -> Result<(), pseudosym_core::Error> {
        if state.len() != self.len {
            return Err(pseudosym_core::Error::shape(self.len, state.len()));
        }
        self.engine.start(t);
        self.engine.reserve(fixed_step.is_some());
        Ok(())
    }

    fn work(&self) -> u64 {
        self.rate.evaluations
    }

    fn is_parallel(&self) -> bool {
        self.engine.is_parallel() || self.rate.nonlinear.is_parallel()
    }

    fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        let mut stream = Stream::new(to);
        self.archive(&mut stream)?;
        stream.finish()
    }

    fn restore(&mut self, from: &mut dyn Read) -> io::Result<()> {
        let (mut stream, origin) = (Stream::new(from), self.engine.origin());
        let sizes = self.rate.nonlinear.remembered().to_vec();
        let outcome = self.unarchive(&mut stream).and_then(|()| stream.verify());
        outcome.inspect_err(|_| {
            self.engine.start(origin);
            self.rate.nonlinear.remember(&sizes);
        })
    }

    fn comm(&self) -> &Communicator {
        self.rate.nonlinear.comm()
    }

    fn archive(&self, to: &mut dyn Sink) -> io::Result<()> {
        self.engine.save(&mut Writer(to))?;
        Writer(to).list(self.rate.nonlinear.remembered())
    }

    fn unarchive(&mut self, from: &mut dyn Source) -> io::Result<()> {
        self.engine.restore(&mut Reader(from))?;
        let sizes = Reader(from).list()?;
        // Another release may evaluate N by other steps.
        if sizes.len() == self.rate.nonlinear.remembered().len() {
            self.rate.nonlinear.remember(&sizes);
        }
        Ok(())
    }
}

impl<V: Scalar, N> fmt::Debug for Exponential<V, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exponential")
            .field("method", &self.method)
            .field("len", &self.len)
            .finish_non_exhaustive()
    }
}
