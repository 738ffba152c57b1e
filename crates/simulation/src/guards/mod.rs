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

/// When the part that is under way ends.
pub(crate) fn end_of_part(now: f64, span: f64) -> f64 {
    ((now / span * PARTS).floor() + 1.0) * span / PARTS
}
