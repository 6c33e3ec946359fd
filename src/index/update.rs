//! Changing the blocks: at once for one entry, or staged and then block by block for many.

use rayon::prelude::*;

use super::Index;
use super::block::{Block, GROUP, prefetch_paths};
use super::round::worth_sharing;
use super::store::Store;
use crate::simd::{Kernels, dispatch};

/// Fewer updates than this have too little to overlap within one block.
const FEW: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Change {
    Insert,
    Remove,
}

#[derive(Default)]
pub(super) struct Staged {
    /// In the store, but not yet in the blocks.
    inserted: Vec<u32>,
    /// Still in the store, so that their ids are not reused before the commit.
    pub removed: Vec<u32>,
    /// How many of `removed` have left the blocks.
    applied: usize,
}

impl Index {
    pub(super) fn update_one(&mut self, id: u32, change: Change) {
        let (store, ids) = (&self.store, self.store.id_bound());
        let sketch = store.get(id);
        dispatch!(|k| for blocks in self.blocks.chunks_mut(GROUP) {
            blocks
                .iter_mut()
                .for_each(|block| block.resize(k, store, ids, 1));
            let keys = prefetch_paths(blocks, sketch, usize::MAX);
            for (block, key) in blocks.iter_mut().zip(keys) {
                apply(k, block, store, change, key, id);
            }
        });
    }

    pub(super) fn release(&mut self, id: u32) {
        self.store.remove(id);
        if self.store.len() == 0 {
            self.blocks.iter_mut().for_each(Block::clear);
        }
    }

    pub(crate) fn stage_insert(&mut self, sketch: &[u64]) -> u32 {
        let id = self.store.insert(sketch);
        self.staged.inserted.push(id);
        id
    }

    pub(crate) fn stage_remove(&mut self, id: u32) {
        self.staged.removed.push(id);
    }

    /// Brings the blocks up to date. Until the commit, a scan may still find removed entries.
    pub(crate) fn apply_staged(&mut self) {
        let mut staged = std::mem::take(&mut self.staged);
        let changes = [
            (Change::Insert, &staged.inserted[..]),
            (Change::Remove, &staged.removed[staged.applied..]),
        ];
        let updates = changes[0].1.len() + changes[1].1.len();
        if updates < FEW {
            for (change, ids) in changes {
                ids.iter().for_each(|&id| self.update_one(id, change));
            }
        } else {
            self.update_many(changes);
        }
        staged.inserted.clear();
        staged.applied = staged.removed.len();
        self.staged = staged;
    }

    fn update_many(&mut self, changes: [(Change, &[u32]); 2]) {
        let (store, updates) = (&self.store, changes[0].1.len() + changes[1].1.len());
        let changes = changes.map(|(change, ids)| {
            (
                change,
                Vec::from_iter(ids.iter().map(|&id| (store.get(id), id))),
            )
        });
        let update_block = |entries: &mut Vec<(u32, u32)>, block: &mut Block| {
            dispatch!(|k| {
                block.resize(k, store, store.id_bound(), updates);
                for (change, sketches) in &changes {
                    entries.clear();
                    let keys = block.route.keys(sketches.iter().map(|sketch| sketch.0));
                    entries.extend(keys.into_iter().zip(sketches.iter().map(|sketch| sketch.1)));
                    if let Change::Insert = change {
                        block.insert_most(entries);
                    }
                    for (current, &(key, id)) in entries.iter().enumerate() {
                        block.prefetch_after(|position| Some(entries.get(position)?.0), current);
                        apply(k, block, store, *change, key, id);
                    }
                }
            });
        };
        if worth_sharing(updates) {
            self.blocks
                .par_iter_mut()
                .for_each_init(Vec::new, update_block);
        } else {
            let mut entries = Vec::new();
            self.blocks
                .iter_mut()
                .for_each(|block| update_block(&mut entries, block));
        }
    }

    /// Applies what is staged, and frees the ids of removed entries for reuse.
    pub(crate) fn commit(&mut self) {
        self.apply_staged();
        while let Some(id) = self.staged.removed.pop() {
            self.release(id);
        }
        self.staged.applied = 0;
    }
}

#[inline(always)]
fn apply(
    kernels: impl Kernels,
    block: &mut Block,
    store: &Store,
    change: Change,
    key: u32,
    id: u32,
) {
    match change {
        Change::Insert => block.insert(store, key, id),
        Change::Remove => block.remove(kernels, store, key, id),
    }
}
