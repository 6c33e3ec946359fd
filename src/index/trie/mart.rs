//! MART: inner nodes that change form with their number of children.
//!
//! A *cell* is the position in the arena of a word that refers to a node.

use super::arena::{Arena, HEADER, Kind, Ref, label_words};
use super::labels::LabelTables;
use crate::simd::equal_labels;

impl Arena {
    #[inline(always)]
    fn labels(&self, node: Ref) -> &[u8] {
        bytemuck::cast_slice(&self.words[node.at() + HEADER..])
    }

    fn labels_mut(&mut self, node: Ref) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.words[node.at() + HEADER..])
    }

    #[inline(always)]
    fn first_cell(&self, node: Ref) -> usize {
        let (kind, capacity) = self.class(node);
        node.at() + HEADER + label_words(kind, capacity)
    }

    /// The cell that has the child with `label`, if there is one. The cell is not read.
    #[inline(always)]
    pub(super) fn possible_cell(&self, node: Ref, label: u8) -> Option<usize> {
        let slot = match self.class(node).0 {
            Kind::Sparse => {
                let labels = self
                    .labels(node)
                    .first_chunk()
                    .expect("the arena is padded");
                Some(equal_labels(labels, label).trailing_zeros() as usize)
                    .filter(|&slot| slot < self.len(node))?
            }
            Kind::Dense => self.labels(node)[usize::from(label)].checked_sub(1)?.into(),
            Kind::Full => label.into(),
            Kind::Lone | Kind::Leaf | Kind::Bucket => return None,
        };
        Some(self.first_cell(node) + slot)
    }

    #[inline(always)]
    pub(super) fn find_child(&self, node: Ref, label: u8) -> Option<usize> {
        self.possible_cell(node, label)
            .filter(|&cell| self.words[cell] != 0)
    }

    #[inline(always)]
    pub(super) fn child(&self, node: Ref, label: u8) -> Option<Ref> {
        self.find_child(node, label)
            .map(|cell| Ref(self.words[cell]))
    }

    /// In no particular order.
    pub(super) fn children(&self, node: Ref) -> impl Iterator<Item = (u8, Ref)> {
        let (sparse, first) = (self.class(node).0 == Kind::Sparse, self.first_cell(node));
        (0..if sparse { self.len(node) } else { 256 }).filter_map(move |slot| match sparse {
            true => Some((self.labels(node)[slot], Ref(self.words[first + slot]))),
            false => Some((slot as u8, self.child(node, slot as u8)?)),
        })
    }

    /// Visits the children whose labels have at most `slack` errors, with that number. A sparse
    /// node is scanned with table H; in the others the labels of table A are looked up.
    #[inline(always)]
    pub(super) fn children_near(
        &self,
        node: Ref,
        tables: &LabelTables,
        (label, slack): (u8, u32),
        mut visit: impl FnMut(Ref, u32),
    ) {
        let errors = |other: u8| u32::from(tables.distance[usize::from(label)][usize::from(other)]);
        if slack > 0 && self.class(node).0 == Kind::Sparse {
            let near = self
                .children(node)
                .filter(|&(other, _)| errors(other) <= slack);
            return near.for_each(|(other, child)| visit(child, errors(other)));
        }
        let nearest = tables.nearest[usize::from(label)].iter();
        for &other in nearest.take_while(|&&other| errors(other) <= slack) {
            if let Some(child) = self.child(node, other) {
                visit(child, errors(other));
            }
        }
    }

    /// The node must have room.
    pub(super) fn push_child(&mut self, node: Ref, label: u8, child: Ref) {
        let mut slot = self.len(node);
        self.set_len(node, slot + 1);
        match self.class(node).0 {
            Kind::Sparse => self.labels_mut(node)[slot] = label,
            Kind::Dense => self.labels_mut(node)[usize::from(label)] = slot as u8 + 1,
            _ => slot = label.into(),
        }
        let cell = self.first_cell(node) + slot;
        self.words[cell] = child.0;
    }

    /// Adds a child to the node in `cell`, which grows if it must.
    pub(super) fn add_child(&mut self, cell: usize, label: u8, child: Ref) {
        let node = Ref(self.words[cell]);
        if self.len(node) == self.class(node).1 {
            self.reshape(cell, self.len(node) + 1);
        }
        self.push_child(Ref(self.words[cell]), label, child);
    }

    /// Removes a child from the node in `cell`, which shrinks once it is mostly empty.
    pub(super) fn remove_child(&mut self, cell: usize, label: u8) {
        let node = Ref(self.words[cell]);
        let ((kind, capacity), first) = (self.class(node), self.first_cell(node));
        let slot = self.find_child(node, label).expect("the child is there") - first;
        let last = self.len(node) - 1;
        self.set_len(node, last);
        self.words[first + slot] = if kind == Kind::Full {
            0
        } else {
            self.words[first + last]
        };
        let labels = self.labels_mut(node);
        if kind == Kind::Sparse {
            labels[slot] = labels[last];
        } else if kind == Kind::Dense {
            let moved = labels
                .iter()
                .position(|&number| usize::from(number) == last + 1);
            labels[moved.expect("the last slot has a label")] = slot as u8 + 1;
            labels[usize::from(label)] = 0;
        }
        if capacity > 2 && last <= capacity / 3 {
            self.reshape(cell, last);
        }
    }

    fn reshape(&mut self, cell: usize, slots: usize) {
        let (old, new) = (Ref(self.words[cell]), self.allocate(Kind::Sparse, slots));
        for (label, child) in self.children(old).collect::<Vec<_>>() {
            self.push_child(new, label, child);
        }
        self.set_count(new, self.count(old));
        self.free(old);
        self.words[cell] = new.0;
    }
}
