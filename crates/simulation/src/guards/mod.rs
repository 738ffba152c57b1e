//! What watches a run for the faults that its steps would pass in silence.

pub(crate) mod data;
pub(crate) mod referee;
pub(crate) mod resolution;
pub(crate) mod sizes;

/// The guards look at a run after each of this many parts of it.
const PARTS: f64 = 8.0;

/// Whether a part has ended, when a run over `span` has gone from `before` to `now`.
pub(crate) fn ends_part(before: f64, now: f64, span: f64) -> bool {
    (now / span * PARTS).floor() > (before / span * PARTS).floor()
}

/// The start and the end of the part that is under way.
fn part(now: f64, span: f64) -> [f64; 2] {
    [0.0, 1.0].map(|more| ((now / span * PARTS).floor() + more) * span / PARTS)
}
