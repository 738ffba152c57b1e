//! The time loop.

mod adaptive;
mod bookmark;
mod landing;
mod steps;

use std::fmt;
use std::ops::ControlFlow;

use adaptive::Controller;
pub use bookmark::{Bookmark, Counts};
pub(crate) use landing::Leg;
pub use landing::output_times;
use ndarray::{ArrayView1, AsArray};
use steps::Choice;
pub use steps::Steps;

use crate::stepper::{check_shape, check_time};
use crate::{Error, Method, Properties, Real, Scalar, Stepper, System};

/// An adaptive run tries the flows out over this much of its way.
const PROBED_FRACTION: f64 = 0.01;

/// A run of a method on a system: its time, its state, and the way to go on.
///
/// It keeps no history, so a run of any length needs the same memory. After an error it holds
/// the last good state.
///
/// ```
/// # use pseudosym_core::{ndarray::ArrayViewMut1, *};
/// # struct Oscillator;
/// # impl Split for Oscillator {
/// #     type Real = f64;
/// #     fn structure(&self) -> Structure { Structure::split(2, 2) }
/// #     fn flow<S: Scalar>(&self, part: usize, _: S, dt: S, mut x: ArrayViewMut1<S>) -> Result<(), FlowError> {
/// #         let (q, p) = (x[0], x[1]);
/// #         if part == 0 { x[0] += dt * p } else { x[1] -= dt * q }
/// #         Ok(())
/// #     }
/// # }
/// let method = Method::named("bccm6")?;
/// let mut solver = Solver::new(&Oscillator, &method, Steps::adaptive(1e-10, 1e-10), &[1.0, 0.0])?;
/// for t in output_times(0.0, 5.0, 0.5)? {
///     solver.advance_to(t)?;
///     assert!((solver.state()[0] - t.cos()).abs() < 1e-9);
/// }
/// # Ok::<(), Error>(())
/// ```
pub struct Solver<'a, V: Scalar> {
    stepper: Stepper<'a, V>,
    state: Vec<V>,
    place: Bookmark<V::Real>,
    control: Control<V>,
}

enum Control<V: Scalar> {
    Fixed {
        longest: V::Real,
        leg: Option<Leg<V::Real>>,
    },
    Adaptive(Controller<V>),
}

/// The settings of a [`Solver`] beyond the usual ones. See [`Solver::builder`].
#[must_use]
pub struct SolverBuilder<'a, S: System> {
    system: &'a S,
    method: Method,
    steps: Steps<S::Real>,
    place: Bookmark<S::Real>,
    parallel: bool,
}

impl<'a, S: System> SolverBuilder<'a, S> {
    /// Starts the clock at `time`, and not at 0.
    pub fn start_time(self, time: S::Real) -> Self {
        Self {
            place: Bookmark::starting_at(time),
            ..self
        }
    }

    /// Goes on from where another solver stood. Given its state, system, method, steps and
    /// targets, the run ends exactly as an unbroken one would.
    pub fn resume(self, bookmark: Bookmark<S::Real>) -> Self {
        Self {
            place: bookmark,
            ..self
        }
    }

    /// Keeps all work on the calling thread. Otherwise a large problem uses the rayon pool in
    /// which the solver is built and run.
    pub fn single_threaded(self) -> Self {
        Self {
            parallel: false,
            ..self
        }
    }

    /// Plans the method, and copies the state from which to start.
    ///
    /// # Errors
    /// A step, tolerance, time or state that is not valid, or a method that cannot run this system
    /// or is unstable at this fixed step.
    pub fn build<'s>(
        self,
        state: impl AsArray<'s, S::Value>,
    ) -> Result<Solver<'a, S::Value>, Error> {
        let Self {
            system,
            method,
            steps,
            place,
            parallel,
        } = self;
        steps.check()?;
        let state = state.into().to_vec();
        check_shape(system.structure().dimension(), &state)?;
        let mut stepper = Stepper::plan(system, &method, parallel)?;
        stepper.check_state(place.time, &state)?;
        let control = match steps.0 {
            Choice::Fixed(longest) => {
                check_span(&stepper, longest)?;
                stepper.engine.check_stability(longest)?;
                Control::Fixed { longest, leg: None }
            }
            Choice::Adaptive(tolerances) => {
                let controller = Controller::new(tolerances, &state);
                controller.check_tolerance(place.time, &state)?;
                Control::Adaptive(controller)
            }
        };
        Ok(Solver {
            stepper,
            state,
            place,
            control,
        })
    }
}

