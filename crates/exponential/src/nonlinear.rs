//! The part of the equation that is only evaluated.

use pseudosym_core::{Communicator, FlowError, Scalar};

/// N in u′ = Lu + N(u, t). A closure with the arguments of [`evaluate`](Self::evaluate) is one.
pub trait Nonlinear<V: Scalar>: Send {
    /// Overwrites all of `rate` with N(`state`, `t`). The same arguments must give the same rate.
    ///
    /// # Errors
    /// Whatever stops the evaluation. An adaptive run then tries a shorter step, as it does after
    /// a rate that is not finite.
    fn evaluate(&mut self, t: V::Real, state: &[V], rate: &mut [V]) -> Result<(), FlowError>;

    /// Removes from the result of a step what round-off has put outside the space of valid states,
    /// such as the part of a real field's spectrum that lacks its symmetry. N cannot see such a
    /// part, so nothing else would stop L from amplifying it.
    fn project(&mut self, state: &mut [V]) {
        let _ = state;
    }

    /// The function p if the equation is u′ = p(t)·(Lu + N), or `None` throughout if it has none. It must be smooth and
    /// positive. Steps are then taken in the time ∫p dt, in which L is still solved exactly.
    fn pace(&mut self, t: V::Real) -> Option<V::Real> {
        let _ = t;
        None
    }

    /// Whether an evaluation hands work to rayon's threads.
    fn is_parallel(&self) -> bool {
        false
    }

    /// Whether N is sure not to depend on t. Adaptive steps then grow faster at the start.
    ///
    /// **Unstable.**
    fn is_autonomous(&self) -> bool {
        false
    }

    /// The sizes of earlier arguments, by which it judges whether a later one is valid. They are
    /// stored with a history, and are the same on every rank.
    ///
    /// **Unstable.**
    fn remembered(&self) -> &[f64] {
        &[]
    }

    /// Replaces those, with as many.
    ///
    /// **Unstable.**
    fn remember(&mut self, sizes: &[f64]) {
        let _ = sizes;
    }

    /// The ranks among which each field is divided. An evaluation fails on all of them or on none.
    ///
    /// **Unstable.**
    fn comm(&self) -> &Communicator {
        Communicator::ALONE
    }
}

impl<V: Scalar, F> Nonlinear<V> for F
where
    F: FnMut(V::Real, &[V], &mut [V]) -> Result<(), FlowError> + Send,
{
    fn evaluate(&mut self, t: V::Real, state: &[V], rate: &mut [V]) -> Result<(), FlowError> {
        self(t, state, rate)
    }
}
