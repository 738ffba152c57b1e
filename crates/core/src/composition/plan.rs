//! From a method and a system to a stepper.

use std::ops::Deref;

use super::Composition;
use crate::{Complex, Error, Flows, Method, Planner, Real, Scalar, Stepper, System};

impl Planner {
    /// Works in real arithmetic if the weights and the problem are real, and otherwise in complex.
    pub fn real_or_complex<R: Real, S>(self, system: &S) -> Stepper<'_, S::Value>
    where
        S: System<Real = R> + Flows<R> + Flows<Complex<R>>,
    {
        if self.context.real_weights && !S::Value::IS_COMPLEX {
            self.finish::<_, S, R>(system)
        } else {
            self.complex(system)
        }
    }

    /// Works in complex arithmetic, whatever the weights.
    pub fn complex<R: Real, S: System<Real = R> + Flows<Complex<R>>>(
        self,
        system: &S,
    ) -> Stepper<'_, S::Value> {
        self.finish::<_, S, Complex<R>>(system)
    }

    pub(crate) fn finish<'a, P, S, W>(self, system: P) -> Stepper<'a, S::Value>
    where
        P: Deref<Target = S> + Send + 'a,
        S: Flows<W> + 'a,
        W: Scalar<Real = S::Real>,
    {
        Stepper {
            properties: self.properties.clone(),
            integrator: Box::new(Composition::<P, S, W>::new(system, self)),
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
        Ok(system.plan(Planner::new::<V>(system.structure(), method, true)?))
    }
}
