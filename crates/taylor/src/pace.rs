//! The choice of the order, and of each step from what its series allows.

use pseudosym_num::Real;

/// The highest order of Taylor's method.
pub const MAX_ORDER: u32 = 100;

/// A step may add this share of the tolerance, since an ODE is often followed over thousands of them.
const MARGIN: f64 = 1e-3;
/// The order is this many times the digits of that error. Were the cost of a step all in its products, the best
/// factor would be 1.15; the rest of the cost grows more slowly, and favours fewer and longer steps.
const ORDER_PER_DIGIT: f64 = 1.35;
/// The first step, as a share of the run. A series says nothing of what is still zero to all its orders,
/// so the steps grow from far below any feature.
const FIRST_SHARE: f64 = 1e-8;
/// The binary logarithms of the most by which a step may grow, and may fall short of its series' scale.
const GROWTH: f64 = 4.0;
const SHORTFALL: f64 = -2.0;
/// The scale falls by this factor after an overflow, down to this.
const RETREAT: [f64; 2] = [1e-12, 1e-280];
/// A step of fewer units of round-off in the time is too short for the clock.
const RESOLUTION: f64 = 64.0;

/// The absolute and the relative error that one step may add, for these tolerances.
pub(crate) fn errors_of_a_step<R: Real>([absolute, relative]: [f64; 2]) -> [f64; 2] {
    [
        MARGIN * absolute,
        (MARGIN * relative).max(R::epsilon().as_f64() / 4.0),
    ]
}

/// The order that [`Taylor`](crate::Taylor) takes for these tolerances, in the precision `R`.
///
/// **Unstable.**
pub fn order_for<R: Real>(absolute: f64, relative: f64) -> u32 {
    let tolerance = if relative > 0.0 { relative } else { absolute };
    let digits = -errors_of_a_step::<R>([0.0, tolerance])[1].log10();
    ((ORDER_PER_DIGIT * digits).ceil() as u32 + 1).max(6)
}

/// What comes of an expansion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// A step of this length.
    Step(f64),
    /// A step of this length, which has all but vanished beside the earlier ones.
    Vanishing(f64),
    /// The series must be computed again, on the new scale.
    Again,
    /// The series is not finite on any scale.
    NotFinite,
}

/// What the steps of one solution remember.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    /// The unit of time of the next series, which keeps its terms in range. It is zero before the first.
    pub scale: f64,
    pub longest: f64,
}

impl Pace {
    /// The pace at the start of a run that lasts this `span`, at this `time`.
    pub(crate) fn new<R: Real>(span: f64, time: R) -> Self {
        Self {
            scale: (FIRST_SHARE * span.abs()).max(16.0 * shortest(time)),
            longest: 0.0,
        }
    }

    /// Chooses a step of at `most` this length. `reach` is the binary logarithm of the step that
    /// the series allows, over its scale.
    #[inline]
    pub(crate) fn judge<R: Real>(&mut self, reach: f64, time: R, most: f64) -> Verdict {
        if reach.is_nan() {
            self.scale *= RETREAT[0];
            return if self.scale > RETREAT[1] {
                Verdict::Again
            } else {
                Verdict::NotFinite
            };
        }
        self.scale = (self.scale * rough_exp2(reach.clamp(-900.0, GROWTH))).min(most);
        if reach < SHORTFALL && self.scale > RETREAT[1] {
            return Verdict::Again;
        }
        self.longest = self.longest.max(self.scale);
        let epsilon = R::epsilon().as_f64();
        match self.scale
            < (epsilon.sqrt() * epsilon.sqrt().sqrt() * self.longest)
                .max(4.0 * shortest(time))
                .max(RETREAT[1])
        {
            true => Verdict::Vanishing(self.scale),
            false => Verdict::Step(self.scale),
        }
    }
}

/// The shortest step that the clock can take at this time.
#[inline]
pub(crate) fn shortest<R: Real>(time: R) -> f64 {
    (RESOLUTION * R::epsilon().as_f64() * time.as_f64().abs()).max(RETREAT[1])
}

/// 2ˣ to a third of a percent, in a quarter of the time of `exp2`.
#[inline]
fn rough_exp2(x: f64) -> f64 {
    let whole = (x + 1023.0) as u64;
    let rest = x + 1023.0 - whole as f64;
    f64::from_bits(whole << 52) * (1.0 + rest * (0.6565 + 0.3435 * rest))
}
