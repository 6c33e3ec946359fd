//! Zeroed memory straight from the system, so that it is resident only once touched, goes back
//! when dropped, and can use huge pages.

use std::alloc::{Layout, handle_alloc_error};

use memmap2::MmapMut;

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// Without huge pages, random access to a large index misses the TLB every time.
pub(super) fn map(bytes: usize, wants_huge_pages: bool) -> MmapMut {
    // Recent Linux aligns a mapping for huge pages when its length is a multiple of them.
    let map = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
        .unwrap_or_else(|_| handle_alloc_error(Layout::new::<[u8; HUGE_PAGE]>()));
    if wants_huge_pages {
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, 0, bytes / HUGE_PAGE * HUGE_PAGE);
    }
    map
}
