//! A start so steep that its steps are too short for the clock.

use super::adaptive::{Controller, FIRST_FRACTION};
use super::bookmark::Bookmark;
use crate::{Error, FlowError, Integrator, Real, Scalar, Stride};

/// The run's clock takes over at steps of this many times its round-off.
const RESOLVED: f64 = 1024.0;
/// Steps that stay too short for longer than this are no transient.
const MOST_STEPS: u32 = 100_000;

impl<V: Scalar> Controller<V> {
    /// Takes one step of the run. If it is the first, and the clock is too coarse for it, it is
    /// made of as many shorter ones as the transient needs.
    pub(super) fn step_of_run(
        &mut self,
        integrator: &mut dyn Integrator<V>,
        place: &mut Bookmark<V::Real>,
        state: &mut Vec<V>,
        target: V::Real,
    ) -> Result<(), Error> {
        if let Some(stride) = integrator.stride(place.time, target, self.max_step, state) {
            let Stride { time, is_new } = stride?;
            place.time = time;
            place.counts.steps += u64::from(is_new);
            return Ok(());
        }
        let zero = V::Real::from_int(0);
        if place.next_step > 0.0 || place.time == zero {
            return self.step(integrator, zero, place, state, target);
        }
        let resolved = RESOLVED * place.round_off(integrator.holds_step());
        if FIRST_FRACTION * (target - place.time).as_f64().abs() >= resolved {
            match self.step(integrator, zero, place, state, target) {
                Err(error) if may_be_too_long(&error) => {
                    integrator.start(place.time, state, None)?;
                }
                outcome => return outcome,
            }
        }
        self.cross_transient(integrator, place, state, target, resolved)
    }

    /// Steps on a clock that starts from zero, until the steps are `resolved` by the run's own.
    fn cross_transient(
        &mut self,
        integrator: &mut dyn Integrator<V>,
        place: &mut Bookmark<V::Real>,
        state: &mut Vec<V>,
        target: V::Real,
        resolved: f64,
    ) -> Result<(), Error> {
        let (origin, way) = (place.time, target - place.time);
        let (mut own, mut end) = (place.restarted(Real::from_int(0)), way);
        let direction = way.as_f64().signum();
        let mut outcome = Ok(());
        for taken in 1..=MOST_STEPS {
            outcome = self.step(integrator, origin, &mut own, state, end);
            if outcome.is_err() || own.time == end {
                break;
            }
            if taken == MOST_STEPS {
                let (time, step) = ((origin + own.time).as_f64(), direction * own.next_step);
                outcome = Err(Error::StepUnderflow { time, step });
            } else if end == way && own.next_step >= resolved {
                // The last step ends at a time that the run's clock can show.
                let last = own.time + V::Real::from_f64(direction * 0.75 * own.next_step);
                if last.as_f64().abs() < way.as_f64().abs() {
                    end = (origin + last) - origin;
                }
            }
        }
        place.time = if own.time == way {
            target
        } else {
            origin + own.time
        };
        place.counts = own.counts;
        // A transient that outlasts this target goes on in the same way towards the next.
        if end != way || own.next_step >= resolved {
            place.next_step = own.next_step;
        }
        outcome
    }
}

fn may_be_too_long(error: &Error) -> bool {
    match error {
        Error::Flow { cause, .. } => *cause != FlowError::Interrupted,
        _ => matches!(error, Error::StepUnderflow { .. }),
    }
}
