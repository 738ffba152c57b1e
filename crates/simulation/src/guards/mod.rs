//! What watches a run for the faults that its steps would pass in silence.

pub(crate) mod blow_up;
pub(crate) mod resolution;
