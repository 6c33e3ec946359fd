//! The dynamic filter trie (Kanda and Tabei, 2020): leaves hold lists of entries and split when
//! a search would gain by it. Deletion also shrinks nodes and merges subtrees back into leaves.
//!
//! An update takes time in proportion to the depth, and never scans more than one short leaf.

mod arena;
mod labels;
mod mart;
mod search;

use arena::Arena;
pub(super) use arena::{Kind, Ref};

use super::line::LINE_ENTRIES;
use super::route::{KEY_LEVELS, Path, Route};
use super::store::Store;

/// More entries than this with one key are a *crowd*. Neither a leaf nor a line of the directory
/// can hold as many, so a crowd is always a subtree that knows its exact size.
pub(super) const CROWD: usize = 2 * LINE_ENTRIES;

const ROOT_CELL: usize = 0;

/// What it takes to find the path of any entry.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub route: &'a Route,
    pub store: &'a Store,
}

impl<'a> Context<'a> {
    fn path(self, id: u32) -> Path<'a> {
        let sketch = self.store.get(id);
        self.route.path(self.route.key(sketch), sketch)
    }

    /// Past the last level nothing can split.
    fn split_above(self, level: usize) -> usize {
        self.route
            .levels
            .get(level)
            .map_or(CROWD, |level| level.split_above)
    }
}

#[derive(Default)]
pub(super) struct Trie {
    arena: Arena,
}

impl Trie {
    pub(super) fn memory_usage(&self) -> usize {
        self.arena.memory_usage()
    }

    pub(super) fn insert(&mut self, context: Context, key: u32, id: u32) {
        if self.arena.root() == Ref::NONE {
            self.arena = Arena::with_root();
            self.arena.words[ROOT_CELL] = self.arena.new_leaf(&[[key, id]]).0;
            return;
        }
        let path = context.route.path(key, context.store.get(id));
        let mut cell = ROOT_CELL;
        for level in 0.. {
            let node = Ref(self.arena.words[cell]);
            let ((kind, capacity), count) = (self.arena.class(node), self.arena.count(node));
            match kind {
                Kind::Leaf if count < capacity.min(context.split_above(level)) => {
                    self.arena.pair_slots(node)[count] = [path.tag(level), id];
                }
                Kind::Leaf if count < context.split_above(level) => {
                    let pairs = [self.arena.pairs(node), &[[path.tag(level), id]]].concat();
                    return self.replace_leaf(cell, &pairs);
                }
                Kind::Leaf | Kind::Lone => {
                    return self.rebuild(context, cell, level, |ids| ids.push(id));
                }
                Kind::Bucket => _ = self.arena.bucket_mut(node).insert(id),
                Kind::Sparse | Kind::Dense | Kind::Full => {
                    self.arena.set_count(node, count + 1);
                    let label = path.label(level);
                    if let Some(child) = self.arena.find_child(node, label) {
                        cell = child;
                        continue;
                    }
                    let child = self.build(context, level + 1, &mut [id]);
                    return self.arena.add_child(cell, label, child);
                }
            }
            return self.arena.set_count(node, count + 1);
        }
    }

    pub(super) fn remove(&mut self, context: Context, key: u32, id: u32) {
        if self.arena.count(self.arena.root()) == 1 {
            return *self = Self::default();
        }
        self.remove_along(context, context.route.path(key, context.store.get(id)), id);
        if self.arena.is_mostly_free() {
            let mut compact = Arena::with_root();
            compact.words[ROOT_CELL] = self.arena.transplant(self.arena.root(), &mut compact).0;
            self.arena = compact;
        }
    }

