//! What is known of an equation beyond what its integrator can see.

use crate::Scalar;

/// Advises the control of adaptive steps. See [`Solver::advised_by`](crate::Solver::advised_by).
///
/// For a run to resume bit for bit, the advice must depend on the arguments alone.
///
/// **Unstable.**
#[allow(
    unused_variables,
    reason = "the defaults name their arguments for the reader"
)]
pub trait Advisor<V: Scalar>: Send {
    /// The longest part of a `step` from `time` that can pass over nothing unseen, such as a pulse
    /// in a forcing. It has the sign of `step`.
    fn longest_step(&mut self, time: f64, step: f64) -> f64 {
        step
    }

    /// Whether the right-hand side has corners or jumps that the steps must find by themselves.
    fn has_corners(&self) -> bool {
        false
    }

    /// Whether a `step` from `time` that is accurate enough may stand. If not, half of it is tried.
    fn admits(&mut self, time: V::Real, step: V::Real, before: &[V], after: &[V]) -> bool {
        true
    }

    /// Sets the error that round-off can cause in each component within a step from a `state`,
    /// given their sizes. No tolerance is held below it, so that a component may vanish.
    fn round_off(
        &mut self,
        time: V::Real,
        step: f64,
        state: &[V],
        sizes: &[f64],
        errors: &mut [f64],
    ) {
    }
}
