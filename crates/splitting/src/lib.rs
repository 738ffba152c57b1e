//! Ready flows for splitting methods.

pub mod reaction;
