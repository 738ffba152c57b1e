//! The seam through which a run learns whatever needs the whole state.

use std::fmt::Debug;

use crate::DoubleDouble;

/// The processes that share a state, each of which holds one piece of it.
///
/// Every norm and sum over the state goes through here, so all processes take the same steps.
/// They make the same calls in the same order, and a step must fail on all of them or on none.
pub trait Collective: Debug + Send + Sync {
    /// The largest of the values that the processes give. None is NaN.
    fn largest(&self, value: f64) -> f64;

    /// Replaces each value by its sum over the processes.
    fn sum(&self, values: &mut [DoubleDouble]);
}

/// A process that holds the whole state.
#[derive(Clone, Copy, Debug, Default)]
pub struct OneProcess;

impl Collective for OneProcess {
    fn largest(&self, value: f64) -> f64 {
        value
    }

    fn sum(&self, _: &mut [DoubleDouble]) {}
}
