//! Solves a partial differential equation that a text file describes. This is the library behind
//! the `pseudosym` command, and does all that the command does.
//!
//! | Command | Library |
//! |---|---|
//! | `run` | [`Run`] |
//! | `converge` | [`Converge`] |
//! | `check` | [`Check`] |
//! | `methods` | [`method_table`] |
//! | `example` | [`Example`] |
//!
//! ```
//! use pseudosym_cli::{Problem, Run};
//! # let folder = tempfile::tempdir()?;
//! # let folder = folder.path();
//!
//! let problem: Problem = r#"
//!     domain.x = { range = [0, "2*pi"], points = 32 }
//!     fields.u = { initial = "sin(x)", equation = "lap(u)/4 + u - u^3" }
//!     time = { end = 1, step = 0.1 }
//! "#
//! .parse()?;
//! let summary = Run::new(&problem.set("time.end=2")?).write_to(folder)?;
//! assert_eq!(summary.steps(), 20);
//! assert!(folder.join("final.csv").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The manual's pages `problem-files.md` and `command.md` give the formats. To solve an equation
//! from text and keep the solution in memory, use `pseudosym-equation`, which is re-exported
//! as [`equation`].

mod check;
mod converge;
mod error;
mod examples;
mod memory;
mod methods;
mod model;
mod monitor;
mod npy_input;
mod output;
mod problem;
mod run;
mod scout;
mod threads;
mod units;

pub use check::Check;
pub use converge::{Converge, Convergence, Trial};
pub use error::Error;
pub use examples::Example;
pub use methods::method_table;
pub use monitor::Event;
pub use output::summary::{Status, Summary};
pub use problem::{FileFault, Problem};
pub use pseudosym_equation as equation;
pub use run::Run;
