//! The digits that a problem asks for, and the keys that it leaves to the solver.

use pseudosym_num::Real;

use super::numbers::Numbers;
use crate::Error;
use crate::text::tree::Value;

pub(super) const CHOSEN_KEYS: [&str; 3] = ["points", "tolerance", "precision"];
const DEFAULT: u32 = 6;
/// The most digits that may be asked for. Double-doubles must have digits to spare for the run that
/// shows these.
const MOST: u32 = 28;
/// The error at the end is up to this many digits above the tolerance.
const LOST: f64 = 2.0;

/// What a run must show, and what it may choose for that.
#[derive(Clone, Debug)]
pub struct Goal {
    /// The digits that must be right, of each field's largest value and of each monitor.
    pub digits: u32,
    /// Whether the problem has named the digits.
    pub is_asked: bool,
    /// Whether the points of each axis are left open.
    pub open_axes: Vec<bool>,
    /// Whether neither a step nor a tolerance is given.
    pub has_open_steps: bool,
}

impl Goal {
    /// Reads the goal. `None` for a problem that asks for no `digits` and leaves nothing open. A
    /// given `tolerance` sets the default.
    pub(super) fn read<R: Real>(
        numbers: &Numbers<'_, R>,
        digits: [Option<&Value>; 2],
        open_axes: Vec<bool>,
        has_open_steps: bool,
        tolerance: Option<f64>,
    ) -> Result<Option<Self>, Error> {
        let asked = match digits {
            [Some(_), Some(twice)] => {
                return Err(twice
                    .place
                    .error("`digits` is given twice", "keep one of them"));
            }
            [first, second] => first.or(second),
        };
        let whole = |origin: &Value| match numbers.real(origin)?.as_f64() {
            count if count.fract() == 0.0 && (1.0..=MOST.into()).contains(&count) => {
                Ok(count as u32)
            }
            _ => Err(origin.place.error(
                format!("`digits` is not a whole number from 1 to {MOST}"),
                "write, say, `digits = 10`",
            )),
        };
        let usual = tolerance
            .filter(|_| !has_open_steps)
            .map_or(DEFAULT, |tolerance| {
                ((0.01 - tolerance.log10() - LOST) as u32).clamp(2, MOST)
            });
        let digits = asked.map_or(Ok(usual), whole)?;
        Ok(
            (asked.is_some() || has_open_steps || open_axes.contains(&true)).then_some(Self {
                digits,
                is_asked: asked.is_some(),
                open_axes,
                has_open_steps,
            }),
        )
    }
}
