//! The public methods of [`Index`].

use std::fmt;

use super::block::Block;
use super::builder::Builder;
use super::search::{Neighbor, Search};
use super::structure::Index;
use super::update::UpdateKind;
use crate::{Shape, Sketch};

impl Index {
    /// The most entries that an index can hold.
    pub const MAX_LEN: usize = 2_000_000_000;

    /// An empty index for searches within `radius`.
    pub fn new(shape: Shape, radius: u32) -> Self {
        Builder::new(shape, radius).build_valid()
    }

    /// As [`Index::new`], with more control.
    pub fn builder(shape: Shape, radius: u32) -> Builder {
        Builder::new(shape, radius)
    }

    /// The shape of the sketches.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The radius of searches, which is at most the number of symbols.
    pub fn radius(&self) -> u32 {
        self.radius
    }

    /// The number of blocks. With none, the radius is so wide that every search is a scan.
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.store.len() - self.staged.removed.len() - self.offers.unaccepted_count()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes in use, sketches included.
    pub fn memory_usage(&self) -> usize {
        let block_bytes: usize = self.blocks.iter().map(Block::memory_usage).sum();
        self.store.memory_usage() + block_bytes
    }

    /// The sketch of an entry.
    pub fn get(&self, id: u32) -> Option<Sketch> {
        if !self.store.contains(id) {
            return None;
        }
        Some(Sketch::from_words(self.shape, self.store.get(id)))
    }

    /// Adds a sketch under the lowest id that is not in use, and returns that id.
    ///
    /// # Panics
    /// If the index holds [`Index::MAX_LEN`] entries.
    pub fn insert(&mut self, sketch: &Sketch) -> u32 {
        assert!(self.len() < Self::MAX_LEN, "the index is full");
        let id = self.store.insert(sketch.words_as(self.shape));
        self.update_one(UpdateKind::Insert, id, None);
        id
    }

    /// Removes an entry, and returns whether there was one.
    pub fn remove(&mut self, id: u32) -> bool {
        if !self.store.contains(id) {
            return false;
        }
        self.update_one(UpdateKind::Remove, id, None);
        self.free_id(id);
        true
    }

    /// All entries within the radius, nearest first and then by id.
    pub fn search(&self, query: &Sketch) -> Vec<Neighbor> {
        self.search_within(query, self.radius)
    }

    /// As [`Index::search`], with another radius. One wider than the index's own takes a scan.
    pub fn search_within(&self, query: &Sketch, radius: u32) -> Vec<Neighbor> {
        let query = query.words_as(self.shape);
        let max_candidates = usize::MAX;
        let mut search = Search::default();
        self.run_search(query, radius, max_candidates, &mut search);
        search.found
    }

    /// The nearest entry within the radius; of equals, the one with the lowest id.
    pub fn nearest(&self, query: &Sketch) -> Option<Neighbor> {
        self.search(query).first().copied()
    }

    /// The first `count` results of [`Index::search`].
    pub fn k_nearest(&self, query: &Sketch, count: usize) -> Vec<Neighbor> {
        let mut found = self.search(query);
        found.truncate(count);
        found
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Index")
            .field("shape", &self.shape)
            .field("radius", &self.radius)
            .field("blocks", &self.blocks())
            .field("len", &self.len())
            .finish()
    }
}
