//! Radau IIA methods for stiff equations x′ = f(t, x), of which some may be algebraic: 0 = f(t, x).
//!
//! A [`System`] gives f and its Jacobian, and [`Formulas`] is one that finds both from expressions. [`Radau`] is the
//! integrator that a [`Solver`] runs. All of `pseudosym-core` is re-exported, except its `System`, in
//! whose place this crate has its own.
//!
//! ```
//! use pseudosym_implicit::{Expr, Formulas, Radau, Solver, Steps};
//!
//! // Robertson's kinetics, with the conservation of mass in place of the third rate.
//! let [a, b, c] = [0, 1, 2].map(Expr::<f64>::field);
//! let gain = &a * 0.04 - &b * &c * 1e4;
//! let system = Formulas::real(&[-&gain, gain - b.powi(2) * 3e7, a + b + c - 1.0])?.with_algebraic(&[2])?;
//! let mut solver = Solver::with_integrator(Radau::new(system), Steps::adaptive(0.0, 1e-9), 0.0, vec![1.0, 0.0, 0.0])?;
//! solver.advance_to(1e5)?;
//! assert!((solver.state()[0] - 0.017_865_921_1).abs() < 1e-10);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The method of s stages is collocation at Radau's points. It has the order 2s − 1, and damps the stiffest modes
//! at once. Its Newton iteration is split into one system for each eigenvalue of the method, as in E. Hairer and
//! G. Wanner, *Solving Ordinary Differential Equations II*, section IV.8. Those are solved in `f64`, and only the
//! residuals have the working precision. They are factored as dense matrices, unless the system is [`MatrixFree`].

mod collocation;
mod consistent;
mod error;
mod failure;
mod formulas;
mod gmres;
mod history;
mod integrator;
mod linearised;
mod newton;
mod system;
mod unknowns;

pub use collocation::MAX_STAGES;
pub use error::SystemError;
pub use formulas::Formulas;
pub use integrator::{Radau, memory, stages_for};
pub use pseudosym_core::*;
pub use pseudosym_expr::Expr;
pub use system::{MatrixFree, System};
