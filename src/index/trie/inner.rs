//! Inner nodes, which change form with their number of children. The paper calls this MART.
//!
//! Finding a child takes one vector compare in a sparse node, one byte in a dense node, and nothing
//! in a full node. `node` has their layouts.

use super::arena::NodeArena;
use super::labels::LabelTables;
use super::node::{CellIndex, LABEL_VALUES, MIN_INNER_CAPACITY, NodeKind, NodeRef};
use crate::simd::equal_labels;

/// A node shrinks once its capacity is this many times its children. It grows by doubling, so it
/// cannot do both in turn.
const SHRINK_RATIO: usize = 3;

/// A dense node's byte for a label that has no child.
const NO_DENSE_CHILD: u8 = 0;

#[derive(Clone, Copy)]
pub(super) struct LabelledChild {
    pub label: u8,
    pub node: NodeRef,
}

/// A dense node's byte for the child at `position`.
fn dense_byte(position: usize) -> u8 {
    position as u8 + 1
}

impl NodeArena {
    /// The label bytes of a sparse or dense node. The slice runs on to the end of the arena.
    #[inline(always)]
    fn label_bytes(&self, node: NodeRef) -> &[u8] {
        bytemuck::cast_slice(&self.words[node.first_content_word()..])
    }

    fn label_bytes_mut(&mut self, node: NodeRef) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.words[node.first_content_word()..])
    }

    #[inline(always)]
    fn cell_at(&self, node: NodeRef, position: usize) -> CellIndex {
        CellIndex {
            word: node.first_content_word() + self.class(node).label_words() + position,
        }
    }

    /// The position of the cell for `label`. A full node has one even where it has no child, and a
    /// leaf of any kind has none.
    #[inline(always)]
    fn position_of(&self, node: NodeRef, label: u8) -> Option<usize> {
        match self.kind(node) {
            NodeKind::Sparse => {
                let labels = self.label_bytes(node).first_chunk();
                let equal = equal_labels(labels.expect("the arena is padded"), label);
                // The compare also covers bytes that are no labels, but those come last.
                let position = equal.trailing_zeros() as usize;
                if position < self.child_count(node) {
                    Some(position)
                } else {
                    None
                }
            }
            NodeKind::Dense => match self.label_bytes(node)[usize::from(label)] {
                NO_DENSE_CHILD => None,
                byte => Some(usize::from(byte) - 1),
            },
            NodeKind::Full => Some(usize::from(label)),
            NodeKind::Lone | NodeKind::Leaf | NodeKind::Bucket => None,
        }
    }

    /// The cell that would hold the child with `label`. The cell is not read, so that the caller
    /// can prefetch it, and it may turn out to be empty.
    #[inline(always)]
    pub fn possible_cell(&self, node: NodeRef, label: u8) -> Option<CellIndex> {
        let position = self.position_of(node, label)?;
        Some(self.cell_at(node, position))
    }

    /// The cell of the child with `label`, if there is such a child.
    #[inline(always)]
    pub fn child_cell(&self, node: NodeRef, label: u8) -> Option<CellIndex> {
        let cell = self.possible_cell(node, label)?;
        if self.node_in(cell) == NodeRef::NONE {
            return None;
        }
        Some(cell)
    }

    #[inline(always)]
    pub fn child(&self, node: NodeRef, label: u8) -> Option<NodeRef> {
        let cell = self.child_cell(node, label)?;
        Some(self.node_in(cell))
    }

    /// The children of an inner node, in no particular order.
    pub fn children(&self, node: NodeRef) -> impl Iterator<Item = LabelledChild> {
        // A sparse node lists its children. In the others, every label has to be tried.
        let is_sparse = self.kind(node) == NodeKind::Sparse;
        let steps = if is_sparse {
            self.child_count(node)
        } else {
            LABEL_VALUES
        };
        let first_cell = self.cell_at(node, 0);
        (0..steps).filter_map(move |step| {
            if is_sparse {
                let label = self.label_bytes(node)[step];
                let word = first_cell.word + step;
                let node = self.node_in(CellIndex { word });
                Some(LabelledChild { label, node })
            } else {
                let label = step as u8;
                let node = self.child(node, label)?;
                Some(LabelledChild { label, node })
            }
        })
    }

    /// Visits each child whose label has at most `max_errors` against `label`, with its errors.
    #[inline(always)]
    pub fn visit_children_near(
        &self,
        node: NodeRef,
        tables: &LabelTables,
        label: u8,
        max_errors: u32,
        mut visit: impl FnMut(NodeRef, u32),
    ) {
        // A sparse node has few children, so testing each is quicker than trying each near label.
        if max_errors > 0 && self.kind(node) == NodeKind::Sparse {
            for child in self.children(node) {
                let errors = tables.errors(label, child.label);
                if errors <= max_errors {
                    visit(child.node, errors);
                }
            }
            return;
        }
        for &near_label in tables.nearest_first(label) {
            let errors = tables.errors(label, near_label);
            if errors > max_errors {
                break;
            }
            if let Some(child) = self.child(node, near_label) {
                visit(child, errors);
            }
        }
    }

    /// Adds a child to a node that has room for it.
    pub fn push_child(&mut self, node: NodeRef, label: u8, child: NodeRef) {
        let old_count = self.child_count(node);
        self.set_child_count(node, old_count + 1);
        let position = match self.kind(node) {
            NodeKind::Sparse => {
                self.label_bytes_mut(node)[old_count] = label;
                old_count
            }
            NodeKind::Dense => {
                self.label_bytes_mut(node)[usize::from(label)] = dense_byte(old_count);
                old_count
            }
            _ => usize::from(label),
        };
        self.set_cell(self.cell_at(node, position), child);
    }

    /// Adds a child to the node in `cell`, which grows if it must.
    pub fn add_child(&mut self, cell: CellIndex, label: u8, child: NodeRef) {
        let node = self.node_in(cell);
        let child_count = self.child_count(node);
        if child_count == self.class(node).capacity {
            self.resize_node(cell, child_count + 1);
        }
        self.push_child(self.node_in(cell), label, child);
    }

    /// Removes a child from the node in `cell`, which shrinks once it is mostly empty.
    pub fn remove_child(&mut self, cell: CellIndex, label: u8) {
        let node = self.node_in(cell);
        let class = self.class(node);
        let position = self.position_of(node, label).expect("the child is there");
        let remaining = self.child_count(node) - 1;
        if class.kind == NodeKind::Full {
            self.set_cell(self.cell_at(node, position), NodeRef::NONE);
        } else {
            self.replace_with_last_child(node, position, label);
        }
        self.set_child_count(node, remaining);
        if class.capacity > MIN_INNER_CAPACITY && remaining <= class.capacity / SHRINK_RATIO {
            self.resize_node(cell, remaining);
        }
    }

    /// Overwrites the child at `position`, which has `label`, so that a sparse or dense node keeps
    /// its cells together.
    fn replace_with_last_child(&mut self, node: NodeRef, position: usize, label: u8) {
        let last = self.child_count(node) - 1;
        let last_child = self.node_in(self.cell_at(node, last));
        self.set_cell(self.cell_at(node, position), last_child);

        let is_sparse = self.kind(node) == NodeKind::Sparse;
        let bytes = self.label_bytes_mut(node);
        if is_sparse {
            bytes[position] = bytes[last];
        } else {
            let last_label = bytes.iter().position(|&byte| byte == dense_byte(last));
            bytes[last_label.expect("the last child has a label")] = dense_byte(position);
            // This comes second, in case the removed child is itself the last.
            bytes[usize::from(label)] = NO_DENSE_CHILD;
        }
    }

    /// Replaces the node in `cell` by the smallest that has room for `child_count` children.
    fn resize_node(&mut self, cell: CellIndex, child_count: usize) {
        let old = self.node_in(cell);
        let new = self.new_inner_node(child_count);
        let children: Vec<_> = self.children(old).collect();
        for child in children {
            self.push_child(new, child.label, child.node);
        }
        self.set_entry_count(new, self.entry_count(old));
        self.free(old);
        self.set_cell(cell, new);
    }
}
