//! Exact Jaccard similarity.

use hashbrown::HashTable;

/// Shingle hashes without repeats. They are well mixed already, so each is its own hash.
pub(crate) struct ShingleSet(HashTable<u64>);

impl ShingleSet {
    pub(crate) fn new(shingles: &[u64]) -> Self {
        let mut set = HashTable::with_capacity(shingles.len());
        for &shingle in shingles {
            set.entry(shingle, |&held| held == shingle, |&held| held)
                .or_insert(shingle);
        }
        Self(set)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// How many shingles are in both sets.
    pub(crate) fn shared(&self, other: &Self) -> usize {
        let is_in_other = |&&own: &&u64| other.0.find(own, |&held| held == own).is_some();
        self.0.iter().filter(is_in_other).count()
    }

    pub(crate) fn jaccard(&self, other: &Self) -> f64 {
        let shared = self.shared(other);
        let in_either = self.len() + other.len() - shared;
        shared as f64 / in_either.max(1) as f64
    }
}
