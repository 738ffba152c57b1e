//! The keys of a problem, and the tables and arrays that it reads. It solves nothing.
//!
//! **Unstable.** This crate may change in any release. `pseudosym-simulation` has its stable front, `Problem`.
//!
//! A [`Document`] is text. Its [`Settings`] are that text checked and evaluated in one precision.
//!
//! ```
//! use pseudosym_pde::{Communicator, basis::BASES};
//! use pseudosym_problem::Document;
//!
//! let text = r#"
//!     domain.x = { range = [0, "2*pi"], points = 32 }
//!     fields.u = { initial = "cos(x)", equation = "lap(u)" }
//!     time = { end = 1, step = 0.1 }"#;
//! let document = Document::from_bytes("heat.toml", text.as_bytes(), ".".as_ref())?.set("time.end=3/2")?;
//! assert_eq!(document.settings::<f64>(&BASES, Communicator::ALONE)?.time.end, 1.5);
//! # Ok::<(), pseudosym_problem::Error>(())
//! ```
//!
//! The manual's page `problem-files.md` gives the keys.

mod data;
mod document;
mod error;
mod excerpt;
mod fault;
mod method;
mod samples;
mod setting;
mod settings;
mod text;

pub use data::{Content, Datum, Keys, Placement, Profile};
pub use document::Document;
pub use error::Error;
pub use excerpt::FileFault;
pub use fault::Fault;
pub use method::{names_a_file, read_table};
pub use samples::Samples;
pub use setting::Setting;
pub use settings::{
    ArraySettings, Assignments, AxisSettings, Control, Direction, EventSettings, FieldSettings,
    Goal, Landing, Members, NormSettings, Ordinary, Part, Settings, SpectrumSettings, Timing,
    Until, Varied, WallSettings,
};
pub use text::source::{Place, suggest};
pub use text::tree::{Given, Value};
