//! The traits through which a problem meets the stepper.

use ndarray::ArrayViewMut1;

use crate::{Communicator, Complex, Context, FlowError, Planner, Real, Scalar, Stepper, Structure};

/// A real problem x′ = f₀(t, x) + f₁(t, x) + …, given by the flow of each part.
///
/// Every `Split` is a [`System`]. See the [crate page](crate) for an example.
pub trait Split: Sync {
    /// The working precision.
    type Real: Real;

    /// The problem's size and number of parts. If [`System`] is in scope too, call this as
    /// `Split::structure(&problem)`.
    fn structure(&self) -> Structure;

    /// Advances `x` by `dt` under one part, **with the time frozen at `t`**.
    ///
    /// That is, solve dx/ds = f(t, x) for s from 0 to `dt`, where `t` does not move. The stepper
    /// moves the clock between flows, which keeps the method's full order. A
    /// [basic integrator](Structure::basic_integrator) instead steps from `t` to `t + dt`.
    ///
    /// # Errors
    /// Whatever stops the flow. The run ends with it, or retries with a shorter adaptive step.
    fn flow<S: Scalar<Real = Self::Real>>(
        &self,
        part: usize,
        t: S,
        dt: S,
        x: ArrayViewMut1<'_, S>,
    ) -> Result<(), FlowError>;
}

/// A problem that a [`Stepper`] can run.
///
/// Implement this and [`Flows`] for a problem that prepares for each step size, needs working
/// memory, or has complex values. Otherwise [`Split`] is shorter.
pub trait System: Sync {
    /// The working precision.
    type Real: Real;
    /// What the state is made of: `Real` or a `Complex` of it.
    type Value: Scalar<Real = Self::Real>;

    /// The problem's size and kind.
    fn structure(&self) -> Structure;

    /// Chooses the arithmetic, by passing `self` to [`Planner::real_or_complex`] or
    /// [`Planner::complex`].
    fn plan(&self, planner: Planner) -> Stepper<'_, Self::Value>;

    /// The longest |τ| for which the flow of `part` over `weight · τ` is safe. When time runs
    /// backwards, `backward` is set and the flow is over `−weight · |τ|`.
    fn longest_stable_step(&self, part: usize, weight: Complex<f64>, backward: bool) -> f64 {
        let _ = (part, weight, backward);
        f64::INFINITY
    }

    /// The longest time for which the equation can be solved in this direction, by any method.
    fn longest_span(&self, backward: bool) -> f64 {
        let _ = backward;
        f64::INFINITY
    }

    /// Finds a finite value that a state may not hold, with the reason: "is negative", say.
    fn find_invalid(&self, state: &[Self::Value]) -> Option<(usize, &'static str)> {
        let _ = state;
        None
    }

    /// Whether a [`Solver`](crate::Solver) should try each part out before its first step, for
    /// [`Error::NotHolomorphic`](crate::Error::NotHolomorphic) and
    /// [`Error::NotReal`](crate::Error::NotReal). That takes up to 13 flows a part, which are not
    /// counted, and is meant for systems that run a user's formulas.
    fn wants_probe(&self) -> bool {
        false
    }

    /// What tunes the stepper to this project's own systems.
    ///
    /// **Unstable.**
    fn tuning(&self) -> Tuning {
        Tuning::default()
    }

    /// The ranks among which the state is divided. A flow fails on all of them or on none.
    ///
    /// **Unstable.**
    #[inline]
    fn comm(&self) -> &Communicator {
        Communicator::ALONE
    }
}

/// What a system tells the stepper of its cost and its round-off. See [`System::tuning`].
///
/// **Unstable.**
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// A rough time for one flow, which decides whether branches are worth a second thread.
    /// Zero keeps branches on one thread, for flows that use the threads themselves.
    pub flow_nanoseconds: Option<f64>,
    /// How many consecutive values all carry the round-off of their largest, as after an FFT.
    pub shared_round_off: usize,
    /// The longest adaptive steps whose error still shows, forwards and backwards.
    pub longest_judged_steps: Option<[f64; 2]>,
}

/// The flows of a [`System`] in the working arithmetic `W`, real or complex.
///
/// A step is [`lift`](Flows::lift), many calls of [`advance`](Flows::advance), and
/// [`project`](Flows::project). None of them should allocate.
///
/// Only a stepper, or a system that wraps another, calls these methods. They may panic on a part
/// or a length that does not fit. The `Prepared` and `Scratch` of this project's own systems are
/// not part of its API.
pub trait Flows<W: Scalar<Real = Self::Real>>: System {
    /// What is worked out once for each distinct flow of a step size.
    type Prepared: Send + Sync;
    /// Working memory. Each thread has its own.
    type Scratch: Send;

    /// Prepares the flow of `part` over the time `dt`.
    fn prepare(&self, part: usize, dt: W, context: &Context) -> Self::Prepared;

    /// Allocates working memory.
    fn scratch(&self, context: &Context) -> Self::Scratch;

    /// Applies a prepared flow, with `t` as in [`Split::flow`].
    ///
    /// # Errors
    /// Whatever stops the flow.
    fn advance(
        &self,
        flow: &Self::Prepared,
        t: W,
        working: &mut [W],
        scratch: &mut Self::Scratch,
    ) -> Result<(), FlowError>;

    /// Looks along the real axis, from `t` to `t + step`, before a step is taken.
    ///
    /// # Errors
    /// A pole or a collision on the way, which complex steps would walk around in silence.
    fn look_ahead(
        &self,
        t: Self::Real,
        step: Self::Real,
        state: &[Self::Value],
        scratch: &mut Self::Scratch,
    ) -> Result<(), FlowError> {
        let _ = (t, step, state, scratch);
        Ok(())
    }

    /// How many numbers the working state has.
    fn working_len(&self, context: &Context) -> usize {
        let _ = context;
        self.structure().dimension()
    }

    /// Makes the working state from the state.
    #[inline]
    fn lift(&self, state: &[Self::Value], working: &mut [W], context: &Context) {
        let _ = context;
        convert(state, working);
    }

    /// Makes the state from the working state. It must be linear over the reals.
    #[inline]
    fn project(&self, working: &[W], state: &mut [Self::Value], context: &Context) {
        let _ = context;
        convert(working, state);
    }
}

#[inline]
fn convert<A: Scalar, B: Scalar<Real = A::Real>>(from: &[A], to: &mut [B]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = B::from_complex(from.to_complex());
    }
}

impl<T: Split> System for T {
    type Real = T::Real;
    type Value = T::Real;

    fn structure(&self) -> Structure {
        Split::structure(self)
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, T::Real> {
        planner.real_or_complex(self)
    }

    fn wants_probe(&self) -> bool {
        true
    }
}

impl<T: Split, W: Scalar<Real = T::Real>> Flows<W> for T {
    type Prepared = (usize, W);
    type Scratch = ();

    fn prepare(&self, part: usize, dt: W, _: &Context) -> (usize, W) {
        (part, dt)
    }

    fn scratch(&self, _: &Context) {}

    #[inline]
    fn advance(
        &self,
        &(part, dt): &(usize, W),
        t: W,
        working: &mut [W],
        (): &mut (),
    ) -> Result<(), FlowError> {
        self.flow(part, t, dt, working.into())
    }
}
