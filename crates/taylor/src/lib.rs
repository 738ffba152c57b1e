//! Taylor's method of any order for x′ = f(t, x), where f is given by analytic formulas.
//!
//! An [`Ode`] holds the recurrences that give the series of the solution. [`Taylor`] is the integrator that a
//! [`Solver`] runs, and a [`Batch`] solves from several starts at once. All of `pseudosym-core` is re-exported.
//!
//! ```
//! use pseudosym_taylor::{Expr, Ode, Solver, Steps, Taylor};
//!
//! // The pendulum: q′ = p and p′ = −sin q.
//! let (q, p) = (Expr::<f64>::field(0), Expr::field(1));
//! let pendulum = Ode::real(&[p, -q.sin()])?;
//! let mut solver = Solver::with_integrator(Taylor::new(&pendulum), Steps::adaptive(0.0, 1e-12), 0.0, vec![1.0, 0.0])?;
//! solver.advance_to(100.0)?;
//! let (q, p) = (solver.state()[0], solver.state()[1]);
//! assert!((p * p / 2.0 - q.cos() + 1f64.cos()).abs() < 1e-13);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The order follows from the tolerance, and each step from the last terms of the series, after À. Jorba and M. Zou,
//! "A software package for the numerical integration of ODEs by means of high-order Taylor methods", Experimental
//! Mathematics 14 (2005) 99. No step is rejected. A target within a step costs one sum of the series, and
//! changes no later step. The method is explicit, so a stiff problem holds it to short steps.

mod batch;
mod error;
mod expansion;
mod integrator;
mod kernel;
mod layout;
mod ode;
mod pace;
mod schedule;

pub use batch::Batch;
pub use error::OdeError;
pub use integrator::Taylor;
pub use ode::Ode;
pub use pace::{MAX_ORDER, order_for};
pub use pseudosym_core::*;
pub use pseudosym_expr::Expr;
