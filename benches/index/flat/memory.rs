//! Huge pages and prefetching. dyft's index uses both, so the baseline gets them too.

use memmap2::MmapMut;

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Maps zeroed memory for at least `words` 64-bit words, in huge pages where the system has them.
pub fn allocate_words(words: usize) -> MmapMut {
    let bytes = (words * size_of::<u64>()).next_multiple_of(HUGE_PAGE_BYTES);
    let memory = MmapMut::map_anon(bytes).expect("there is enough memory");
    // If the kernel declines, ordinary pages work as well, only more slowly.
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    memory
}

/// Starts to load `value` into the cache, without waiting for it.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(value: &T) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor writes.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()) }
}

/// On other processors, the baseline goes without prefetching.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub fn prefetch<T>(_value: &T) {}
