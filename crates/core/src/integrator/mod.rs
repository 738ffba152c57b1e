//! What the time loop needs of a method.

mod norm;
mod tolerance;
mod trial;

use std::io::{self, Read, Write};
use std::ops::Range;

pub(crate) use norm::ErrorModel;
pub(crate) use tolerance::Norm;
pub use tolerance::Tolerance;
pub use trial::{Estimate, TrialStep};

use crate::archive::{Sink, Source};
use crate::{Communicator, Error, FlowError, Real, Scalar};

/// A method joined to an equation. It takes single steps; a [`Solver`](crate::Solver) adds landing,
/// step control, observers and counts. Only [`order`](Self::order) and [`step`](Self::step) are
/// required.
///
/// ```
/// use pseudosym_core::{FlowError, Integrator, Solver, Steps};
///
/// /// Heun's method for x′ = −x.
/// struct Heun;
///
/// impl Integrator<f64> for Heun {
///     fn order(&self) -> u32 {
///         2
///     }
///
///     fn step(&mut self, _t: f64, h: f64, x: &mut [f64]) -> Result<(), FlowError> {
///         x[0] *= 1.0 - h + h * h / 2.0;
///         Ok(())
///     }
/// }
///
/// let mut solver = Solver::with_integrator(Heun, Steps::adaptive(1e-8, 1e-8), 0.0, vec![1.0])?;
/// solver.advance_to(1.0)?;
/// assert!((solver.state()[0] - (-1f64).exp()).abs() < 1e-8);
/// # Ok::<(), pseudosym_core::Error>(())
/// ```
#[allow(
    unused_variables,
    reason = "the defaults name their arguments for the reader"
)]
pub trait Integrator<V: Scalar>: Send {
    /// The order of convergence.
    fn order(&self) -> u32;

    /// Advances `state` from `t` to `t + step`, for good.
    ///
    /// # Errors
    /// Whatever stops the step, a result that is not finite included. `state` must be unchanged.
    fn step(&mut self, t: V::Real, step: V::Real, state: &mut [V]) -> Result<(), FlowError>;

    /// Tries an adaptive step. The default estimates its error by step doubling, which suits any
    /// method without a history.
    ///
    /// # Errors
    /// Whatever stops the step. A shorter one is then tried.
    fn try_step(&mut self, trial: &mut TrialStep<'_, V>) -> Result<Estimate, FlowError> {
        trial.by_doubling(self.order(), |t, step, state| self.step(t, step, state))
    }

    /// Before the first adaptive step from a `state`, moves that to where it meets any algebraic equations.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// If it finds no such state.
    fn constrain(&mut self, t: V::Real, state: &mut [V]) -> Result<(), FlowError> {
        Ok(())
    }

    /// Takes the tolerances of adaptive steps, for [`Integrator::stride`].
    ///
    /// **Unstable.**
    fn set_tolerances(&mut self, tolerances: &[Tolerance]) {}

    /// Advances `state` from `t` by an adaptive step that it chooses itself, of at most `longest`, and
    /// no further than `target`. `None` leaves the choice to the solver, which then [tries](Self::try_step) its steps.
    ///
    /// **Unstable.**
    fn stride(
        &mut self,
        t: V::Real,
        target: V::Real,
        longest: f64,
        state: &mut [V],
    ) -> Option<Result<Stride<V::Real>, Error>> {
        None
    }

    /// Takes note that the step last tried now stands.
    fn accept(&mut self) {}

    /// Moves `state` from the start of the latest step, of this `length`, on by `offset`, to the
    /// order of the method. Returns whether the integrator could. It must change no later step.
    ///
    /// By default it cannot, and the solver takes a shorter step. An integrator with a history must
    /// then [save](Self::save) it.
    fn interpolate(&mut self, length: V::Real, offset: V::Real, state: &mut [V]) -> bool {
        false
    }

    /// Whether a change of step is dear. The way to each target is then divided into equal
    /// adaptive steps, so evenly spaced targets change the step by round-off at most.
    fn holds_step(&self) -> bool {
        false
    }

    /// Says what the adaptive steps so far have shown to be wrong. It is called before each of
    /// them, and once more if they have `collapsed` to nothing.
    ///
    /// # Errors
    /// The reason to give up. No shorter step is tried.
    fn diagnose(&self, collapsed: bool) -> Result<(), FlowError> {
        Ok(())
    }

