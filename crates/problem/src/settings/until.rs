//! The key `time.until`: what ends a run early.

use pseudosym_language::Formula;
use pseudosym_num::Real;

use super::numbers::Numbers;
use super::timing::{Control, Timing};
use crate::Error;
use crate::text::tree::{Given, Value};

/// Adaptive steps stir a steady state by up to this many times their tolerance.
const STIRRING: f64 = 10.0;
/// By default, no greater change passes for steady.
const LOOSEST: f64 = 1e-5;

/// What ends a run early.
#[derive(Debug)]
pub enum Until {
    /// A comparison of monitors.
    Condition(Formula),
    /// A steady state, with the change that counts as none, as a share of a field's size.
    Steady(f64),
}

impl Until {
    pub(super) fn read<R: Real>(
        origin: &Value,
        numbers: &Numbers<'_, R>,
        time: &Timing<R>,
    ) -> Result<Given<Self>, Error> {
        let formula = origin.formula()?;
        let plain = formula.to_string();
        let Some(rest) = plain
            .strip_prefix("steady")
            .filter(|rest| rest.is_empty() || rest.starts_with('('))
        else {
            return Ok(origin.gives(Self::Condition(formula)));
        };
        if rest.is_empty() {
            let stirring = match time.control {
                Control::Step(_) => 0.0,
                Control::Tolerance(tolerance) => STIRRING * tolerance.as_f64(),
            };
            let tightest = R::epsilon().as_f64().powf(2.0 / 3.0);
            return Ok(origin.gives(Self::Steady(stirring.clamp(tightest, LOOSEST))));
        }
        let argument = rest[1..]
            .strip_suffix(')')
            .and_then(|argument| argument.parse().ok());
        let share = argument.and_then(|share| numbers.0.constant(&share).ok());
        match share
            .filter(|share| share.im.is_zero())
            .map(|share| share.re.as_f64())
        {
            Some(share) if share > 0.0 && share < 1.0 => Ok(origin.gives(Self::Steady(share))),
            _ => Err(origin.place.error(
                "`steady` stands alone, or takes one constant between 0 and 1",
                "write \"steady\", or \"steady(1e-8)\" for the change that counts as none",
            )),
        }
    }
}

impl Given<Until> {
    /// The text of `time.until`, as it was written.
    pub fn text(&self) -> &str {
        self.origin.text().unwrap_or_default().trim()
    }
}
