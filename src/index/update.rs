//! Inserts and removes entries, either at once or staged for the end of a round.
//!
//! An update touches every block. For a single entry the cache misses of the different blocks are
//! overlapped. For many entries it is quicker to take one block at a time and overlap the misses of
//! the different entries, and then threads can share the blocks. So the engine works in steps:
//!
//! | Step         | An inserted entry                  | A removed entry               |
//! |--------------|------------------------------------|-------------------------------|
//! | 1. *stage*   | enters the store, and gets its id  | is only noted                 |
//! | 2. *apply*   | enters the blocks                  | leaves the blocks             |
//! | 3. *finish*  |                                    | leaves the store, with its id |
//!
//! In a round, an insert is staged by accepting one of its `offers`.
//!
//! The engine applies early whenever a deferred query needs the blocks up to date. It finishes only
//! at the end of the round, because the round's matches name entries by id, and an id that was
//! given out again would name the wrong one.

use super::block::{BLOCKS_PER_PREFETCH, Block, prefetch_paths};
use super::offers::{Offers, Positions, Verdicts};
use super::posting::{EntryId, Posting};
use super::sharing::map_tasks;
use super::store::SketchStore;
use super::structure::Index;
use crate::simd::{Kernels, dispatch};

/// Fewer updates than this have too few misses to overlap within one block.
const MIN_UPDATES_BY_BLOCK: usize = 32;

/// An update walks an entry's path to its end, so it prefetches without a limit on levels.
const ALL_LEVELS: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UpdateKind {
    Insert,
    Remove,
}

impl Index {
    /// Stages an insert, and returns the new entry's id. In a round, `sketch` must be that of the
    /// query whose turn it is.
    #[inline]
    pub(crate) fn stage_insert(&mut self, sketch: &[u64]) -> EntryId {
        if let Some(id) = self.offers.accept() {
            debug_assert_eq!(self.store.get(id), sketch);
            return id;
        }
        let id = self.store.insert(sketch);
        self.staged.inserted.push(id);
        id
    }

    /// Stages the removal of an entry, which may be one whose insert is still staged.
    pub(crate) fn stage_remove(&mut self, id: EntryId) {
        let staged = &mut self.staged;
        staged.removed.push(id);
        staged.has_unforeseen_removal |= staged.foreseen.binary_search(&id).is_err();
    }

    /// Names the entries that may be removed during the next round.
    pub(crate) fn foresee_removals(&mut self, mut ids: Vec<EntryId>) {
        ids.sort_unstable();
        ids.dedup();
        self.staged.foreseen = ids;
    }

    /// Moves on to the round's next query, if a round is under way.
    #[inline]
    pub(crate) fn end_turn(&mut self) {
        self.offers.end_turn();
    }

    /// Whether one has been staged since updates were last finished.
    #[inline]
    pub(crate) fn has_unforeseen_removal(&self) -> bool {
        self.staged.has_unforeseen_removal
    }

    pub(crate) fn staged_removal_count(&self) -> usize {
        self.staged.removed.len()
    }

    /// Brings the blocks up to date. A scan reads the store, so it may still find removed entries
    /// until they are finished.
    pub(crate) fn apply_staged(&mut self) {
        let mut staged = std::mem::take(&mut self.staged);
        let inserted = &staged.inserted;
        let removed = &staged.removed[staged.applied_removals..];
        let verdicts = self.offers.take_verdicts();
        // Inserts go first either way, because one entry may be in both lists.
        if inserted.len() + verdicts.positions.len() + removed.len() < MIN_UPDATES_BY_BLOCK {
            self.update_one_by_one(inserted, &verdicts, removed);
        } else {
            self.update_block_by_block(inserted, &verdicts, removed);
        }
        staged.inserted.clear();
        staged.applied_removals = staged.removed.len();
        self.staged = staged;
    }

    /// Applies what is staged, ends any round, and frees the ids that are no longer needed.
    pub(crate) fn finish_updates(&mut self) {
        self.offers.end_all_turns();
        self.apply_staged();
        for id in std::mem::take(&mut self.offers).declined_ids() {
            self.free_id(id);
        }
        while let Some(id) = self.staged.removed.pop() {
            self.free_id(id);
        }
        self.staged.applied_removals = 0;
        self.staged.foreseen.clear();
        self.staged.has_unforeseen_removal = false;
    }

    /// Removes from the store an entry that has left the blocks.
    pub(super) fn free_id(&mut self, id: EntryId) {
        self.store.remove(id);
        if self.store.len() == 0 {
            for block in &mut self.blocks {
                block.release_memory();
            }
        }
    }

