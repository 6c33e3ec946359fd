//! Reading a trie: finding candidates for a query, and the entries in a range of keys.

use std::ops::Range;

use super::arena::{HEADER, Kind, Ref};
use super::labels::LabelTables;
use super::{CROWD, Trie};
use crate::index::key::{KEY_MASK, KeyFilter};
use crate::index::route::{KEY_LEVELS, Path, key_bits, key_label};
use crate::simd::prefetch;

/// The bits of a key that the levels from `level` on decide.
fn undecided(level: usize) -> u32 {
    KEY_MASK.checked_shr(8 * level as u32).unwrap_or(0)
}

impl Trie {
    /// The entries at or below `node`.
    pub(in crate::index) fn size(&self, node: Ref) -> usize {
        self.arena.count(node)
    }

    pub(in crate::index) fn root(&self) -> Ref {
        self.arena.root()
    }

    /// The first half of a step down: starts loading the reference to a child, and returns where
    /// it is.
    #[inline(always)]
    pub(in crate::index) fn prefetch_cell(&self, node: Ref, label: u8) -> Option<usize> {
        let cell = self.arena.possible_cell(node, label)?;
        prefetch(&self.arena.words[cell]);
        Some(cell)
    }

    /// The second half: starts loading the child, in which `label` will be looked up.
    #[inline(always)]
    pub(in crate::index) fn prefetch_child(&self, cell: usize, label: u8) -> Option<Ref> {
        let child = Some(Ref(self.arena.words[cell]))
            .filter(|&child| child != Ref::NONE && child.lone_id().is_none())?;
        // Its kind is not known yet: its start, and where a dense node has the label.
        for offset in [0, 12, HEADER + usize::from(label) / 4] {
            self.arena
                .words
                .get(child.at() + offset)
                .into_iter()
                .for_each(prefetch);
        }
        Some(child)
    }

    pub(super) fn collect(&self, node: Ref, ids: &mut Vec<u32>) {
        match self.arena.class(node).0 {
            Kind::Lone => ids.extend(node.lone_id()),
            Kind::Leaf => ids.extend(self.arena.pairs(node).iter().map(|pair| pair[1])),
            Kind::Bucket => ids.extend(self.arena.bucket(node)),
            _ => self
                .arena
                .children(node)
                .for_each(|(_, child)| self.collect(child, ids)),
        }
    }

    /// Finds the keys that the route admits. Crowds go to `crowd`, and other entries to `ids`.
    pub(in crate::index) fn search_keys(
        &self,
        path: Path,
        ids: &mut Vec<u32>,
        mut crowd: impl FnMut(Ref),
    ) {
        self.search_keys_from(path, (self.arena.root(), 0, 0), ids, &mut crowd);
    }

    fn search_keys_from(
        &self,
        path: Path,
        (mut node, first_level, difference): (Ref, usize, u32),
        ids: &mut Vec<u32>,
        crowd: &mut impl FnMut(Ref),
    ) {
        let filter: &KeyFilter = &path.route.filter;
        for level in first_level..KEY_LEVELS {
            if self.arena.class(node).0 == Kind::Leaf {
                let pairs = self.arena.pairs(node).iter();
                return ids.extend(
                    pairs
                        .filter(|pair| filter.admits(pair[0] ^ path.key))
                        .map(|pair| pair[1]),
                );
            }
            let label = path.label(level);
            let admitted = |change: u8| {
                Some(difference | key_bits(change, level))
                    .filter(|&new| new != difference && filter.admits(new))
            };
            if !filter.is_exact() && (0..8).any(|bit| admitted(1 << bit).is_some()) {
                for (other, child) in self.arena.children(node) {
                    if let Some(difference) = admitted(other ^ label) {
                        self.search_keys_from(path, (child, level + 1, difference), ids, crowd);
                    }
                }
            }
            let Some(child) = self.arena.child(node, label) else {
                return;
            };
            node = child;
        }
        if self.size(node) > CROWD {
            crowd(node)
        } else {
            self.collect(node, ids)
        }
    }

