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
//! The engine applies early whenever a deferred query needs the blocks up to date. It finishes only
//! at the end of the round, because the round's matches name entries by id, and an id that was
//! given out again would name the wrong one.

use rayon::prelude::*;

use super::block::{BLOCKS_PER_PREFETCH, Block, prefetch_paths};
use super::posting::{EntryId, Posting};
use super::sharing::is_worth_sharing;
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
    /// Stages an insert, and returns the new entry's id.
    pub(crate) fn stage_insert(&mut self, sketch: &[u64]) -> EntryId {
        let id = self.store.insert(sketch);
        self.staged.inserted.push(id);
        id
    }

    /// Stages the removal of an entry, which may be one whose insert is still staged.
    pub(crate) fn stage_remove(&mut self, id: EntryId) {
        self.staged.removed.push(id);
    }

    /// Brings the blocks up to date. A scan reads the store, so it may still find removed entries
    /// until they are finished.
    pub(crate) fn apply_staged(&mut self) {
        let mut staged = std::mem::take(&mut self.staged);
        let inserted = &staged.inserted;
        let removed = &staged.removed[staged.applied_removals..];
        // Inserts go first either way, because one entry may be in both lists.
        if inserted.len() + removed.len() < MIN_UPDATES_BY_BLOCK {
            for &id in inserted {
                self.update_one(UpdateKind::Insert, id);
            }
            for &id in removed {
                self.update_one(UpdateKind::Remove, id);
            }
        } else {
            self.update_block_by_block(inserted, removed);
        }
        staged.inserted.clear();
        staged.applied_removals = staged.removed.len();
        self.staged = staged;
    }

    /// Applies what is staged, and frees the ids of removed entries for reuse.
    pub(crate) fn finish_updates(&mut self) {
        self.apply_staged();
        while let Some(id) = self.staged.removed.pop() {
            self.free_id(id);
        }
        self.staged.applied_removals = 0;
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

    /// Updates every block for one entry, which must be in the store.
    pub(super) fn update_one(&mut self, kind: UpdateKind, id: EntryId) {
        let store = &self.store;
        let id_bound = store.id_bound();
        let sketch = store.get(id);
        dispatch!(|kernels| {
            for blocks in self.blocks.chunks_mut(BLOCKS_PER_PREFETCH) {
                for block in blocks.iter_mut() {
                    block.prepare_for_updates(kernels, store, id_bound, 1);
                }
                let keys = prefetch_paths(blocks, sketch, ALL_LEVELS);
                for (block, key) in blocks.iter_mut().zip(keys) {
                    update_posting(kernels, block, store, kind, Posting { key, id });
                }
            }
        });
    }

    fn update_block_by_block(&mut self, inserted: &[EntryId], removed: &[EntryId]) {
        let updates = BulkUpdate::new(&self.store, inserted, removed);
        if is_worth_sharing(updates.count) {
            self.blocks
                .par_iter_mut()
                .for_each_init(Vec::new, |postings, block| updates.apply(block, postings));
        } else {
            let mut postings = Vec::new();
            for block in &mut self.blocks {
                updates.apply(block, &mut postings);
            }
        }
    }
}

/// Many updates, with their sketches looked up once for all blocks.
struct BulkUpdate<'a> {
    store: &'a SketchStore,
    /// The inserts, and then the removals.
    lists: [UpdateList<'a>; 2],
    count: usize,
}

/// Updates of one kind.
struct UpdateList<'a> {
    kind: UpdateKind,
    ids: &'a [EntryId],
    /// The sketch of each of `ids`.
    sketches: Vec<&'a [u64]>,
}

impl<'a> BulkUpdate<'a> {
    fn new(store: &'a SketchStore, inserted: &'a [EntryId], removed: &'a [EntryId]) -> Self {
        Self {
            store,
            lists: [
                UpdateList::new(store, UpdateKind::Insert, inserted),
                UpdateList::new(store, UpdateKind::Remove, removed),
            ],
            count: inserted.len() + removed.len(),
        }
    }

    /// Makes all the updates in one block. `postings` is a buffer that is reused between blocks.
    fn apply(&self, block: &mut Block, postings: &mut Vec<Posting>) {
        let store = self.store;
        dispatch!(|kernels| {
            block.prepare_for_updates(kernels, store, store.id_bound(), self.count);
            for list in &self.lists {
                list.apply(kernels, block, store, postings);
            }
        });
    }
}

impl<'a> UpdateList<'a> {
    fn new(store: &'a SketchStore, kind: UpdateKind, ids: &'a [EntryId]) -> Self {
        Self {
            kind,
            ids,
            sketches: ids.iter().map(|&id| store.get(id)).collect(),
        }
    }

    #[inline(always)]
    fn apply(
        &self,
        kernels: impl Kernels,
        block: &mut Block,
        store: &SketchStore,
        postings: &mut Vec<Posting>,
    ) {
        let keys = block.route.keys(self.sketches.iter().copied());
        let keys_and_ids = keys.into_iter().zip(self.ids);
        postings.clear();
        postings.extend(keys_and_ids.map(|(key, &id)| Posting { key, id }));

        if self.kind == UpdateKind::Insert {
            // This quicker loop takes most of them, and leaves the rest to the general one.
            block.directory.insert_where_room(postings);
        }
        for (current, &posting) in postings.iter().enumerate() {
            let directory = &block.directory;
            directory.prefetch_ahead(postings, current, |ahead| ahead.key);
            update_posting(kernels, block, store, self.kind, posting);
        }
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
