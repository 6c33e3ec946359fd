//! A growing array of 32-bit words in mapped memory, which holds the nodes of a trie.
//!
//! The array starts in small pages, and is copied once into huge pages when it is large enough to
//! use them. From then on its mapping doubles without a copy, on systems that can do that.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use memmap2::MmapMut;

use super::mapping::{HUGE_PAGE_BYTES, PageSize, map_zeroed};
use crate::sys;

const WORD_BYTES: usize = size_of::<u32>();
/// Up to this size, a huge page would be mostly waste.
const MAX_BYTES_IN_SMALL_PAGES: usize = HUGE_PAGE_BYTES / 4;

pub(in crate::index) struct MappedWords {
    mapping: Option<MmapMut>,
    /// Invariant: this points to the first `len` words of `mapping`, or it dangles and `len` is
    /// zero. Going through `mapping` instead would add checks to every access.
    start: NonNull<u32>,
    len: usize,
}

// SAFETY: `start` points into memory that this value owns.
unsafe impl Send for MappedWords {}
// SAFETY: a shared reference only allows reading.
unsafe impl Sync for MappedWords {}

impl Default for MappedWords {
    fn default() -> Self {
        Self {
            mapping: None,
            start: NonNull::dangling(),
            len: 0,
        }
    }
}

impl MappedWords {
    /// Appends `added_words` zeros.
    pub fn grow(&mut self, added_words: usize) {
        let new_len = self.len + added_words;
        let new_bytes = WORD_BYTES * new_len;
        if !self.make_room_without_copying(new_bytes) {
            self.copy_to_new_mapping(new_bytes);
        }
        // Either step may have moved the words, so the invariant of `start` must be restored.
        let mapping = self.mapping.as_mut().expect("it was just mapped");
        let words: &mut [u32] = bytemuck::cast_slice_mut(&mut mapping[..new_bytes]);
        self.start = NonNull::from(words).cast();
        self.len = new_len;
    }

    /// Returns whether the present mapping can serve for `new_bytes`, after growing it if need be.
    fn make_room_without_copying(&mut self, new_bytes: usize) -> bool {
        let Some(mapping) = &mut self.mapping else {
            return false;
        };
        let fits = new_bytes <= mapping.len();
        match page_size_for(WORD_BYTES * self.len) {
            PageSize::Small => fits && page_size_for(new_bytes) == PageSize::Small,
            PageSize::Huge => fits || sys::try_grow_mapping(mapping, capacity_for(new_bytes)),
        }
    }

    fn copy_to_new_mapping(&mut self, new_bytes: usize) {
        let mut larger = map_zeroed(capacity_for(new_bytes), page_size_for(new_bytes));
        if let Some(mapping) = &self.mapping {
            let used_bytes = WORD_BYTES * self.len;
            larger[..used_bytes].copy_from_slice(&mapping[..used_bytes]);
        }
        self.mapping = Some(larger);
    }
}

fn page_size_for(bytes: usize) -> PageSize {
    if bytes <= MAX_BYTES_IN_SMALL_PAGES {
        PageSize::Small
    } else {
        PageSize::Huge
    }
}

fn capacity_for(bytes: usize) -> usize {
    bytes.next_power_of_two().max(HUGE_PAGE_BYTES)
}

impl Deref for MappedWords {
    type Target = [u32];

    #[inline(always)]
    fn deref(&self) -> &[u32] {
        // SAFETY: by its invariant, `start` points to `len` words that this value owns.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for MappedWords {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: as in `deref`, and `&mut self` excludes other references.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}