    fn remove_along(&mut self, context: Context, path: Path, id: u32) {
        let mut cell = ROOT_CELL;
        for level in 0.. {
            let node = Ref(self.arena.words[cell]);
            let ((kind, capacity), left) = (self.arena.class(node), self.arena.count(node) - 1);
            if kind == Kind::Leaf && (left > 1 || level < KEY_LEVELS) {
                let slot = self.arena.pairs(node).iter().position(|pair| pair[1] == id);
                self.arena
                    .pair_slots(node)
                    .swap(slot.expect("the entry is there"), left);
                self.arena.set_count(node, left);
                if left < capacity / 4 {
                    let pairs = self.arena.pairs(node).to_vec();
                    self.replace_leaf(cell, &pairs);
                }
                return;
            }
            // Merging at half the size that splits keeps a node from doing both in turn.
            if left <= context.split_above(level) / 2 {
                return self.rebuild(context, cell, level, |ids| ids.retain(|&other| other != id));
            }
            self.arena.set_count(node, left);
            if kind == Kind::Bucket {
                self.arena.bucket_mut(node).remove(&id);
                return;
            }
            let label = path.label(level);
            let child_cell = self
                .arena
                .find_child(node, label)
                .expect("the entry is there");
            let child = Ref(self.arena.words[child_cell]);
            if self.arena.count(child) == 1 {
                self.arena.free(child);
                return self.arena.remove_child(cell, label);
            }
            cell = child_cell;
        }
    }

    fn replace_leaf(&mut self, cell: usize, pairs: &[[u32; 2]]) {
        self.arena.free(Ref(self.arena.words[cell]));
        self.arena.words[cell] = self.arena.new_leaf(pairs).0;
    }

    /// Builds the small subtree in `cell` afresh, with a change to its entries.
    fn rebuild(
        &mut self,
        context: Context,
        cell: usize,
        level: usize,
        change: impl FnOnce(&mut Vec<u32>),
    ) {
        let (node, mut ids) = (Ref(self.arena.words[cell]), Vec::with_capacity(CROWD + 1));
        self.collect(node, &mut ids);
        self.free_subtree(node);
        change(&mut ids);
        ids.iter().for_each(|&id| context.store.prefetch(id));
        self.arena.words[cell] = self.build(context, level, &mut ids).0;
    }

    fn free_subtree(&mut self, node: Ref) {
        if self.arena.class(node).0 >= Kind::Sparse {
            for (_, child) in self.arena.children(node).collect::<Vec<_>>() {
                self.free_subtree(child);
            }
        }
        self.arena.free(node);
    }

    fn build(&mut self, context: Context, level: usize, ids: &mut [u32]) -> Ref {
        // A lone entry has no tag, so it must lie where its position implies its key.
        if ids.len() == 1 && level >= KEY_LEVELS {
            return Ref::lone(ids[0]);
        }
        if ids.len() <= context.split_above(level) {
            let pairs: Vec<_> = ids
                .iter()
                .map(|&id| [context.path(id).tag(level), id])
                .collect();
            return self.arena.new_leaf(&pairs);
        }
        let node;
        if level == context.route.levels.len() {
            node = self.arena.allocate(Kind::Bucket, 0);
            self.arena.bucket_mut(node).extend(&*ids);
        } else {
            let label = |id: &u32| context.path(*id).label(level);
            ids.sort_by_cached_key(label);
            let groups: Vec<_> = ids.chunk_by_mut(|a, b| label(a) == label(b)).collect();
            node = self.arena.allocate(Kind::Sparse, groups.len());
            for group in groups {
                let child = self.build(context, level + 1, group);
                self.arena.push_child(node, label(&group[0]), child);
            }
        }
        self.arena.set_count(node, ids.len());
        node
    }

    /// The kind of every node.
    #[cfg(test)]
    pub(super) fn kinds(&self) -> Vec<Kind> {
        let mut pending = Vec::from_iter(Some(self.arena.root()).filter(|&root| root != Ref::NONE));
        let mut kinds = Vec::new();
        while let Some(node) = pending.pop() {
            kinds.push(self.arena.class(node).0);
            if self.arena.class(node).0 >= Kind::Sparse {
                pending.extend(self.arena.children(node).map(|(_, child)| child));
            }
        }
        kinds
    }
}
