//! Tunes the C library's allocator, where that would hold on to much freed memory.
#![allow(unsafe_code)]

/// Makes freed blocks go back to the system, unless they hardly count against `memory_limit`.
///
/// By itself, glibc raises that size to the largest block that it has seen, and each thread then
/// keeps up to twice as much. Under a small memory limit that is a third of it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn suit_to_limit(memory_limit: u64) {
    /// Giving back smaller ones would cost too much time.
    const SMALLEST: u64 = 256 << 10;
    /// It refuses more.
    const LARGEST: u64 = 4 * 1024 * 1024 * size_of::<std::ffi::c_long>() as u64;

    let bytes = (memory_limit / 256).clamp(SMALLEST, LARGEST) as std::ffi::c_int;
    // SAFETY: `mallopt` takes two numbers, and changes the allocator's settings under its lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, bytes);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * bytes);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn suit_to_limit(_memory_limit: u64) {}
