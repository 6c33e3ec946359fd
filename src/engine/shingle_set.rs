//! Exact Jaccard similarity.

/// Shingle hashes, sorted and without repeats.
pub(crate) struct ShingleSet(Vec<u64>);

impl ShingleSet {
    pub(crate) fn new(mut shingles: Vec<u64>) -> Self {
        shingles.sort_unstable();
        shingles.dedup();
        Self(shingles)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// How many shingles are in both sets.
    pub(crate) fn shared(&self, other: &Self) -> usize {
        let mut shared = 0;
        let mut next_own = 0;
        let mut next_other = 0;
        // A merge without branches, since which side is lower cannot be predicted.
        while let (Some(own), Some(other)) = (self.0.get(next_own), other.0.get(next_other)) {
            shared += usize::from(own == other);
            next_own += usize::from(own <= other);
            next_other += usize::from(other <= own);
        }
        shared
    }

    pub(crate) fn jaccard(&self, other: &Self) -> f64 {
        let shared = self.shared(other);
        let in_either = self.len() + other.len() - shared;
        shared as f64 / in_either.max(1) as f64
    }
}