impl<'a, V: Scalar> Solver<'a, V> {
    /// A run from `state` at t = 0.
    ///
    /// # Errors
    /// As [`SolverBuilder::build`].
    pub fn new<'s>(
        system: &'a impl System<Real = V::Real, Value = V>,
        method: &Method,
        steps: Steps<V::Real>,
        state: impl AsArray<'s, V>,
    ) -> Result<Self, Error> {
        Self::builder(system, method, steps).build(state)
    }

    /// A run with another start time, from a bookmark, or on one thread.
    pub fn builder<S: System<Real = V::Real, Value = V>>(
        system: &'a S,
        method: &Method,
        steps: Steps<V::Real>,
    ) -> SolverBuilder<'a, S> {
        let place = Bookmark::starting_at(V::Real::from_int(0));
        SolverBuilder {
            system,
            method: method.clone(),
            steps,
            place,
            parallel: true,
        }
    }

    /// The time reached.
    pub fn time(&self) -> V::Real {
        self.place.time
    }

    /// The state at that time.
    pub fn state(&self) -> ArrayView1<'_, V> {
        ArrayView1::from(&self.state)
    }

    /// The steps, rejections and flows so far.
    pub fn counts(&self) -> Counts {
        self.place.counts
    }

    /// The method's orders and cost on this system.
    pub fn properties(&self) -> &Properties {
        self.stepper.properties()
    }

    /// All that a later solver needs, beside the state, to resume this run.
    pub fn bookmark(&self) -> Bookmark<V::Real> {
        self.place
    }

    /// Steps until the time is exactly `target`.
    ///
    /// # Errors
    /// A target that is not finite or that the fixed step points away from, a flow that is not
    /// holomorphic, or a step that fails.
    pub fn advance_to(&mut self, target: V::Real) -> Result<(), Error> {
        self.aim(target)?;
        self.on_pool(|solver| {
            while solver.place.time != target {
                solver.step(target, u64::MAX)?;
            }
            Ok(())
        })
    }

    /// As [`Solver::advance_to`], and shows the solver to `observer` after every step.
    ///
    /// If the observer breaks, its value is returned. Another call with the same target goes on
    /// as though there had been no break.
    ///
    /// # Errors
    /// As [`Solver::advance_to`].
    pub fn advance_observed<B>(
        &mut self,
        target: V::Real,
        mut observer: impl FnMut(&Self) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        self.aim(target)?;
        while self.place.time != target {
            self.on_pool(|solver| solver.step(target, 1))?;
            if let ControlFlow::Break(value) = observer(self) {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// Forking from inside the pool costs a tenth of forking from outside.
    fn on_pool(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        if self.stepper.engine.is_parallel() {
            rayon::scope(|_| work(self))
        } else {
            work(self)
        }
    }

    fn aim(&mut self, target: V::Real) -> Result<(), Error> {
        check_time(target)?;
        let place = &mut self.place;
        if place.time == target {
            return Ok(());
        }
        if let Control::Fixed { longest, leg } = &mut self.control {
            let unfinished =
                |leg: &Leg<_>| place.target == target && leg.time(place.taken) == place.time;
            *leg = Leg::new(place.start, place.origin, target, *longest)
                .ok()
                .filter(unfinished);
            if leg.is_none() {
                *leg = Some(Leg::new(place.start, place.time, target, *longest)?);
                (place.origin, place.target, place.taken) = (place.time, target, 0);
            }
        }
        let backward = target < place.time;
        let from = if backward == (place.time < place.start) {
            place.start
        } else {
            place.time
        };
        check_span(&self.stepper, target - from)?;
        let first = match &self.control {
            Control::Fixed { leg: Some(leg), .. } => leg.step,
            _ => (target - place.time) * V::Real::from_f64(PROBED_FRACTION),
        };
        self.stepper.engine.probe(place.time, first, &self.state)
    }

    /// Takes at least one step towards `target`, and at most `most`.
    fn step(&mut self, target: V::Real, most: u64) -> Result<(), Error> {
        let Self {
            stepper,
            state,
            place,
            control,
        } = self;
        match control {
            Control::Adaptive(controller) => controller.step(stepper, place, state, target),
            Control::Fixed { leg, .. } => {
                let leg = leg.expect("`aim` has divided the way");
                let before = place.taken;
                let until = before.saturating_add(most).min(leg.count);
                let outcome = stepper.engine.march(leg, &mut place.taken, until, state);
                place.counts.steps += place.taken - before;
                place.counts.flows += (place.taken - before) * stepper.properties().flows();
                place.time = leg.time(place.taken);
                outcome.map_err(|cause| Error::Flow {
                    time: place.time.as_f64(),
                    cause,
                })
            }
        }
    }
}

fn check_span<V: Scalar>(stepper: &Stepper<'_, V>, span: V::Real) -> Result<(), Error> {
    let span = span.as_f64();
    let longest = stepper.engine.longest_span(span < 0.0);
    if span.abs() > longest {
        Err(Error::IllPosed {
            span: span.abs(),
            longest,
        })
    } else {
        Ok(())
    }
}

impl<V: Scalar> fmt::Debug for Solver<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("time", &self.time())
            .field("counts", &self.counts())
            .finish_non_exhaustive()
    }
}

impl<S: System> fmt::Debug for SolverBuilder<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SolverBuilder")
            .field("method", &self.method)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}
