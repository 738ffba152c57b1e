//! The control of the step from an error estimate.

use std::ops::Range;

use super::bookmark::Bookmark;
use super::steps::Tolerances;
use crate::method::Estimate;
use crate::{Error, Float, FlowError, Properties, Real, Scalar, Stepper};

const SAFETY: f64 = 0.85;
const MOST_GROWTH: f64 = 4.0;
const MOST_SHRINKAGE: f64 = 0.2;
/// A step that would change by a factor in this range stays, because a new size must be prepared.
const SMALL_CHANGE: Range<f64> = 0.95..1.15;
/// The binary digits of a step.
const STEP_BITS: u32 = 12;
/// The first step, as a fraction of the way to the first target. An estimate is blind to a step
/// that spans a whole decay or whole periods of a forcing, so steps grow from far below those.
const FIRST_FRACTION: f64 = 1e-8;

/// A run is stuck if this many failed steps bring it less than this fraction of its way.
const STUCK: (u32, f64) = (1000, 1e-5);

#[derive(Debug)]
pub(super) struct Controller<V: Scalar> {
    /// The steps that have failed outright since this time.
    failures: (u32, V::Real),
    tolerances: Tolerances,
    candidate: Vec<V>,
    buffer: Vec<V>,
    estimate: Vec<f64>,
}

fn size<V: Scalar>(value: V) -> f64 {
    value.re().as_f64().abs().max(value.im().as_f64().abs())
}

fn largest<V: Scalar>(values: &[V]) -> f64 {
    values.iter().copied().map(size).fold(0.0, f64::max)
}

/// The relative round-off of one step.
fn round_off<V: Scalar>(properties: &Properties) -> f64 {
    (2.0 + (properties.critical_path() as f64).sqrt()) * V::Real::epsilon().as_f64()
}

/// `step` cut to a few binary digits. The clock then adds it without round-off, except where it
/// passes a power of two, so that a step which is kept is the same to the last bit.
fn shortened(step: f64) -> f64 {
    f64::from_bits(step.to_bits() & (u64::MAX << (f64::MANTISSA_DIGITS - STEP_BITS)))
}

impl<V: Scalar> Controller<V> {
    pub(super) fn new(tolerances: Tolerances, state: &[V]) -> Self {
        Self {
            failures: Default::default(),
            tolerances,
            candidate: state.to_vec(),
            buffer: state.to_vec(),
            estimate: vec![0.0; state.len()],
        }
    }

    fn allowed(&self, value: f64) -> f64 {
        self.tolerances.absolute + self.tolerances.relative * value
    }

    pub(super) fn check_tolerance(&self, time: V::Real, state: &[V]) -> Result<(), Error> {
        let value = largest(state);
        let allowed = self.allowed(value);
        if allowed < 4.0 * V::Real::epsilon().as_f64() * value {
            return Err(Error::ToleranceBelowRoundOff {
                time: time.as_f64(),
                allowed,
                value,
            });
        }
        Ok(())
    }

    /// Takes one accepted step towards `target`.
    pub(super) fn step(
        &mut self,
        stepper: &mut Stepper<'_, V>,
        place: &mut Bookmark<V::Real>,
        state: &mut Vec<V>,
        target: V::Real,
    ) -> Result<(), Error> {
        self.check_tolerance(place.time, state)?;
        let remaining = target - place.time;
        let (distance, direction) = (remaining.as_f64().abs(), remaining.as_f64().signum());
        let longest = self
            .tolerances
            .max_step
            .min(stepper.engine.longest_stable_step(direction < 0.0))
            .min(stepper.engine.longest_judged_step(direction < 0.0));
        // Steps this short would move the clock at first, and underflow only after 10¹⁴ of them.
        if longest < 16.0 * f64::EPSILON * distance {
            return Err(Error::StepUnderflow {
                time: place.time.as_f64(),
                step: direction * longest,
            });
        }
        let shortest = 16.0
            * (V::Real::epsilon() * Float::abs(place.time))
                .as_f64()
                .max(f64::EPSILON * (place.time - place.start).as_f64().abs());
        let shortest = shortest.max(1e-100 * distance).max(f64::MIN_POSITIVE);
        let first = (FIRST_FRACTION * distance).max(4.0 * shortest);
        let mut planned = if place.next_step > 0.0 {
            place.next_step
        } else {
            first
        };
        let power = f64::from(estimate(stepper.properties()).power);
        let (mut most_growth, mut failure) = (MOST_GROWTH, None);
        loop {
            planned = planned.min(longest);
            if planned < shortest {
                return Err(underflow(
                    stepper,
                    place.time,
                    direction * planned,
                    state,
                    failure,
                ));
            }
            // The last two steps share what remains, so that neither is a sliver.
            let lands = distance <= planned;
            let wanted = if distance < 2.0 * planned {
                distance / 2.0
            } else {
                planned
            };
            let reached = if lands {
                target
            } else {
                place.time + V::Real::from_f64(direction * shortened(wanted))
            };
            // The step that the clock really takes, so that its round-off does not add up.
            let step = reached - place.time;
            let length = step.as_f64().abs();
            let outcome = self.attempt(stepper, place, step, state);
            let excess = *outcome.as_ref().unwrap_or(&f64::INFINITY);
            let factor = if excess.is_finite() {
                (SAFETY * excess.powf(-power.recip())).clamp(MOST_SHRINKAGE, most_growth)
            } else {
                MOST_SHRINKAGE
            };
            if excess <= 1.0 {
                // A step cut short by the target says nothing against the plan if it was easy.
                let change = length * factor / planned;
                let keep =
                    SMALL_CHANGE.contains(&change) || (factor == MOST_GROWTH && change < 1.0);
                place.next_step = if keep { planned } else { length * factor };
                place.time = reached;
                place.counts.steps += 1;
                std::mem::swap(state, &mut self.candidate);
                return Ok(());
            }
            place.counts.rejections += 1;
            if let Err(cause) = &outcome
                && self.is_stuck(place, target)
            {
                let (time, cause) = (place.time.as_f64(), cause.clone());
                return Err(Error::Flow { time, cause });
            }
            (planned, most_growth, failure) = (length * factor, 1.0, outcome.err());
        }
    }

