//! A multi-index on flat hash tables: one exact table for each of radius + 1 blocks.
//!
//! Slots hold a fingerprint and an id, probing is linear at no more than half full, removal shifts
//! back, the size is known in advance, memory is in huge pages, and all of a sketch's slots are
//! prefetched before any is read.

use memmap2::MmapMut;

use crate::Contender;
use crate::packed::Packed;

pub fn huge_words(len: usize) -> MmapMut {
    let map = MmapMut::map_anon((8 * len).next_multiple_of(2 << 20)).expect("memory");
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    map
}

#[inline(always)]
#[allow(unsafe_code)]
fn prefetch(word: &u64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor writes.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<3>(std::ptr::from_ref(word).cast());
    }
    let _ = word;
}

pub struct FlatTables {
    radius: u32,
    /// The first bit of each block, and a mask of its bits.
    blocks: Vec<(usize, u64)>,
    slots: MmapMut,
    table_len: usize,
    sketches: MmapMut,
    words: usize,
    capacity: usize,
    fingerprints: Vec<u32>,
}

impl FlatTables {
    pub fn new(example: &Packed, radius: u32, capacity: usize) -> Self {
        let (count, lane) = (radius as usize + 1, example.lane_bits);
        let start = |block: usize| block * example.symbols / count * lane;
        let blocks = (0..count).map(|block| {
            (
                start(block),
                u64::MAX >> 64usize.saturating_sub(start(block + 1) - start(block)),
            )
        });
        let (table_len, words) = ((2 * capacity).next_power_of_two(), example.words.len());
        let (slots, sketches) = (huge_words(count * table_len), huge_words(capacity * words));
        Self {
            radius,
            blocks: blocks.collect(),
            slots,
            table_len,
            sketches,
            words,
            capacity,
            fingerprints: Vec::new(),
        }
    }

    fn sketch(&self, id: u32) -> &[u64] {
        &bytemuck::cast_slice(&self.sketches)[id as usize * self.words..][..self.words]
    }

    /// Calls `visit` with each table and the sketch's fingerprint for it.
    #[inline(always)]
    fn for_each_table(&mut self, sketch: &[u64], mut visit: impl FnMut(&mut [u64], u32)) {
        let slots: &mut [u64] = bytemuck::cast_slice_mut(&mut self.slots);
        self.fingerprints.clear();
        for (&(bit, mask), table) in self.blocks.iter().zip(slots.chunks_exact(self.table_len)) {
            let next = sketch
                .get(bit / 64 + 1)
                .map_or(0, |next| next << 1 << (63 - bit % 64));
            let hash = ((sketch[bit / 64] >> (bit % 64) | next) & mask)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            self.fingerprints.push((hash >> 32) as u32);
            prefetch(&table[home(table, (hash >> 32) as u32)]);
        }
        for (&fingerprint, table) in self
            .fingerprints
            .iter()
            .zip(slots.chunks_exact_mut(self.table_len))
        {
            visit(table, fingerprint);
        }
    }
}

#[inline(always)]
fn home(table: &[u64], fingerprint: u32) -> usize {
    ((u64::from(fingerprint) * table.len() as u64) >> 32) as usize
}

/// The first slot from the fingerprint's home on that `is_wanted`.
#[inline(always)]
fn probe(table: &[u64], fingerprint: u32, mut is_wanted: impl FnMut(u64) -> bool) -> usize {
    let mut at = home(table, fingerprint);
    while !is_wanted(table[at]) {
        at = (at + 1) & (table.len() - 1);
    }
    at
}

impl Contender for FlatTables {
    fn insert(&mut self, number: usize, sketch: &Packed) {
        let id = number % self.capacity;
        bytemuck::cast_slice_mut(&mut self.sketches)[id * self.words..][..self.words]
            .copy_from_slice(&sketch.words);
        self.for_each_table(&sketch.words, |table, fingerprint| {
            table[probe(table, fingerprint, |slot| slot == 0)] =
                u64::from(fingerprint) << 32 | (id as u64 + 1);
        });
    }

    fn remove(&mut self, number: usize) {
        let (id, mut sketch) = (number % self.capacity, [0; 64]);
        sketch[..self.words].copy_from_slice(self.sketch(id as u32));
        self.for_each_table(&sketch, |table, fingerprint| {
            let mask = table.len() - 1;
            let mut hole = probe(table, fingerprint, |slot| slot as u32 == id as u32 + 1);
            let mut at = (hole + 1) & mask;
            while table[at] != 0 {
                if at.wrapping_sub(home(table, (table[at] >> 32) as u32)) & mask
                    >= at.wrapping_sub(hole) & mask
                {
                    (table[hole], hole) = (table[at], at);
                }
                at = (at + 1) & mask;
            }
            table[hole] = 0;
        });
    }

    fn search(&mut self, query: &Packed) -> usize {
        let mut ids = Vec::new();
        self.for_each_table(&query.words, |table, fingerprint| {
            probe(table, fingerprint, |slot| {
                if (slot >> 32) as u32 == fingerprint && slot != 0 {
                    ids.push(slot as u32 - 1);
                }
                slot == 0
            });
        });
        ids.sort_unstable();
        ids.dedup();
        ids.iter().for_each(|&id| prefetch(&self.sketch(id)[0]));
        ids.iter()
            .filter(|&&id| query.distance(self.sketch(id)) <= self.radius)
            .count()
    }

    fn bytes(&self) -> usize {
        8 * (self.blocks.len() * self.table_len + self.capacity * self.words)
    }
}
