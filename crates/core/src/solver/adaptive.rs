//! The control of the step from an error estimate.

use std::ops::Range;

use super::advisor::Advisor;
use super::bookmark::Bookmark;
use super::landing::equal_steps;
use crate::integrator::Norm;
use crate::{Error, Estimate, FlowError, Integrator, Real, Scalar, TrialStep};

const SAFETY: f64 = 0.85;
const MOST_GROWTH: f64 = 4.0;
const MOST_SHRINKAGE: f64 = 0.2;
/// A step that would change by a factor in this range stays, because a new size must be prepared.
const SMALL_CHANGE: Range<f64> = 0.95..1.15;
/// The binary digits of a step.
const STEP_BITS: u32 = 12;
/// The first step, as a fraction of the way to the first target. An estimate is blind to a step
/// that spans a whole decay or whole periods of a forcing, so steps grow from far below those.
pub(super) const FIRST_FRACTION: f64 = 1e-8;

/// A target more steps away than this is not yet aimed at with equal steps.
const MOST_EQUAL_STEPS: f64 = 1e6;
/// The longest proposal that is heeded after a rejection, as a fraction of the rejected step.
const LEAST_SHRINKAGE: f64 = 0.95;

/// A run is stuck if this many failed steps bring it less than this fraction of its way.
const STUCK: (u32, f64) = (1000, 1e-5);

pub(super) struct Controller<V: Scalar> {
    /// The steps that have failed outright since this time.
    failures: (u32, V::Real),
    pub norm: Norm,
    pub advisor: Option<Box<dyn Advisor<V>>>,
    pub max_step: f64,
    next: Vec<V>,
    spare: (Vec<V>, Vec<f64>),
}

/// `step` cut to a few binary digits. The clock then adds it without round-off, except where it
/// passes a power of two, so that a step which is kept is the same to the last bit.
fn shortened(step: f64) -> f64 {
    f64::from_bits(step.to_bits() & (u64::MAX << (f64::MANTISSA_DIGITS - STEP_BITS)))
}

impl<V: Scalar> Controller<V> {
    pub(super) fn new(norm: Norm, max_step: f64, len: usize) -> Self {
        Self {
            failures: Default::default(),
            norm,
            advisor: None,
            max_step,
            next: vec![V::default(); len],
            spare: Default::default(),
        }
    }

