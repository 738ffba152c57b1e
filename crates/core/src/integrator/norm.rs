//! The size of an error estimate against the tolerances.

use std::sync::Arc;

use crate::{Collective, Error, Float, Real, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerances {
    pub absolute: f64,
    pub relative: f64,
}

/// How an estimate stands to the error of its method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorModel {
    pub order: u32,
    /// The power of the step with which the estimate falls.
    pub power: u32,
    /// The factor that makes it as cautious as the others.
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

#[derive(Debug)]
pub(crate) struct Norm {
    pub tolerances: Tolerances,
    pub collective: Arc<dyn Collective>,
}

pub(super) fn size<V: Scalar>(value: V) -> f64 {
    value.re().as_f64().abs().max(value.im().as_f64().abs())
}

fn largest<V: Scalar>(values: &[V]) -> f64 {
    values.iter().copied().map(size).fold(0.0, f64::max)
}

impl Norm {
    pub(super) fn allowed(&self, size: f64) -> f64 {
        self.tolerances.absolute + self.tolerances.relative * size
    }

    pub(crate) fn check_attainable<V: Scalar>(
        &self,
        time: V::Real,
        state: &[V],
    ) -> Result<(), Error> {
        let value = self.collective.largest(largest(state));
        let (time, allowed) = (time.as_f64(), self.allowed(value));
        if allowed < 4.0 * V::Real::epsilon().as_f64() * value {
            return Err(Error::ToleranceBelowRoundOff {
                time,
                allowed,
                value,
            });
        }
        Ok(())
    }

    /// The largest ratio of an error to what is allowed, in a step from `before` to `after`.
    pub(super) fn excess<V: Scalar>(
        &self,
        model: ErrorModel,
        errors: &[f64],
        before: &[V],
        after: &[V],
    ) -> f64 {
        let peak = self.collective.largest(largest(before).max(largest(after)));
        let round_off = (2.0 + (model.chain as f64).sqrt()) * V::Real::epsilon().as_f64();
        // The error at the end goes as τᵖ. Holding an estimate of a higher power to the tolerance
        // would let that error fall more slowly than the tolerance, so the bound is tightened.
        let accuracy = (self.allowed(peak) / peak).min(1.0);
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
                    self.collective.largest(own)
                } else {
                    own
                };
            for (&error, (&before, &after)) in errors.iter().zip(before.iter().zip(after)) {
                let allowed = self.allowed(size(before).max(size(after)));
                // No tightening below the round-off of the estimate itself.
                let bound = (allowed * tightening).max(allowed.min(round_off * peak));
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
        self.collective.largest(worst)
    }
}
