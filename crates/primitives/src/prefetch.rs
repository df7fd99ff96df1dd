//! A hint to the cache. `docs/performance.md` has the gain that earns the `unsafe` here.
#![allow(unsafe_code)]

/// From this many flows on, a worker's state is too large for the cache, and it pays to fetch ahead.
pub const MANY_FLOWS: usize = 1 << 16;

/// Starts to fetch `item`, without waiting for it.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, which neither reads nor writes.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            std::ptr::from_ref(item).cast(),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// The same for all `items`, a cache line at a time.
#[inline(always)]
pub fn prefetch_all<T>(items: &[T]) {
    items.iter().step_by((64 / size_of::<T>()).max(1)).for_each(prefetch);
}
