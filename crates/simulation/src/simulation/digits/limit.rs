//! What can keep a run from the digits that it aims at, and the remedy for each.

/// Why a run has no more digits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    Chaos,
    RoundOff,
    GivenSteps,
    GivenPoints,
    Singular,
    Room,
    Failure,
}

impl Limit {
    pub(super) fn explain(self) -> &'static str {
        match self {
            Self::Chaos => {
                "the problem amplifies any small change, as chaos does; end the run sooner"
            }
            Self::RoundOff => {
                "round-off sets the limit; ask for fewer digits, or allow `precision = \"dd\"`"
            }
            Self::GivenSteps => {
                "the steps that are given set the limit; shorten them, or leave out `time.step` and `time.tolerance`"
            }
            Self::GivenPoints => {
                "the points that are given set the limit; use more, or leave out `points`"
            }
            Self::Singular => {
                "more points help too slowly, as at a shock, a corner, or data that do not fit the ends of the box; smooth that, or give `points`"
            }
            Self::Room => {
                "a finer grid would not fit in memory, or is beyond the limit of its axis; ask for fewer digits"
            }
            Self::Failure => "the steps cannot go on",
        }
    }
}
