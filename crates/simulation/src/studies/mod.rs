//! What can be learnt of a problem beside its solution.

pub(crate) mod check;
pub(crate) mod converge;
pub(crate) mod sweep;