    fn update_one_by_one(
        &mut self,
        inserted: &[EntryId],
        verdicts: &Verdicts,
        removed: &[EntryId],
    ) {
        for &id in inserted {
            self.update_one(UpdateKind::Insert, id, None);
        }
        for position in verdicts.positions.clone() {
            let kind = if verdicts.accepted.contains(position) {
                UpdateKind::Insert
            } else {
                UpdateKind::Remove
            };
            self.update_one(kind, self.offers.ids[position], Some(position));
        }
        for &id in removed {
            self.update_one(UpdateKind::Remove, id, None);
        }
    }

    /// Updates every block for one entry, which must be in the store. If it is the `offer` at some
    /// position, only the blocks that need it are changed.
    pub(super) fn update_one(&mut self, kind: UpdateKind, id: EntryId, offer: Option<usize>) {
        let store = &self.store;
        let id_bound = store.id_bound();
        let sketch = store.get(id);
        let is_needed_in = |block: usize| match offer {
            Some(at) => self.offers.placed[block].contains(at) == (kind == UpdateKind::Remove),
            None => true,
        };
        dispatch!(|kernels| {
            let mut block_number = 0;
            for blocks in self.blocks.chunks_mut(BLOCKS_PER_PREFETCH) {
                for block in blocks.iter_mut() {
                    block.prepare_for_updates(kernels, store, id_bound, 1);
                }
                let keys = prefetch_paths(blocks, sketch, ALL_LEVELS);
                for (block, key) in blocks.iter_mut().zip(keys) {
                    if is_needed_in(block_number) {
                        update_posting(kernels, block, store, kind, Posting { key, id });
                    }
                    block_number += 1;
                }
            }
        });
    }

    fn update_block_by_block(
        &mut self,
        inserted: &[EntryId],
        verdicts: &Verdicts,
        removed: &[EntryId],
    ) {
        let updates = BulkUpdate {
            store: &self.store,
            offers: &self.offers,
            inserted,
            verdicts,
            removed,
        };
        map_tasks(
            updates.count(),
            &mut self.blocks,
            &mut self.task_times,
            |number, block| {
                dispatch!(|kernels| updates.apply(kernels, number, block));
            },
        );
    }
}

/// Many updates, which each block makes by itself.
struct BulkUpdate<'a> {
    store: &'a SketchStore,
    offers: &'a Offers,
    inserted: &'a [EntryId],
    verdicts: &'a Verdicts,
    removed: &'a [EntryId],
}

impl BulkUpdate<'_> {
    fn count(&self) -> usize {
        self.inserted.len() + self.verdicts.positions.len() + self.removed.len()
    }

    #[inline(always)]
    fn apply(&self, kernels: impl Kernels, block_number: usize, block: &mut Block) {
        let store = self.store;
        // The round's search has prepared the block for its offers.
        let other_updates = self.inserted.len() + self.removed.len();
        block.prepare_for_updates(kernels, store, store.id_bound(), other_updates);
        let placed = self
            .offers
            .placed
            .get(block_number)
            .copied()
            .unwrap_or_default();
        let not_placed = Positions::ALL.without(&placed);

        let mut postings = self.postings(
            block,
            self.inserted,
            self.verdicts.accepted.without(&placed),
        );
        // This quicker loop takes most of them, and leaves the rest to the general one.
        block.directory.insert_where_room(&mut postings);
        update_postings(kernels, block, store, UpdateKind::Insert, &postings);

        let postings = self.postings(
            block,
            self.removed,
            self.verdicts.declined.without(&not_placed),
        );
        update_postings(kernels, block, store, UpdateKind::Remove, &postings);
    }

    /// The block's postings for some entries and some offers.
    #[inline(always)]
    fn postings(&self, block: &Block, ids: &[EntryId], offers: Positions) -> Vec<Posting> {
        let mut ids = ids.to_vec();
        offers.for_each(|position| ids.push(self.offers.ids[position]));
        let keys = block.route.keys(ids.iter().map(|&id| self.store.get(id)));
        let keys_and_ids = keys.into_iter().zip(ids);
        keys_and_ids.map(|(key, id)| Posting { key, id }).collect()
    }
}

#[inline(always)]
fn update_postings(
    kernels: impl Kernels,
    block: &mut Block,
    store: &SketchStore,
    kind: UpdateKind,
    postings: &[Posting],
) {
    for (current, &posting) in postings.iter().enumerate() {
        block
            .directory
            .prefetch_ahead(postings, current, |ahead| ahead.key);
        block.prefetch_trie_ahead(store, postings, current, ALL_LEVELS);
        update_posting(kernels, block, store, kind, posting);
    }
}

#[inline(always)]
fn update_posting(
    kernels: impl Kernels,
    block: &mut Block,
    store: &SketchStore,
    kind: UpdateKind,
    posting: Posting,
) {
    match kind {
        UpdateKind::Insert => block.insert(store, posting),
        UpdateKind::Remove => block.remove(kernels, store, posting),
    }
}
