//! The steps that give connected members one *label*, which is the lowest number among them.
//!
//! The numbers are cut into *ranges*, for each of which a union-find forest fits in memory. An edge
//! belongs to the range of its higher end. Going down through the ranges, each member gets a
//! *parent* with a lower number, and edges between parents are passed to lower ranges. Going up
//! again, each member takes its parent's label.

use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::job::spill::files::{BinFile, WordBins};
use crate::job::spill::plan::Plan;
use crate::job::spill::task::Task;
use crate::simd::hash::mix;
use crate::sys::Mapped;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::job::spill) struct Ranges {
    pub count: usize,
    len: u64,
}

impl Ranges {
    pub fn new(plan: Plan, members: u64) -> Self {
        let count = members.div_ceil((plan.main_bytes() / size_of::<u64>()) as u64);
        Self {
            count: count as usize,
            len: members.div_ceil(count),
        }
    }

    #[inline]
    fn of(self, number: u64) -> usize {
        (number / self.len) as usize
    }
}

/// Writes edges to the bins of their ranges.
pub(super) struct Edges<'a> {
    ranges: Ranges,
    bins: WordBins<'a>,
    /// A large group makes the same few edges again and again.
    recent: Vec<[u64; 2]>,
}

impl<'a> Edges<'a> {
    const RECENT_LEN: usize = 1024;

    pub fn new(task: &Task<'a>, ranges: Ranges) -> Self {
        Self {
            ranges,
            bins: task.pair_bins("edges", ranges.count),
            recent: vec![[0; 2]; Self::RECENT_LEN],
        }
    }

    pub fn add(&mut self, one: u64, other: u64) -> Result<()> {
        let edge = [one.max(other), one.min(other)];
        let recent = &mut self.recent[mix(one ^ other) as usize % Self::RECENT_LEN];
        if one == other || *recent == edge {
            return Ok(());
        }
        *recent = edge;
        self.bins.push(self.ranges.of(edge[0]), &edge)
    }

    pub fn finish(self) -> Result<Vec<BinFile>> {
        self.bins.finish()
    }
}

/// A number for some of the members of one range.
struct RangeTable {
    first: u64,
    /// Each is one more than its value, so that fresh memory stands for none.
    values: Mapped<u64>,
}

impl RangeTable {
    fn new(ranges: Ranges, range: usize) -> Self {
        Self {
            first: range as u64 * ranges.len,
            values: Mapped::zeros(ranges.len as usize),
        }
    }

    fn numbers(&self) -> std::ops::Range<u64> {
        self.first..self.first + self.values.len() as u64
    }

    /// `None` too for a number of a lower range.
    #[inline]
    fn get(&self, number: u64) -> Option<u64> {
        self.values[number.checked_sub(self.first)? as usize].checked_sub(1)
    }

    #[inline]
    fn set(&mut self, number: u64, value: u64) {
        self.values[(number - self.first) as usize] = value + 1;
    }
}

/// The values of the table are parents. A root may lie in a lower range.
struct Forest(RangeTable);

impl Forest {
    /// Joins along all edges of a range. Those that only a lower range can join go to `passed`.
    fn grow(
        task: &Task,
        ranges: Ranges,
        range: usize,
        edges: &[BinFile],
        passed: &mut Edges,
    ) -> Result<Self> {
        let mut forest = Self(RangeTable::new(ranges, range));
        let mut edges = task.read_pairs(edges, range)?;
        while let Some([one, other]) = edges.next()? {
            let roots = [forest.root_of(one), forest.root_of(other)];
            let (lower, higher) = (roots[0].min(roots[1]), roots[0].max(roots[1]));
            if higher < forest.0.first {
                passed.add(higher, lower)?;
            } else if higher != lower {
                forest.0.set(higher, lower);
            }
        }
        Ok(forest)
    }

    /// It halves the path on its way.
    #[inline]
    fn root_of(&mut self, mut number: u64) -> u64 {
        while let Some(parent) = self.0.get(number) {
            let Some(grandparent) = self.0.get(parent) else {
                return parent;
            };
            self.0.set(number, grandparent);
            number = grandparent;
        }
        number
    }

    /// Visits each member of the range that is no root, with its root.
    fn for_each_child(&mut self, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<()> {
        for number in self.0.numbers() {
            let root = self.root_of(number);
            if root != number {
                visit(number, root)?;
            }
        }
        Ok(())
    }
}

/// Makes fewer edges that connect the same members, to save disk. A task for each range.
#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct ThinEdges {
    pub edges: Vec<BinFile>,
    pub ranges: Ranges,
}

impl ThinEdges {
    pub fn run(&self, task: &Task) -> Result<Vec<BinFile>> {
        let mut thinned = Edges::new(task, self.ranges);
        Forest::grow(task, self.ranges, task.number, &self.edges, &mut thinned)?
            .for_each_child(|child, root| thinned.add(child, root))?;
        thinned.finish()
    }
}

/// One task, on the way down.
#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct FindParents {
    pub edges: Vec<BinFile>,
    pub ranges: Ranges,
    pub range: usize,
}

#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct Parents {
    /// Pairs of a child and its parent, by the parent's range.
    pub children: Vec<BinFile>,
    pub passed_edges: Vec<BinFile>,
}

impl FindParents {
    pub fn run(&self, task: &Task) -> Result<Parents> {
        let ranges = self.ranges;
        let mut passed = Edges::new(task, ranges);
        let mut children = task.pair_bins("children", ranges.count);
        Forest::grow(task, ranges, self.range, &self.edges, &mut passed)?
            .for_each_child(|child, root| children.push(ranges.of(root), &[child, root]))?;
        Ok(Parents {
            children: children.finish()?,
            passed_edges: passed.finish()?,
        })
    }
}

/// One task, on the way up.
#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct FindLabels {
    /// Those of the lowest range first.
    pub children: Vec<BinFile>,
    /// The labels that lower ranges have handed to their children.
    pub handed_up: Vec<BinFile>,
    pub ranges: Ranges,
    pub range: usize,
    /// The first number of each share.
    pub share_starts: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct Labels {
    /// Pairs of a member and its label, by share and in the order of the members.
    pub labels: Vec<BinFile>,
    pub count: u64,
    pub handed_up: Vec<BinFile>,
}

impl FindLabels {
    pub fn run(&self, task: &Task) -> Result<Labels> {
        let mut table = RangeTable::new(self.ranges, self.range);
        let mut inherited = task.read_pairs(&self.handed_up, self.range)?;
        while let Some([number, label]) = inherited.next()? {
            table.set(number, label);
        }

        // The range's own children come first, so every parent of a higher one has its label.
        let mut handed_up = task.pair_bins("handed", self.ranges.count);
        let mut children = task.read_pairs(&self.children, self.range)?;
        while let Some([child, parent]) = children.next()? {
            let label = table.get(parent).unwrap_or(parent);
            table.set(parent, label);
            match self.ranges.of(child) {
                range if range == self.range => table.set(child, label),
                higher => handed_up.push(higher, &[child, label])?,
            }
        }

        let mut labels = task.pair_bins("labels", self.share_starts.len());
        let mut count = 0;
        for number in table.numbers() {
            if let Some(label) = table.get(number) {
                let share = self.share_starts.partition_point(|&start| start <= number) - 1;
                labels.push(share, &[number, label])?;
                count += 1;
            }
        }
        Ok(Labels {
            labels: labels.finish()?,
            count,
            handed_up: handed_up.finish()?,
        })
    }
}
