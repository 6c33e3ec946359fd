//! Loads what one sketch will touch in many blocks, before it is searched for or updated.
//!
//! Within one block each load depends on the one before, so its cache misses come one after
//! another. Taking the same step in every block before the next step makes them overlap instead.

use super::Block;
use crate::index::posting::Key;
use crate::index::route::key_label;
use crate::index::trie::NodeRef;

/// The most blocks that are prefetched together.
pub(in crate::index) const BLOCKS_PER_PREFETCH: usize = 32;

/// How far the sketch has come in one block's trie.
#[derive(Clone, Copy, Default)]
struct TrieWalk {
    /// The position of the block among those being prefetched.
    block: usize,
    node: NodeRef,
    /// The label to look up in `node`.
    label: u8,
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

    let mut walks = [TrieWalk::default(); BLOCKS_PER_PREFETCH];
    let mut walk_count = 0;
    for (number, (block, &key)) in blocks.iter().zip(&keys).enumerate() {
        block.directory.prefetch_second_line(key);
        // To avoid a branch, a walk is always written, and stays only if the count moves past it.
        // The remainder changes nothing, but it spares a bounds check.
        walks[walk_count % BLOCKS_PER_PREFETCH] = TrieWalk {
            block: number,
            node: block.trie.root(),
            label: key_label(key, 0),
        };
        walk_count += usize::from(block.directory.has_split(key));
    }

    // A step down takes two loads: the cell that refers to the child, and then the child itself.
    let mut cells = [None; BLOCKS_PER_PREFETCH];
    for level in 1..=last_level {
        if walk_count == 0 {
            break;
        }
        for (cell, walk) in cells.iter_mut().zip(&walks[..walk_count]) {
            let trie = &blocks[walk.block].trie;
            *cell = trie.prefetch_cell(walk.node, walk.label);
        }
        // The walks that go on are gathered at the front.
        let mut continuing = 0;
        for (position, &cell) in cells.iter().enumerate().take(walk_count) {
            let Some(cell) = cell else { continue };
            let number = walks[position].block;
            let block = &blocks[number];
            let label = block.route.path_with_key(keys[number], sketch).label(level);
            if let Some(node) = block.trie.prefetch_child(cell, label) {
                walks[continuing] = TrieWalk {
                    block: number,
                    node,
                    label,
                };
                continuing += 1;
            }
        }
        walk_count = continuing;
    }
    keys
}
