//! What an [`Index`] is made of, and how much memory that takes.
//!
//! Its public methods are in `api`, and the work behind them is in `search`, `round` and `update`.

use super::block::Block;
use super::offers::Offers;
use super::posting::EntryId;
use super::sharing::TaskTimes;
use super::store::SketchStore;
use crate::Shape;

/// What an entry takes in a block with hashed keys, on average over the directory's growth. The
/// posting itself is four bytes, and the rest is free room in its line.
const BYTES_PER_HASHED_POSTING: f64 = 7.4;
/// The same where lines hold checks too.
const BYTES_PER_CHECKED_POSTING: f64 = 9.4;
/// The same for keys of digits. Those directories all double at once, so their peaks do not average
/// out and the figure is higher.
const BYTES_PER_DIGIT_POSTING: f64 = 14.0;

/// A set of sketches of one shape, searchable within a radius.
///
/// Every method that takes a sketch panics if its shape is not the index's.
pub struct Index {
    pub(super) shape: Shape,
    pub(super) radius: u32,
    pub(super) blocks: Vec<Block>,
    pub(super) store: SketchStore,
    /// With fewer entries than this, a linear scan is cheaper than asking the blocks.
    pub(super) scan_below: usize,
    pub(super) staged: StagedUpdates,
    pub(super) offers: Offers,
    pub(crate) task_times: TaskTimes,
}

/// The inserts and removals that are not finished. `update` explains the steps.
#[derive(Default)]
pub(super) struct StagedUpdates {
    /// These entries are in the store, but not yet in the blocks.
    pub inserted: Vec<EntryId>,
    /// These entries stay in the store, so that their ids are not reused too soon.
    pub removed: Vec<EntryId>,
    /// How many at the start of `removed` have already left the blocks.
    pub applied_removals: usize,
    /// The entries that a round must reckon with losing, in rising order.
    pub foreseen: Vec<EntryId>,
    pub has_unforeseen_removal: bool,
}

impl Index {
    /// The packed sketch of an entry, which must exist.
    pub(crate) fn sketch(&self, id: EntryId) -> &[u64] {
        self.store.get(id)
    }

    /// What one more entry adds to [`Index::memory_usage`] in the long run, unless it goes into a
    /// trie.
    pub(crate) fn bytes_per_entry(&self) -> usize {
        let mut posting_bytes = 0.0;
        for block in &self.blocks {
            posting_bytes += if block.directory.has_checks() {
                BYTES_PER_CHECKED_POSTING
            } else if block.route.is_hashed() {
                BYTES_PER_HASHED_POSTING
            } else {
                BYTES_PER_DIGIT_POSTING
            };
        }
        size_of::<u64>() * self.shape.word_count() + posting_bytes as usize
    }

    /// The memory of the tries, which [`Index::bytes_per_entry`] does not cover. It depends on how
    /// many entries are in crowds.
    pub(crate) fn trie_bytes(&self) -> usize {
        let tries = self.blocks.iter().map(|block| &block.trie);
        tries.map(|trie| trie.memory_usage()).sum()
    }
}
