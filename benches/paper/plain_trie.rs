//! DyFT just as the paper has it, with the choices that its ablations vary.

use crate::contender::{Contender, Database, Item, Space};

#[derive(Clone, Copy, PartialEq)]
pub enum Nodes {
    /// A symbol a level, and a child for every symbol.
    Array,
    /// A symbol a level, and adaptive nodes.
    Art,
    /// A byte of symbols a level, and adaptive nodes.
    Mart,
}

enum Node {
    Leaf(Vec<u32>),
    Sparse(Vec<(u8, u32)>),
    /// For each label, its position among the children plus one.
    Dense(Box<([u8; 256], Vec<u32>)>),
    /// Zero, the root, stands for no child.
    Full(Box<[u32]>),
}

pub struct PlainTrie {
    database: Database,
    kind: Nodes,
    nodes: Vec<Node>,
    /// Symbols in a label.
    packed: usize,
    /// The errors in each difference of labels, and the differences in that order.
    errors: Vec<usize>,
    nearest: Vec<u8>,
    /// By level: τ, P, and the cost of an inner node.
    levels: Vec<(f64, f64, f64)>,
    /// The trie's cost, kept only under the computed threshold, which may switch to a scan.
    cost: Option<f64>,
}

/// N(l): the strings of `len` symbols within `radius`, and those at exactly that.
fn ball(space: Space, len: usize, radius: usize) -> (f64, f64) {
    let (mut within, mut at) = (1.0, 1.0);
    for errors in 1..=radius {
        at *=
            (len + 1).saturating_sub(errors) as f64 / errors as f64 * (space.alphabet() - 1) as f64;
        within += at;
    }
    (within, at)
}

impl PlainTrie {
    /// Without a `threshold`, it is computed for each level.
    pub fn new(space: Space, radius: usize, kind: Nodes, threshold: Option<usize>) -> Self {
        const INNER_WEIGHT: f64 = 0.5;
        let packed = if kind == Nodes::Mart {
            8 / space.bits
        } else {
            1
        };
        let labels = 1 << (packed * space.bits);
        let reach = |level: usize| {
            ball(space, level * packed, radius).0 / (labels as f64).powi(level as i32)
        };
        let level = |level: usize| {
            let (within, at) = ball(space, level * packed, radius);
            let inner =
                INNER_WEIGHT * reach(level) * ((1.0 - at / within) * labels as f64 + at / within);
            let pruned = reach(level) - reach(level + 1);
            let computed = if pruned > 0.0 {
                inner / pruned / space.bits as f64
            } else {
                0.0
            };
            (
                threshold.map_or(computed, |fixed| fixed as f64),
                reach(level),
                inner,
            )
        };
        let errors = Vec::from_iter(
            (0..labels).map(|difference| space.distance(&[difference as u64], &[0])),
        );
        let mut nearest = Vec::from_iter((0..labels).map(|difference| difference as u8));
        nearest.sort_by_key(|&difference| errors[usize::from(difference)]);
        let (levels, cost) = (
            (0..=space.len / packed).map(level).collect(),
            threshold.is_none().then_some(0.0),
        );
        Self {
            database: Database::new(space, radius),
            kind,
            nodes: vec![Node::Leaf(Vec::new())],
            packed,
            errors,
            nearest,
            levels,
            cost,
        }
    }

    fn label(&self, code: &[u64], level: usize) -> u8 {
        let bit = level * self.packed * self.database.space.bits;
        ((code[bit / 64] >> (bit % 64)) as usize & (self.errors.len() - 1)) as u8
    }

    fn child(&self, node: u32, label: u8) -> Option<u32> {
        match &self.nodes[node as usize] {
            Node::Leaf(_) => None,
            Node::Sparse(children) => children
                .iter()
                .find(|child| child.0 == label)
                .map(|child| child.1),
            Node::Dense(dense) => {
                Some(dense.1[usize::from(dense.0[usize::from(label)].checked_sub(1)?)])
            }
            Node::Full(children) => Some(children[usize::from(label)]).filter(|&child| child != 0),
        }
    }

