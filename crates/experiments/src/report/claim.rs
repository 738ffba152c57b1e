//! A statement of the paper beside what was measured.

use std::fmt;

/// How far a measured order may fall short of the claimed one.
pub(super) const ORDER_SLACK: f64 = 0.3;

/// Whether a claim was borne out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The measurement agrees.
    Holds,
    /// The measurement disagrees.
    Fails,
    /// A quick run's ladder is too short to tell. A full run never gives this.
    Undecided,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Fails => "FAILS",
            Self::Undecided => "undecided",
        })
    }
}

/// A statement of the paper beside what was measured.
#[derive(Clone, Debug)]
pub struct Claim {
    pub(crate) subject: String,
    pub(crate) claimed: String,
    pub(crate) measured: String,
    pub(crate) verdict: Verdict,
}

impl Claim {
    pub(crate) fn new(
        subject: impl fmt::Display,
        claimed: impl fmt::Display,
        measured: impl fmt::Display,
        verdict: impl Into<Verdict>,
    ) -> Self {
        Self {
            subject: subject.to_string(),
            claimed: claimed.to_string(),
            measured: measured.to_string(),
            verdict: verdict.into(),
        }
    }

    /// That the last of the `observed` orders, from ever shorter steps, is at least `claimed`.
    ///
    /// A `shortened` ladder may end before its order has settled. It fails only if, taken as a
    /// whole, it is no better than the level below, two orders down.
    pub(crate) fn order(
        subject: impl fmt::Display,
        claimed: u32,
        observed: &[f64],
        shortened: bool,
    ) -> Self {
        let shortfall = |order: f64| f64::from(claimed) - order;
        let mean = observed.iter().sum::<f64>() / observed.len() as f64;
        let verdict = match observed.last() {
            Some(&last) if shortfall(last) <= ORDER_SLACK => Verdict::Holds,
            Some(_) if shortened && shortfall(mean) < 2.0 - ORDER_SLACK => Verdict::Undecided,
            _ => Verdict::Fails,
        };
        let orders: Vec<_> = observed.iter().map(|order| format!("{order:.2}")).collect();
        let measured = if orders.is_empty() {
            "nothing above round-off".into()
        } else {
            orders.join(", ")
        };
        Self::new(subject, claimed, measured, verdict)
    }

    /// Whether the claim was borne out.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            subject,
            claimed,
            measured,
            verdict,
        } = self;
        write!(
            f,
            "{subject}: claimed {claimed}, measured {measured}: {verdict}"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_is_judged_at_the_shortest_steps() {
        let verdicts = |observed: &[f64]| {
            [false, true].map(|shortened| Claim::order("", 6, observed, shortened).verdict)
        };
        assert_eq!(verdicts(&[3.0, 5.8]), [Verdict::Holds; 2]);
        // In the second, two terms of the error cancel at one rung.
        for observed in [&[6.0, 5.6][..], &[7.0, 11.0, 3.0]] {
            assert_eq!(verdicts(observed), [Verdict::Fails, Verdict::Undecided]);
        }
        for observed in [&[4.3, 4.1][..], &[f64::NAN], &[]] {
            assert_eq!(verdicts(observed), [Verdict::Fails; 2]);
        }
    }
}
