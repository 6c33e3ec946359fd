//! Sketches by id. Storage grows and shrinks a chunk at a time, so it never moves or doubles.

use std::collections::BTreeSet;

use memmap2::MmapMut;

use super::pages::{HUGE_PAGE, map};
use crate::simd::{prefetch, set_bits};

pub(super) struct Store {
    words: usize,
    /// A chunk holds 2 to this power sketches.
    chunk_bits: u32,
    chunks: Vec<MmapMut>,
    /// One bit an id. The last word is never zero.
    used: Vec<u64>,
    /// The words of `used` with a free id. Taking the lowest lets the top be given back.
    vacancies: BTreeSet<u32>,
    len: usize,
}

impl Store {
    pub(super) fn new(words: usize) -> Self {
        let chunk_bits = HUGE_PAGE.div_ceil(8 * words).next_power_of_two().ilog2();
        let (chunks, used, vacancies) = Default::default();
        Self {
            words,
            chunk_bits,
            chunks,
            used,
            vacancies,
            len: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// One more than the highest id in use.
    pub(super) fn id_bound(&self) -> usize {
        self.used.last().map_or(0, |last| {
            64 * self.used.len() - last.leading_zeros() as usize
        })
    }

    pub(super) fn contains(&self, id: u32) -> bool {
        self.used
            .get(id as usize / 64)
            .is_some_and(|word| word >> (id % 64) & 1 != 0)
    }

    #[inline(always)]
    fn locate(&self, id: u32) -> (usize, usize) {
        let within = id & ((1 << self.chunk_bits) - 1);
        (
            (id >> self.chunk_bits) as usize,
            within as usize * self.words,
        )
    }

    #[inline(always)]
    pub(super) fn get(&self, id: u32) -> &[u64] {
        let (chunk, start) = self.locate(id);
        &bytemuck::cast_slice(&self.chunks[chunk])[start..start + self.words]
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, id: u32) {
        self.get(id).iter().step_by(8).for_each(prefetch);
    }

    /// Visits every sketch, in the order of memory.
    #[inline(always)]
    pub(super) fn scan(&self, mut visit: impl FnMut(u32, &[u64])) {
        for (first, &used) in (0..).step_by(64).zip(&self.used) {
            let (chunk, start) = self.locate(first);
            let sketches: &[u64] = &bytemuck::cast_slice(&self.chunks[chunk])[start..];
            for offset in set_bits(used) {
                visit(
                    first + offset as u32,
                    &sketches[offset * self.words..][..self.words],
                );
            }
        }
    }

    pub(super) fn insert(&mut self, sketch: &[u64]) -> u32 {
        let word = self.vacancies.first().copied().unwrap_or_else(|| {
            self.used.push(0);
            self.vacancies.insert(self.used.len() as u32 - 1);
            self.used.len() as u32 - 1
        });
        let used = &mut self.used[word as usize];
        let id = 64 * word + used.trailing_ones();
        *used |= *used + 1;
        if *used == u64::MAX {
            self.vacancies.pop_first();
        }
        let (chunk, start) = self.locate(id);
        if chunk == self.chunks.len() {
            // A small index should not pay for a huge page.
            self.chunks
                .push(map((8 * self.words) << self.chunk_bits, chunk > 0));
        }
        bytemuck::cast_slice_mut(&mut self.chunks[chunk])[start..start + self.words]
            .copy_from_slice(sketch);
        self.len += 1;
        id
    }

    pub(super) fn remove(&mut self, id: u32) {
        let used = &mut self.used[id as usize / 64];
        if *used == u64::MAX {
            self.vacancies.insert(id / 64);
        }
        *used &= !(1 << (id % 64));
        self.len -= 1;
        while self.used.pop_if(|last| *last == 0).is_some() {
            self.vacancies.pop_last();
        }
        if self.len == 0 {
            *self = Self::new(self.words);
        }
        // One spare, so that a size that hovers at an edge does not map and unmap.
        self.chunks
            .truncate((self.id_bound() >> self.chunk_bits) + 2);
    }

    pub(super) fn memory_usage(&self) -> usize {
        let slots = match self.chunks.len() {
            1 => 64 * self.used.len(),
            chunks => chunks << self.chunk_bits,
        };
        8 * (slots * self.words + self.used.capacity())
    }
}
