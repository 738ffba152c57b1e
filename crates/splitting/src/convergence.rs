//! The decision that an iteration has reached round-off.

use crate::{Real, Scalar};

/// Watches the corrections of an iteration.
///
/// Each value should settle to its own round-off, however small it is beside the others. One
/// whose rate is a difference of large terms cannot, so it is enough that the corrections have
/// stopped falling below the round-off of the largest value.
pub(crate) struct Convergence {
    tolerance: f64,
    previous: f64,
}

pub(crate) fn size<S: Scalar>(value: S) -> f64 {
    value.re().as_f64().abs() + value.im().as_f64().abs()
}

impl Convergence {
    pub(crate) fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            previous: f64::INFINITY,
        }
    }

    /// Takes each value's latest correction, and the scale of its round-off.
    pub(crate) fn is_reached(&mut self, values: impl Iterator<Item = (f64, f64)>) -> bool {
        let (mut worst, mut largest_correction, mut largest_scale) = (0f64, 0f64, 0f64);
        for (correction, scale) in values {
            if !(correction + scale).is_finite() {
                return false;
            }
            worst = worst.max(correction / scale);
            largest_correction = largest_correction.max(correction);
            largest_scale = largest_scale.max(scale);
        }
        let stalled = worst >= std::mem::replace(&mut self.previous, worst);
        worst <= self.tolerance || (stalled && largest_correction <= self.tolerance * largest_scale)
    }
}
