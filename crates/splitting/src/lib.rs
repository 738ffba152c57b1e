//! Split ODEs for the methods of `pseudosym-core`, all of which this crate re-exports.
//!
//! | You have | Use |
//! |---|---|
//! | Parts that are closed-form flows, matrices or plain vector fields | [`Parts`] |
//! | A force | [`Separable`] |
//! | Point masses | [`NBody`], [`Kepler`] |
//! | A vector field with no splitting | [`ImplicitMidpoint`] |
//! | Flows that must be fast, or your own symmetric integrator | [`Split`] |
//! | A reaction at each point of a grid | [`reaction`] |
//!
//! A [`Solver`] runs any of them with a [`Method`], and [`Diagnostics`] check the result.
//!
//! ```
//! use pseudosym_splitting::{Method, Parts, Solver, Steps};
//!
//! // x′ = x·cos t − x²·cos t. Each flow advances x by dt, with the time frozen at t.
//! let system = Parts::<f64>::new(1)
//!     .flow(|t, dt, mut x| x[0] *= (dt * t.cos()).exp())
//!     .flow(|t, dt, mut x| x[0] = x[0] / (1.0 + dt * t.cos() * x[0]));
//! let method = Method::named("strang-r2")?;
//! let mut solver = Solver::new(&system, &method, Steps::adaptive(1e-10, 1e-10), &[0.5])?;
//! solver.advance_to(5.0)?;
//! assert!((solver.state()[0] - 1.0 / (1.0 + (-5f64.sin()).exp())).abs() < 1e-9);
//! # Ok::<(), pseudosym_splitting::Error>(())
//! ```

mod check;
mod closure;
mod convergence;
pub mod extrapolation;
mod gravity;
mod midpoint;
mod oscillator;
mod parts;
pub mod reaction;
mod separable;
pub mod typed;

pub use gravity::{Kepler, NBody};
pub use midpoint::ImplicitMidpoint;
pub use oscillator::Oscillator;
pub use parts::Parts;
pub use pseudosym_core::*;
pub use separable::{Force, Separable};
