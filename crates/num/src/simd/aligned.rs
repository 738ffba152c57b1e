//! Buffers that start on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut, Range};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

pub(super) const CACHE_LINE: usize = 64;

/// A zeroed slice of fixed length that shares no cache line with another allocation.
#[derive(Debug)]
pub struct Aligned<T> {
    storage: Vec<T>,
    /// The part of the allocation that holds the values. It is in bytes, since whole values of a
    /// large type would never reach a cache line.
    used: Range<usize>,
}

impl<T: Pod> Aligned<T> {
    /// A buffer of `len` zeros. A large one takes no page of memory until that is used.
    pub fn zeroed(len: usize) -> Self {
        let slack = CACHE_LINE.div_ceil(size_of::<T>());
        let storage = bytemuck::zeroed_vec::<T>(len + 2 * slack);
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self {
            storage,
            used: start..start + len * size_of::<T>(),
        }
    }

    /// A copy of these values.
    pub fn copied(values: &[T]) -> Self {
        let mut buffer = Self::zeroed(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        cast_slice(&cast_slice::<T, u8>(&self.storage)[self.used.clone()])
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        cast_slice_mut(&mut cast_slice_mut::<T, u8>(&mut self.storage)[self.used.clone()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_any_size_start_on_a_cache_line() {
        fn check<T: Pod>() {
            let buffers = [0, 1, 2, 3, 5, 8, 1000].map(|len| (len, Aligned::<T>::zeroed(len)));
            for (len, buffer) in &buffers {
                assert_eq!(
                    (buffer.as_ptr().addr() % CACHE_LINE, buffer.len()),
                    (0, *len)
                );
            }
        }
        check::<f64>();
        check::<[f64; 3]>();
        check::<[f64; 4]>();
        check::<[f64; 128]>();
    }
}
