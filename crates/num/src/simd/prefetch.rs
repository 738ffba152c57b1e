//! Hints to the caches. Only x86-64 has a safe way to give them.

use super::aligned::CACHE_LINE;

/// Asks the second-level cache for `count` values at any address, which is never read.
///
/// Unless they begin on a cache line, their end is left to the call for the values that follow.
#[inline(always)]
pub fn prefetch<T>(address: *const T, count: usize) {
    hint::<T, false>(address, count);
}

/// Asks the first-level cache for `count` values that are about to be used. The address is never read.
#[inline(always)]
pub fn prefetch_near<T>(address: *const T, count: usize) {
    hint::<T, true>(address, count);
}

#[inline(always)]
#[allow(unused_variables, reason = "other architectures ignore it")]
fn hint<T, const NEAR: bool>(address: *const T, count: usize) {
    for line in 0..(count * size_of::<T>()).div_ceil(CACHE_LINE) {
        let address = address.cast::<i8>().wrapping_add(line * CACHE_LINE);
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};

            fearless_simd::kernel!(
                #[inline]
                fn ask(sse2: Sse2, address: *const i8, is_near: bool) {
                    match is_near {
                        true => _mm_prefetch::<_MM_HINT_T0>(address),
                        false => _mm_prefetch::<_MM_HINT_T1>(address),
                    }
                }
            );
            if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
                ask(sse2, address, NEAR);
            }
        }
    }
}
