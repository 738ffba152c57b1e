//! Buffers that start on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;

const CACHE_LINE: usize = 64;

/// A zeroed slice of fixed length that shares no cache line with another allocation.
#[derive(Debug)]
pub struct Aligned<T> {
    storage: Vec<T>,
    used: Range<usize>,
}

impl<T: Pod> Aligned<T> {
    pub fn zeroed(len: usize) -> Self {
        let slack = CACHE_LINE.div_ceil(size_of::<T>());
        let storage = vec![T::zeroed(); len + 2 * slack];
        // Alignment is only for speed, so an element size that cannot reach it is no fault.
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        Self {
            storage,
            used: start..start + len,
        }
    }

    pub fn copied(values: &[T]) -> Self {
        let mut buffer = Self::zeroed(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.used.clone()]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.used.clone()]
    }
}
