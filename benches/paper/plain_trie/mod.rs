//! The dynamic filter trie (DyFT) as the paper describes it, without the library's changes.
//!
//! It is a trie over the prefixes of the sketches, whose leaves hold lists of ids. A leaf is split
//! only when its list passes a threshold, so the trie is no deeper than is worthwhile. A search
//! follows every path that stays within the radius, and checks the sketches in the leaves.
//!
//! The paper's experiments vary the [`NodeLayout`] and the [`SplitThreshold`].

mod cost;
mod labels;
mod node;

pub use self::cost::SplitThreshold;
use self::cost::{CostModel, Level};
use self::labels::Labels;
use self::node::{Node, NodeId, ROOT};
use crate::contender::{Contender, PreparedSketch};
use crate::database::Database;
use crate::space::{Code, Space};

#[derive(Clone, Copy)]
pub enum NodeLayout {
    /// A level takes one symbol, and an inner node has room for every possible child.
    Array,
    /// The adaptive radix tree: a level takes one symbol, and inner nodes grow as needed.
    Art,
    /// The paper's modified ART, in which a level takes as many symbols as fit in a byte.
    Mart,
}

pub struct PlainTrie {
    database: Database,
    layout: NodeLayout,
    labels: Labels,
    nodes: Vec<Node>,
    /// The cost model's figures, by depth.
    levels: Vec<Level>,
    /// The modelled cost of searching the trie as it is now. It serves to choose between the trie
    /// and a scan, so it is `None` under a fixed threshold, which always uses the trie.
    search_cost: Option<f64>,
}

/// A node that a search has yet to look into.
struct Visit {
    node: NodeId,
    level: usize,
    /// The radius, less the errors on the way to the node.
    errors_left: usize,
}

impl Visit {
    /// The visit to a child whose label differs from the query's in `errors` symbols.
    fn descend(&self, child: NodeId, errors: usize) -> Self {
        Self {
            node: child,
            level: self.level + 1,
            errors_left: self.errors_left - errors,
        }
    }
}

impl PlainTrie {
    pub fn new(space: Space, radius: usize, layout: NodeLayout, threshold: SplitThreshold) -> Self {
        let symbols_per_label = match layout {
            NodeLayout::Array | NodeLayout::Art => 1,
            NodeLayout::Mart => u8::BITS as usize / space.bits,
        };
        let model = CostModel {
            space,
            radius,
            symbols_per_label,
        };
        let search_cost = match threshold {
            SplitThreshold::Computed => Some(0.0),
            SplitThreshold::Fixed(_) => None,
        };
        Self {
            database: Database::new(space, radius),
            layout,
            labels: Labels::new(space, symbols_per_label),
            nodes: vec![Node::empty_leaf()],
            levels: model.levels(threshold),
            search_cost,
        }
    }

    fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id as usize]
    }

    /// The modelled cost of comparing a query with this many sketches.
    fn checking_cost(&self, sketches: usize) -> f64 {
        (sketches * self.database.space.bits) as f64
    }

    /// Returns the child of an inner node for `label`, which is a new leaf if there was none.
    fn child_or_new(&mut self, parent: NodeId, label: u8) -> NodeId {
        if let Some(child) = self.node(parent).child(label) {
            return child;
        }
        let child = self.nodes.len() as NodeId;
        self.node_mut(parent).add_child(label, child);
        self.nodes.push(Node::empty_leaf());
        child
    }

    /// Returns the number of ids that the leaf has afterwards.
    fn add_to_leaf(&mut self, leaf: NodeId, level: usize, id: u32) -> usize {
        let Node::Leaf(ids) = self.node_mut(leaf) else {
            unreachable!("only leaves hold ids");
        };
        ids.push(id);
        let leaf_len = ids.len();

        let sketch_cost = self.checking_cost(1);
        if let Some(cost) = &mut self.search_cost {
            *cost += self.levels[level].reach_probability * sketch_cost;
        }
        leaf_len
    }

    /// Turns a leaf into an inner node, and moves its ids into new leaves one level down.
    fn split(&mut self, leaf: NodeId, level: usize) {
        let inner_node = match self.layout {
            NodeLayout::Array => Node::empty_array(self.labels.count()),
            NodeLayout::Art | NodeLayout::Mart => Node::empty_adaptive(),
        };
        let Node::Leaf(ids) = std::mem::replace(self.node_mut(leaf), inner_node) else {
            unreachable!("only leaves are split");
        };

        let leaf_cost = self.levels[level].reach_probability * self.checking_cost(ids.len());
        if let Some(cost) = &mut self.search_cost {
            *cost += self.levels[level].inner_node_cost - leaf_cost;
        }

        for id in ids {
            let label = self.labels.at_level(self.database.get(id), level);
            let child = self.child_or_new(leaf, label);
            self.add_to_leaf(child, level + 1, id);
        }
    }

    fn is_scan_cheaper(&self) -> bool {
        match self.search_cost {
            Some(trie_cost) => self.checking_cost(self.database.len()) <= trie_cost,
            None => false,
        }
    }

    fn search_trie(&self, query: &Code) -> Vec<u32> {
        let mut found = Vec::new();
        let mut pending = vec![Visit {
            node: ROOT,
            level: 0,
            errors_left: self.database.radius,
        }];
        while let Some(visit) = pending.pop() {
            let node = self.node(visit.node);
            match node {
                Node::Leaf(ids) => {
                    found.extend(ids.iter().filter(|&&id| self.database.is_near(id, query)));
                }
                // There are few children, so each one's label is compared with the query's.
                Node::Sparse(edges) => {
                    let query_label = self.labels.at_level(query, visit.level);
                    for edge in edges {
                        let errors = self.labels.errors(edge.label ^ query_label);
                        if errors <= visit.errors_left {
                            pending.push(visit.descend(edge.child, errors));
                        }
                    }
                }
                // There may be many children, so only the labels near the query's are looked up.
                Node::Dense(_) | Node::Full(_) => {
                    let query_label = self.labels.at_level(query, visit.level);
                    for difference in self.labels.differences_within(visit.errors_left) {
                        if let Some(child) = node.child(query_label ^ difference) {
                            pending.push(visit.descend(child, self.labels.errors(difference)));
                        }
                    }
                }
            }
        }
        found
    }
}

impl Contender for PlainTrie {
    fn insert(&mut self, sketch: &PreparedSketch) {
        let id = self.database.next_id();
        self.database.push(&sketch.code);

        let mut node = ROOT;
        let mut level = 0;
        while !self.node(node).is_leaf() {
            let label = self.labels.at_level(&sketch.code, level);
            node = self.child_or_new(node, label);
            level += 1;
        }

        let leaf_len = self.add_to_leaf(node, level, id);
        let is_too_long = leaf_len as f64 > self.levels[level].split_threshold;
        let has_level_below = level + 1 < self.levels.len();
        if is_too_long && has_level_below {
            self.split(node, level);
        }
    }

    fn search(&mut self, query: &PreparedSketch) -> Vec<u32> {
        if self.is_scan_cheaper() {
            self.database.scan(&query.code)
        } else {
            self.search_trie(&query.code)
        }
    }

    /// Nodes count at their size in the paper's layout, and not at what is allocated here.
    fn memory_bytes(&self) -> usize {
        let node_bytes: usize = self.nodes.iter().map(Node::packed_bytes).sum();
        self.database.memory_bytes() + node_bytes
    }
}
