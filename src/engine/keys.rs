//! Finds entries by id.

use hashbrown::HashTable;

use super::id::Id;

/// Many small tables, so that none takes long to grow.
const TABLES: usize = 256;

/// Part of an id's hash, and the slot of an entry with that id.
pub(super) struct Keys {
    tables: Vec<HashTable<(u32, u32)>>,
    /// Random, so that clients cannot choose ids that collide.
    seed: u64,
}

fn spread(part: u32) -> u64 {
    u64::from(part).wrapping_mul(crate::simd::hash::MULTIPLIERS[0])
}

impl Keys {
    /// Over time, for one entry.
    pub(super) const BYTES: usize = 16;

    pub(super) fn new() -> Self {
        let seed = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0);
        Self {
            tables: vec![HashTable::new(); TABLES],
            seed,
        }
    }

    fn locate(&self, id: Id) -> (usize, u32) {
        let hash = xxhash_rust::xxh3::xxh3_64_with_seed(id.key().as_bytes(), self.seed);
        ((hash >> 32) as usize % TABLES, hash as u32)
    }

    pub(super) fn insert(&mut self, id: Id, slot: u32) {
        let (table, part) = self.locate(id);
        self.tables[table].insert_unique(spread(part), (part, slot), |entry| spread(entry.0));
    }

    pub(super) fn remove(&mut self, id: Id, slot: u32) {
        let (table, part) = self.locate(id);
        if let Ok(entry) =
            self.tables[table].find_entry(spread(part), |&entry| entry == (part, slot))
        {
            entry.remove();
        }
    }

    /// The slots that may have an entry with this id.
    pub(super) fn slots(&self, id: Id) -> impl Iterator<Item = u32> {
        let (table, part) = self.locate(id);
        self.tables[table]
            .iter_hash(spread(part))
            .filter(move |entry| entry.0 == part)
            .map(|entry| entry.1)
    }
}
