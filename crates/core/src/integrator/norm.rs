//! The size of an error estimate against the tolerances.

use super::tolerance::{Norm, largest, size};
use crate::{Float, Real, Scalar};

/// How an estimate stands to the error of its method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorModel {
    pub order: u32,
    /// The power of the step with which the estimate falls.
    pub power: u32,
    /// The factor that makes the estimate as cautious as those of other methods.
    pub margin: f64,
    /// Basic steps on the longest chain, each of which adds round-off.
    pub chain: u64,
    /// How many consecutive values all carry the round-off of their largest, as after an FFT.
    pub shared_round_off: usize,
}

impl ErrorModel {
    pub(crate) fn of_order(order: u32) -> Self {
        Self {
            order,
            power: order + 1,
            margin: 1.0,
            chain: 1,
            shared_round_off: 1,
        }
    }
}

impl Norm {
    /// The largest ratio of an error to what is allowed, in a step from `before` to `after`.
    pub(super) fn excess<V: Scalar>(
        &self,
        model: ErrorModel,
        errors: &[f64],
        before: &[V],
        after: &[V],
    ) -> f64 {
        let (mut worst, mut start) = (0f64, 0);
        for (component, &end) in self.ends.iter().enumerate() {
            if !(self.is_shared && self.is_first && self.sizes[component] == 0.0) {
                let range = start..end;
                worst = worst.max(self.excess_in(
                    component,
                    model,
                    &errors[range.clone()],
                    &before[range.clone()],
                    &after[range],
                ));
            }
            start = end;
        }
        self.comm.largest(worst)
    }

    fn excess_in<V: Scalar>(
        &self,
        component: usize,
        model: ErrorModel,
        errors: &[f64],
        before: &[V],
        after: &[V],
    ) -> f64 {
        let peak = self.comm.largest(largest(before).max(largest(after)));
        let round_off = (2.0 + (model.chain as f64).sqrt()) * V::Real::epsilon().as_f64();
        // The error at the end goes as τᵖ. Holding an estimate of a higher power to the tolerance
        // would let that error fall more slowly than the tolerance, so the bound is tightened.
        let accuracy = (self.allowed(component, peak) / peak).min(1.0);
        let tightening =
            accuracy.powf(f64::from(model.power) / f64::from(model.order) - 1.0) / model.margin;
        let (block, mut worst) = (model.shared_round_off, 0f64);
        for (errors, (before, after)) in errors
            .chunks(block)
            .zip(before.chunks(block).zip(after.chunks(block)))
        {
            let own = largest(before).max(largest(after));
            // No shorter step would remove this part of an estimate.
            let noise = round_off
                * if block > 1 {
                    self.comm.largest(own)
                } else {
                    own
                };
            for (&error, (&before, &after)) in errors.iter().zip(before.iter().zip(after)) {
                let own = if self.is_shared {
                    peak
                } else {
                    size(before).max(size(after))
                };
                let allowed = self.allowed(component, own);
                // No tightening below the round-off of the estimate itself.
                let bound = (allowed * tightening)
                    .max(allowed.min(round_off * peak))
                    .max(self.floors[component]);
                let ratio = if error <= noise {
                    0.0
                } else {
                    (error - noise) / bound
                };
                worst = if ratio.is_nan() {
                    f64::INFINITY
                } else {
                    worst.max(ratio)
                };
            }
        }
        worst
    }
}
