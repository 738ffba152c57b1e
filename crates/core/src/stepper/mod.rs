//! Single steps of a method on a system.

mod awake;
mod branches;
mod engine;
mod probe;

use std::fmt;

use engine::{Engine, Planned};
use ndarray::ArrayViewMut1;

use crate::method::Schedule;
use crate::{
    Complex, Context, Error, Float, FlowError, Flows, Method, Properties, Real, Scalar, System,
};

/// A method planned for a system. It takes single steps, and allocates only when the step size
/// changes. For a whole run use a [`Solver`](crate::Solver).
pub struct Stepper<'a, V: Scalar> {
    pub(crate) engine: Box<dyn Engine<V> + 'a>,
    properties: Properties,
}

/// A method laid out for a system, waiting for the system to choose its arithmetic.
/// See [`System::plan`].
#[derive(Debug)]
pub struct Planner {
    method: Method,
    schedule: Schedule,
    properties: Properties,
    context: Context,
}

impl Planner {
    /// Works in real arithmetic if the weights and the problem are real, and otherwise in complex.
    pub fn real_or_complex<R: Real, S>(self, system: &S) -> Stepper<'_, S::Value>
    where
        S: System<Real = R> + Flows<R> + Flows<Complex<R>>,
    {
        if self.context.real_weights && !S::Value::IS_COMPLEX {
            self.finish::<S, R>(system)
        } else {
            self.complex(system)
        }
    }

    /// Works in complex arithmetic, whatever the weights.
    pub fn complex<R: Real, S: System<Real = R> + Flows<Complex<R>>>(
        self,
        system: &S,
    ) -> Stepper<'_, S::Value> {
        self.finish::<S, Complex<R>>(system)
    }

    fn finish<S: Flows<W>, W: Scalar<Real = S::Real>>(self, system: &S) -> Stepper<'_, S::Value> {
        let properties = self.properties.clone();
        Stepper {
            engine: Box::new(Planned::<S, W>::new(system, self)),
            properties,
        }
    }
}

impl<'a, V: Scalar> Stepper<'a, V> {
    /// Plans `method` for `system`. Large problems use rayon's current thread pool.
    ///
    /// # Errors
    /// If the method cannot run this system.
    pub fn new(
        system: &'a impl System<Real = V::Real, Value = V>,
        method: &Method,
    ) -> Result<Self, Error> {
        Self::plan(system, method, true)
    }

    pub(crate) fn plan(
        system: &'a impl System<Real = V::Real, Value = V>,
        method: &Method,
        parallel: bool,
    ) -> Result<Self, Error> {
        method.check_precision::<V::Real>()?;
        let structure = system.structure();
        let unsuitable = |reason| Error::Unsuitable {
            method: method.name().into(),
            reason,
        };
        if structure.is_complex_valued() && !V::IS_COMPLEX {
            return Err(unsuitable(
                "it is marked complex-valued, but its values are real",
            ));
        }
        if structure.dimension() > isize::MAX as usize / (8 * size_of::<V>()) {
            return Err(unsuitable("it has more values than memory can address"));
        }
        let schedule = Schedule::new(method, &structure)?;
        let properties = method.properties_of(&schedule, &structure);
        let context = Context {
            real_weights: schedule.has_real_weights(),
            order: properties.order(),
            parallel,
        };
        Ok(system.plan(Planner {
            method: method.clone(),
            schedule,
            properties,
            context,
        }))
    }

    /// The method's orders and cost on this system.
    pub fn properties(&self) -> &Properties {
        &self.properties
    }

    /// Advances `state` from `t` to `t + step`.
    ///
    /// # Errors
    /// A bad argument, an unstable step or a failed flow. `state` is then unchanged.
    pub fn step<'s>(
        &mut self,
        t: V::Real,
        step: V::Real,
        state: impl Into<ArrayViewMut1<'s, V>>,
    ) -> Result<(), Error> {
        let mut state = state.into();
        let Some(values) = state.as_slice_mut() else {
            let mut contiguous = state.to_vec();
            self.step(t, step, contiguous.as_mut_slice())?;
            state.assign(&ndarray::aview1(&contiguous));
            return Ok(());
        };
        check_step(step)?;
        self.check_state(t, values)?;
        self.engine.check_stability(step)?;
        let failed = |cause: FlowError| Error::Flow {
            time: t.as_f64(),
            cause,
        };
        self.engine.look_ahead(t, step, values).map_err(failed)?;
        self.engine.step(t, step, values).map_err(failed)
    }

    pub(crate) fn check_state(&self, t: V::Real, state: &[V]) -> Result<(), Error> {
        check_time(t)?;
        check_shape(self.engine.dimension(), state)?;
        let not_finite = state
            .iter()
            .position(|value| !value.is_finite())
            .map(|index| (index, "is not finite"));
        match not_finite.or_else(|| self.engine.find_invalid(state)) {
            Some((index, reason)) => Err(Error::InvalidState {
                time: t.as_f64(),
                index,
                reason,
            }),
            None => Ok(()),
        }
    }
}

pub(crate) fn check_shape<V>(dimension: usize, state: &[V]) -> Result<(), Error> {
    if state.len() == dimension {
        Ok(())
    } else {
        Err(Error::shape(dimension, state.len()))
    }
}

pub(crate) fn check_step<R: Real>(step: R) -> Result<(), Error> {
    if Float::is_finite(step) && !step.is_zero() {
        Ok(())
    } else {
        Err(Error::InvalidStep {
            step: step.as_f64(),
        })
    }
}

pub(crate) fn check_time<R: Real>(time: R) -> Result<(), Error> {
    if time.is_finite() {
        Ok(())
    } else {
        Err(Error::InvalidTime {
            time: time.as_f64(),
        })
    }
}

impl<V: Scalar> fmt::Debug for Stepper<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("orders", &self.properties.orders())
            .finish_non_exhaustive()
    }
}