    /// Counts a failed step. A fault that round-off hides in very short steps would otherwise let
    /// the run crawl on for ever.
    fn is_stuck(&mut self, place: &Bookmark<V::Real>, target: V::Real) -> bool {
        let (count, since) = &mut self.failures;
        if *count == 0 {
            *since = place.time;
        }
        *count = (*count + 1) % STUCK.0;
        let from_now = |time: V::Real| (time - place.time).as_f64().abs();
        *count == 0 && from_now(*since) < STUCK.1 * (from_now(place.start) + from_now(target))
    }

    /// Steps into `candidate`, and returns the estimated error over the allowed one.
    fn attempt(
        &mut self,
        stepper: &mut Stepper<'_, V>,
        place: &mut Bookmark<V::Real>,
        step: V::Real,
        state: &[V],
    ) -> Result<f64, FlowError> {
        let flows = stepper.properties().flows();
        let free = stepper.properties().has_free_estimate();
        stepper.engine.look_ahead(place.time, step, state)?;
        let mut advance = |t, step, values: &mut [V]| {
            place.counts.flows += flows;
            stepper.engine.step(t, step, values)
        };
        self.candidate.copy_from_slice(state);
        if free {
            advance(place.time, step, &mut self.candidate)?;
            stepper
                .engine
                .estimate(&mut self.buffer, &mut self.estimate);
        } else {
            let half = step * V::Real::from_f64(0.5);
            self.buffer.copy_from_slice(state);
            advance(place.time, step, &mut self.buffer)?;
            advance(place.time, half, &mut self.candidate)?;
            advance(place.time + half, half, &mut self.candidate)?;
            // The gap is the error of the single step. Dividing it by 2ᵖ − 1, for the error of
            // the two halves, would trust an order that long steps do not show.
            for ((estimate, &coarse), &fine) in self
                .estimate
                .iter_mut()
                .zip(&self.buffer)
                .zip(&self.candidate)
            {
                *estimate = size(coarse - fine);
            }
        }
        self.discount_round_off(state, stepper);
        Ok(self.excess(state, stepper.properties()))
    }

    /// No shorter step would remove this part of an estimate, so it must not hold the step back.
    fn discount_round_off(&mut self, state: &[V], stepper: &Stepper<'_, V>) {
        let (block, unit) = (
            stepper.engine.shared_round_off(),
            round_off::<V>(stepper.properties()),
        );
        let values = state.chunks(block).zip(self.candidate.chunks(block));
        for (estimates, (before, after)) in self.estimate.chunks_mut(block).zip(values) {
            let noise = unit * largest(before).max(largest(after));
            for estimate in estimates {
                // Not `max`, which would swallow a NaN.
                *estimate = if *estimate <= noise {
                    0.0
                } else {
                    *estimate - noise
                };
            }
        }
    }

    fn excess(&self, state: &[V], properties: &Properties) -> f64 {
        let Estimate { power, margin } = estimate(properties);
        let (order, largest) = (
            properties.order(),
            largest(state).max(largest(&self.candidate)),
        );
        // The error at the end goes as τᵖ. Holding an estimate of a higher power to the tolerance
        // would let that error fall more slowly than the tolerance, so the bound is tightened.
        let accuracy = (self.allowed(largest) / largest).min(1.0);
        let tightening = accuracy.powf(f64::from(power) / f64::from(order) - 1.0) / margin;
        // No tightening below the round-off of the estimate itself.
        let noise = round_off::<V>(properties) * largest;
        let ratio = |((&estimate, &before), &after): ((&f64, &V), &V)| {
            let allowed = self.allowed(size(before).max(size(after)));
            if estimate == 0.0 {
                0.0
            } else {
                estimate / (allowed * tightening).max(allowed.min(noise))
            }
        };
        let ratios = self
            .estimate
            .iter()
            .zip(state)
            .zip(&self.candidate)
            .map(ratio);
        ratios.fold(0.0, |worst, ratio| {
            if ratio.is_nan() {
                f64::INFINITY
            } else {
                ratio.max(worst)
            }
        })
    }
}

/// The free estimate, or else that of step doubling.
fn estimate(properties: &Properties) -> Estimate {
    (properties.estimate).unwrap_or(Estimate::of_power(properties.order() + 1))
}

/// Names the cause of a vanishing step, if the system can see one a little way ahead.
fn underflow<V: Scalar>(
    stepper: &mut Stepper<'_, V>,
    time: V::Real,
    step: f64,
    state: &[V],
    failure: Option<FlowError>,
) -> Error {
    match failure.or_else(|| {
        stepper
            .engine
            .look_ahead(time, V::Real::from_f64(1e6 * step), state)
            .err()
    }) {
        Some(cause) => Error::Flow {
            time: time.as_f64(),
            cause,
        },
        None => Error::StepUnderflow {
            time: time.as_f64(),
            step,
        },
    }
}
