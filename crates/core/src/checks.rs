//! Checks of the arguments that every stepper and solver takes.

use crate::{Error, Float, Real, Scalar};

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

pub(crate) fn check_finite<V: Scalar>(time: V::Real, state: &[V]) -> Result<(), Error> {
    check_time(time)?;
    match state.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::InvalidState {
            time: time.as_f64(),
            index,
            reason: "is not finite",
        }),
        None => Ok(()),
    }
}
