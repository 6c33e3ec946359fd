//! The dynamic filter trie of Kanda and Tabei, which holds the postings of lines that have split.
//!
//! An entry lies on its path (see `route`). Leaves hold short lists of entries, and split into
//! inner nodes when a search would gain by it. Removal shrinks nodes and merges small subtrees back
//! into leaves. Every node knows how many entries are at or below it.
//!
//! The levels have two jobs. The first four sort entries by key, as the directory does, and `keys`
//! reads them. The rest sort the entries of one key by their symbols, and `crowd` reads those.
//!
//! An update takes time in proportion to the depth, and never scans more than one short leaf. An
//! entry takes eight bytes in a leaf, or four if it is alone, and its part of the nodes above.

mod arena;
mod crowd;
mod inner;
mod keys;
mod labels;
mod node;
mod update;

use arena::NodeArena;
pub(super) use crowd::Divergence;
use node::{CellIndex, HEADER_WORDS, LABELS_PER_WORD};
pub(super) use node::{NodeKind, NodeRef};
pub(super) use update::EntryPaths;

use super::directory::LINE_CAPACITY;
use super::posting::EntryId;
use crate::simd::prefetch;

/// More entries than this with one key are a *crowd*, such as the pages made from one template.
///
/// Neither a leaf nor a line with its second line holds so many. A crowd is therefore always a
/// subtree, whose size a search can read before it decides whether to go in.
pub(super) const CROWD_THRESHOLD: usize = 2 * LINE_CAPACITY;

/// Nodes start at multiples of four words, so this word of a node is in the cache line after its
/// first, unless the node starts a line.
const NEXT_CACHE_LINE_WORD: usize = 12;

#[derive(Default)]
pub(super) struct Trie {
    arena: NodeArena,
}

impl Trie {
    pub fn memory_usage(&self) -> usize {
        self.arena.memory_usage()
    }

    /// This is [`NodeRef::NONE`] if the trie is empty.
    pub fn root(&self) -> NodeRef {
        self.arena.root()
    }

    /// The number of entries at or below `node`.
    pub fn entry_count(&self, node: NodeRef) -> usize {
        self.arena.entry_count(node)
    }

    /// Appends every entry at or below `node` to `ids`.
    pub fn collect_ids(&self, node: NodeRef, ids: &mut Vec<EntryId>) {
        match self.arena.kind(node) {
            NodeKind::Lone => ids.push(node.lone_id()),
            NodeKind::Leaf => ids.extend(self.arena.leaf_items(node).iter().map(|item| item.id)),
            NodeKind::Bucket => ids.extend(self.arena.bucket(node)),
            NodeKind::Sparse | NodeKind::Dense | NodeKind::Full => {
                for child in self.arena.children(node) {
                    self.collect_ids(child.node, ids);
                }
            }
        }
    }

    /// The first half of a step down: starts loading the cell for `label`, and returns it. `None`
    /// if it is already clear that there is no such child.
    #[inline(always)]
    pub fn prefetch_cell(&self, node: NodeRef, label: u8) -> Option<CellIndex> {
        let cell = self.arena.possible_cell(node, label)?;
        prefetch(&self.arena.words[cell.word]);
        Some(cell)
    }

    /// The second half: starts loading the child in `cell`, in which `next_label` will be looked
    /// up, and returns it. `None` if there is nothing to load.
    #[inline(always)]
    pub fn prefetch_child(&self, cell: CellIndex, next_label: u8) -> Option<NodeRef> {
        let child = self.arena.node_in(cell);
        if child == NodeRef::NONE || child.is_lone() {
            return None;
        }
        // The child's kind is not known until it arrives, so this covers the likely ones: the first
        // words for a small node, and the place where a dense node has the label.
        let dense_label_word = HEADER_WORDS + usize::from(next_label) / LABELS_PER_WORD;
        for offset in [0, NEXT_CACHE_LINE_WORD, dense_label_word] {
            if let Some(word) = self.arena.words.get(child.first_word() + offset) {
                prefetch(word);
            }
        }
        Some(child)
    }

    /// The kind of every node.
    #[cfg(test)]
    pub fn node_kinds(&self) -> Vec<NodeKind> {
        let mut kinds = Vec::new();
        let mut pending = Vec::new();
        if self.root() != NodeRef::NONE {
            pending.push(self.root());
        }
        while let Some(node) = pending.pop() {
            let kind = self.arena.kind(node);
            kinds.push(kind);
            if kind.is_inner() {
                pending.extend(self.arena.children(node).map(|child| child.node));
            }
        }
        kinds
    }
}
