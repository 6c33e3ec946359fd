//! The sketches of all entries, by id.
//!
//! Sketches lie side by side in *chunks* of at least a huge page each, and a bitmap says which ids
//! are in use. The store grows and shrinks a chunk at a time, so no sketch ever moves and memory
//! never doubles at once. An entry costs its sketch and one bit, and a look-up is arithmetic on the
//! id.
//!
//! A new entry takes the lowest free id. That keeps ids short enough for the directory, and lets
//! the last chunks be given back when the index shrinks.

use std::collections::BTreeSet;

use memmap2::MmapMut;

use super::memory::{HUGE_PAGE_BYTES, PageSize, take_zeroed};
use super::posting::EntryId;
use crate::simd::{prefetch, set_bits};

const WORD_BYTES: usize = size_of::<u64>();
pub(super) const WORDS_PER_CACHE_LINE: usize = 8;
/// The ids that one word of the bitmap covers.
const IDS_PER_WORD: u32 = u64::BITS;
/// Empty chunks that are kept, so that a size that hovers at an edge does not map and unmap.
const SPARE_CHUNKS: usize = 1;

pub(super) struct SketchStore {
    words_per_sketch: usize,
    /// A chunk holds 2 to this power sketches.
    chunk_bits: u32,
    chunks: Vec<MmapMut>,
    /// The bitmap of the ids in use. Its last word is never zero.
    used_ids: Vec<u64>,
    /// The positions of the words in `used_ids` that have a free id.
    open_words: BTreeSet<u32>,
    len: usize,
}

/// Where a sketch lies in the store.
struct SketchLocation {
    chunk: usize,
    first_word: usize,
}

impl SketchStore {
    pub fn new(words_per_sketch: usize) -> Self {
        let sketches_per_page = HUGE_PAGE_BYTES.div_ceil(WORD_BYTES * words_per_sketch);
        Self {
            words_per_sketch,
            chunk_bits: sketches_per_page.next_power_of_two().ilog2(),
            chunks: Vec::new(),
            used_ids: Vec::new(),
            open_words: BTreeSet::new(),
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// One more than the highest id in use.
    pub fn id_bound(&self) -> usize {
        match self.used_ids.last() {
            Some(last_word) => self.bitmap_len() - last_word.leading_zeros() as usize,
            None => 0,
        }
    }

    /// How many ids the bitmap covers.
    fn bitmap_len(&self) -> usize {
        IDS_PER_WORD as usize * self.used_ids.len()
    }

    pub fn memory_usage(&self) -> usize {
        // A lone chunk is in small pages, which are resident only as far as they were written.
        let resident_sketches = if self.chunks.len() == 1 {
            self.bitmap_len()
        } else {
            self.chunks.len() << self.chunk_bits
        };
        WORD_BYTES * (resident_sketches * self.words_per_sketch + self.used_ids.capacity())
    }

    pub fn contains(&self, id: EntryId) -> bool {
        match self.used_ids.get((id / IDS_PER_WORD) as usize) {
            Some(word) => word & (1 << (id % IDS_PER_WORD)) != 0,
            None => false,
        }
    }

    #[inline(always)]
    fn locate(&self, id: EntryId) -> SketchLocation {
        let position_in_chunk = id & ((1 << self.chunk_bits) - 1);
        SketchLocation {
            chunk: (id >> self.chunk_bits) as usize,
            first_word: position_in_chunk as usize * self.words_per_sketch,
        }
    }

    #[inline(always)]
    pub fn get(&self, id: EntryId) -> &[u64] {
        let SketchLocation { chunk, first_word } = self.locate(id);
        let words: &[u64] = bytemuck::cast_slice(&self.chunks[chunk]);
        &words[first_word..first_word + self.words_per_sketch]
    }

    /// Starts loading a sketch into the cache.
    #[inline(always)]
    pub fn prefetch(&self, id: EntryId) {
        prefetch_words(self.get(id));
    }

    /// Visits every sketch, in the order of memory.
    #[inline(always)]
    pub fn scan(&self, mut visit: impl FnMut(EntryId, &[u64])) {
        let first_ids = (0..).step_by(IDS_PER_WORD as usize);
        for (first_id, &used) in first_ids.zip(&self.used_ids) {
            // The ids of one word of the bitmap are all in one chunk.
            let SketchLocation { chunk, first_word } = self.locate(first_id);
            let sketches: &[u64] = &bytemuck::cast_slice(&self.chunks[chunk])[first_word..];
            for offset in set_bits(used) {
                let sketch = &sketches[offset * self.words_per_sketch..][..self.words_per_sketch];
                visit(first_id + offset as u32, sketch);
            }
        }
    }

    pub fn insert(&mut self, sketch: &[u64]) -> EntryId {
        let id = self.take_lowest_free_id();
        let SketchLocation { chunk, first_word } = self.locate(id);
        if chunk == self.chunks.len() {
            self.add_chunk();
        }
        let words: &mut [u64] = bytemuck::cast_slice_mut(&mut self.chunks[chunk]);
        words[first_word..first_word + self.words_per_sketch].copy_from_slice(sketch);
        self.len += 1;
        id
    }

    #[inline]
    fn take_lowest_free_id(&mut self) -> EntryId {
        let word_position = match self.open_words.first() {
            Some(&position) => position,
            None => {
                let position = self.used_ids.len() as u32;
                self.used_ids.push(0);
                self.open_words.insert(position);
                position
            }
        };
        let word = &mut self.used_ids[word_position as usize];
        let free_bit = word.trailing_ones();
        *word |= 1 << free_bit;
        if *word == u64::MAX {
            self.open_words.pop_first();
        }
        IDS_PER_WORD * word_position + free_bit
    }

    fn add_chunk(&mut self) {
        // A small index should not pay for a huge page.
        let page_size = if self.chunks.is_empty() {
            PageSize::Small
        } else {
            PageSize::Huge
        };
        let bytes = (WORD_BYTES * self.words_per_sketch) << self.chunk_bits;
        self.chunks.push(take_zeroed(bytes, page_size));
    }

    /// Frees an id, which must be in use, and gives back the memory that is no longer needed.
    pub fn remove(&mut self, id: EntryId) {
        let word_position = id / IDS_PER_WORD;
        let word = &mut self.used_ids[word_position as usize];
        if *word == u64::MAX {
            self.open_words.insert(word_position);
        }
        *word &= !(1 << (id % IDS_PER_WORD));
        self.len -= 1;

        while self.used_ids.last() == Some(&0) {
            self.used_ids.pop();
            self.open_words.pop_last();
        }
        if self.len == 0 {
            *self = Self::new(self.words_per_sketch);
        }
        let needed_chunks = (self.id_bound() >> self.chunk_bits) + 1;
        self.chunks.truncate(needed_chunks + SPARE_CHUNKS);
    }
}

#[inline(always)]
pub(super) fn prefetch_words(words: &[u64]) {
    for word in words.iter().step_by(WORDS_PER_CACHE_LINE) {
        prefetch(word);
    }
}
