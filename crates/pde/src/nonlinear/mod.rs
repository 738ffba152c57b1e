//! The evaluation of N, from the modes of the fields to the modes of their rates.
//!
//! Each distinct sum of derivatives is transformed to the grid once, and the pointwise terms under
//! one operator are added there before they are transformed back.

mod evaluator;
mod limits;
mod mirror;
mod planner;
mod pointwise;
mod sums;
mod tasks;

pub(crate) use evaluator::Evaluator;
pub(crate) use planner::{Outcome, Reading, Root};
pub(crate) use tasks::Nonlinearity;
