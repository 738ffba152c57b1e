//! Solves an ordinary or a partial differential equation from its text, and checks the run.
//!
//! A [`Problem`] comes from a file, from text or from code. A [`Simulation`] solves it in memory,
//! and reports what is doubtful as [`Finding`]s.
//!
//! ```
//! use pseudosym_simulation::{Problem, Simulation};
//!
//! let problem: Problem = r#"
//!     domain.x = { range = [0, "2*pi"], points = 32 }
//!     fields.u = { initial = "cos(x)", equation = "lap(u)" }
//!     time = { end = 1, step = 0.1 }
//! "#
//! .parse()?;
//! let mut simulation = Simulation::new(&problem)?;
//! simulation.advance_to(1.0)?;
//! assert!((simulation.field("u")?[[0]].re - (-1f64).exp()).abs() < 1e-14);
//! assert!(simulation.findings().is_empty());
//! # Ok::<(), pseudosym_simulation::Error>(())
//! ```
//!
//! The rest is what the `pseudosym` command does:
//!
//! | Command | Library |
//! |---|---|
//! | `run` | [`Run`], or [`Sweep`] |
//! | `converge` | [`Converge`] |
//! | `check` | [`Check`] |
//! | `methods` | [`method_table`] |
//! | `example` | [`Example`] |
//!
//! The manual's pages `problem-files.md` and `command.md` give the formats.

mod error;
mod examples;
mod family;
mod finding;
mod guards;
mod integration;
mod machine;
mod model;
mod problem;
mod reporter;
mod run;
mod setup;
mod simulation;
mod studies;
mod table;

pub use error::Error;
pub use examples::Example;
pub use family::method_table;
pub use finding::{Finding, FindingKind};
pub use ndarray;
pub use problem::Problem;
pub use pseudosym_core::{Complex, Counts, DoubleDouble};
pub use pseudosym_equation as equation;
pub use pseudosym_problem::{FileFault, Setting};
pub use pseudosym_store::{Accuracy, Error as StoreError, Status, Summary};
pub use reporter::Event;
pub use run::Run;
pub use simulation::{Observer, Occurrence, Simulation};
pub use studies::check::Check;
pub use studies::converge::{Converge, Convergence, Trial};
pub use studies::sweep::{Member, Sweep, Swept};

/// The seams at which a family of methods or a guard is added, and what the other fronts share.
///
/// **Unstable.** This module may change in any release. The manual's page `architecture.md` shows how to use it.
pub mod unstable {
    pub use pseudosym_core::{Collective, Communicator};
    pub use pseudosym_store::{Layout, bytes};

    pub use crate::family::{
        Bid, Family, Merit, Method, Offer, Report, Request, Solver, read_method,
    };
    pub use crate::guards::{Footprint, Guard, Look, NewGuard, Saved};
    pub use crate::integration::Integration;
    pub use crate::machine::memory::require as require_memory;
    pub use crate::machine::threads::pool;
    pub use crate::model::{Model, Piece, State};
}
