//! The experiments against independent values, and the files that a reproduction writes.

mod fixture;
mod reference;
mod reproduction;
