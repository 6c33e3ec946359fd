//! Storage for nodes of several sizes in one array of 32-bit words.
//!
//! A node starts with its class and its number of slots in use, then the number of entries at or
//! below it. After that:
//!
//! - a leaf has pairs of a tag and an id;
//! - a sparse node has its labels, then as many children;
//! - a dense node has a slot number for each of the 256 labels, then its children;
//! - a full node has a child for each of the 256 labels;
//! - a bucket, the leaf for entries that no label tells apart, has the number of a sorted set.

use std::collections::BTreeSet;

use crate::index::pages::Words;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::index) enum Kind {
    /// A leaf of one entry, whose id is in the reference itself.
    Lone,
    Leaf,
    Bucket,
    Sparse,
    Dense,
    Full,
}

/// Each kind with its capacities, in rising order.
const CLASSES: [(Kind, usize); 13] = {
    use Kind::*;
    [
        (Leaf, 3),
        (Leaf, 7),
        (Leaf, 15),
        (Leaf, 31),
        (Bucket, 0),
        (Sparse, 2),
        (Sparse, 4),
        (Sparse, 8),
        (Sparse, 16),
        (Sparse, 32),
        (Dense, 64),
        (Dense, 128),
        (Full, 256),
    ]
};

pub(super) const HEADER: usize = 2;
/// Nodes are aligned to this many words, so that 31 bits refer to 32 GiB.
const UNIT: usize = 4;
/// Lets a vector read the labels of the last node.
const PADDING: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::index) struct Ref(pub(super) u32);

impl Ref {
    pub(super) const NONE: Self = Self(0);
    const LONE: u32 = 1 << 31;

    pub(super) fn lone(id: u32) -> Self {
        Self(id | Self::LONE)
    }

    #[inline(always)]
    pub(super) fn lone_id(self) -> Option<u32> {
        (self.0 & Self::LONE != 0).then_some(self.0 & !Self::LONE)
    }

    /// Where the node's words start.
    #[inline(always)]
    pub(super) fn at(self) -> usize {
        self.0 as usize * UNIT
    }
}

/// The words between the header and the children.
#[inline(always)]
pub(super) fn label_words(kind: Kind, capacity: usize) -> usize {
    match kind {
        Kind::Sparse => capacity.div_ceil(4),
        Kind::Dense => 64,
        _ => 0,
    }
}

fn class_words(class: usize) -> usize {
    let (kind, capacity) = CLASSES[class];
    let slots = if kind == Kind::Leaf {
        2 * capacity
    } else {
        capacity.max(1)
    };
    (HEADER + label_words(kind, capacity) + slots).next_multiple_of(UNIT)
}

#[derive(Default)]
pub(super) struct Arena {
    /// Word zero refers to the root.
    pub words: Words,
    free: [Ref; CLASSES.len()],
    free_words: usize,
    buckets: Vec<BTreeSet<u32>>,
    free_buckets: Vec<u32>,
}

impl Arena {
    pub(super) fn with_root() -> Self {
        let mut arena = Self::default();
        arena.words.grow(UNIT + PADDING);
        arena
    }

    #[inline(always)]
    pub(super) fn root(&self) -> Ref {
        Ref(self.words.first().copied().unwrap_or(0))
    }

    pub(super) fn memory_usage(&self) -> usize {
        // A B-tree of ids that are added in order is about half full.
        4 * self.words.len()
            + self
                .buckets
                .iter()
                .map(|ids| 24 + 10 * ids.len())
                .sum::<usize>()
    }

    pub(super) fn is_mostly_free(&self) -> bool {
        self.free_words > 4096.max(self.words.len() / 4 * 3)
    }

    /// The kind and the capacity.
    #[inline(always)]
    pub(super) fn class(&self, node: Ref) -> (Kind, usize) {
        match node.lone_id() {
            Some(_) => (Kind::Lone, 1),
            None => CLASSES[self.words[node.at()] as usize >> 16],
        }
    }

    /// The slots in use.
    #[inline(always)]
    pub(super) fn len(&self, node: Ref) -> usize {
        self.words[node.at()] as usize & 0xFFFF
    }

