//! An adaptive step that may yet be rejected, and the estimate of its error.

use super::norm::ErrorModel;
use super::tolerance::{Norm, size};
use crate::{FlowError, Real, Scalar};

/// The step that [`Integrator::try_step`](crate::Integrator::try_step) is asked for.
#[derive(Debug)]
pub struct TrialStep<'a, V: Scalar> {
    /// The time at which the step starts.
    pub time: V::Real,
    /// The length of the step, which is negative backwards in time.
    pub step: V::Real,
    /// The length that was planned, before the step was fitted to the target.
    pub planned: f64,
    /// The time to which the run is advancing.
    pub target: V::Real,
    /// The state at the start of the step.
    pub state: &'a [V],
    /// The place for the state at the end of the step.
    pub next: &'a mut [V],
    pub(crate) norm: &'a Norm,
    /// Memory for a second result and for the error of each value, empty until it is needed.
    pub(crate) spare: &'a mut (Vec<V>, Vec<f64>),
}

/// The verdict on a [`TrialStep`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimated error over the allowed one. The step stands if this is at most 1.
    pub excess: f64,
    /// The power of the step with which the estimated error falls.
    pub power: u32,
    /// The length to plan next, if the integrator chooses it.
    pub proposal: Option<f64>,
}

impl Estimate {
    /// The estimate of an error of `excess` times what is allowed, which falls with this `power` of the step.
    pub fn new(excess: f64, power: u32) -> Self {
        Self {
            excess,
            power,
            proposal: None,
        }
    }

    /// Plans a step of this `length` next. [`TrialStep::planned`] holds the step as it is. After a
    /// rejection the loop shortens the step whatever is proposed.
    #[must_use]
    pub fn proposing(self, length: f64) -> Self {
        Self {
            proposal: Some(length),
            ..self
        }
    }
}

impl<V: Scalar> TrialStep<'_, V> {
    /// The error that the tolerances allow in the value at `index`, if it is of this size.
    pub fn allowed(&self, index: usize, size: f64) -> f64 {
        let ends = &self.norm.ends;
        self.norm.allowed(
            ends.partition_point(|&end| end <= index)
                .min(ends.len() - 1),
            size,
        )
    }

    /// Takes two half steps of a method of this `order`, and compares them with a whole one.
    ///
    /// # Errors
    /// Those of `advance`, which is as [`Integrator::step`](crate::Integrator::step).
    pub fn by_doubling(
        &mut self,
        order: u32,
        advance: impl FnMut(V::Real, V::Real, &mut [V]) -> Result<(), FlowError>,
    ) -> Result<Estimate, FlowError> {
        self.doubled(ErrorModel::of_order(order), advance)
    }

    pub(crate) fn doubled(
        &mut self,
        model: ErrorModel,
        mut advance: impl FnMut(V::Real, V::Real, &mut [V]) -> Result<(), FlowError>,
    ) -> Result<Estimate, FlowError> {
        let (time, step, half) = (self.time, self.step, self.step * V::Real::from_f64(0.5));
        self.judge(model, |fine, coarse, errors| {
            coarse.copy_from_slice(fine);
            advance(time, step, coarse)?;
            advance(time, half, fine)?;
            advance(time + half, half, fine)?;
            // The gap is the error of the single step. Dividing it by 2ᵖ − 1, for the error of
            // the two halves, would trust an order that long steps do not show.
            for (error, (&coarse, &fine)) in errors.iter_mut().zip(coarse.iter().zip(&*fine)) {
                *error = size(coarse - fine);
            }
            Ok(())
        })
    }

    /// Takes a trial step by `advance`, and judges its error. `advance` gets a copy of the state to
    /// step, spare memory, and the errors to fill in.
    pub(crate) fn judge(
        &mut self,
        model: ErrorModel,
        advance: impl FnOnce(&mut [V], &mut [V], &mut [f64]) -> Result<(), FlowError>,
    ) -> Result<Estimate, FlowError> {
        let (spare, errors) = &mut *self.spare;
        spare.resize(self.state.len(), V::default());
        errors.resize(self.state.len(), 0.0);
        self.next.copy_from_slice(self.state);
        advance(self.next, spare, errors)?;
        Ok(Estimate::new(
            self.norm.excess(model, errors, self.state, self.next),
            model.power,
        ))
    }
}
