//! A hint to the cache.

/// Asks for the cache line at any address, which is never read. Only x86-64 has a safe way to.
#[inline(always)]
#[allow(unused_variables, reason = "other architectures ignore it")]
pub fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

        fearless_simd::kernel!(
            #[inline]
            fn hint(sse2: Sse2, address: *const f64) {
                _mm_prefetch::<_MM_HINT_T1>(address.cast());
            }
        );
        if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
            hint(sse2, address);
        }
    }
}