    #[inline(always)]
    pub(super) fn set_len(&mut self, node: Ref, len: usize) {
        self.words[node.at()] = self.words[node.at()] & !0xFFFF | len as u32;
    }

    /// The entries at or below `node`.
    #[inline(always)]
    pub(super) fn count(&self, node: Ref) -> usize {
        node.lone_id()
            .map_or_else(|| self.words[node.at() + 1] as usize, |_| 1)
    }

    #[inline(always)]
    pub(super) fn set_count(&mut self, node: Ref, count: usize) {
        self.words[node.at() + 1] = count as u32;
    }

    /// An empty node of the smallest class from `kind` on that has `slots`.
    pub(super) fn allocate(&mut self, kind: Kind, slots: usize) -> Ref {
        let fits = |&(other, capacity): &(Kind, usize)| other >= kind && capacity >= slots;
        let class = CLASSES
            .iter()
            .position(fits)
            .expect("a full node holds every label");
        let (mut node, size) = (self.free[class], class_words(class));
        if node == Ref::NONE {
            let units = (self.words.len() - PADDING) / UNIT;
            assert!(
                units < Ref::LONE as usize,
                "one block's trie has outgrown 32 GiB"
            );
            node = Ref(units as u32);
            self.words.grow(size);
        } else {
            self.free[class] = Ref(self.words[node.at()]);
            self.free_words -= size;
            self.words[node.at()..][..size].fill(0);
        }
        self.words[node.at()] = (class as u32) << 16;
        if kind == Kind::Bucket {
            self.words[node.at() + HEADER] = self.free_buckets.pop().unwrap_or_else(|| {
                self.buckets.push(BTreeSet::new());
                self.buckets.len() as u32 - 1
            });
        }
        node
    }

    /// Frees one node, not its children.
    pub(super) fn free(&mut self, node: Ref) {
        match self.class(node).0 {
            Kind::Lone => return,
            Kind::Bucket => {
                self.bucket_mut(node).clear();
                self.free_buckets.push(self.words[node.at() + HEADER]);
            }
            _ => {}
        }
        let class = self.words[node.at()] as usize >> 16;
        self.words[node.at()] = std::mem::replace(&mut self.free[class], node).0;
        self.free_words += class_words(class);
    }

    /// A leaf's tags and ids.
    #[inline(always)]
    pub(super) fn pairs(&self, leaf: Ref) -> &[[u32; 2]] {
        &self.words[leaf.at() + HEADER..].as_chunks().0[..self.count(leaf)]
    }

    /// All of a leaf's slots, and more.
    #[inline(always)]
    pub(super) fn pair_slots(&mut self, leaf: Ref) -> &mut [[u32; 2]] {
        self.words[leaf.at() + HEADER..].as_chunks_mut().0
    }

    pub(super) fn new_leaf(&mut self, pairs: &[[u32; 2]]) -> Ref {
        let leaf = self.allocate(Kind::Leaf, pairs.len());
        self.pair_slots(leaf)[..pairs.len()].copy_from_slice(pairs);
        self.set_count(leaf, pairs.len());
        leaf
    }

    pub(super) fn bucket(&self, node: Ref) -> &BTreeSet<u32> {
        &self.buckets[self.words[node.at() + HEADER] as usize]
    }

    pub(super) fn bucket_mut(&mut self, node: Ref) -> &mut BTreeSet<u32> {
        &mut self.buckets[self.words[node.at() + HEADER] as usize]
    }

    /// Moves a subtree into another arena.
    pub(super) fn transplant(&mut self, node: Ref, target: &mut Self) -> Ref {
        let copy = match self.class(node).0 {
            Kind::Lone => return node,
            Kind::Leaf => target.new_leaf(self.pairs(node)),
            Kind::Bucket => {
                let copy = target.allocate(Kind::Bucket, 0);
                std::mem::swap(self.bucket_mut(node), target.bucket_mut(copy));
                copy
            }
            _ => {
                let copy = target.allocate(Kind::Sparse, self.len(node));
                for (label, child) in self.children(node).collect::<Vec<_>>() {
                    let child = self.transplant(child, target);
                    target.push_child(copy, label, child);
                }
                copy
            }
        };
        target.set_count(copy, self.count(node));
        copy
    }
}
