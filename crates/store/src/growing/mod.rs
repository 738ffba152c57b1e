//! The files that get a row at each output, and are checked before a run resumes.

pub(crate) mod series;
pub(crate) mod sheet;
pub(crate) mod snapshots;
