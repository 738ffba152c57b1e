//! PDEs uₜ = Lu + N(u, x, t) in one, two or three dimensions, for splitting, exponential or implicit methods.
//!
//! An equation is a [`Grid`] and, for each [`Field`], a linear [`Operator`] and a reaction,
//! an [`Expr`]. [`Semilinear`] joins them into a system that a [`Solver`] runs with any splitting
//! [`Method`], [`Evolution`] into one for the [`exponential`] methods, and [`Semidiscrete`] into one for the
//! [`implicit`] ones.
//! All of `pseudosym-core` is re-exported, so this is the only dependency needed.
//!
//! ```
//! use pseudosym_pde::{Axis, Boundary, Expr, Field, Grid, Semilinear, Solver, Steps};
//!
//! // A front of Fisher's equation, uₜ = uₓₓ + u(1 − u), whose shape and speed are known.
//! let front = |x: f64, t: f64| (1.0 + (x / 6f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2);
//!
//! let grid = Grid::new([Axis::new(-80.0, 80.0, 512, Boundary::Neumann)?])?;
//! let u = Expr::field(0);
//! let field = Field::real(grid.laplacian(), &u * (1.0 - &u));
//! let fisher = Semilinear::new(grid, [field])?;
//!
//! let start = fisher.state(|_, x| front(x[0], 0.0));
//! let mut solver = Solver::new(&fisher, &fisher.default_method(0.25), Steps::fixed(0.25), &start)?;
//! solver.advance_to(5.0)?;
//!
//! let error = &solver.state() - fisher.state(|_, x| front(x[0], 5.0));
//! assert!(error.iter().all(|error| error.norm() < 1e-10));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Conventions
//!
//! - Derivatives are spectral, and products are de-aliased only on a [`Grid::dealiased`].
//!   [`Semilinear::spectral_tail`]
//!   tells whether a grid is fine enough.
//! - At a Neumann or Dirichlet wall the field is continued as its even or odd mirror image. The
//!   method keeps its order if the reaction respects that symmetry.
//!   At a Dirichlet wall it must be odd in the fields, as u − u³ is and u − u² is
//!   not; at a Neumann wall, any dependence on position must be even about the wall.
//! - Between [`Boundary::Walls`] each field has its own [`Condition`]s, and no symmetry is needed.
//!   An [`Evolution`] takes them, and a [`Semidiscrete`] takes [any equation](Field::constrained) at a wall.
//! - A run is refused if a stage would amplify round-off by more than 1/√ε beyond the equation's
//!   own growth, and it stops before a blow-up.

pub mod basis;
mod boundary;
pub mod discretise;
mod distributed;
mod error;
mod evolution;
mod grid;
mod modal;
mod nonlinear;
pub mod sampling;
mod semidiscrete;
mod semilinear;
mod spectral;

pub use basis::Boundary;
pub use boundary::condition::Condition;
pub use discretise::field::Field;
pub use error::{ProblemError, WallFault};
pub use evolution::{Evolution, Finer, Survey};
pub use grid::{Axis, Grid, THINNEST};
pub use modal::archive::InOrder;
pub use modal::probe::Probe;
pub use modal::transform::Transform;
pub use pseudosym_core::*;
pub use pseudosym_exponential as exponential;
pub use pseudosym_expr::{Expr, Operator, ReactionError};
pub use pseudosym_implicit as implicit;
pub use pseudosym_splitting::reaction::ReactionKind;
pub use sampling::weighted::WeightedIntegral;
pub use semidiscrete::Semidiscrete;
pub use semilinear::Semilinear;
pub use spectral::shells::Shells;
