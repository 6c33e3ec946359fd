//! Two things that Linux can do with mapped memory. Elsewhere the index works without them.
#![allow(unsafe_code)]

use memmap2::MmapMut;

/// Asks for huge pages for the first `len` bytes. The system may refuse.
#[cfg(target_os = "linux")]
pub(crate) fn prefer_huge_pages(map: &MmapMut, len: usize) {
    let _ = map.advise_range(memmap2::Advice::HugePage, 0, len);
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_huge_pages(_map: &MmapMut, _len: usize) {}

/// Grows an anonymous mapping without copying it, and returns whether that worked. Its address
/// may change.
#[cfg(target_os = "linux")]
pub(crate) fn try_grow_mapping(anonymous: &mut MmapMut, len: usize) -> bool {
    let options = memmap2::RemapOptions::new().may_move(true);
    // SAFETY: this crate maps no files, so the mapping has no file whose end it could pass.
    unsafe { anonymous.remap(len, options) }.is_ok()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn try_grow_mapping(_anonymous: &mut MmapMut, _len: usize) -> bool {
    false
}
