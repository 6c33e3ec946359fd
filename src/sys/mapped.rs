//! Large lists whose memory goes back to the system the moment they are dropped.
//!
//! The allocator may keep a freed `Vec` for its thread. The steps past memory need theirs in
//! different shapes, so those leftovers would add up to more than the limit.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use super::mapping::{prefer_huge_pages, try_grow_mapping};

const LEAST_BYTES: usize = 64 << 10;

pub(crate) struct Mapped<T> {
    map: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Mapped<T> {
    /// Room costs memory only once it is used.
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        let Ok(map) = MmapMut::map_anon((capacity * size_of::<T>()).max(LEAST_BYTES)) else {
            handle_alloc_error(Layout::new::<T>());
        };
        Self {
            map,
            len: 0,
            item: PhantomData,
        }
    }

    /// For a list that is reached at random, which huge pages make quicker.
    pub(crate) fn zeros(len: usize) -> Self {
        let mut zeros = Self::with_capacity(len);
        prefer_huge_pages(&zeros.map, len * size_of::<T>());
        zeros.len = len;
        zeros
    }

    /// An empty list that may grow large. Huge pages are quicker to come by than as many small ones.
    pub(crate) fn in_huge_pages() -> Self {
        let list = Self::with_capacity(0);
        // The wish holds for all that the mapping grows to.
        prefer_huge_pages(&list.map, list.map.len());
        list
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        self.extend_from_bytes(bytemuck::bytes_of(&item));
    }

    /// `bytes` are those of whole items, at any alignment.
    #[inline]
    pub(crate) fn extend_from_bytes(&mut self, bytes: &[u8]) {
        let start = self.bytes();
        let end = start + bytes.len();
        if end > self.map.len() {
            self.grow_to(2 * end);
        }
        self.map[start..end].copy_from_slice(bytes);
        self.len += bytes.len() / size_of::<T>();
    }

    #[cold]
    fn grow_to(&mut self, bytes: usize) {
        if try_grow_mapping(&mut self.map, bytes) {
            return;
        }
        let used = self.bytes();
        let mut larger = Mapped::<u8>::with_capacity(bytes).map;
        larger[..used].copy_from_slice(&self.map[..used]);
        self.map = larger;
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }
}

impl<T: Pod> Deref for Mapped<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.bytes()])
    }
}

impl<T: Pod> DerefMut for Mapped<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes = self.bytes();
        bytemuck::cast_slice_mut(&mut self.map[..bytes])
    }
}
