//! The errors of a run, as its repeats show them.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::layout::Precision;

/// Round-off within this factor of the largest estimate may be the cause of that too.
const CLOSE: f64 = 30.0;

/// What the verification of a run has found. Each estimate is the largest
/// error in any field, relative to that field's largest value. It displays as a short report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    time: f64,
    space: f64,
    round_off: f64,
    digits: u32,
    advice: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    monitors: BTreeMap<String, f64>,
}

/// The errors that one cause leaves.
///
/// **Unstable.**
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// The largest error in any field, relative to that field.
    pub fields: f64,
    /// The largest error in any field or monitor, each relative to itself.
    pub all: f64,
}

impl Accuracy {
    /// The accuracy that follows from the errors of the steps, of the grid and of round-off, and
    /// the whole error of each monitor.
    ///
    /// **Unstable.**
    pub fn new(
        causes: [Estimate; 3],
        monitors: BTreeMap<String, f64>,
        is_fixed: bool,
        precision: Precision,
    ) -> Self {
        /// An estimate is the change in a repeat, which has an error of its own.
        const MARGIN: f64 = 3.0;
        let [time, space, round_off] = causes.map(|cause| cause.all);
        let advice = match (CLOSE * round_off >= time.max(space), precision) {
            (true, Precision::F64) => {
                "round-off sets the limit; for more digits, set `time.precision = \"dd\"`"
            }
            (true, Precision::DoubleDouble) => {
                "round-off sets the limit; only a shorter run can have more digits"
            }
            _ if space > time => "the grid sets the limit; for more digits, use more points",
            _ if is_fixed => "the steps set the limit; for more digits, shorten `time.step`",
            _ => "the steps set the limit; for more digits, tighten `time.tolerance`",
        };
        let digits = -(MARGIN * (time + space + round_off)).log10() as u32;
        let [time, space, round_off] = causes.map(|cause| cause.fields);
        Self {
            time,
            space,
            round_off,
            digits,
            monitors,
            advice: advice.into(),
        }
    }

    /// Replaces the `digits` and the `advice`, for estimates that are not independent.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn concluding(self, digits: u32, advice: String) -> Self {
        Self {
            digits,
            advice,
            ..self
        }
    }

    /// The error of the steps.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The error of the grid, which is zero for an ODE.
    pub fn space(&self) -> f64 {
        self.space
    }

    /// What round-off has grown to. The errors of the steps and of the grid mean nothing below it.
    pub fn round_off(&self) -> f64 {
        self.round_off
    }

    /// The name of each monitor, with the absolute error of its last value.
    pub fn monitors(&self) -> impl Iterator<Item = (&str, f64)> {
        self.monitors.iter().map(|(name, error)| (&**name, *error))
    }

    /// The digits that can be trusted, of each field's largest value and of each monitor.
    pub fn digits(&self) -> u32 {
        self.digits
    }

    /// What sets the limit, and how to get more digits.
    pub fn advice(&self) -> &str {
        &self.advice
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            time,
            space,
            round_off,
            digits,
            advice,
            monitors,
        } = self;
        writeln!(f, "Errors, relative to each field's largest value:")?;
        writeln!(f, "  time       {time:.1e}")?;
        if *space > 0.0 {
            writeln!(f, "  space      {space:.1e}")?;
        }
        writeln!(f, "  round-off  {round_off:.1e}")?;
        if !monitors.is_empty() {
            writeln!(f, "Errors of the monitors at the end:")?;
        }
        (monitors.iter()).try_for_each(|(name, error)| writeln!(f, "  {name:<10} ±{error:.1e}"))?;
        write!(
            f,
            "{digits} digit{} can be trusted: {advice}",
            if *digits == 1 { "" } else { "s" }
        )
    }
}
