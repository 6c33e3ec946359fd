//! *Slabs*: 32 KiB pieces of huge pages, from one pool that serves every directory in the process.
//!
//! A directory made of slabs is in huge pages at any size, and wastes none of them. During a resize
//! it gives back old slabs as it takes new ones, so it never needs room for both of its tables.
//! Taking or giving back a slab costs a lock and a B-tree look-up.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;
use memmap2::MmapRaw;

use super::mapping::{HUGE_PAGE_BYTES, PageSize};
use super::spares::take_zeroed;

/// One `u64` has a bit for each slab of a page.
const SLABS_PER_PAGE: usize = u64::BITS as usize;
const ALL_SLABS: u64 = u64::MAX;
pub(in crate::index) const SLAB_BYTES: usize = HUGE_PAGE_BYTES / SLABS_PER_PAGE;
/// Every system aligns a mapping at least this well, and slabs keep that alignment.
const SLAB_ALIGNMENT: usize = 4096;

/// A mapping the size of a huge page.
struct PoolPage {
    mapping: MmapRaw,
    /// A bit for each slab that is free.
    free_slabs: u64,
    /// Slabs are taken lowest first, so those from this one on are still all zeros.
    first_fresh_slab: usize,
}

/// A page is known by the memory address at which it starts.
struct SlabPool {
    pages: BTreeMap<usize, PoolPage>,
    /// The pages that have a free slab.
    open_pages: BTreeSet<usize>,
}

static POOL: Mutex<SlabPool> = Mutex::new(SlabPool {
    pages: BTreeMap::new(),
    open_pages: BTreeSet::new(),
});

impl SlabPool {
    fn lock() -> MutexGuard<'static, Self> {
        POOL.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the lowest free slab, so that the other pages get a chance to empty. Also returns
    /// whether it has never been used.
    fn take(&mut self) -> (*mut u8, bool) {
        let page_start = match self.open_pages.first() {
            Some(&page_start) => page_start,
            None => self.add_page(),
        };
        let page = self.pages.get_mut(&page_start);
        let page = page.expect("an open page is mapped");
        let slab = page.free_slabs.trailing_zeros() as usize;
        page.free_slabs &= !(1 << slab);
        if page.free_slabs == 0 {
            self.open_pages.remove(&page_start);
        }
        let is_fresh = slab == page.first_fresh_slab;
        page.first_fresh_slab += usize::from(is_fresh);
        let start = page.mapping.as_mut_ptr().wrapping_add(slab * SLAB_BYTES);
        (start, is_fresh)
    }

    /// Returns where the new page starts.
    fn add_page(&mut self) -> usize {
        // A small index should not pay for a huge page.
        let page_size = if self.pages.is_empty() {
            PageSize::Small
        } else {
            PageSize::Huge
        };
        let page = PoolPage {
            mapping: MmapRaw::from(take_zeroed(HUGE_PAGE_BYTES, page_size)),
            free_slabs: ALL_SLABS,
            first_fresh_slab: 0,
        };
        let page_start = page.mapping.as_ptr().addr();
        self.pages.insert(page_start, page);
        self.open_pages.insert(page_start);
        page_start
    }

    fn give_back(&mut self, slab_start: usize) {
        let nearest_below = self.pages.range_mut(..=slab_start).next_back();
        let (&page_start, page) = nearest_below.expect("the slab came from a page");
        let slab = (slab_start - page_start) / SLAB_BYTES;
        page.free_slabs |= 1 << slab;
        self.open_pages.insert(page_start);
        // The last open page stays, so that taking and giving in turn does not map and unmap.
        if page.free_slabs == ALL_SLABS && self.open_pages.len() > 1 {
            self.open_pages.remove(&page_start);
            self.pages.remove(&page_start);
        }
    }
}

/// Like a `Box<T>`, but in a slab.
pub(in crate::index) struct Slab<T: Pod> {
    /// Invariant: nothing else refers to this slab, and the pool has it marked as taken, so its
    /// page stays mapped.
    start: NonNull<T>,
}

// SAFETY: a slab owns its value, as a box does.
unsafe impl<T: Pod + Send> Send for Slab<T> {}
// SAFETY: a shared slab gives only shared access to its value.
unsafe impl<T: Pod + Sync> Sync for Slab<T> {}

impl<T: Pod> Slab<T> {
    pub fn zeroed() -> Self {
        const { assert!(size_of::<T>() <= SLAB_BYTES && align_of::<T>() <= SLAB_ALIGNMENT) };
        let (start, is_fresh) = SlabPool::lock().take();
        let mut slab = Self {
            start: NonNull::new(start.cast()).expect("a mapping is not null"),
        };
        if !is_fresh {
            bytemuck::write_zeroes(&mut *slab);
        }
        slab
    }
}

impl<T: Pod> Deref for Slab<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: by the invariant of `start` the slab is mapped and ours, `zeroed` checked the
        // size and alignment of `T`, and any bytes are a valid `Pod`.
        unsafe { self.start.as_ref() }
    }
}

impl<T: Pod> DerefMut for Slab<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and `&mut self` excludes other references.
        unsafe { self.start.as_mut() }
    }
}

impl<T: Pod> Drop for Slab<T> {
    fn drop(&mut self) {
        SlabPool::lock().give_back(self.start.addr().get());
    }
}
