//! The *arena*: one array of 32-bit words that holds all the nodes of a trie.
//!
//! ```text
//! root's cell (padded to 4 words) | nodes, in use or free | 8 words of padding
//! ```
//!
//! A freed node goes on the free list of its size class, and a new node comes from that list or
//! from the end of the array. Both take constant time. The array never shrinks, so a trie that is
//! mostly free is copied into a new arena.
//!
//! This file also reads and writes headers, leaves and buckets. `inner` does the inner nodes.

use std::collections::BTreeSet;

use super::node::{
    CellIndex, LABELS_PER_WORD, LEAF_ITEM_WORDS, LeafItem, MAX_SPARSE_CAPACITY, NODE_ALIGNMENT,
    NodeKind, NodeRef, SIZE_CLASSES, SizeClass,
};
use crate::index::memory::MappedWords;
use crate::index::posting::EntryId;

/// The labels of a sparse node are always read as one whole vector, which may reach past its end.
const PADDING_WORDS: usize = MAX_SPARSE_CAPACITY / LABELS_PER_WORD;

/// The first word of a header has the number of children in this many low bits, and above them the
/// position of the node's class in [`SIZE_CLASSES`].
const CHILD_COUNT_BITS: u32 = 16;
const CHILD_COUNT_MASK: u32 = (1 << CHILD_COUNT_BITS) - 1;
/// The word of a header that counts the entries.
const ENTRY_COUNT_WORD: usize = 1;

/// Copying a trie is not worth the trouble unless it frees more words than this.
const MIN_WORDS_TO_RECLAIM: usize = 4096;

/// An estimate of the memory of a bucket's set. A B-tree that is filled in order is about half
/// full, so an id takes more than twice its size.
const BYTES_PER_BUCKET: usize = 24;
const BYTES_PER_BUCKET_ID: usize = 10;

#[derive(Default)]
pub(super) struct NodeArena {
    /// This is empty until the trie has an entry.
    pub words: MappedWords,
    /// The first free node of each size class. A free node's first word refers to the next.
    free_lists: [NodeRef; SIZE_CLASSES.len()],
    /// The words of all free nodes together.
    free_words: usize,
    bucket_sets: Vec<BTreeSet<EntryId>>,
    /// The positions in `bucket_sets` that no bucket uses.
    free_bucket_sets: Vec<u32>,
}

impl NodeArena {
    /// An arena that is ready for nodes.
    pub fn with_root_cell() -> Self {
        let mut arena = Self::default();
        arena.words.grow(NODE_ALIGNMENT + PADDING_WORDS);
        arena
    }

    pub fn memory_usage(&self) -> usize {
        let mut bytes = size_of::<u32>() * self.words.len();
        for ids in &self.bucket_sets {
            bytes += BYTES_PER_BUCKET + BYTES_PER_BUCKET_ID * ids.len();
        }
        bytes
    }

    pub fn is_mostly_free(&self) -> bool {
        let three_quarters = self.words.len() / 4 * 3;
        self.free_words > three_quarters.max(MIN_WORDS_TO_RECLAIM)
    }

    #[inline(always)]
    pub fn root(&self) -> NodeRef {
        if self.words.is_empty() {
            return NodeRef::NONE;
        }
        self.node_in(CellIndex::ROOT)
    }

    #[inline(always)]
    pub fn node_in(&self, cell: CellIndex) -> NodeRef {
        NodeRef {
            bits: self.words[cell.word],
        }
    }

    #[inline(always)]
    pub fn set_cell(&mut self, cell: CellIndex, node: NodeRef) {
        self.words[cell.word] = node.bits;
    }

    #[inline(always)]
    fn class_number(&self, node: NodeRef) -> usize {
        (self.words[node.first_word()] >> CHILD_COUNT_BITS) as usize
    }

    #[inline(always)]
    pub fn class(&self, node: NodeRef) -> SizeClass {
        if node.is_lone() {
            return SizeClass::LONE;
        }
        SIZE_CLASSES[self.class_number(node)]
    }

    #[inline(always)]
    pub fn kind(&self, node: NodeRef) -> NodeKind {
        self.class(node).kind
    }

    #[inline(always)]
    pub fn child_count(&self, node: NodeRef) -> usize {
        (self.words[node.first_word()] & CHILD_COUNT_MASK) as usize
    }

    #[inline(always)]
    pub fn set_child_count(&mut self, node: NodeRef, count: usize) {
        let word = &mut self.words[node.first_word()];
        *word = (*word & !CHILD_COUNT_MASK) | count as u32;
    }

    /// The number of entries at or below `node`.
    #[inline(always)]
    pub fn entry_count(&self, node: NodeRef) -> usize {
        if node.is_lone() {
            return 1;
        }
        self.words[node.first_word() + ENTRY_COUNT_WORD] as usize
    }

    #[inline(always)]
    pub fn set_entry_count(&mut self, node: NodeRef, count: usize) {
        self.words[node.first_word() + ENTRY_COUNT_WORD] = count as u32;
    }

