//! Reads the top levels of a trie, whose labels are the key.
//!
//! A search wants the keys that its filter admits, and the directory wants the keys of one line.
//! A leaf at these levels holds several keys, which are its tags. A node just below them holds all
//! the entries of one key.

use std::ops::Range;

use super::Trie;
use super::node::{NodeKind, NodeRef};
use crate::index::posting::{EntryId, KEY_MASK, Key, KeyDifference, Posting};
use crate::index::route::{
    KEY_LEVELS, KeyFilter, LABEL_BITS, SketchPath, key_label, label_as_key_bits,
};

/// A subtree that a search has reached.
#[derive(Clone, Copy)]
struct AdmittedSubtree {
    node: NodeRef,
    level: usize,
    /// How the labels above the node differ from the query's key.
    difference: KeyDifference,
}

/// A subtree with the range of keys that it can hold.
#[derive(Clone, Copy)]
struct KeySubtree {
    node: NodeRef,
    level: usize,
    /// The labels above the node, followed by zeros.
    lowest_key: Key,
}

impl KeySubtree {
    fn highest_key(self) -> Key {
        let fixed_bits = LABEL_BITS * self.level as u32;
        let open_bits = KEY_MASK.checked_shr(fixed_bits).unwrap_or(0);
        self.lowest_key | open_bits
    }

    fn child(self, label: u8, node: NodeRef) -> Self {
        Self {
            node,
            level: self.level + 1,
            lowest_key: self.lowest_key | label_as_key_bits(label, self.level),
        }
    }
}

impl Trie {
    /// Finds the keys that the filter admits for a query. A key that has a subtree to itself, as
    /// every crowd has, is passed to `on_subtree` unread. All other entries are appended to `ids`.
    /// The trie must have an entry.
    pub fn search_keys(
        &self,
        query: SketchPath,
        ids: &mut Vec<EntryId>,
        mut on_subtree: impl FnMut(NodeRef, &mut Vec<EntryId>),
    ) {
        let whole_trie = AdmittedSubtree {
            node: self.root(),
            level: 0,
            difference: 0,
        };
        self.search_keys_in(whole_trie, query, ids, &mut on_subtree);
    }

    /// Follows the query's own labels in a loop, and calls itself for the other admitted labels.
    fn search_keys_in(
        &self,
        subtree: AdmittedSubtree,
        query: SketchPath,
        ids: &mut Vec<EntryId>,
        on_subtree: &mut impl FnMut(NodeRef, &mut Vec<EntryId>),
    ) {
        let filter = &query.route.filter;
        let difference = subtree.difference;
        let mut node = subtree.node;
        for level in subtree.level..KEY_LEVELS {
            if self.arena.kind(node) == NodeKind::Leaf {
                for item in self.arena.leaf_items(node) {
                    if filter.admits(item.tag ^ query.key) {
                        ids.push(item.id);
                    }
                }
                return;
            }

            let label = query.label(level);
            if admits_other_labels(filter, difference, level) {
                for child in self.arena.children(node) {
                    let added = label_as_key_bits(child.label ^ label, level);
                    if added != 0 && filter.admits(difference | added) {
                        let branch = AdmittedSubtree {
                            node: child.node,
                            level: level + 1,
                            difference: difference | added,
                        };
                        self.search_keys_in(branch, query, ids, on_subtree);
                    }
                }
            }
            let Some(child) = self.arena.child(node, label) else {
                return;
            };
            node = child;
        }

        on_subtree(node, ids);
    }

    /// How many entries have these keys.
    pub fn count_in_range(&self, keys: &Range<Key>) -> usize {
        let mut count = 0;
        self.visit_range(self.all_keys(), keys, &mut |_key, node| {
            count += self.entry_count(node);
        });
        count
    }

    /// The postings with these keys.
    pub fn postings_in_range(&self, keys: &Range<Key>) -> Vec<Posting> {
        let mut postings = Vec::new();
        let mut ids = Vec::new();
        self.visit_range(self.all_keys(), keys, &mut |key, node| {
            self.collect_ids(node, &mut ids);
            postings.extend(ids.drain(..).map(|id| Posting { key, id }));
        });
        postings
    }

    fn all_keys(&self) -> KeySubtree {
        KeySubtree {
            node: self.root(),
            level: 0,
            lowest_key: 0,
        }
    }

    /// Visits the entries with these keys, as nodes whose entries all have one key. Each item of a
    /// leaf with several keys is passed as a lone node.
    fn visit_range(
        &self,
        subtree: KeySubtree,
        keys: &Range<Key>,
        visit: &mut impl FnMut(Key, NodeRef),
    ) {
        let node = subtree.node;
        let is_outside = subtree.lowest_key >= keys.end || subtree.highest_key() < keys.start;
        if node == NodeRef::NONE || is_outside {
            return;
        }
        if subtree.level == KEY_LEVELS {
            visit(subtree.lowest_key, node);
            return;
        }
        if self.arena.kind(node) == NodeKind::Leaf {
            for item in self.arena.leaf_items(node) {
                if keys.contains(&item.tag) {
                    visit(item.tag, NodeRef::lone(item.id));
                }
            }
            return;
        }

        // If both ends of the range are in this subtree, only the labels between them can matter.
        let has_both_ends = subtree.lowest_key < keys.start && keys.end <= subtree.highest_key();
        if has_both_ends {
            let first_label = key_label(keys.start, subtree.level);
            let last_label = key_label(keys.end, subtree.level);
            for label in first_label..=last_label {
                if let Some(child) = self.arena.child(node, label) {
                    self.visit_range(subtree.child(label, child), keys, visit);
                }
            }
        } else {
            for child in self.arena.children(node) {
                self.visit_range(subtree.child(child.label, child.node), keys, visit);
            }
        }
    }
}

/// Whether the filter admits any label at `level` but the query's own, given the difference above.
/// If it admits one, it admits one that differs in a single bit, so only those are tried.
#[inline(always)]
fn admits_other_labels(filter: &KeyFilter, difference: KeyDifference, level: usize) -> bool {
    if filter.is_exact() {
        return false;
    }
    for bit in 0..LABEL_BITS {
        // This is zero for the bits that pad the key's last label.
        let added = label_as_key_bits(1 << bit, level);
        if added != 0 && filter.admits(difference | added) {
            return true;
        }
    }
    false
}
