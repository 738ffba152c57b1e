//! Every file that a run writes: snapshots, monitors, checkpoints, pictures and its record.
//!
//! Files appear whole or not at all, and none that a run has not made is touched. Of several ranks
//! only the first writes. [`Summary`] reads the record of a run without the solver:
//!
//! ```no_run
//! let summary = pseudosym_store::Summary::read("fisher.out")?;
//! println!("{} steps of {}", summary.steps(), summary.method());
//! # Ok::<(), pseudosym_store::Error>(())
//! ```
//!
//! The manual's page `command.md` gives the formats.
//!
//! # Unstable
//!
//! All but [`Summary`], [`Status`], [`Accuracy`] and [`Error`] may change in any release. A run
//! [locks](lock) a folder, makes a [`Plan`] for it, and turns that into [`Results`].

pub mod checkpoint;
mod disk;
mod drawing;
mod error;
mod formats;
mod growing;
mod home;
mod layout;
mod record;
mod results;
mod units;

pub use disk::checksum::joined as joined_checksum;
pub use disk::folder::Folder;
pub use drawing::history::Horizon;
pub use drawing::monitors::save as save_plot;
pub use drawing::orbit::{section, section_name};
pub use error::Error;
pub use formats::csv::{cell, headings};
pub use formats::npy_header;
pub use home::expand_home;
pub use layout::{AXES, Field, Label, Layout, Orbit, Precision, Reduced};
pub use record::accuracy::{Accuracy, Estimate};
pub use record::summary::{Record, Status, Summary};
pub use results::{
    Ending, Plan, Results, Written, find_checkpoint, lock, name_files, require_begun,
};
pub use units::{bytes, short};

const CHECKPOINT: &str = "checkpoint.bin";
const SUMMARY: &str = "run.json";
