//! What the benchmark asks of an index, and how dyft's own index does it.

use dyft_dedup::index::Index;

use crate::packed::PackedSketch;

/// An index that is measured.
///
/// Entries are numbered in the order of their insertion, and are removed in that order. No more
/// than a fixed capacity are present at once, so `number % capacity` is unique among them.
pub trait Contender {
    fn insert(&mut self, number: usize, sketch: &PackedSketch);

    fn remove(&mut self, number: usize);

    /// Returns the number of entries within the radius of `query`.
    fn search(&mut self, query: &PackedSketch) -> usize;

    fn memory_bytes(&self) -> usize;
}

/// The library's index.
pub struct Dyft {
    index: Index,
    /// The id that the index gave to each entry, at `number % capacity`.
    ids: Vec<u32>,
}

impl Dyft {
    pub fn new(index: Index, capacity: usize) -> Self {
        Self {
            index,
            ids: vec![0; capacity],
        }
    }
}

impl Contender for Dyft {
    fn insert(&mut self, number: usize, sketch: &PackedSketch) {
        let position = number % self.ids.len();
        self.ids[position] = self.index.insert(&sketch.library_form);
    }

    fn remove(&mut self, number: usize) {
        let position = number % self.ids.len();
        self.index.remove(self.ids[position]);
    }

    fn search(&mut self, query: &PackedSketch) -> usize {
        self.index.search(&query.library_form).len()
    }

    fn memory_bytes(&self) -> usize {
        self.index.memory_usage()
    }
}
