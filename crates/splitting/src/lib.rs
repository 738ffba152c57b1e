//! Ready flows for splitting methods.
//!
//! ```
//! use pseudosym_splitting::{Kepler, Method, Solver, Steps};
//!
//! let kepler = Kepler::<f64>::default();
//! let start = kepler.pericentre(0.6)?;
//! let mut solver = Solver::new(&kepler, &Method::named("strang-r3")?, Steps::fixed(0.05), &start)?;
//! solver.advance_to(20.0)?;
//! assert!((kepler.energy(solver.state())? + 0.5).abs() < 1e-11);
//! # Ok::<(), pseudosym_splitting::Error>(())
//! ```

mod check;
mod closure;
mod convergence;
mod gravity;
mod midpoint;
mod oscillator;
mod parts;
pub mod reaction;
mod separable;

pub use gravity::{Kepler, NBody};
pub use midpoint::ImplicitMidpoint;
pub use oscillator::Oscillator;
pub use parts::Parts;
pub use pseudosym_core::*;
pub use separable::{Force, Separable};
