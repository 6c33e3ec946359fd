//! Reads the levels of a trie below the key, which sort the members of a crowd by their symbols.
//!
//! An exact search uses [`Trie::search_crowd`]. A capped one cannot afford that, and takes a few
//! members with [`Trie::narrow_crowd`] and [`Trie::sample`].

use super::Trie;
use super::labels::LabelTables;
use super::node::{NodeKind, NodeRef};
use crate::index::posting::EntryId;
use crate::index::route::{KEY_LEVELS, SketchPath, TrieLevel};

/// A node that a search has yet to visit.
struct PendingNode {
    node: NodeRef,
    level: usize,
    /// The errors in the symbols above the node.
    errors: u32,
}

/// The node at which a query's path leaves a crowd, because no member has its next label.
#[derive(Clone, Copy)]
pub(in crate::index) struct Divergence {
    pub node: NodeRef,
    pub level: usize,
}

impl Trie {
    /// Appends the members of a crowd that may be within the route's limit on errors at every
    /// level. This is the paper's search.
    pub fn search_crowd(&self, query: SketchPath, crowd: NodeRef, ids: &mut Vec<EntryId>) {
        let levels = &query.route.levels;
        let tables = LabelTables::for_shape(query.route.shape);
        let mut pending = vec![PendingNode {
            node: crowd,
            level: KEY_LEVELS,
            errors: 0,
        }];
        while let Some(PendingNode {
            node,
            level,
            errors,
        }) = pending.pop()
        {
            match self.arena.kind(node) {
                NodeKind::Lone | NodeKind::Bucket => self.collect_ids(node, ids),
                NodeKind::Leaf => {
                    let query_tag = query.tag(level);
                    for item in self.arena.leaf_items(node) {
                        if is_tag_near(tables, &levels[level..], errors, query_tag, item.tag) {
                            ids.push(item.id);
                        }
                    }
                }
                NodeKind::Sparse | NodeKind::Dense | NodeKind::Full => {
                    let label = query.label(level);
                    let errors_left = levels[level].max_errors - errors;
                    let visit = |child, label_errors| {
                        pending.push(PendingNode {
                            node: child,
                            level: level + 1,
                            errors: errors + label_errors,
                        });
                    };
                    self.arena
                        .visit_children_near(node, tables, label, errors_left, visit);
                }
            }
        }
    }

    /// Follows the query's own path into a crowd until at most `limit` members are left, and
    /// appends those. If the path leaves the crowd before that, this appends none and says where.
    ///
    /// `limit` must be at least the crowd threshold. Then every node passed is too large to be a
    /// leaf, so the result does not depend on which leaves happen to have split.
    pub fn narrow_crowd(
        &self,
        query: SketchPath,
        crowd: NodeRef,
        limit: usize,
        ids: &mut Vec<EntryId>,
    ) -> Option<Divergence> {
        let mut node = crowd;
        let mut level = KEY_LEVELS;
        while self.needs_narrowing(node, limit) {
            let Some(child) = self.arena.child(node, query.label(level)) else {
                return Some(Divergence { node, level });
            };
            node = child;
            level += 1;
        }
        self.collect_ids(node, ids);
        None
    }

    /// Follows the lowest labels from `node` until at most `limit` entries are left, and appends
    /// those. The order of children depends on past updates, but their lowest label does not.
    pub fn sample(&self, mut node: NodeRef, limit: usize, ids: &mut Vec<EntryId>) {
        while self.needs_narrowing(node, limit) {
            let lowest = self.arena.children(node).min_by_key(|child| child.label);
            node = lowest.expect("an inner node has a child").node;
        }
        self.collect_ids(node, ids);
    }

    /// A bucket cannot be narrowed, so it is taken whole even if it is over the limit.
    fn needs_narrowing(&self, node: NodeRef, limit: usize) -> bool {
        self.entry_count(node) > limit && self.arena.kind(node) != NodeKind::Bucket
    }
}

/// Whether the labels in a leaf item's tag keep within the limits of `levels`, which start at the
/// leaf's own.
#[inline(always)]
fn is_tag_near(
    tables: &LabelTables,
    levels: &[TrieLevel],
    errors_above: u32,
    query_tag: u32,
    item_tag: u32,
) -> bool {
    let query_labels = query_tag.to_le_bytes();
    let item_labels = item_tag.to_le_bytes();
    let label_pairs = query_labels.into_iter().zip(item_labels);
    let mut errors = errors_above;
    for (level, (query_label, item_label)) in levels.iter().zip(label_pairs) {
        errors += tables.errors(query_label, item_label);
        if errors > level.max_errors {
            return false;
        }
    }
    true
}
