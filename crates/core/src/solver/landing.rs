//! The division of a span of time into equal steps, and into output times.

use super::bookmark::Bookmark;
use crate::checks::{check_step, check_time};
use crate::{Error, Real};

/// The equal steps from `origin` to `target`.
#[derive(Clone, Copy, Debug)]
pub(super) struct EqualSteps<R> {
    pub origin: R,
    pub target: R,
    pub step: R,
    pub count: u64,
}

impl<R: Real> EqualSteps<R> {
    /// Equal steps of at most `longest`. Targets are reckoned from the run's `start`, so they carry
    /// its round-off even near zero.
    pub(super) fn new(start: R, origin: R, target: R, longest: R) -> Result<Self, Error> {
        let scale = start.abs().max(origin.abs()).max(target.abs());
        let count = count_steps(origin, target, longest, scale)?;
        let span = target - origin;
        let steps = R::from_int(count as i64);
        // Keep the step as given if it fits to round-off, so that its flows are prepared once.
        let fits = (steps * longest - span).abs() <= R::from_int(2) * R::epsilon() * scale;
        Ok(Self {
            origin,
            target,
            step: if fits { longest } else { span / steps },
            count,
        })
    }

    /// The time after `taken` steps. It is a product, so round-off does not add up.
    #[inline]
    pub(super) fn time(&self, taken: u64) -> R {
        if taken >= self.count {
            self.target
        } else {
            self.origin + self.step * R::from_f64(taken as f64)
        }
    }
}

/// The equal steps of at most `longest` that the run is on, or else new ones from where it stands.
pub(super) fn equal_steps<R: Real>(
    place: &mut Bookmark<R>,
    target: R,
    longest: R,
) -> Result<EqualSteps<R>, Error> {
    if place.target == target
        && let Ok(steps) = EqualSteps::new(place.start, place.origin, target, longest)
        && steps.time(place.taken) == place.time
    {
        return Ok(steps);
    }
    let steps = EqualSteps::new(place.start, place.time, target, longest)?;
    (place.origin, place.target, place.taken) = (place.time, target, 0);
    Ok(steps)
}

/// The fewest steps of `step` that cover the way, forgiving the round-off of 16-digit decimals
/// as large as `scale`.
fn count_steps<R: Real>(origin: R, target: R, step: R, scale: R) -> Result<u64, Error> {
    let ratio = ((target - origin) / step).as_f64();
    let time = origin.as_f64();
    if ratio < 0.0 {
        return Err(Error::WrongDirection {
            step: step.as_f64(),
            time,
            target: target.as_f64(),
        });
    }
    if step.abs() <= R::from_int(4) * R::epsilon() * scale || ratio > 1e15 || ratio.is_nan() {
        return Err(Error::StepUnderflow {
            time,
            step: step.as_f64(),
        });
    }
    let slack = (4.0 * f64::EPSILON * (scale / step.abs()).as_f64()).min(0.01);
    Ok(((ratio - slack).ceil() as u64).max(1))
}

/// The times `start + every`, `start + 2·every`, … and last of all exactly `end`.
///
/// A multiple of `every` that misses `end` only by round-off is `end`, so the last output is
/// neither dropped nor doubled. There are none if `end` is `start`.
///
/// ```
/// let times: Vec<f64> = pseudosym_core::output_times(0.0, 0.3, 0.1)?.collect();
/// assert_eq!(times, [0.1, 0.2, 0.3]);
/// # Ok::<(), pseudosym_core::Error>(())
/// ```
///
/// # Errors
/// If a time is not finite, or `every` is zero, not finite, too small or of the wrong sign.
pub fn output_times<R: Real>(
    start: R,
    end: R,
    every: R,
) -> Result<impl ExactSizeIterator<Item = R> + Clone, Error> {
    check_time(start)?;
    check_time(end)?;
    check_step(every)?;
    let count = if start == end {
        0
    } else {
        count_steps(start, end, every, start.abs().max(end.abs()))?
    };
    let steps = EqualSteps {
        origin: start,
        target: end,
        step: every,
        count,
    };
    Ok((0..count as usize).map(move |index| steps.time(index as u64 + 1)))
}
