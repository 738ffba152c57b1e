//! Pointwise reactions.
