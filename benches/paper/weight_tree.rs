//! The Hamming weight tree (Eghbali, Ashtiani and Tahvildari), for binary sketches of 32 bits. A
//! node at depth d groups sketches by the weights of their 2^d parts.

use rustc_hash::FxHashMap;

use crate::contender::{Contender, Item};

/// Its authors' capacity.
const LEAF: usize = 1000;
/// Parts of two bits.
const DEEPEST: usize = 4;

type Weights = [u8; 1 << DEEPEST];

fn weights(code: u32, depth: usize) -> Weights {
    let width = 32 >> depth;
    let part = |number: usize| {
        u64::from(code)
            .checked_shr((number * width) as u32)
            .unwrap_or(0)
            & ((1 << width) - 1)
    };
    std::array::from_fn(|number| part(number).count_ones() as u8)
}

#[derive(Default)]
struct Node {
    /// Sketches and ids, until it splits.
    entries: Vec<(u32, u32)>,
    children: Vec<(Weights, Node)>,
    positions: FxHashMap<Weights, usize>,
}

impl Node {
    fn insert(&mut self, entry: (u32, u32), depth: usize) {
        self.entries.push(entry);
        if self.children.is_empty() && (self.entries.len() <= LEAF || depth > DEEPEST) {
            return;
        }
        for entry in std::mem::take(&mut self.entries) {
            let pattern = weights(entry.0, depth);
            let position = *self.positions.entry(pattern).or_insert_with(|| {
                self.children.push((pattern, Self::default()));
                self.children.len() - 1
            });
            self.children[position].1.insert(entry, depth + 1);
        }
    }

    fn search(&self, query: u32, patterns: &[Weights], radius: u32, ids: &mut Vec<u32>) {
        ids.extend(
            self.entries
                .iter()
                .filter(|entry| (entry.0 ^ query).count_ones() <= radius)
                .map(|entry| entry.1),
        );
        for (pattern, child) in &self.children {
            if pattern
                .iter()
                .zip(patterns[0])
                .map(|(a, b)| u32::from(a.abs_diff(b)))
                .sum::<u32>()
                <= radius
            {
                child.search(query, &patterns[1..], radius, ids);
            }
        }
    }

    fn bytes(&self) -> usize {
        let own = 8 * self.entries.capacity()
            + size_of::<(Weights, Self)>() * self.children.capacity()
            + 25 * self.positions.capacity();
        own + self
            .children
            .iter()
            .map(|child| child.1.bytes())
            .sum::<usize>()
    }
}

pub struct WeightTree {
    root: Node,
    radius: u32,
    len: u32,
}

impl WeightTree {
    pub fn new(radius: usize) -> Self {
        Self {
            root: Node::default(),
            radius: radius as u32,
            len: 0,
        }
    }
}

impl Contender for WeightTree {
    fn insert(&mut self, item: &Item) {
        self.root.insert((item.code[0] as u32, self.len), 0);
        self.len += 1;
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        let (query, mut ids) = (query.code[0] as u32, Vec::new());
        self.root.search(
            query,
            &Vec::from_iter((0..=DEEPEST).map(|depth| weights(query, depth))),
            self.radius,
            &mut ids,
        );
        ids
    }

    fn bytes(&self) -> usize {
        self.root.bytes()
    }
}
