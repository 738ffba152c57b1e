//! The fast paths, each of which a benchmark can switch off to time the general route.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::sync::atomic::{AtomicU8, Ordering};

/// Code that does the job of a general route in less time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FastPath {
    /// The transform of a line of `f64` on the vectors of AVX-512, in the place of rustfft's.
    FourStep,
    /// A filter in double-double that transforms a small change in block floating point.
    Increment,
    /// The transform of neighbouring columns in the lanes of a vector, and not one by one.
    Columns,
    /// The Adams kernels for a field that L couples to no other, with a low order for faint modes.
    SingleField,
}

static CLOSED: AtomicU8 = AtomicU8::new(0);

impl FastPath {
    /// Whether a plan that is made now may take this path.
    pub fn is_open(self) -> bool {
        CLOSED.load(Ordering::Relaxed) >> self as u8 & 1 == 0
    }

    /// A bit for each path that is closed, which tells apart the plans that a cache holds.
    pub fn all_closed() -> u8 {
        CLOSED.load(Ordering::Relaxed)
    }

    /// Does `work` with this path closed in the whole process. No plan may be made before and used within.
    pub fn closed<T>(self, work: impl FnOnce() -> T) -> T {
        let before = CLOSED.fetch_or(1 << self as u8, Ordering::Relaxed);
        let result = work();
        CLOSED.store(before, Ordering::Relaxed);
        result
    }
}
