//! The part of the split that concerns axes with walls.

mod analysis;
mod count;
mod diffusion;
mod ends;
mod inverse;
mod medium;
mod poles;
mod terms;

pub(crate) use analysis::{Analysis, Varying};
pub use count::highest_derivatives;
pub(crate) use inverse::written_out;
pub(crate) use medium::Medium;
pub(crate) use poles::without_poles;
