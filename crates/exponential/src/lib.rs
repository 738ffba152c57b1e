//! Exponential integrators for u′ = Lu + N(u, t), in 16 and 32 digits.
//!
//! They solve the [`Linear`] part exactly, so its stiffness does not limit the step, and only
//! evaluate the [`Nonlinear`] part, which may therefore have derivatives and corners. An
//! [`Exponential`] joins the two to a [`Method`], and a [`Solver`](pseudosym_core::Solver) runs it.
//!
//! ```
//! use pseudosym_core::{Solver, Steps};
//! use pseudosym_exponential::{Exponential, Linear, Method};
//!
//! // x′ = −x and y′ = −10⁶(y − x²), in which y follows x² closely.
//! let linear = Linear::diagonal(&[-1.0, -1e6])?;
//! let nonlinear = |_t: f64, u: &[f64], rate: &mut [f64]| {
//!     rate.copy_from_slice(&[0.0, 1e6 * u[0] * u[0]]);
//!     Ok(())
//! };
//! let integrator = Exponential::new(Method::named("adams")?, linear, nonlinear)?;
//! let steps = Steps::adaptive(1e-10, 1e-10);
//! let mut solver = Solver::with_integrator(integrator, steps, 0.0, vec![1.0, 1.0])?;
//! solver.advance_to(2.0)?;
//! assert!((solver.state()[1] - (-4f64).exp() / (1.0 - 2e-6)).abs() < 1e-9);
//! assert!(solver.counts().flows < 500);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Results are the same, bit for bit, on any number of threads.
//!
//! # References
//!
#![doc = include_str!("references.md")]

mod adams;
mod codec;
mod control;
mod engine;
mod error;
mod integrator;
mod linear;
mod method;
mod nonlinear;
mod pace;
mod phi;
mod runge_kutta;
mod scheme;
mod sweep;
mod tile;

pub use error::Error;
pub use integrator::Exponential;
pub use linear::Linear;
pub use method::Footprint;
pub use method::Method;
pub use nonlinear::Nonlinear;
pub use phi::phi;
