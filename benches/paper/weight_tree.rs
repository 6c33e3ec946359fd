//! The Hamming weight tree (HWT) of Eghbali, Ashtiani and Tahvildari, for 32-bit binary sketches.
//!
//! The *weight* of a string of bits is its number of ones. A node at depth d cuts each sketch into
//! 2^d equal parts, and has a child for each pattern of the parts' weights. Two parts differ in at
//! least as many bits as their weights do, so a search skips every child whose pattern is further
//! from the query's than the radius.

use rustc_hash::FxHashMap;

use crate::contender::{Contender, PreparedSketch};

const SKETCH_BITS: usize = 32;
/// A leaf splits when it has more entries than this. It is the value that the authors use.
const LEAF_CAPACITY: usize = 1000;
/// Nodes at this depth have parts of two bits. Their children never split.
const MAX_SPLIT_DEPTH: usize = 4;

/// The weight of each part of a sketch. At depths with fewer parts, the rest is zero.
type Pattern = [u8; 1 << MAX_SPLIT_DEPTH];

fn pattern_at_depth(sketch: u32, depth: usize) -> Pattern {
    let part_bits = SKETCH_BITS >> depth;
    let part_mask = (1 << part_bits) - 1;
    std::array::from_fn(|part| {
        let first_bit = (part * part_bits) as u32;
        let shifted = u64::from(sketch).checked_shr(first_bit).unwrap_or(0);
        (shifted & part_mask).count_ones() as u8
    })
}

/// The least Hamming distance that two sketches with these patterns can have.
fn least_distance(left: &Pattern, right: Pattern) -> u32 {
    left.iter()
        .zip(right)
        .map(|(left, right)| u32::from(left.abs_diff(right)))
        .sum()
}

#[derive(Clone, Copy)]
struct Entry {
    sketch: u32,
    id: u32,
}

struct Child {
    pattern: Pattern,
    node: Node,
}

/// A leaf has only entries, and an inner node has only children.
#[derive(Default)]
struct Node {
    entries: Vec<Entry>,
    children: Vec<Child>,
    /// The position in `children` of each pattern. Only inserts use it.
    child_positions: FxHashMap<Pattern, usize>,
}

impl Node {
    fn insert(&mut self, entry: Entry, depth: usize) {
        self.entries.push(entry);
        let is_leaf = self.children.is_empty();
        if is_leaf && (self.entries.len() <= LEAF_CAPACITY || depth > MAX_SPLIT_DEPTH) {
            return;
        }
        // An inner node passes on the new entry, and a leaf that has overflowed passes on all.
        for entry in std::mem::take(&mut self.entries) {
            let pattern = pattern_at_depth(entry.sketch, depth);
            self.child_or_new(pattern).insert(entry, depth + 1);
        }
    }

    fn child_or_new(&mut self, pattern: Pattern) -> &mut Self {
        let position = *self.child_positions.entry(pattern).or_insert_with(|| {
            let node = Self::default();
            self.children.push(Child { pattern, node });
            self.children.len() - 1
        });
        &mut self.children[position].node
    }

    /// `query_patterns` has the query's pattern for this node's depth, and for each depth below.
    fn search(&self, query: u32, query_patterns: &[Pattern], radius: u32, ids: &mut Vec<u32>) {
        let near_entries = self
            .entries
            .iter()
            .filter(|entry| (entry.sketch ^ query).count_ones() <= radius);
        ids.extend(near_entries.map(|entry| entry.id));

        for child in &self.children {
            if least_distance(&child.pattern, query_patterns[0]) <= radius {
                child.node.search(query, &query_patterns[1..], radius, ids);
            }
        }
    }

    /// Counts this node's allocations and those of all nodes below it.
    fn memory_bytes(&self) -> usize {
        // The hash map has a control byte beside each key and value.
        const MAP_SLOT_BYTES: usize = size_of::<Pattern>() + size_of::<usize>() + 1;

        let mut bytes = self.entries.capacity() * size_of::<Entry>()
            + self.children.capacity() * size_of::<Child>()
            + self.child_positions.capacity() * MAP_SLOT_BYTES;
        for child in &self.children {
            bytes += child.node.memory_bytes();
        }
        bytes
    }
}

pub struct WeightTree {
    root: Node,
    radius: u32,
    next_id: u32,
}

impl WeightTree {
    pub fn new(radius: usize) -> Self {
        Self {
            root: Node::default(),
            radius: radius as u32,
            next_id: 0,
        }
    }
}

impl Contender for WeightTree {
    fn insert(&mut self, sketch: &PreparedSketch) {
        let entry = Entry {
            sketch: sketch.code[0] as u32,
            id: self.next_id,
        };
        self.root.insert(entry, 0);
        self.next_id += 1;
    }

    fn search(&mut self, query: &PreparedSketch) -> Vec<u32> {
        let query = query.code[0] as u32;
        let patterns: Vec<Pattern> = (0..=MAX_SPLIT_DEPTH)
            .map(|depth| pattern_at_depth(query, depth))
            .collect();
        let mut ids = Vec::new();
        self.root.search(query, &patterns, self.radius, &mut ids);
        ids
    }

    fn memory_bytes(&self) -> usize {
        self.root.memory_bytes()
    }
}
