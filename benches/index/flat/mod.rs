//! A multi-index on flat hash tables, which is the usual alternative to a trie.
//!
//! Sketches are cut into radius + 1 blocks. Two sketches within the radius cannot differ in every
//! block, so a search looks up each block of the query in a hash table of its own, and then checks
//! the distance of the candidates.
//!
//! It is meant to be hard to beat. It knows its size in advance and never resizes, its memory is in
//! huge pages, and it prefetches a sketch's slots in all tables before it reads any of them.

mod memory;
mod table;

use dyft_dedup::Shape;
use memmap2::MmapMut;

use self::memory::{allocate_words, prefetch};
use self::table::Slot;
use crate::contender::Contender;
use crate::packed::{PackedSketch, WORD_BITS, lane_bits};

/// The longest sketch that the library allows has 512 symbols of 8 bits.
const MAX_SKETCH_WORDS: usize = 512 * 8 / WORD_BITS;
/// This is 2^64 divided by the golden ratio. Multiplying by it mixes a key into the high bits.
const HASH_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
/// Half of the slots stay empty, which keeps probes short.
const SLOTS_PER_ENTRY: usize = 2;
/// With more than about 16 entries for each possible key, a run would take minutes.
const MAX_LOG2_ENTRIES_PER_KEY: usize = 4;

/// The bits of a packed sketch that are the key of one table.
#[derive(Clone, Copy)]
struct Block {
    first_bit: usize,
    /// Selects the block's bits once they are shifted to the bottom of a word.
    mask: u64,
}

impl Block {
    /// Block `number` out of `count` blocks of nearly equal length.
    fn new(shape: Shape, number: usize, count: usize) -> Self {
        let lane_bits = lane_bits(shape.bits());
        let first_symbol = number * shape.symbols() / count;
        let end_symbol = (number + 1) * shape.symbols() / count;
        let width = (end_symbol - first_symbol) * lane_bits;
        // A block that is wider than a word is cut short. That can only add candidates.
        let unused_bits = WORD_BITS.saturating_sub(width);
        Self {
            first_bit: first_symbol * lane_bits,
            mask: u64::MAX >> unused_bits,
        }
    }

    /// Hashes this block of a sketch.
    #[inline(always)]
    fn fingerprint(self, sketch: &[u64]) -> u32 {
        let word = self.first_bit / WORD_BITS;
        let shift = self.first_bit % WORD_BITS;
        let from_next_word = match sketch.get(word + 1) {
            // The shift is made in two steps, because a single one by 64 bits would overflow.
            Some(next_word) => (next_word << 1) << (WORD_BITS - 1 - shift),
            None => 0,
        };
        let key = ((sketch[word] >> shift) | from_next_word) & self.mask;
        (key.wrapping_mul(HASH_MULTIPLIER) >> u32::BITS) as u32
    }
}

pub struct FlatTables {
    radius: u32,
    capacity: usize,
    blocks: Vec<Block>,
    /// The tables of all blocks, end to end.
    slots: MmapMut,
    slots_per_table: usize,
    /// The words of every entry's sketch, in the order of their ids.
    sketches: MmapMut,
    words_per_sketch: usize,
    /// Scratch space for [`Self::for_each_table`], which is kept to save an allocation.
    fingerprints: Vec<u32>,
}

impl FlatTables {
    /// Says whether the blocks are long enough to tell `capacity` entries apart in bearable time.
    pub fn is_practical(shape: Shape, radius: u32, capacity: usize) -> bool {
        let symbols_per_block = shape.symbols() / (radius as usize + 1);
        let key_bits = symbols_per_block * shape.bits() as usize;
        key_bits + MAX_LOG2_ENTRIES_PER_KEY >= capacity.ilog2() as usize
    }

    pub fn new(shape: Shape, radius: u32, capacity: usize) -> Self {
        let block_count = radius as usize + 1;
        let blocks = (0..block_count)
            .map(|number| Block::new(shape, number, block_count))
            .collect();
        let slots_per_table = (SLOTS_PER_ENTRY * capacity).next_power_of_two();
        let words_per_sketch = (shape.symbols() * lane_bits(shape.bits())).div_ceil(WORD_BITS);
        Self {
            radius,
            capacity,
            blocks,
            slots: allocate_words(block_count * slots_per_table),
            slots_per_table,
            sketches: allocate_words(capacity * words_per_sketch),
            words_per_sketch,
            fingerprints: Vec::new(),
        }
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// An entry takes over the id of the one that was inserted `capacity` entries before it.
    fn id_of(&self, number: usize) -> u32 {
        (number % self.capacity) as u32
    }

    fn sketch(&self, id: u32) -> &[u64] {
        let words: &[u64] = bytemuck::cast_slice(&self.sketches);
        &words[id as usize * self.words_per_sketch..][..self.words_per_sketch]
    }

    fn sketch_mut(&mut self, id: u32) -> &mut [u64] {
        let words: &mut [u64] = bytemuck::cast_slice_mut(&mut self.sketches);
        &mut words[id as usize * self.words_per_sketch..][..self.words_per_sketch]
    }

    /// Calls `visit` with each block's table and the sketch's fingerprint for that block.
    #[inline(always)]
    fn for_each_table(&mut self, sketch: &[u64], mut visit: impl FnMut(&mut [Slot], u32)) {
        let slots: &mut [Slot] = bytemuck::cast_slice_mut(&mut self.slots);

        // The first pass only prefetches, so that the cache misses of all tables overlap.
        self.fingerprints.clear();
        let tables = slots.chunks_exact(self.slots_per_table);
        for (block, table) in self.blocks.iter().zip(tables) {
            let fingerprint = block.fingerprint(sketch);
            self.fingerprints.push(fingerprint);
            prefetch(&table[table::home(table, fingerprint)]);
        }

        let tables = slots.chunks_exact_mut(self.slots_per_table);
        for (&fingerprint, table) in self.fingerprints.iter().zip(tables) {
            visit(table, fingerprint);
        }
    }
}

impl Contender for FlatTables {
    fn insert(&mut self, number: usize, sketch: &PackedSketch) {
        let id = self.id_of(number);
        self.sketch_mut(id).copy_from_slice(&sketch.words);
        self.for_each_table(&sketch.words, |table, fingerprint| {
            table::insert(table, fingerprint, id);
        });
    }

    fn remove(&mut self, number: usize) {
        let id = self.id_of(number);
        // The sketch is copied to the stack, because `self` is borrowed while the tables change.
        let mut sketch = [0; MAX_SKETCH_WORDS];
        sketch[..self.words_per_sketch].copy_from_slice(self.sketch(id));
        self.for_each_table(&sketch, |table, fingerprint| {
            table::remove(table, fingerprint, id);
        });
    }

    fn search(&mut self, query: &PackedSketch) -> usize {
        let mut candidates = Vec::new();
        self.for_each_table(&query.words, |table, fingerprint| {
            table::find(table, fingerprint, &mut candidates);
        });
        candidates.sort_unstable();
        candidates.dedup();

        for &id in &candidates {
            prefetch(&self.sketch(id)[0]);
        }
        candidates
            .iter()
            .filter(|&&id| query.distance(self.sketch(id)) <= self.radius)
            .count()
    }

    fn memory_bytes(&self) -> usize {
        let table_bytes = self.blocks.len() * self.slots_per_table * size_of::<Slot>();
        let sketch_bytes = self.capacity * self.words_per_sketch * size_of::<u64>();
        table_bytes + sketch_bytes
    }
}