    fn child_or_new(&mut self, node: u32, label: u8) -> u32 {
        if let Some(child) = self.child(node, label) {
            return child;
        }
        let all = || (0..=255).map(|label| self.child(node, label));
        let grown = match &self.nodes[node as usize] {
            Node::Sparse(children) if children.len() == 32 => {
                let mut positions = [0; 256];
                (1..)
                    .zip(children)
                    .for_each(|(position, child)| positions[usize::from(child.0)] = position);
                Some(Node::Dense(Box::new((
                    positions,
                    children.iter().map(|child| child.1).collect(),
                ))))
            }
            Node::Dense(dense) if dense.1.len() == 128 => {
                Some(Node::Full(all().map(Option::unwrap_or_default).collect()))
            }
            _ => None,
        };
        grown
            .into_iter()
            .for_each(|grown| self.nodes[node as usize] = grown);
        let child = self.nodes.len() as u32;
        match &mut self.nodes[node as usize] {
            Node::Leaf(_) => unreachable!("a leaf splits first"),
            Node::Sparse(children) => children.push((label, child)),
            Node::Dense(dense) => {
                dense.1.push(child);
                dense.0[usize::from(label)] = dense.1.len() as u8;
            }
            Node::Full(children) => children[usize::from(label)] = child,
        }
        self.nodes.push(Node::Leaf(Vec::new()));
        child
    }

    /// Returns the leaf's length.
    fn append(&mut self, leaf: u32, level: usize, id: u32) -> Option<usize> {
        let Node::Leaf(ids) = &mut self.nodes[leaf as usize] else {
            return None;
        };
        ids.push(id);
        self.cost
            .iter_mut()
            .for_each(|cost| *cost += self.levels[level].1 * self.database.space.bits as f64);
        Some(ids.len())
    }

    fn split(&mut self, leaf: u32, level: usize) {
        let inner = if self.kind == Nodes::Array {
            Node::Full(vec![0; self.errors.len()].into())
        } else {
            Node::Sparse(Vec::new())
        };
        let Node::Leaf(ids) = std::mem::replace(&mut self.nodes[leaf as usize], inner) else {
            return;
        };
        let (_, reach, inner) = self.levels[level];
        self.cost.iter_mut().for_each(|cost| {
            *cost += inner - reach * (ids.len() * self.database.space.bits) as f64
        });
        for id in ids {
            let child = self.child_or_new(leaf, self.label(self.database.get(id), level));
            self.append(child, level + 1, id);
        }
    }
}

impl Contender for PlainTrie {
    fn insert(&mut self, item: &Item) {
        let (id, mut node) = (self.database.len() as u32, 0);
        self.database.insert(item);
        for level in 0.. {
            match self.append(node, level, id) {
                None => node = self.child_or_new(node, self.label(&item.code, level)),
                Some(len) if len as f64 > self.levels[level].0 && level + 1 < self.levels.len() => {
                    return self.split(node, level);
                }
                Some(_) => return,
            }
        }
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        if self
            .cost
            .is_some_and(|cost| (self.database.len() * self.database.space.bits) as f64 <= cost)
        {
            return self.database.search(query);
        }
        let (mut found, mut pending) = (Vec::new(), vec![(0, 0, self.database.radius)]);
        while let Some((node, level, slack)) = pending.pop() {
            let errors = |difference: u8| self.errors[usize::from(difference)];
            match &self.nodes[node as usize] {
                Node::Leaf(ids) => found.extend(
                    ids.iter()
                        .filter(|&&id| self.database.is_near(id, &query.code)),
                ),
                Node::Sparse(children) => {
                    let label = self.label(&query.code, level);
                    pending.extend(children.iter().filter_map(|child| {
                        Some((
                            child.1,
                            level + 1,
                            slack.checked_sub(errors(child.0 ^ label))?,
                        ))
                    }));
                }
                Node::Dense(_) | Node::Full(_) => {
                    let (label, near) = (
                        self.label(&query.code, level),
                        self.nearest
                            .iter()
                            .take_while(|&&change| errors(change) <= slack),
                    );
                    pending.extend(near.filter_map(|&change| {
                        Some((
                            self.child(node, label ^ change)?,
                            level + 1,
                            slack - errors(change),
                        ))
                    }));
                }
            }
        }
        found
    }

    /// As the paper packs them: four bytes a reference, and a byte a header.
    fn bytes(&self) -> usize {
        let node = |node: &Node| match node {
            Node::Leaf(ids) => 4 * ids.len(),
            Node::Sparse(children) => 1 + 5 * children.len().next_power_of_two().max(2),
            Node::Dense(dense) => 1 + 256 + 4 * dense.1.len().next_power_of_two(),
            Node::Full(children) => 1 + 4 * children.len(),
        };
        self.database.bytes() + self.nodes.iter().map(node).sum::<usize>()
    }
}
