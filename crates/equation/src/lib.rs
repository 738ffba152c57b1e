//! Turns the text of a partial differential equation into a split system.
//!
//! A [`Formula`] is parsed text. A [`Scope`] holds the parameters, and evaluates constants and
//! initial data. [`Equations`] splits the right-hand side of each field into a linear part, which
//! goes to Fourier space, and the rest.
//! Grids and solvers come from `pseudosym-pde`,
//! which is re-exported as [`pde`].
//!
//! ```
//! use pseudosym_equation::pde::{Axis, Grid, Solver, Steps};
//! use pseudosym_equation::{Equations, Scope};
//!
//! let mut scope = Scope::new();
//! scope.define("D", 0.5)?;
//! let grid = Grid::new([Axis::periodic(0.0, std::f64::consts::TAU, 32)?])?;
//! let initial = scope.sample(&"0.1*sin(x)".parse()?, &grid)?;
//!
//! let equations = Equations::new(&scope, grid, [("u", &"D*lap(u) + u*(1 - u^2)".parse()?)])?;
//! assert_eq!(equations.linear_part("u").unwrap(), "0.5*lap(u) + u");
//! assert_eq!(equations.reaction("u").unwrap(), "-u^3");
//!
//! let system = equations.system(&initial)?;
//! let mut solver = Solver::new(&system, &system.default_method(0.1), Steps::fixed(0.1), &initial)?;
//! solver.advance_to(1.0)?;
//! assert!((solver.state()[8].re - 0.163).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The language
//!
//! Equations are typed as in problem files. The manual's page `problem-files.md` gives the language in full.

mod equations;
mod monitors;

pub use equations::Equations;
pub use monitors::{Extent, Monitors, Request};
pub use pseudosym_language::{Condition, Error, ErrorKind, Formula, Scope};
pub use pseudosym_pde as pde;
