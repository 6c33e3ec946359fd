//! Small segments of memory, cut from huge pages and shared by all directories.
//!
//! A directory made of these is in huge pages at any size and wastes none of them. While it is
//! resized it gives back old segments as it takes new ones, so it never needs room for both.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use memmap2::MmapRaw;

use super::pages::{HUGE_PAGE, map};

pub(super) const SEGMENT_BYTES: usize = HUGE_PAGE / 64;

struct Pool {
    /// By address: a mapping, and a bit for each of its segments that is free.
    pages: BTreeMap<usize, (MmapRaw, u64)>,
    /// The pages with a free segment.
    open: BTreeSet<usize>,
}

static POOL: Mutex<Pool> = Mutex::new(Pool {
    pages: BTreeMap::new(),
    open: BTreeSet::new(),
});

impl Pool {
    fn take(&mut self) -> *mut u8 {
        let address = self.open.first().copied().unwrap_or_else(|| {
            // A small index should not pay for a huge page.
            let page = MmapRaw::from(map(HUGE_PAGE, !self.pages.is_empty()));
            let address = page.as_ptr().addr();
            self.pages.insert(address, (page, u64::MAX));
            self.open.insert(address);
            address
        });
        let (page, free) = self
            .pages
            .get_mut(&address)
            .expect("an open page is mapped");
        let start = page
            .as_mut_ptr()
            .wrapping_add(free.trailing_zeros() as usize * SEGMENT_BYTES);
        *free &= *free - 1;
        if *free == 0 {
            self.open.remove(&address);
        }
        start
    }

    fn give_back(&mut self, start: usize) {
        let (&address, (_, free)) = self
            .pages
            .range_mut(..=start)
            .next_back()
            .expect("it came from a page");
        *free |= 1 << ((start - address) / SEGMENT_BYTES);
        self.open.insert(address);
        // The last open page stays, so that taking and giving in turn does not map and unmap.
        if *free == u64::MAX && self.open.len() > 1 {
            self.open.remove(&address);
            self.pages.remove(&address);
        }
    }
}

/// Like a `Box<T>`. Invariant: it alone refers to its segment, whose bit in the pool is clear, so
/// the page stays mapped.
pub(super) struct Segment<T: Pod>(NonNull<T>);

// SAFETY: it owns its value, as a box does.
unsafe impl<T: Pod + Send> Send for Segment<T> {}
// SAFETY: a shared segment gives only shared access to its value.
unsafe impl<T: Pod + Sync> Sync for Segment<T> {}

impl<T: Pod> Segment<T> {
    pub(super) fn zeroed() -> Self {
        const { assert!(size_of::<T>() <= SEGMENT_BYTES && align_of::<T>() <= 4096) };
        let start = POOL.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut segment = Self(NonNull::new(start.cast()).expect("a mapping is not null"));
        bytemuck::write_zeroes(&mut *segment);
        segment
    }
}

impl<T: Pod> Deref for Segment<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: by the invariant it is mapped and ours, `zeroed` checked its size and
        // alignment, and any bytes are a valid `Pod`.
        unsafe { self.0.as_ref() }
    }
}

impl<T: Pod> DerefMut for Segment<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and `&mut self` excludes other references.
        unsafe { self.0.as_mut() }
    }
}

impl<T: Pod> Drop for Segment<T> {
    fn drop(&mut self) {
        POOL.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .give_back(self.0.addr().get());
    }
}
