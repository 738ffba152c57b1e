//! The files of results. `docs/command.md` gives their formats.

pub(crate) mod checkpoint;
pub(crate) mod csv;
pub(crate) mod folder;
pub(crate) mod layout;
mod npy;
pub(crate) mod pictures;
pub(crate) mod snapshots;
pub(crate) mod summary;

use num_complex::Complex;
use pseudosym_num::Real;

use layout::Layout;
pub(crate) use npy::words;
use pictures::History;
use snapshots::Snapshots;

/// Every file that a run may write.
pub(crate) fn file_names<R: Real>(layout: &Layout<R>) -> Vec<String> {
    let fixed = [summary::FILE, checkpoint::FILE, csv::FINAL, csv::LAST].map(String::from);
    fixed
        .into_iter()
        .chain(Snapshots::file_names(layout))
        .chain(pictures::file_names(layout))
        .collect()
}

/// About how much space a run needs to write this many snapshots and finish.
pub(crate) fn disk_bytes<R: Real>(layout: &Layout<R>, snapshots: u64) -> f64 {
    let state = layout.points() as f64 * (layout.fields.len() * size_of::<Complex<R>>()) as f64;
    let checkpoint = state + History::most_bytes(layout);
    // For a moment a checkpoint stands beside the one that it replaces.
    snapshots as f64 * Snapshots::bytes_each(layout)
        + csv::bytes(layout)
        + pictures::bytes(layout)
        + 2.0 * checkpoint
}