    /// Takes one accepted step towards `target`, on a clock that reads zero at the time `origin`.
    pub(super) fn step(
        &mut self,
        integrator: &mut dyn Integrator<V>,
        origin: V::Real,
        place: &mut Bookmark<V::Real>,
        state: &mut Vec<V>,
        target: V::Real,
    ) -> Result<(), Error> {
        let now = origin + place.time;
        let time = now.as_f64();
        let stopped = |cause| Error::Flow { time, cause };
        self.norm.is_first = place.next_step == 0.0;
        if self.norm.is_first {
            integrator.constrain(now, state).map_err(stopped)?;
        }
        self.norm.measure(now, state, integrator.is_parallel())?;
        integrator.diagnose(false).map_err(stopped)?;
        let remaining = target - place.time;
        let (distance, direction) = (remaining.as_f64().abs(), remaining.as_f64().signum());
        let longest = self.max_step.min(integrator.limits(direction < 0.0).step);
        let holds_step = integrator.holds_step();
        // Steps this short would move the clock at first, and underflow only after 10¹⁴ of them.
        if longest < 16.0 * f64::EPSILON * distance {
            return Err(Error::StepUnderflow {
                time,
                step: direction * longest,
            });
        }
        let shortest = 16.0 * place.round_off(holds_step);
        let shortest = shortest.max(1e-100 * distance).max(f64::MIN_POSITIVE);
        let first = (FIRST_FRACTION * distance).max(4.0 * shortest);
        let mut planned = if place.next_step > 0.0 {
            place.next_step
        } else {
            first
        };
        if let Some(advisor) = &mut self.advisor {
            let reach = planned.min(longest).min(distance);
            let safe = advisor.longest_step(time, direction * reach).abs();
            if safe < reach {
                planned = planned.min(safe.max(4.0 * shortest));
            }
            advisor.round_off(
                now,
                direction * safe,
                state,
                &self.norm.sizes,
                &mut self.norm.floors,
            );
        }
        // At a corner the error has no order. Steps that change by bounded factors close in on it as a
        // bisection does, where bolder ones would fall far short and overshoot in turn.
        let has_corners = self
            .advisor
            .as_ref()
            .is_some_and(|advisor| advisor.has_corners());
        let (mut most_growth, mut failure) = (MOST_GROWTH, None::<FlowError>);
        loop {
            planned = planned.min(longest);
            if planned < shortest {
                integrator.diagnose(true).map_err(stopped)?;
                // The integrator may see the cause of a vanishing step a little way ahead.
                let step = direction * planned;
                let ahead = V::Real::from_f64(1e6 * step);
                return Err(
                    match failure.or_else(|| integrator.look_ahead(now, ahead, state).err()) {
                        Some(cause) => stopped(cause),
                        None => Error::StepUnderflow { time, step },
                    },
                );
            }
            // The last two steps share what remains, so that neither is a sliver.
            let lands = distance <= planned;
            let wanted = if distance < 2.0 * planned {
                distance / 2.0
            } else {
                planned
            };
            let equal = (holds_step && distance < MOST_EQUAL_STEPS * planned)
                .then(|| equal_steps(place, target, V::Real::from_f64(direction * planned)).ok())
                .flatten();
            let reached = if let Some(steps) = equal {
                steps.time(place.taken + 1)
            } else if lands {
                target
            } else {
                place.time + V::Real::from_f64(direction * shortened(wanted))
            };
            // The step that the clock really takes, so that its round-off does not add up.
            let step = equal.map_or(reached - place.time, |steps| steps.step);
            let length = step.as_f64().abs();
            let outcome = integrator.look_ahead(now, step, state).and_then(|()| {
                integrator.try_step(&mut TrialStep {
                    time: now,
                    step,
                    planned,
                    target: origin + target,
                    state,
                    next: &mut self.next,
                    norm: &self.norm,
                    spare: &mut self.spare,
                })
            });
            let (excess, power) = match outcome {
                Ok(Estimate { excess, power, .. }) if excess.is_finite() => (excess, power),
                Err(FlowError::Interrupted) => return Err(stopped(FlowError::Interrupted)),
                _ => (f64::INFINITY, 1),
            };
            let factor = || {
                (SAFETY * excess.powf(-f64::from(power).recip())).clamp(MOST_SHRINKAGE, most_growth)
            };
            let proposal = (outcome.as_ref().ok())
                .and_then(|estimate| estimate.proposal)
                .filter(|proposal| proposal.is_finite() && *proposal > 0.0);
            let is_blind = excess <= 1.0
                && length > 8.0 * shortest
                && (self.advisor.as_mut())
                    .is_some_and(|advisor| !advisor.admits(now, step, state, &self.next));
            if is_blind {
                place.counts.rejections += 1;
                (planned, most_growth) = (length / 2.0, 1.0);
                continue;
            } else if excess <= 1.0 {
                place.next_step = proposal.unwrap_or_else(|| {
                    // A step cut short by the target says nothing against the plan if it was easy.
                    let factor = factor();
                    let change = length * factor / planned;
                    let keep =
                        SMALL_CHANGE.contains(&change) || (factor == MOST_GROWTH && change < 1.0);
                    if keep { planned } else { length * factor }
                });
                if has_corners {
                    place.next_step = place.next_step.min(MOST_GROWTH * planned);
                }
                place.taken += u64::from(equal.is_some());
                place.time = reached;
                place.counts.steps += 1;
                std::mem::swap(state, &mut self.next);
                integrator.accept();
                return Ok(());
            }
            place.counts.rejections += 1;
            if let Err(cause) = &outcome
                && self.is_stuck(place, target)
            {
                integrator.diagnose(true).map_err(stopped)?;
                return Err(stopped(cause.clone()));
            }
            planned = proposal.map_or(length * factor(), |next| next.min(LEAST_SHRINKAGE * length));
            if has_corners {
                planned = planned.max(MOST_SHRINKAGE * length);
            }
            (most_growth, failure) = (1.0, outcome.err());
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
}
