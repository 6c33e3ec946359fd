//! The nodes of the trie.
//!
//! An adaptive inner node starts sparse, and changes to a larger and faster form as it fills up.

/// A node's position in the trie's array of nodes.
pub type NodeId = u32;

pub const ROOT: NodeId = 0;
/// The root is no node's child, so its id is free to mark a missing child.
const NO_CHILD: NodeId = ROOT;

/// A label is a byte.
const MAX_LABELS: usize = 256;
// These are the most children that the paper's sparse and dense nodes hold.
const MAX_SPARSE_CHILDREN: usize = 32;
const MAX_DENSE_CHILDREN: usize = 128;

pub enum Node {
    /// The ids of the sketches that start with the labels on the way to this node.
    Leaf(Vec<u32>),
    /// A short list of children, which is searched from its start.
    Sparse(Vec<Edge>),
    /// A list of children, with a table to find them by label.
    Dense(Box<DenseChildren>),
    /// The child for every label, or [`NO_CHILD`].
    Full(Box<[NodeId]>),
}

pub struct Edge {
    pub label: u8,
    pub child: NodeId,
}

pub struct DenseChildren {
    /// For each label, the position of its child in `children` plus one, or zero if it has none.
    positions: [u8; MAX_LABELS],
    children: Vec<NodeId>,
}

impl DenseChildren {
    fn from_edges(edges: &[Edge]) -> Self {
        let mut positions = [0; MAX_LABELS];
        for (position, edge) in edges.iter().enumerate() {
            positions[usize::from(edge.label)] = position as u8 + 1;
        }
        let children = edges.iter().map(|edge| edge.child).collect();
        Self {
            positions,
            children,
        }
    }

    fn get(&self, label: u8) -> Option<NodeId> {
        let position = self.positions[usize::from(label)].checked_sub(1)?;
        Some(self.children[usize::from(position)])
    }

    fn add(&mut self, label: u8, child: NodeId) {
        self.children.push(child);
        self.positions[usize::from(label)] = self.children.len() as u8;
    }

    fn to_full(&self) -> Box<[NodeId]> {
        (0..=u8::MAX)
            .map(|label| self.get(label).unwrap_or(NO_CHILD))
            .collect()
    }
}

impl Node {
    pub fn empty_leaf() -> Self {
        Self::Leaf(Vec::new())
    }

    /// An inner node that has room for all `label_count` children from the start.
    pub fn empty_array(label_count: usize) -> Self {
        Self::Full(vec![NO_CHILD; label_count].into())
    }

    /// An inner node that grows with its children.
    pub fn empty_adaptive() -> Self {
        Self::Sparse(Vec::new())
    }

    pub fn is_leaf(&self) -> bool {
        matches!(self, Self::Leaf(_))
    }

    #[inline]
    pub fn child(&self, label: u8) -> Option<NodeId> {
        match self {
            Self::Leaf(_) => None,
            Self::Sparse(edges) => {
                let edge = edges.iter().find(|edge| edge.label == label)?;
                Some(edge.child)
            }
            Self::Dense(dense) => dense.get(label),
            Self::Full(children) => match children[usize::from(label)] {
                NO_CHILD => None,
                child => Some(child),
            },
        }
    }

    /// The node must be an inner node that has no child for `label` yet.
    #[inline]
    pub fn add_child(&mut self, label: u8, child: NodeId) {
        self.make_room();
        match self {
            Self::Leaf(_) => unreachable!("a leaf is split before it gets children"),
            Self::Sparse(edges) => edges.push(Edge { label, child }),
            Self::Dense(dense) => dense.add(label, child),
            Self::Full(children) => children[usize::from(label)] = child,
        }
    }

    /// Changes to the next larger form if this one cannot take another child.
    #[inline]
    fn make_room(&mut self) {
        if let Self::Sparse(edges) = self
            && edges.len() == MAX_SPARSE_CHILDREN
        {
            *self = Self::Dense(Box::new(DenseChildren::from_edges(edges)));
        } else if let Self::Dense(dense) = self
            && dense.children.len() == MAX_DENSE_CHILDREN
        {
            *self = Self::Full(dense.to_full());
        }
    }

    /// The size that the node has in the paper's layout, which is tighter than the one here.
    ///
    /// There, a node has room for a power of two of children, and for at least two.
    pub fn packed_bytes(&self) -> usize {
        const HEADER_BYTES: usize = 1;
        const LABEL_BYTES: usize = 1;
        const ID_BYTES: usize = 4;

        match self {
            Self::Leaf(ids) => ids.len() * ID_BYTES,
            Self::Sparse(edges) => {
                let capacity = edges.len().next_power_of_two().max(2);
                HEADER_BYTES + capacity * (LABEL_BYTES + ID_BYTES)
            }
            Self::Dense(dense) => {
                let capacity = dense.children.len().next_power_of_two();
                HEADER_BYTES + size_of_val(&dense.positions) + capacity * ID_BYTES
            }
            Self::Full(children) => HEADER_BYTES + children.len() * ID_BYTES,
        }
    }
}