    pub fn new_leaf(&mut self, items: &[LeafItem]) -> NodeRef {
        let leaf = self.allocate(NodeKind::Leaf, items.len());
        self.leaf_room(leaf)[..items.len()].copy_from_slice(items);
        self.set_entry_count(leaf, items.len());
        leaf
    }

    /// An empty inner node, of the smallest kind that has room for `child_count` children.
    pub fn new_inner_node(&mut self, child_count: usize) -> NodeRef {
        self.allocate(NodeKind::Sparse, child_count)
    }

    /// An empty bucket.
    pub fn new_bucket(&mut self) -> NodeRef {
        let bucket = self.allocate(NodeKind::Bucket, 0);
        let set_number = match self.free_bucket_sets.pop() {
            Some(number) => number,
            None => {
                self.bucket_sets.push(BTreeSet::new());
                self.bucket_sets.len() as u32 - 1
            }
        };
        self.words[bucket.first_content_word()] = set_number;
        bucket
    }

    /// An empty node of the first class that is of `least_kind` or a later kind, and has room.
    fn allocate(&mut self, least_kind: NodeKind, least_capacity: usize) -> NodeRef {
        let class_number = SIZE_CLASSES
            .iter()
            .position(|class| class.kind >= least_kind && class.capacity >= least_capacity)
            .expect("a full node holds every label");
        let node_words = SIZE_CLASSES[class_number].total_words();
        let mut node = self.free_lists[class_number];
        if node == NodeRef::NONE {
            // The node starts where the padding did. All of it is zero, as are the added words.
            node = NodeRef::starting_at(self.words.len() - PADDING_WORDS);
            self.words.grow(node_words);
        } else {
            self.free_lists[class_number] = self.node_in(free_list_cell(node));
            self.free_words -= node_words;
            self.words[node.first_word()..][..node_words].fill(0);
        }
        self.words[node.first_word()] = (class_number as u32) << CHILD_COUNT_BITS;
        node
    }

    /// Frees one node, but not its children.
    pub fn free(&mut self, node: NodeRef) {
        if node.is_lone() {
            return;
        }
        if self.kind(node) == NodeKind::Bucket {
            self.bucket_mut(node).clear();
            let set_number = self.bucket_set_number(node);
            self.free_bucket_sets.push(set_number as u32);
        }
        let class_number = self.class_number(node);
        self.set_cell(free_list_cell(node), self.free_lists[class_number]);
        self.free_lists[class_number] = node;
        self.free_words += SIZE_CLASSES[class_number].total_words();
    }

    #[inline(always)]
    pub fn leaf_items(&self, leaf: NodeRef) -> &[LeafItem] {
        let words = &self.words[leaf.first_content_word()..];
        let (items, _) = words.as_chunks::<LEAF_ITEM_WORDS>();
        bytemuck::cast_slice(&items[..self.entry_count(leaf)])
    }

    /// The places for a leaf's items. The slice runs on to the end of the arena, so the caller must
    /// keep within the leaf's capacity.
    #[inline(always)]
    pub fn leaf_room(&mut self, leaf: NodeRef) -> &mut [LeafItem] {
        let words = &mut self.words[leaf.first_content_word()..];
        let (items, _) = words.as_chunks_mut::<LEAF_ITEM_WORDS>();
        bytemuck::cast_slice_mut(items)
    }

    fn bucket_set_number(&self, bucket: NodeRef) -> usize {
        self.words[bucket.first_content_word()] as usize
    }

    pub fn bucket(&self, bucket: NodeRef) -> &BTreeSet<EntryId> {
        &self.bucket_sets[self.bucket_set_number(bucket)]
    }

    pub fn bucket_mut(&mut self, bucket: NodeRef) -> &mut BTreeSet<EntryId> {
        let set_number = self.bucket_set_number(bucket);
        &mut self.bucket_sets[set_number]
    }

    /// Moves all nodes into a new arena that has no free ones. The trie must have an entry.
    pub fn compact(&mut self) {
        let mut compacted = Self::with_root_cell();
        let root = self.move_subtree(self.root(), &mut compacted);
        compacted.set_cell(CellIndex::ROOT, root);
        *self = compacted;
    }

    /// Returns the subtree's root in `target`.
    fn move_subtree(&mut self, node: NodeRef, target: &mut Self) -> NodeRef {
        let copy = match self.kind(node) {
            NodeKind::Lone => return node,
            NodeKind::Leaf => target.new_leaf(self.leaf_items(node)),
            NodeKind::Bucket => {
                let copy = target.new_bucket();
                std::mem::swap(self.bucket_mut(node), target.bucket_mut(copy));
                copy
            }
            NodeKind::Sparse | NodeKind::Dense | NodeKind::Full => {
                let copy = target.new_inner_node(self.child_count(node));
                let children: Vec<_> = self.children(node).collect();
                for child in children {
                    let moved_child = self.move_subtree(child.node, target);
                    target.push_child(copy, child.label, moved_child);
                }
                copy
            }
        };
        target.set_entry_count(copy, self.entry_count(node));
        copy
    }
}

/// The word in which a free node refers to the next one.
fn free_list_cell(node: NodeRef) -> CellIndex {
    CellIndex {
        word: node.first_word(),
    }
}
