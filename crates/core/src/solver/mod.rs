//! The time loop.

mod adaptive;
mod advisor;
mod bookmark;
mod builder;
mod dense_output;
mod event;
mod landing;
mod search;
mod steps;
mod transient;
mod zero;

use std::fmt;
use std::ops::ControlFlow;

use adaptive::Controller;
pub use advisor::Advisor;
pub use bookmark::{Bookmark, Counts};
pub use builder::SolverBuilder;
pub use event::Event;
pub use landing::output_times;
use landing::{EqualSteps, equal_steps};
use ndarray::{ArrayView1, AsArray};
use steps::Choice;
pub use steps::Steps;
pub use zero::first_beyond;

use crate::checks::{check_shape, check_time};
use crate::integrator::Norm;
use crate::{Error, Integrator, Properties, Real, Scalar, Stepper, Tolerance};

/// An adaptive run tries the flows out over this much of its way.
const PROBED_FRACTION: f64 = 0.01;

/// A run of a method on a system: its time, its state, and the way to go on.
///
/// It keeps no past states, so a run of any length needs the same memory. After an error it holds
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
    /// The start of the latest step, if there is dense output.
    start: Option<dense_output::Start<V>>,
}

#[allow(clippy::large_enum_variant, reason = "a solver has one")]
enum Control<V: Scalar> {
    Fixed {
        longest: V::Real,
        steps: Option<EqualSteps<V::Real>>,
    },
    Adaptive(Controller<V>),
}

impl<'a, V: Scalar> Solver<'a, V> {
    /// A run of any integrator, from a time or from a [`Bookmark`]. Its
    /// [`properties`](Self::properties) are those of one basic step of its order.
    ///
    /// # Errors
    /// A step, tolerance, time or state that is not valid, or that the integrator refuses.
    pub fn with_integrator(
        integrator: impl Integrator<V> + 'a,
        steps: Steps<V::Real>,
        start: impl Into<Bookmark<V::Real>>,
        state: Vec<V>,
    ) -> Result<Self, Error> {
        let properties = Properties::of_order(integrator.order());
        let stepper = Stepper {
            integrator: Box::new(integrator),
            properties,
        };
        Self::start(stepper, steps, start.into(), state)
    }

    fn start(
        mut stepper: Stepper<'a, V>,
        steps: Steps<V::Real>,
        place: Bookmark<V::Real>,
        state: Vec<V>,
    ) -> Result<Self, Error> {
        steps.check()?;
        let control = match steps.0 {
            Choice::Fixed(longest) => {
                check_span(&mut stepper, longest)?;
                stepper.start(place.time, &state, Some(longest))?;
                Control::Fixed {
                    longest,
                    steps: None,
                }
            }
            Choice::Adaptive {
                tolerances,
                max_step,
            } => {
                stepper.start(place.time, &state, None)?;
                let comm = stepper.integrator.comm().clone();
                let mut norm = Norm::uniform(tolerances, state.len(), comm);
                norm.measure(place.time, &state, false)?;
                stepper.integrator.set_tolerances(&norm.tolerances);
                Control::Adaptive(Controller::new(norm, max_step, state.len()))
            }
        };
        Ok(Self {
            stepper,
            state,
            place,
            control,
            start: None,
        })
    }

    /// Gives each component of the state, in turn, its own tolerance in place of that of
    /// [`Steps::adaptive`]. Fixed steps have none.
    ///
    /// # Errors
    /// A tolerance that is not valid, or components that do not add up to the state.
    pub fn with_tolerances(
        mut self,
        tolerances: impl IntoIterator<Item = Tolerance>,
    ) -> Result<Self, Error> {
        self.set_tolerances(tolerances.into_iter().collect())?;
        Ok(self)
    }

    /// Gives each component of the state its own tolerance, as [`Solver::with_tolerances`] does, in
    /// a run that is under way.
    ///
    /// **Unstable.**
    pub fn set_tolerances(&mut self, tolerances: Vec<Tolerance>) -> Result<(), Error> {
        if let Control::Adaptive(controller) = &mut self.control {
            controller.norm.divide(tolerances, self.state.len())?;
            controller
                .norm
                .measure(self.place.time, &self.state, false)?;
            self.stepper
                .integrator
                .set_tolerances(&controller.norm.tolerances);
        }
        Ok(())
    }

