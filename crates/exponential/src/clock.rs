//! When two steps count as the same, and how fast a step may grow.

use pseudosym_num::Real;

/// A new step must be this much longer to be worth new weights.
pub(crate) const LEAST_GROWTH: f64 = 1.2;
/// The growth at any time.
const USUAL_GROWTH: f64 = 2.0;
/// The growth of a step that stays below `SHORT` times the whole way. Beyond that it could stride
/// over a forcing that has not yet shown itself.
const EARLY_GROWTH: f64 = 1000.0;
const SHORT: f64 = 1.0 / 64.0;

/// The longest step to plan after one of this `length`, in a run over `span`.
pub(crate) fn longest_after(length: f64, span: f64) -> f64 {
    (USUAL_GROWTH * length).max((EARLY_GROWTH * length).min(SHORT * span))
}

/// The step that is really taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace<R> {
    pub step: R,
    /// How far the state has fallen behind the clock by keeping to it.
    pub lag: f64,
}

impl<R: Real> Pace<R> {
    /// The pace for a `step` from `time`. The old step stays while the state is within the
    /// round-off of a clock that began at `start`.
    pub(crate) fn following(self, start: R, time: R, step: R) -> Self {
        let (length, gap) = (step.as_f64().abs(), (step - self.step).as_f64());
        let scale = time.as_f64().abs().max(start.as_f64().abs()) + length;
        let lag = self.lag + gap;
        if lag.abs() <= 8.0 * R::epsilon().as_f64() * scale && gap.abs() <= 1e-3 * length {
            Self { lag, ..self }
        } else {
            Self { step, lag: 0.0 }
        }
    }
}
