//! The memory that transforms work in.

use std::fmt;

use bytemuck::{Pod, cast_slice_mut};
use pseudosym_num::simd::Aligned;

/// How many `f64` make a cache line.
pub(crate) const LINE_WORDS: usize = 8;

/// Working memory, which also fixes how many threads share a transform.
///
/// [`Plan::scratch`](crate::Plan::scratch) makes it. It carries nothing from one call to the next.
pub struct Scratch {
    /// One buffer for each thread.
    pub(crate) buffers: Vec<Aligned<f64>>,
    /// Empty unless it was asked for.
    pub(crate) spectrum: Aligned<f64>,
}

impl Scratch {
    pub(crate) fn new(threads: usize, buffer: usize, spectrum: usize) -> Self {
        assert!(threads > 0, "a scratch needs at least one thread");
        Self {
            buffers: (0..threads).map(|_| Aligned::zeroed(buffer)).collect(),
            spectrum: Aligned::zeroed(spectrum),
        }
    }
}

impl fmt::Debug for Scratch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scratch")
            .field("threads", &self.buffers.len())
            .finish_non_exhaustive()
    }
}

/// Splits `len` numbers off a buffer, and leaves the rest on a cache line.
#[inline]
pub(crate) fn take<T: Pod>(buffer: &mut [f64], len: usize) -> (&mut [T], &mut [f64]) {
    let words = len * size_of::<T>() / size_of::<f64>();
    let (taken, rest) = buffer.split_at_mut(words.next_multiple_of(LINE_WORDS));
    (cast_slice_mut(&mut taken[..words]), rest)
}