    /// Begins a run from `state`, with no history. A `fixed_step` is given when it is first known,
    /// and not at a restart, so its absence does not mean that the steps are adaptive.
    ///
    /// # Errors
    /// A state that does not fit the equation, or a `fixed_step` that is not stable.
    fn start(&mut self, t: V::Real, state: &[V], fixed_step: Option<V::Real>) -> Result<(), Error> {
        Ok(())
    }

    /// Sets out for a new target, with steps of about `step`.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// Any reason not to go on.
    fn aim(&mut self, t: V::Real, state: &[V], step: V::Real) -> Result<(), Error> {
        Ok(())
    }

    /// The longest step and the longest run that the integrator can take, forwards or `backward` in time.
    fn limits(&mut self, backward: bool) -> Limits {
        Limits::default()
    }

    /// Looks for a singularity between `t` and `t + span`. It is called before each step.
    ///
    /// # Errors
    /// One that the step would pass in silence.
    fn look_ahead(&mut self, t: V::Real, span: V::Real, state: &[V]) -> Result<(), FlowError> {
        Ok(())
    }

    /// For each k in `indices`, looks ahead and steps from `origin + k·step`. An integrator whose
    /// steps take nanoseconds can do that faster than the default.
    ///
    /// **Unstable.**
    ///
    /// # Errors
    /// Those of the first step that fails, with which `indices` then starts.
    fn march(
        &mut self,
        origin: V::Real,
        step: V::Real,
        indices: &mut Range<u64>,
        state: &mut [V],
    ) -> Result<(), FlowError> {
        each_step(origin, step, indices, |t| {
            self.look_ahead(t, step, state)?;
            self.step(t, step, state)
        })
    }

    /// The number of flows, or of evaluations of the right-hand side, since the integrator was made.
    fn work(&self) -> u64 {
        0
    }

    /// Whether a step hands work to rayon's threads. The loop then runs inside the pool.
    fn is_parallel(&self) -> bool {
        false
    }

    /// Writes the history: what the integrator remembers of earlier steps.
    ///
    /// # Errors
    /// Those of the writer.
    fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    /// Reads back the history that [`Integrator::save`] wrote.
    ///
    /// # Errors
    /// Those of the reader, or bytes that are not this integrator's.
    fn restore(&mut self, from: &mut dyn Read) -> io::Result<()> {
        Ok(())
    }

    /// The ranks among which the state is divided. A step fails on all of them or on none.
    ///
    /// **Unstable.**
    fn comm(&self) -> &Communicator {
        Communicator::ALONE
    }

    /// Writes the integrator's history, in a form that any number of ranks can read back.
    ///
    /// **Unstable.**
    fn archive(&self, to: &mut dyn Sink) -> io::Result<()> {
        Ok(())
    }

    /// Reads back the history that [`Integrator::archive`] wrote.
    ///
    /// **Unstable.**
    fn unarchive(&mut self, from: &mut dyn Source) -> io::Result<()> {
        Ok(())
    }
}

/// Where [`Integrator::stride`] has led.
///
/// **Unstable.**
#[derive(Clone, Copy, Debug)]
pub struct Stride<R> {
    /// The time reached.
    pub time: R,
    /// Whether the stride has begun a step. If not, it went on within one that an earlier target
    /// had cut short.
    pub is_new: bool,
}

/// How far an [`Integrator`] can go in one direction of time. By default there is no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The longest adaptive step that is stable, and whose error still shows in the estimate.
    pub step: f64,
    /// The longest time for which the equation can be solved, by any method.
    pub span: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            step: f64::INFINITY,
            span: f64::INFINITY,
        }
    }
}

/// The loop of [`Integrator::march`]. A time is a product, so round-off does not add up.
#[inline(always)]
pub(crate) fn each_step<R: Real>(
    origin: R,
    step: R,
    indices: &mut Range<u64>,
    mut step_from: impl FnMut(R) -> Result<(), FlowError>,
) -> Result<(), FlowError> {
    while !indices.is_empty() {
        step_from(origin + step * R::from_f64(indices.start as f64))?;
        indices.start += 1;
    }
    Ok(())
}
