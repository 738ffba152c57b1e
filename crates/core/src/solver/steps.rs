//! The choice between fixed and adaptive steps.

use crate::checks::check_step;
use crate::{Error, Real, Tolerance};

/// How a [`Solver`](crate::Solver) chooses its steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps<R>(pub(super) Choice<R>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Choice<R> {
    Fixed(R),
    Adaptive {
        tolerances: Tolerance,
        max_step: f64,
    },
}

impl<R: Real> Steps<R> {
    /// Equal steps of at most `step`, which is negative to go back in time.
    ///
    /// The way to each target is divided into the fewest equal steps that are no longer than
    /// `step`. So the run lands on the target exactly, with no sliver of a step.
    pub fn fixed(step: R) -> Self {
        Self(Choice::Fixed(step))
    }

    /// Steps that keep the estimated error of each value below `absolute + relative · |value|`,
    /// in either direction of time.
    ///
    /// The error at the end is proportional to the tolerance, by a factor that depends on the
    /// problem. Varying the step gives up the long-time conservation of energy.
    pub fn adaptive(absolute: f64, relative: f64) -> Self {
        Self(Choice::Adaptive {
            tolerances: Tolerance::new(absolute, relative),
            max_step: f64::INFINITY,
        })
    }

    /// Allows no step longer than `max_step`, which is positive in either direction of time. That
    /// keeps an adaptive run from striding over a short pulse.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self(match self.0 {
            Choice::Adaptive { tolerances, .. } => Choice::Adaptive {
                tolerances,
                max_step,
            },
            Choice::Fixed(step) if !step.is_finite() || step.abs().as_f64() <= max_step => self.0,
            // A limit that is not positive leaves a zero step, which is refused.
            Choice::Fixed(step) => Choice::Fixed(step.signum() * R::from_f64(max_step.max(0.0))),
        })
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        match self.0 {
            Choice::Fixed(step) => check_step(step),
            Choice::Adaptive {
                tolerances,
                max_step,
            } => {
                tolerances.check()?;
                if max_step > 0.0 {
                    Ok(())
                } else {
                    Err(Error::InvalidStep { step: max_step })
                }
            }
        }
    }
}
