//! Inserts into and removes from a trie.
//!
//! Both walk down the entry's path and correct the count of each node on the way. When a leaf must
//! split or a subtree must merge, its few entries are taken out and the subtree is built afresh.

use super::arena::NodeArena;
use super::node::{CellIndex, LeafItem, NodeKind, NodeRef};
use super::{CROWD_THRESHOLD, Trie};
use crate::index::posting::{EntryId, Posting};
use crate::index::route::{BlockRoute, KEY_LEVELS, SketchPath};
use crate::index::store::SketchStore;

/// A leaf moves to a smaller node once its capacity is over this many times its entries.
const LEAF_SHRINK_RATIO: usize = 4;

/// Finds the path of any entry. A leaf keeps too little of a path to be split without this.
#[derive(Clone, Copy)]
pub(in crate::index) struct EntryPaths<'a> {
    route: &'a BlockRoute,
    store: &'a SketchStore,
}

impl<'a> EntryPaths<'a> {
    #[inline(always)]
    pub fn new(route: &'a BlockRoute, store: &'a SketchStore) -> Self {
        Self { route, store }
    }

    #[inline(always)]
    fn of_id(self, id: EntryId) -> SketchPath<'a> {
        self.route.path(self.store.get(id))
    }

    #[inline(always)]
    fn of_posting(self, posting: Posting) -> SketchPath<'a> {
        let sketch = self.store.get(posting.id);
        self.route.path_with_key(posting.key, sketch)
    }

    /// Past the last level a leaf cannot split. It grows as far as any leaf may, and then becomes a
    /// bucket.
    fn max_leaf_len(self, level: usize) -> usize {
        match self.route.levels.get(level) {
            Some(level) => level.max_leaf_len,
            None => CROWD_THRESHOLD,
        }
    }
}

impl Trie {
    pub fn insert(&mut self, paths: EntryPaths, posting: Posting) {
        let id = posting.id;
        if self.root() == NodeRef::NONE {
            self.insert_first(posting);
            return;
        }
        let path = paths.of_posting(posting);
        let mut cell = CellIndex::ROOT;
        for level in 0.. {
            let node = self.arena.node_in(cell);
            let kind = self.arena.kind(node);
            let old_count = self.arena.entry_count(node);

            if kind == NodeKind::Leaf && old_count < paths.max_leaf_len(level) {
                let tag = path.tag(level);
                self.push_to_leaf(cell, LeafItem { tag, id });
                return;
            }
            if kind == NodeKind::Leaf || kind == NodeKind::Lone {
                let mut ids = self.take_subtree(node);
                ids.push(id);
                self.rebuild(paths, cell, level, &mut ids);
                return;
            }
            self.arena.set_entry_count(node, old_count + 1);
            if kind == NodeKind::Bucket {
                self.arena.bucket_mut(node).insert(id);
                return;
            }

            let label = path.label(level);
            let Some(child_cell) = self.arena.child_cell(node, label) else {
                let child = self.build(paths, level + 1, &mut [id]);
                self.arena.add_child(cell, label, child);
                return;
            };
            cell = child_cell;
        }
    }

    fn insert_first(&mut self, posting: Posting) {
        self.arena = NodeArena::with_root_cell();
        let root = self.arena.new_leaf(&[LeafItem {
            tag: posting.key,
            id: posting.id,
        }]);
        self.arena.set_cell(CellIndex::ROOT, root);
    }

    /// Adds an item to the leaf in `cell`, which moves to a larger node if it must.
    #[inline(always)]
    fn push_to_leaf(&mut self, cell: CellIndex, item: LeafItem) {
        let leaf = self.arena.node_in(cell);
        let old_count = self.arena.entry_count(leaf);
        if old_count < self.arena.class(leaf).capacity {
            self.arena.leaf_room(leaf)[old_count] = item;
            self.arena.set_entry_count(leaf, old_count + 1);
        } else {
            let items = [self.arena.leaf_items(leaf), &[item]].concat();
            self.replace_leaf(cell, &items);
        }
    }

    /// The posting must be in the trie.
    pub fn remove(&mut self, paths: EntryPaths, posting: Posting) {
        let is_last_entry = self.entry_count(self.root()) == 1;
        if is_last_entry {
            *self = Self::default();
            return;
        }
        self.remove_along_path(paths, posting);
        if self.arena.is_mostly_free() {
            self.arena.compact();
        }
    }

