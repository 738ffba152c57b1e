//! The files of results. `docs/command.md` gives their formats.

pub(crate) mod csv;
pub(crate) mod folder;
mod npy;
pub(crate) mod pictures;
pub(crate) mod snapshots;
pub(crate) mod summary;

use snapshots::Snapshots;

use crate::layout::Layout;

pub(crate) const CHECKPOINT: &str = "checkpoint.bin";

/// Every file that a run may write.
pub(crate) fn file_names(layout: &Layout) -> Vec<String> {
    let fixed = [summary::FILE, CHECKPOINT, csv::FINAL, csv::LAST].map(String::from);
    fixed
        .into_iter()
        .chain(Snapshots::file_names(layout))
        .chain(pictures::file_names(layout))
        .collect()
}

/// About how much space a run needs to write this many snapshots and finish.
pub(crate) fn disk_bytes(layout: &Layout, snapshots: u64, checkpoint_copies: f64) -> f64 {
    let state = layout.points() as f64 * (layout.fields.len() * 16 * layout.words()) as f64;
    let checkpoint = checkpoint_copies * state + pictures::history_bytes(layout);
    // For a moment a checkpoint stands beside the one that it replaces.
    snapshots as f64 * Snapshots::bytes_each(layout)
        + csv::bytes(layout)
        + pictures::bytes(layout)
        + 2.0 * checkpoint
}

/// About how much memory it takes to write the results, beside the solver's.
pub(crate) fn memory(layout: &Layout) -> f64 {
    pictures::history_bytes(layout) + pictures::memory(layout).max(csv::memory(layout))
}
