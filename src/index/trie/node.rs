//! The kinds of node, their layout in 32-bit words, and references to them.
//!
//! Every node starts with a header of two words. The first has the number of its size class and its
//! number of children, and the second has the number of entries at or below it. The rest is:
//!
//! | Kind   | Capacity     | After the header                                              |
//! |--------|--------------|---------------------------------------------------------------|
//! | leaf   | 3 to 31      | a tag and an id for each entry                                |
//! | bucket | any          | the number of a sorted set of ids, which is kept elsewhere    |
//! | sparse | 2 to 32      | a label for each child, then the cells                        |
//! | dense  | 64 or 128    | a byte for each of the 256 labels, then the cells             |
//! | full   | 256          | a cell for each of the 256 labels                             |
//!
//! A *cell* is a word that refers to a node. A dense node's byte for a label is zero if there is no
//! such child, and otherwise one more than the position of the child's cell.

use bytemuck::{Pod, Zeroable};

use crate::index::posting::EntryId;

pub(super) const HEADER_WORDS: usize = 2;
pub(super) const LABEL_VALUES: usize = 256;
pub(super) const LABELS_PER_WORD: usize = 4;
/// Nodes start at multiples of this many words, so that the 31 bits of a reference reach 32 GiB.
pub(super) const NODE_ALIGNMENT: usize = 4;

/// The kinds of inner node come last, from the smallest to the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::index) enum NodeKind {
    /// A leaf of one entry. It takes no words, because the id is in the reference itself.
    Lone,
    Leaf,
    /// A leaf at the end of the path, for more entries than a leaf holds. No label tells them
    /// apart, so it cannot split.
    Bucket,
    Sparse,
    Dense,
    Full,
}

impl NodeKind {
    pub(super) fn is_inner(self) -> bool {
        self >= Self::Sparse
    }
}

/// A kind of node at one of its sizes.
#[derive(Clone, Copy)]
pub(super) struct SizeClass {
    pub kind: NodeKind,
    /// The most entries of a leaf, or the most children of an inner node.
    pub capacity: usize,
}

/// In rising order, so the first class that fits is the smallest. With these capacities a leaf and
/// its header take a power of two in words.
pub(super) const SIZE_CLASSES: [SizeClass; 13] = [
    SizeClass::new(NodeKind::Leaf, 3),
    SizeClass::new(NodeKind::Leaf, 7),
    SizeClass::new(NodeKind::Leaf, 15),
    SizeClass::new(NodeKind::Leaf, 31),
    SizeClass::new(NodeKind::Bucket, 0),
    SizeClass::new(NodeKind::Sparse, MIN_INNER_CAPACITY),
    SizeClass::new(NodeKind::Sparse, 4),
    SizeClass::new(NodeKind::Sparse, 8),
    SizeClass::new(NodeKind::Sparse, 16),
    SizeClass::new(NodeKind::Sparse, MAX_SPARSE_CAPACITY),
    SizeClass::new(NodeKind::Dense, 64),
    SizeClass::new(NodeKind::Dense, 128),
    SizeClass::new(NodeKind::Full, LABEL_VALUES),
];
pub(super) const MIN_INNER_CAPACITY: usize = 2;
/// One vector compare searches this many labels.
pub(super) const MAX_SPARSE_CAPACITY: usize = 32;

impl SizeClass {
    pub const LONE: Self = Self::new(NodeKind::Lone, 1);

    const fn new(kind: NodeKind, capacity: usize) -> Self {
        Self { kind, capacity }
    }

    /// The words between the header and the cells.
    #[inline(always)]
    pub fn label_words(self) -> usize {
        match self.kind {
            NodeKind::Sparse => self.capacity.div_ceil(LABELS_PER_WORD),
            NodeKind::Dense => LABEL_VALUES / LABELS_PER_WORD,
            _ => 0,
        }
    }

    /// The words that a node of this class takes in all.
    pub fn total_words(self) -> usize {
        let content_words = match self.kind {
            NodeKind::Leaf => LEAF_ITEM_WORDS * self.capacity,
            NodeKind::Bucket => 1,
            _ => self.label_words() + self.capacity,
        };
        (HEADER_WORDS + content_words).next_multiple_of(NODE_ALIGNMENT)
    }
}

/// One entry of a leaf.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LeafItem {
    /// The entry's key if the leaf is at one of the key's levels, and otherwise its next labels.
    pub tag: u32,
    pub id: EntryId,
}

pub(super) const LEAF_ITEM_WORDS: usize = size_of::<LeafItem>() / size_of::<u32>();

/// What a cell holds: nothing, the place of a node in the arena, or the id of a lone entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::index) struct NodeRef {
    pub(super) bits: u32,
}

impl NodeRef {
    /// No node starts at word zero, which is the root's cell.
    pub(super) const NONE: Self = Self { bits: 0 };
    /// Ids have at most 31 bits, which leaves the highest one for this.
    const LONE_FLAG: u32 = 1 << 31;

    pub(super) fn starting_at(first_word: usize) -> Self {
        let place = first_word / NODE_ALIGNMENT;
        assert!(
            place < Self::LONE_FLAG as usize,
            "one block's trie has outgrown 32 GiB"
        );
        Self { bits: place as u32 }
    }

    pub(super) fn lone(id: EntryId) -> Self {
        Self {
            bits: id | Self::LONE_FLAG,
        }
    }

    #[inline(always)]
    pub(super) fn is_lone(self) -> bool {
        self.bits & Self::LONE_FLAG != 0
    }

    /// The node must be lone.
    #[inline(always)]
    pub(super) fn lone_id(self) -> EntryId {
        self.bits & !Self::LONE_FLAG
    }

    /// Where the node starts in the arena. It must not be lone.
    #[inline(always)]
    pub(super) fn first_word(self) -> usize {
        self.bits as usize * NODE_ALIGNMENT
    }

    /// Where the words after the node's header start.
    #[inline(always)]
    pub(super) fn first_content_word(self) -> usize {
        self.first_word() + HEADER_WORDS
    }
}

/// Where a cell is in the arena. A node moves when it changes size, so an update holds on to the
/// cell that refers to it.
#[derive(Clone, Copy)]
pub(in crate::index) struct CellIndex {
    pub(super) word: usize,
}

impl CellIndex {
    pub(super) const ROOT: Self = Self { word: 0 };
}