    /// The members of a crowd that stay within the route's budgets: the paper's search.
    pub(in crate::index) fn search_crowd(&self, path: Path, crowd: Ref, ids: &mut Vec<u32>) {
        let (levels, tables) = (&path.route.levels, LabelTables::of(path.route.shape));
        let mut pending = vec![(crowd, KEY_LEVELS, 0)];
        while let Some((node, level, errors)) = pending.pop() {
            match self.arena.class(node).0 {
                Kind::Lone | Kind::Bucket => self.collect(node, ids),
                Kind::Leaf => {
                    let labels = path.tag(level).to_le_bytes();
                    let within_budget = |tag: u32| {
                        let mut errors = errors;
                        let mut ahead = levels[level..].iter().zip(labels).zip(tag.to_le_bytes());
                        ahead.all(|((level, label), other)| {
                            errors +=
                                u32::from(tables.distance[usize::from(label)][usize::from(other)]);
                            errors <= level.budget
                        })
                    };
                    let pairs = self.arena.pairs(node).iter();
                    ids.extend(
                        pairs
                            .filter(|pair| within_budget(pair[0]))
                            .map(|pair| pair[1]),
                    );
                }
                Kind::Sparse | Kind::Dense | Kind::Full => {
                    let wanted = (path.label(level), levels[level].budget - errors);
                    self.arena
                        .children_near(node, tables, wanted, |child, more| {
                            pending.push((child, level + 1, errors + more));
                        });
                }
            }
        }
    }

    /// The members of a crowd that share the shortest part of the query's path that at most
    /// `limit` share. If none does, returns the node and the level where the path left them.
    /// With `limit` at least [`CROWD`], the result does not depend on how leaves have split.
    pub(in crate::index) fn narrow_crowd(
        &self,
        path: Path,
        mut node: Ref,
        limit: usize,
        ids: &mut Vec<u32>,
    ) -> Option<(usize, Ref)> {
        let mut level = KEY_LEVELS;
        while self.size(node) > limit && self.arena.class(node).0 != Kind::Bucket {
            let Some(child) = self.arena.child(node, path.label(level)) else {
                return Some((level, node));
            };
            (node, level) = (child, level + 1);
        }
        self.collect(node, ids);
        None
    }

    /// At most `limit` entries below `node`, found by following the lowest labels.
    pub(in crate::index) fn sample(&self, mut node: Ref, limit: usize, ids: &mut Vec<u32>) {
        while self.size(node) > limit && self.arena.class(node).0 != Kind::Bucket {
            node = self
                .arena
                .children(node)
                .min_by_key(|child| child.0)
                .expect("it has entries")
                .1;
        }
        self.collect(node, ids);
    }

    /// How many entries have these keys.
    pub(in crate::index) fn count(&self, keys: &Range<u32>) -> usize {
        let mut count = 0;
        self.visit_keys(keys, (self.arena.root(), 0, 0), &mut |_, node| {
            count += self.size(node)
        });
        count
    }

    /// The keys and ids of the entries with these keys.
    pub(in crate::index) fn entries(&self, keys: &Range<u32>) -> Vec<(u32, u32)> {
        let (mut entries, mut ids) = (Vec::new(), Vec::new());
        self.visit_keys(keys, (self.arena.root(), 0, 0), &mut |key, node| {
            self.collect(node, &mut ids);
            entries.extend(ids.drain(..).map(|id| (key, id)));
        });
        entries
    }

    fn visit_keys(
        &self,
        keys: &Range<u32>,
        (node, level, prefix): (Ref, usize, u32),
        visit: &mut impl FnMut(u32, Ref),
    ) {
        if node == Ref::NONE || prefix >= keys.end || prefix | undecided(level) < keys.start {
            return;
        }
        if level == KEY_LEVELS {
            visit(prefix, node);
        } else if self.arena.class(node).0 == Kind::Leaf {
            let pairs = self
                .arena
                .pairs(node)
                .iter()
                .filter(|pair| keys.contains(&pair[0]));
            pairs.for_each(|&[key, id]| visit(key, Ref::lone(id)));
        } else if prefix < keys.start && keys.end <= prefix | undecided(level) {
            for label in key_label(keys.start, level)..=key_label(keys.end, level) {
                let child = self.arena.child(node, label).unwrap_or(Ref::NONE);
                self.visit_keys(
                    keys,
                    (child, level + 1, prefix | key_bits(label, level)),
                    visit,
                );
            }
        } else {
            for (label, child) in self.arena.children(node) {
                self.visit_keys(
                    keys,
                    (child, level + 1, prefix | key_bits(label, level)),
                    visit,
                );
            }
        }
    }
}
