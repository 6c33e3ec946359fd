//! DyFT+: Hamming radius search over a changing set of sketches.
//!
//! From Kanda and Tabei, "Dynamic Similarity Search on Integer Sketches", ICDM 2020. The sketch
//! is cut into blocks, each with a trie that filters out distant entries; what passes any filter
//! is compared in full. With one block this is plain DyFT. An entry costs its sketch and about
//! seven bytes a block.
//!
//! ```
//! use dyft_dedup::index::Index;
//! use dyft_dedup::{Shape, Sketch};
//!
//! let mut index = Index::new(Shape::new(6, 4)?, 2);
//! let id = index.insert(&Sketch::new(&[3, 1, 4, 1, 5, 9], 4)?);
//! let query = Sketch::new(&[3, 1, 4, 1, 5, 2], 4)?;
//! assert_eq!(index.nearest(&query).map(|found| (found.id, found.distance)), Some((id, 1)));
//! index.remove(id);
//! assert!(index.search(&query).is_empty());
//! # Ok::<(), dyft_dedup::Error>(())
//! ```

mod block;
mod cost;
mod key;
mod line;
mod pages;
mod plan;
mod pool;
mod round;
mod route;
mod search;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod trie;
mod update;

use block::Block;
use plan::Plan;
pub(crate) use round::{Partner, RoundMatches};
pub(crate) use search::Search;
use store::Store;

use crate::{Error, Shape, Sketch};

/// An entry within the radius of a query. Nearer ones sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Neighbor {
    /// The Hamming distance.
    pub distance: u32,
    /// What [`Index::insert`] returned for the entry.
    pub id: u32,
}

/// Builds an [`Index`] with choices that are otherwise made by the cost model.
#[derive(Clone, Debug)]
pub struct Builder {
    shape: Shape,
    radius: u32,
    blocks: Option<usize>,
    expected_len: usize,
}

impl Builder {
    /// Fixes the number of blocks. One block is plain DyFT.
    pub fn blocks(self, blocks: usize) -> Self {
        Self {
            blocks: Some(blocks),
            ..self
        }
    }

    /// The size to choose the blocks for, two million unless given. It is no limit.
    pub fn expected_len(self, expected_len: usize) -> Self {
        Self {
            expected_len,
            ..self
        }
    }

    /// # Errors
    /// If there are no blocks, more blocks than symbols, or more than the radius plus one.
    pub fn build(self) -> Result<Index, Error> {
        let most = self.shape.symbols().min(self.radius as usize + 1);
        if let Some(blocks) = self.blocks {
            Error::check(
                (1..=most).contains(&blocks),
                "blocks",
                format!("from 1 to {most}"),
                blocks,
            )?;
        }
        Ok(self.plan())
    }

    fn plan(self) -> Index {
        let Self {
            shape,
            radius,
            blocks,
            expected_len,
        } = self;
        let Plan { routes, scan_below } = Plan::new(shape, radius, blocks, expected_len);
        let phases = routes.len() as f64;
        let blocks = routes.into_iter().zip(0u32..);
        Index {
            shape,
            radius,
            blocks: blocks
                .map(|(route, phase)| Block::new(route, f64::from(phase) / phases))
                .collect(),
            store: Store::new(shape.words()),
            scan_below,
            staged: update::Staged::default(),
        }
    }
}

/// A set of sketches of one shape, searchable within a radius.
///
/// Every method that takes a sketch panics if its shape is not the index's.
pub struct Index {
    shape: Shape,
    radius: u32,
    blocks: Vec<Block>,
    store: Store,
    scan_below: usize,
    staged: update::Staged,
}

impl Index {
    /// The most entries that an index can hold.
    pub const MAX_LEN: usize = 2_000_000_000;

    /// An empty index for searches within `radius`.
    pub fn new(shape: Shape, radius: u32) -> Self {
        Self::builder(shape, radius).plan()
    }

    /// As [`Index::new`], with more control.
    pub fn builder(shape: Shape, radius: u32) -> Builder {
        let radius = radius.min(shape.symbols() as u32);
        Builder {
            shape,
            radius,
            blocks: None,
            expected_len: 2_000_000,
        }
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
        self.store.len() - self.staged.removed.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes in use, sketches included.
    pub fn memory_usage(&self) -> usize {
        self.store.memory_usage() + self.blocks.iter().map(Block::memory_usage).sum::<usize>()
    }

    /// The sketch of an entry.
    pub fn get(&self, id: u32) -> Option<Sketch> {
        self.store
            .contains(id)
            .then(|| Sketch::from_words(self.shape, self.store.get(id)))
    }

    /// Adds a sketch under the lowest id that is not in use, and returns that id.
    ///
    /// # Panics
    /// If the index holds [`Index::MAX_LEN`] entries.
    pub fn insert(&mut self, sketch: &Sketch) -> u32 {
        assert!(self.len() < Self::MAX_LEN, "the index is full");
        let id = self.store.insert(sketch.words_as(self.shape));
        self.update_one(id, update::Change::Insert);
        id
    }

    /// Removes an entry, and returns whether there was one.
    pub fn remove(&mut self, id: u32) -> bool {
        let present = self.store.contains(id);
        if present {
            self.update_one(id, update::Change::Remove);
            self.release(id);
        }
        present
    }

    /// All entries within the radius, nearest first and then by id.
    pub fn search(&self, query: &Sketch) -> Vec<Neighbor> {
        self.search_within(query, self.radius)
    }

    /// As [`Index::search`], with another radius. One wider than the index's own takes a scan.
    pub fn search_within(&self, query: &Sketch, radius: u32) -> Vec<Neighbor> {
        let mut search = Search::default();
        self.run_search(query.words_as(self.shape), radius, usize::MAX, &mut search);
        search.found
    }

    /// The nearest entry within the radius; of equals, the one with the lowest id.
    pub fn nearest(&self, query: &Sketch) -> Option<Neighbor> {
        self.search(query).first().copied()
    }

    /// The first `k` results of [`Index::search`].
    pub fn k_nearest(&self, query: &Sketch, k: usize) -> Vec<Neighbor> {
        let mut found = self.search(query);
        found.truncate(k);
        found
    }

    pub(crate) fn sketch(&self, id: u32) -> &[u64] {
        self.store.get(id)
    }

    /// What one more entry adds to [`Index::memory_usage`] over time, outside crowds.
    pub(crate) fn bytes_per_entry(&self) -> usize {
        let posting = |block: &Block| if block.route.is_hashed() { 7.4 } else { 14.0 };
        8 * self.shape.words() + self.blocks.iter().map(posting).sum::<f64>() as usize
    }

    /// The memory that crowds take, beyond [`Index::bytes_per_entry`].
    pub(crate) fn trie_bytes(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| block.trie.memory_usage())
            .sum()
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Index");
        fields
            .field("shape", &self.shape)
            .field("radius", &self.radius);
        fields
            .field("blocks", &self.blocks())
            .field("len", &self.len())
            .finish()
    }
}
