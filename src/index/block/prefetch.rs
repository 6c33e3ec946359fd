//! Loads what sketches will touch in blocks, before they are searched for or updated.
//!
//! On one path each load depends on the one before, so its cache misses come one after another.
//! Taking the same step on many paths before the next step makes them overlap instead. The paths
//! are those of one sketch in many blocks, or those of many sketches in one block.

use super::Block;
use crate::index::posting::{Key, Posting};
use crate::index::route::key_label;
use crate::index::store::SketchStore;
use crate::index::trie::NodeRef;

/// The most paths that are prefetched together.
pub(in crate::index) const BLOCKS_PER_PREFETCH: usize = 32;

/// How far a sketch has come in a block's trie.
#[derive(Clone, Copy)]
struct TrieWalk<'a> {
    block: &'a Block,
    sketch: &'a [u64],
    key: Key,
    node: NodeRef,
    /// The label to look up in `node`.
    label: u8,
}

impl<'a> TrieWalk<'a> {
    #[inline(always)]
    fn new(block: &'a Block, sketch: &'a [u64], key: Key) -> Self {
        Self {
            block,
            sketch,
            key,
            node: block.trie.root(),
            label: key_label(key, 0),
        }
    }
}

impl Block {
    /// Loads the nodes down to `last_level` that the `current` posting and the next few will need.
    /// A loop over `postings` calls this at each step.
    #[inline(always)]
    pub fn prefetch_trie_ahead(
        &self,
        store: &SketchStore,
        postings: &[Posting],
        current: usize,
        last_level: usize,
    ) {
        if !current.is_multiple_of(BLOCKS_PER_PREFETCH) {
            return;
        }
        let mut walks = Vec::new();
        for posting in postings[current..].iter().take(BLOCKS_PER_PREFETCH) {
            if self.directory.has_split(posting.key) {
                walks.push(TrieWalk::new(self, store.get(posting.id), posting.key));
            }
        }
        walk_down(&mut walks, last_level);
    }
}

/// Loads the sketch's line in each of up to [`BLOCKS_PER_PREFETCH`] blocks. Where that line has
/// split, it loads the sketch's nodes down to `last_level` as well. Returns the key for each block.
#[inline(always)]
pub(in crate::index) fn prefetch_paths(
    blocks: &[Block],
    sketch: &[u64],
    last_level: usize,
) -> [Key; BLOCKS_PER_PREFETCH] {
    let mut keys = [0; BLOCKS_PER_PREFETCH];
    for (block, key) in blocks.iter().zip(&mut keys) {
        *key = block.route.key(sketch);
        block.directory.prefetch_first_line(*key);
    }

    let mut walks = Vec::new();
    for (block, &key) in blocks.iter().zip(&keys) {
        block.directory.prefetch_second_line(key);
        if block.directory.has_split(key) {
            walks.reserve(BLOCKS_PER_PREFETCH - walks.len());
            walks.push(TrieWalk::new(block, sketch, key));
        }
    }
    walk_down(&mut walks, last_level);
    keys
}

#[inline(always)]
fn walk_down(mut walks: &mut [TrieWalk], last_level: usize) {
    // A step down takes two loads: the cell that refers to the child, and then the child itself.
    for level in 1..=last_level {
        if walks.is_empty() {
            break;
        }
        let mut cells = [None; BLOCKS_PER_PREFETCH];
        for (cell, walk) in cells.iter_mut().zip(&*walks) {
            *cell = walk.block.trie.prefetch_cell(walk.node, walk.label);
        }
        // The walks that go on are gathered at the front.
        let mut continuing = 0;
        for (position, &cell) in cells.iter().enumerate().take(walks.len()) {
            let Some(cell) = cell else { continue };
            let walk = walks[position];
            let Block { route, trie, .. } = walk.block;
            let label = route.path_with_key(walk.key, walk.sketch).label(level);
            if let Some(node) = trie.prefetch_child(cell, label) {
                walks[continuing] = TrieWalk {
                    node,
                    label,
                    ..walk
                };
                continuing += 1;
            }
        }
        walks = &mut walks[..continuing];
    }
}
