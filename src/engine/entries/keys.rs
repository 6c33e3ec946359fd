//! Finds entries by id. It holds hashes only, since the entry table has the ids.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use super::segment::Slot;
use crate::engine::id::Id;
use crate::simd::hash::MULTIPLIERS;

/// Many small tables, so that none takes long to grow.
const TABLE_COUNT: usize = 256;

pub(super) struct KeyTable {
    tables: Vec<HashTable<Key>>,
    /// Random, so that clients cannot choose ids that collide.
    seed: u64,
}

#[derive(Clone, Copy, PartialEq)]
struct Key {
    fingerprint: Fingerprint,
    slot: Slot,
}

/// Half of an id's hash. The other half chooses the table.
#[derive(Clone, Copy, PartialEq)]
struct Fingerprint(u32);

impl Fingerprint {
    /// A hash table uses both ends of 64 bits.
    fn spread(self) -> u64 {
        u64::from(self.0).wrapping_mul(MULTIPLIERS[0])
    }
}

impl KeyTable {
    /// On average, as the tables grow.
    pub(super) const BYTES_PER_ENTRY: usize = 16;

    pub(super) fn new() -> Self {
        Self {
            tables: vec![HashTable::new(); TABLE_COUNT],
            seed: RandomState::new().hash_one(0),
        }
    }

    /// The number of an id's table, and its fingerprint there.
    fn locate(&self, id: Id) -> (usize, Fingerprint) {
        let hash = xxhash_rust::xxh3::xxh3_64_with_seed(id.key().as_bytes(), self.seed);
        (
            (hash >> 32) as usize % TABLE_COUNT,
            Fingerprint(hash as u32),
        )
    }

    pub(super) fn insert(&mut self, id: Id, slot: Slot) {
        let (table, fingerprint) = self.locate(id);
        let rehash = |key: &Key| key.fingerprint.spread();
        self.tables[table].insert_unique(fingerprint.spread(), Key { fingerprint, slot }, rehash);
    }

    pub(super) fn remove(&mut self, id: Id, slot: Slot) {
        let (table, fingerprint) = self.locate(id);
        let is_wanted = |key: &Key| *key == Key { fingerprint, slot };
        if let Ok(found) = self.tables[table].find_entry(fingerprint.spread(), is_wanted) {
            found.remove();
        }
    }

    /// The slots that may have an entry with this id.
    pub(super) fn candidates(&self, id: Id) -> impl Iterator<Item = Slot> {
        let (table, fingerprint) = self.locate(id);
        self.tables[table]
            .iter_hash(fingerprint.spread())
            .filter(move |key| key.fingerprint == fingerprint)
            .map(|key| key.slot)
    }
}
