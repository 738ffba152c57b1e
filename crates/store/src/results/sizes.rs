//! How much disk and memory the results of a run need.

use crate::drawing::{movies, pictures};
use crate::formats::{csv, xdmf};
use crate::growing::{sheet, snapshots};
use crate::layout::Layout;

impl Layout {
    /// About how much space a run needs to write this many snapshots and records, and finish.
    pub fn disk_bytes(&self, [snapshots, records]: [u64; 2], checkpoint_copies: f64) -> f64 {
        let state = self.points() as f64 * (self.fields.len() * 16 * self.words()) as f64;
        let checkpoint = checkpoint_copies * state + pictures::history_bytes(self);
        // For a moment a checkpoint stands beside the one that it replaces.
        snapshots as f64 * snapshots::bytes_each(self)
            + self
                .monitor_sheet()
                .map_or(0.0, |own| sheet::bytes(&own, records))
            + self
                .trajectory_sheet()
                .map_or(0.0, |own| sheet::bytes(&own, snapshots))
            + movies::bytes(self, snapshots)
            + csv::bytes(self)
            + xdmf::bytes(self)
            + pictures::bytes(self)
            + 2.0 * checkpoint
    }

    /// About how much memory it takes to write the results, beside the solver's.
    pub fn memory(&self) -> f64 {
        pictures::history_bytes(self) + pictures::memory(self).max(csv::memory(self))
    }

    /// The part of the memory for the results that is held only while one file is written.
    pub fn passing_memory(&self) -> f64 {
        self.memory() - pictures::history_bytes(self) - pictures::PROGRAM_BYTES
    }
}
