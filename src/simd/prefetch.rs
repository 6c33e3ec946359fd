//! Asks the processor for memory ahead of its use, so that several cache misses can overlap.

/// Starts loading the cache line that holds `value`, and returns at once.
///
/// The line goes to the second-level cache, which can wait for more lines at a time than the first
/// level can. On processors other than x86-64 and 64-bit ARM this does nothing.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    prefetch_address(std::ptr::from_ref(value).cast());
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_address(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor writes.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address) }
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn prefetch_address(address: *const i8) {
    // SAFETY: the instruction is part of AArch64, and a prefetch neither reads nor writes.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly));
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline(always)]
fn prefetch_address(_address: *const i8) {}

/// Overwrites the room of a list that another core may have in its cache. One sweep takes all those
/// lines at once, whereas each later push would wait for its own.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn claim_spare_room<T>(list: &mut Vec<T>) {
    list.spare_capacity_mut()
        .fill_with(std::mem::MaybeUninit::zeroed);
}
