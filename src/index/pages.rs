//! Zeroed memory straight from the system, so that it is resident only once touched, goes back
//! when dropped, and can use huge pages.
#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use memmap2::MmapMut;

use crate::sys;

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// Without huge pages, random access to a large index misses the TLB every time.
pub(super) fn map(bytes: usize, wants_huge_pages: bool) -> MmapMut {
    // Recent Linux aligns a mapping for huge pages when its length is a multiple of them.
    let map = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
        .unwrap_or_else(|_| handle_alloc_error(Layout::new::<[u8; HUGE_PAGE]>()));
    if wants_huge_pages {
        sys::prefer_huge_pages(&map, bytes / HUGE_PAGE * HUGE_PAGE);
    }
    map
}

/// A growing array of words that moves to huge pages once it is large, and is never copied after.
pub(super) struct Words {
    map: Option<MmapMut>,
    /// Invariant: `len` words of `map`, or dangling with `len` zero. It saves checks on each use.
    start: NonNull<u32>,
    len: usize,
}

// SAFETY: `start` points into memory that this value owns.
unsafe impl Send for Words {}
// SAFETY: shared access only reads.
unsafe impl Sync for Words {}

impl Default for Words {
    fn default() -> Self {
        Self {
            map: None,
            start: NonNull::dangling(),
            len: 0,
        }
    }
}

impl Words {
    /// Below this many bytes a huge page would be mostly waste.
    const SMALL: usize = HUGE_PAGE / 4;

    /// Appends zeros.
    pub(super) fn grow(&mut self, more: usize) {
        let (old, new) = (4 * self.len, 4 * (self.len + more));
        let fits = self.map.as_ref().is_some_and(|map| new <= map.len());
        let capacity = new.next_power_of_two().max(HUGE_PAGE);
        let is_ready = if old <= Self::SMALL {
            fits && new <= Self::SMALL
        } else {
            fits || self.remap(capacity)
        };
        if !is_ready {
            let mut larger = map(capacity, new > Self::SMALL);
            larger[..old].copy_from_slice(self.map.as_ref().map_or(&[], |map| &map[..old]));
            self.map = Some(larger);
        }
        let bytes = &mut self.map.as_mut().expect("it was just mapped")[..new];
        (self.start, self.len) = (
            NonNull::from(bytemuck::cast_slice_mut::<u8, u32>(bytes)).cast(),
            new / 4,
        );
    }

    fn remap(&mut self, bytes: usize) -> bool {
        self.map
            .as_mut()
            .is_some_and(|map| sys::try_grow_mapping(map, bytes))
    }
}

impl Deref for Words {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: by the invariant of `start`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: by the invariant of `start`, and `&mut self` excludes other references.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}
