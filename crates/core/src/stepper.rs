//! Single steps of a method on a system.

use std::fmt;

use ndarray::ArrayViewMut1;

use crate::checks::{check_finite, check_step};
use crate::{Error, FlowError, Integrator, Properties, Real, Scalar};

/// A method planned for a system. It takes single steps, and allocates only when the step size
/// changes. For a whole run use a [`Solver`](crate::Solver).
pub struct Stepper<'a, V: Scalar> {
    pub(crate) integrator: Box<dyn Integrator<V> + 'a>,
    pub(crate) properties: Properties,
}

impl<V: Scalar> Stepper<'_, V> {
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
        self.start(t, values, Some(step))?;
        let failed = |cause: FlowError| Error::Flow {
            time: t.as_f64(),
            cause,
        };
        self.integrator
            .look_ahead(t, step, values)
            .map_err(failed)?;
        self.integrator.step(t, step, values).map_err(failed)
    }

    pub(crate) fn start(
        &mut self,
        t: V::Real,
        state: &[V],
        fixed_step: Option<V::Real>,
    ) -> Result<(), Error> {
        check_finite(t, state)?;
        self.integrator.start(t, state, fixed_step)
    }
}

impl<V: Scalar> fmt::Debug for Stepper<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("orders", &self.properties.orders())
            .finish_non_exhaustive()
    }
}