    /// Consults `advisor` before each adaptive step.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn advised_by(mut self, advisor: impl Advisor<V> + 'static) -> Self {
        if let Control::Adaptive(controller) = &mut self.control {
            controller.advisor = Some(Box::new(advisor));
        }
        self
    }

    /// The first time from `time` on at which a fixed step towards `target` will end. With adaptive
    /// steps, only the target is known.
    ///
    /// **Unstable.**
    pub fn first_stop(&self, time: V::Real, target: V::Real) -> V::Real {
        let Control::Fixed { longest, .. } = self.control else {
            return target;
        };
        let mut place = self.place;
        equal_steps(&mut place, target, longest).map_or(target, |steps| {
            let count = ((time - steps.origin) / steps.step).as_f64().ceil() as u64;
            steps.time(count.max(place.taken + 1))
        })
    }

    /// The time reached.
    pub fn time(&self) -> V::Real {
        self.place.time
    }

    /// The state at the time reached.
    pub fn state(&self) -> ArrayView1<'_, V> {
        ArrayView1::from(&self.state)
    }

    /// Replaces the state. The run goes on from the same time, with no history.
    ///
    /// # Errors
    /// A state that is not valid. The old one then stays.
    pub fn set_state<'s>(&mut self, state: impl AsArray<'s, V>) -> Result<(), Error> {
        let state = state.into().to_vec();
        check_shape(self.state.len(), &state)?;
        self.stepper.start(self.place.time, &state, None)?;
        self.jump_to(self.place.time, state);
        Ok(())
    }

    /// Goes on from another time and state, to which no step leads.
    fn jump_to(&mut self, time: V::Real, state: Vec<V>) {
        (self.place.time, self.place.next_step, self.state) = (time, 0.0, state);
        if self.start.is_some() {
            self.keep_start();
        }
    }

    /// The integrator, whose history a resumed run needs if it has one.
    pub fn integrator(&self) -> &dyn Integrator<V> {
        &*self.stepper.integrator
    }

    /// Gives the integrator back the history that [`Integrator::save`] wrote.
    ///
    /// # Errors
    /// As [`Integrator::restore`].
    pub fn restore(&mut self, history: &mut dyn std::io::Read) -> std::io::Result<()> {
        self.stepper.integrator.restore(history)
    }

    /// Gives the integrator back the history that [`Integrator::archive`] wrote.
    ///
    /// **Unstable.**
    pub fn unarchive(&mut self, history: &mut dyn crate::archive::Source) -> std::io::Result<()> {
        self.stepper.integrator.unarchive(history)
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

    /// Steps until the time is exactly `target`, and shows the solver to `observer` after every step.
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

    /// Runs the loop inside rayon's pool if the steps are parallel, since forking from there costs
    /// a tenth of forking from outside.
    fn on_pool(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        if self.stepper.integrator.is_parallel() {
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
        if let Control::Fixed { longest, steps } = &mut self.control {
            *steps = Some(equal_steps(place, target, *longest)?);
        }
        let backward = target < place.time;
        let from = if backward == (place.time < place.start) {
            place.start
        } else {
            place.time
        };
        check_span(&mut self.stepper, target - from)?;
        let first = match &self.control {
            Control::Fixed {
                steps: Some(steps), ..
            } => steps.step,
            _ => (target - place.time) * V::Real::from_f64(PROBED_FRACTION),
        };
        self.stepper.integrator.aim(place.time, &self.state, first)
    }

    /// Takes at least one step towards `target`, and at most `most`.
    fn step(&mut self, target: V::Real, mut most: u64) -> Result<(), Error> {
        if self.start.is_some() {
            self.keep_start();
            most = 1;
        }
        let (integrator, place) = (&mut *self.stepper.integrator, &mut self.place);
        let work = integrator.work();
        let outcome = match &mut self.control {
            Control::Adaptive(controller) => {
                controller.step_of_run(integrator, place, &mut self.state, target)
            }
            Control::Fixed { steps, .. } => {
                let steps = steps.expect("`aim` has divided the way");
                let mut indices = place.taken..place.taken.saturating_add(most).min(steps.count);
                let outcome =
                    integrator.march(steps.origin, steps.step, &mut indices, &mut self.state);
                place.counts.steps += indices.start - place.taken;
                (place.taken, place.time) = (indices.start, steps.time(indices.start));
                outcome.map_err(|cause| Error::Flow {
                    time: place.time.as_f64(),
                    cause,
                })
            }
        };
        place.counts.flows += integrator.work() - work;
        outcome
    }
}

fn check_span<V: Scalar>(stepper: &mut Stepper<'_, V>, span: V::Real) -> Result<(), Error> {
    let span = span.as_f64();
    let longest = stepper.integrator.limits(span < 0.0).span;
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