    /// The walk enters only nodes that have another entry, so it never leaves one empty.
    fn remove_along_path(&mut self, paths: EntryPaths, posting: Posting) {
        let id = posting.id;
        let path = paths.of_posting(posting);
        let mut cell = CellIndex::ROOT;
        for level in 0.. {
            let node = self.arena.node_in(cell);
            let kind = self.arena.kind(node);
            let remaining = self.arena.entry_count(node) - 1;

            if kind == NodeKind::Leaf && !is_stored_lone(remaining, level) {
                self.remove_from_leaf(cell, id);
                return;
            }
            // Merging at half the size that splits keeps a node from doing both in turn. This also
            // catches the leaf that is about to become lone.
            if remaining <= paths.max_leaf_len(level) / 2 {
                let mut ids = self.take_subtree(node);
                ids.retain(|&other| other != id);
                self.rebuild(paths, cell, level, &mut ids);
                return;
            }
            self.arena.set_entry_count(node, remaining);
            if kind == NodeKind::Bucket {
                self.arena.bucket_mut(node).remove(&id);
                return;
            }

            let label = path.label(level);
            let child_cell = self.arena.child_cell(node, label);
            let child_cell = child_cell.expect("the entry is there");
            let child = self.arena.node_in(child_cell);
            if self.arena.entry_count(child) == 1 {
                self.arena.free(child);
                self.arena.remove_child(cell, label);
                return;
            }
            cell = child_cell;
        }
    }

    /// Removes an item from the leaf in `cell`, which shrinks once it is mostly empty.
    #[inline(always)]
    fn remove_from_leaf(&mut self, cell: CellIndex, id: EntryId) {
        let leaf = self.arena.node_in(cell);
        let items = self.arena.leaf_items(leaf);
        let position = items.iter().position(|item| item.id == id);
        let position = position.expect("the entry is there");
        let remaining = items.len() - 1;
        self.arena.leaf_room(leaf).swap(position, remaining);
        self.arena.set_entry_count(leaf, remaining);
        if remaining < self.arena.class(leaf).capacity / LEAF_SHRINK_RATIO {
            let items = self.arena.leaf_items(leaf).to_vec();
            self.replace_leaf(cell, &items);
        }
    }

    fn replace_leaf(&mut self, cell: CellIndex, items: &[LeafItem]) {
        self.arena.free(self.arena.node_in(cell));
        let leaf = self.arena.new_leaf(items);
        self.arena.set_cell(cell, leaf);
    }

    /// Frees a subtree that is no larger than a leaf may be, and returns its entries.
    fn take_subtree(&mut self, node: NodeRef) -> Vec<EntryId> {
        let mut ids = Vec::with_capacity(CROWD_THRESHOLD + 1);
        self.collect_ids(node, &mut ids);
        self.free_subtree(node);
        ids
    }

    fn free_subtree(&mut self, node: NodeRef) {
        if self.arena.kind(node).is_inner() {
            let children: Vec<_> = self.arena.children(node).collect();
            for child in children {
                self.free_subtree(child.node);
            }
        }
        self.arena.free(node);
    }

    /// Puts a new subtree of `ids` in `cell`, whose old subtree has been taken.
    fn rebuild(&mut self, paths: EntryPaths, cell: CellIndex, level: usize, ids: &mut [EntryId]) {
        for &id in ids.iter() {
            paths.store.prefetch(id);
        }
        let node = self.build(paths, level, ids);
        self.arena.set_cell(cell, node);
    }

    /// Builds the subtree at `level` for entries whose paths agree above that level.
    fn build(&mut self, paths: EntryPaths, level: usize, ids: &mut [EntryId]) -> NodeRef {
        if is_stored_lone(ids.len(), level) {
            NodeRef::lone(ids[0])
        } else if ids.len() <= paths.max_leaf_len(level) {
            self.build_leaf(paths, level, ids)
        } else if level == paths.route.levels.len() {
            self.build_bucket(ids)
        } else {
            self.build_inner_node(paths, level, ids)
        }
    }

    fn build_leaf(&mut self, paths: EntryPaths, level: usize, ids: &[EntryId]) -> NodeRef {
        let item_of = |&id: &EntryId| LeafItem {
            tag: paths.of_id(id).tag(level),
            id,
        };
        let items: Vec<LeafItem> = ids.iter().map(item_of).collect();
        self.arena.new_leaf(&items)
    }

    fn build_bucket(&mut self, ids: &[EntryId]) -> NodeRef {
        let bucket = self.arena.new_bucket();
        self.arena.bucket_mut(bucket).extend(ids);
        self.arena.set_entry_count(bucket, ids.len());
        bucket
    }

    fn build_inner_node(
        &mut self,
        paths: EntryPaths,
        level: usize,
        ids: &mut [EntryId],
    ) -> NodeRef {
        let label_of = |id: &EntryId| paths.of_id(*id).label(level);
        ids.sort_by_cached_key(label_of);
        let ids_by_label: Vec<_> = ids
            .chunk_by_mut(|left, right| label_of(left) == label_of(right))
            .collect();
        let node = self.arena.new_inner_node(ids_by_label.len());
        for child_ids in ids_by_label {
            let child = self.build(paths, level + 1, child_ids);
            self.arena.push_child(node, label_of(&child_ids[0]), child);
        }
        self.arena.set_entry_count(node, ids.len());
        node
    }
}

/// Whether this many entries at `level` are kept as a lone reference. That has no tag, so it may be
/// used only below the key's levels, where its place in the trie gives its whole key.
fn is_stored_lone(entry_count: usize, level: usize) -> bool {
    entry_count == 1 && level >= KEY_LEVELS
}
