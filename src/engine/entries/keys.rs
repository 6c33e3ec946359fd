//! Finds entries by id. It holds hashes only, since the entry table has the ids.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use super::segment::Slot;
use crate::engine::id::Id;
use crate::engine::record::Scope;
use crate::simd::hash::MULTIPLIERS;

/// Many small tables, so that none takes long to grow.
const TABLE_COUNT: usize = 256;

pub(super) struct KeyTable {
    tables: Vec<HashTable<Key>>,
    /// Entries whose id is in the tables already, for another scope. Every tenant may have an id
    /// `1`, and a look-up must not have to pass them all.
    namesakes: BTreeSet<(IdHash, Scope, Slot)>,
    /// Random, so that clients cannot choose ids that collide.
    seed: u64,
}

#[derive(Clone, Copy, PartialEq)]
struct Key {
    fingerprint: Fingerprint,
    slot: Slot,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct IdHash(u64);

impl IdHash {
    fn table(self) -> usize {
        (self.0 >> 32) as usize % TABLE_COUNT
    }

    fn fingerprint(self) -> Fingerprint {
        Fingerprint(self.0 as u32)
    }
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
    /// What a namesake costs beyond that, in a B-tree that is half full.
    const BYTES_PER_NAMESAKE: usize = 32;

    pub(super) fn new() -> Self {
        Self {
            tables: vec![HashTable::new(); TABLE_COUNT],
            namesakes: BTreeSet::new(),
            seed: RandomState::new().hash_one(0),
        }
    }

    #[inline]
    pub(super) fn namesake_bytes(&self) -> usize {
        self.namesakes.len() * Self::BYTES_PER_NAMESAKE
    }

    fn hash(&self, id: Id) -> IdHash {
        IdHash(xxhash_rust::xxh3::xxh3_64_with_seed(
            id.key().as_bytes(),
            self.seed,
        ))
    }

    pub(super) fn insert(&mut self, id: Id, scope: Scope, slot: Slot) {
        let hash = self.hash(id);
        let is_namesake = scope != Scope::NONE && self.in_tables(hash).next().is_some();
        if is_namesake && self.namesakes.insert((hash, scope, slot)) {
            return;
        }
        let fingerprint = hash.fingerprint();
        let key = Key { fingerprint, slot };
        let rehash = |key: &Key| key.fingerprint.spread();
        self.tables[hash.table()].insert_unique(fingerprint.spread(), key, rehash);
    }

    pub(super) fn remove(&mut self, id: Id, scope: Scope, slot: Slot) {
        let hash = self.hash(id);
        if self.namesakes.remove(&(hash, scope, slot)) {
            return;
        }
        let fingerprint = hash.fingerprint();
        let is_wanted = |key: &Key| *key == Key { fingerprint, slot };
        if let Ok(found) = self.tables[hash.table()].find_entry(fingerprint.spread(), is_wanted) {
            found.remove();
        }
    }

    /// The slots that may have an entry with this id, in one scope or else in any.
    pub(super) fn candidates(&self, id: Id, scope: Option<Scope>) -> impl Iterator<Item = Slot> {
        let hash = self.hash(id);
        let first = (hash, scope.unwrap_or(Scope::NONE), Slot(0));
        let last = (hash, scope.unwrap_or(Scope(u64::MAX)), Slot(u32::MAX));
        let namesakes = self.namesakes.range(first..=last);
        self.in_tables(hash)
            .chain(namesakes.map(|&(_, _, slot)| slot))
    }

    fn in_tables(&self, hash: IdHash) -> impl Iterator<Item = Slot> {
        let fingerprint = hash.fingerprint();
        self.tables[hash.table()]
            .iter_hash(fingerprint.spread())
            .filter(move |key| key.fingerprint == fingerprint)
            .map(|key| key.slot)
    }
}
