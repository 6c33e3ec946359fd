//! Asks the system for zeroed memory.

use std::alloc::{Layout, handle_alloc_error};

use memmap2::MmapMut;

use crate::sys;

pub(in crate::index) const HUGE_PAGE_BYTES: usize = 2 << 20;

/// The pages to ask for. A huge page is quicker to reach, but one touch makes all of it resident.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::index) enum PageSize {
    Small,
    Huge,
}

/// Maps at least `bytes`. If the system has none to give, this ends the process as the allocator
/// would.
pub(in crate::index) fn map_zeroed(bytes: usize, page_size: PageSize) -> MmapMut {
    // Recent Linux aligns a mapping for huge pages when its length is a multiple of them.
    let Ok(mapping) = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE_BYTES)) else {
        handle_alloc_error(Layout::new::<[u8; HUGE_PAGE_BYTES]>());
    };
    if page_size == PageSize::Huge {
        // A last page that is only partly needed stays small, so that its rest costs nothing.
        let whole_pages = bytes / HUGE_PAGE_BYTES;
        sys::prefer_huge_pages(&mapping, whole_pages * HUGE_PAGE_BYTES);
    }
    mapping
}
