//! The functions in which a field is expanded along one axis.
//!
//! **Unstable.** This module may change in any release.
//!
//! A [`Basis`] gives the points, the weights, the transform, the derivative and the resampling. It is
//! of one of two kinds.
//!
//! - In a [`Trigonometric`] basis a derivative is diagonal, and the functions themselves settle what
//!   holds at the ends.
//! - In a [`Nodal`] basis a derivative is a matrix, and each field brings its own conditions. To add
//!   one, implement that trait and pass it to [`Axis::with_basis`](crate::Axis::with_basis).

mod interface;
mod lobatto;
mod nodal;
mod piecewise;
mod trigonometric;

pub use interface::{Basis, Boundary, Interval, Lines, Nodal, Tail};
pub use lobatto::Lobatto;
pub use nodal::DENSEST;
pub use piecewise::Piecewise;
pub use pseudosym_linalg::Patches;
pub use trigonometric::Trigonometric;

/// The bases that a problem can name. Each [`Boundary`] stands for the first that has it.
pub static BASES: [&dyn Basis; 4] = [
    &Trigonometric::Fourier,
    &Trigonometric::Cosine,
    &Trigonometric::Sine,
    &Lobatto,
];
