//! Splitting methods as values, and the one stepper and time loop that run them all.
//!
//! Three independent pieces make a run:
//!
//! - a [`Method`], by name or from a constructor;
//! - a [`System`], which advances each part of the equation by a real or complex time. The
//!   short way to one is the trait [`Split`]; `pseudosym-splitting` has ready ones;
//! - the [`Steps`], fixed or adaptive.
//!
//! A [`Solver`] joins them. Below it, a [`Stepper`] takes single steps, and [`Diagnostics`]
//! measure a method's order, symmetry and symplecticity on your problem. Any other kind of method
//! gets the same time loop by implementing [`Integrator`].
//!
//! ```
//! use pseudosym_core::ndarray::ArrayViewMut1;
//! use pseudosym_core::{FlowError, Method, Scalar, Solver, Split, Steps, Structure};
//!
//! /// q′ = p and p′ = −sin q.
//! struct Pendulum;
//!
//! impl Split for Pendulum {
//!     type Real = f64;
//!
//!     fn structure(&self) -> Structure {
//!         Structure::split(2, 2)
//!     }
//!
//!     fn flow<S: Scalar>(&self, part: usize, _t: S, dt: S, mut x: ArrayViewMut1<S>) -> Result<(), FlowError> {
//!         let (q, p) = (x[0], x[1]);
//!         if part == 0 { x[0] += dt * p } else { x[1] -= dt * q.sin() }
//!         Ok(())
//!     }
//! }
//!
//! let method = Method::named("strang-r2")?;
//! let mut solver = Solver::new(&Pendulum, &method, Steps::fixed(0.05), &[1.0, 0.0])?;
//! solver.advance_to(10.0)?;
//! let (q, p) = (solver.state()[0], solver.state()[1]);
//! assert!((p * p / 2.0 - q.cos() + 1f64.cos()).abs() < 1e-11);
//! # Ok::<(), pseudosym_core::Error>(())
//! ```
//!
//! # Conventions
//!
//! - Parts count from 0. Part 0 is a table's A: the linear part, or the drift.
//! - Inside a step, time and state are complex if the method's weights are. Flows must be
//!   holomorphic: no `abs`, `conj` or comparison of the state. A [`Solver`] tests for that near
//!   its first state.
//! - A real problem is projected on the real axis once, at the end of each step. A
//!   complex-valued problem never is.
//! - Results are the same, bit for bit, on any number of threads.

pub mod archive;
mod checks;
mod composition;
mod diagnostics;
mod error;
mod integrator;
mod method;
mod parallel;
mod planner;
mod solver;
pub mod spelling;
mod stability;
mod stepper;
mod structure;
mod system;

pub use diagnostics::{Diagnostics, drift};
pub use error::{Error, FlowError};
pub use integrator::{Estimate, Integrator, Limits, Stride, Tolerance, TrialStep};
pub use method::{Action, Method, Properties};
pub use ndarray;
pub use parallel::{Collective, Communicator};
pub use planner::{Context, Planner};
pub use pseudosym_coeffs as coeffs;
pub use pseudosym_coeffs::{Degree, Family, Form, Orders, Symmetry, Table};
pub use pseudosym_num::{
    Complex, DoubleDouble, Float, FloatConst, ParseRealError, Real, Scalar, num_complex,
};
pub use solver::{Advisor, first_beyond};
pub use solver::{Bookmark, Counts, Event, Solver, SolverBuilder, Steps, output_times};
pub use stepper::Stepper;
pub use structure::Structure;
pub use system::Tuning;
pub use system::{Flows, Split, System};
