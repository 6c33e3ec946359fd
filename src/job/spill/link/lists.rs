//! The step that finds the lists in each bin of items, and the edges in each list.

use serde::{Deserialize, Serialize};

use super::components::{Edges, Ranges};
use super::rule::{Linking, NUMBER_BITS, Rule};
use crate::Shape;
use crate::failure::Result;
use crate::job::spill::files::{BinFile, FrameStream, Rows};
use crate::job::spill::task::Task;
use crate::simd::{Kernels, dispatch};
use crate::sys::Mapped;

/// How many earlier items of a long list one is compared with, when only neighbours are.
const NEIGHBOURS: usize = 32;
const NUMBER_MASK: u64 = (1 << NUMBER_BITS) - 1;

/// Each task takes some of the bins.
#[derive(Serialize, Deserialize)]
pub(in crate::job::spill) struct FindEdges {
    pub items: Vec<BinFile>,
    pub rule: Rule,
    pub bin_count: usize,
    pub task_count: usize,
    pub ranges: Ranges,
}

impl FindEdges {
    pub fn run(&self, task: &Task) -> Result<Vec<BinFile>> {
        let site = &task.site;
        let mut lists = Lists::new(self.rule, task, Edges::new(task, self.ranges));
        let first_bin_of = |task: usize| task * self.bin_count / self.task_count;
        let bins = first_bin_of(task.number)..first_bin_of(task.number + 1);
        let rows = Rows::read(site.store, &self.items, bins.clone())?;
        for bin in bins {
            let mut max_bytes = site.plan.task_bytes / 2;
            for segment in rows.segments_of(bin) {
                let mut frames = FrameStream::new(site.store, segment?, site.plan.read_bytes);
                while frames.advance()? {
                    lists.items.extend_from_bytes(frames.payload());
                    // Keys are spread evenly, so only long lists can overfill a bin.
                    if lists.items.bytes() > max_bytes {
                        lists.shorten_long_lists()?;
                        max_bytes = max_bytes.max(lists.items.bytes() / 4 * 5);
                    }
                }
            }
            lists.link_all()?;
        }
        lists.linker.edges.finish()
    }
}

/// The items of one bin.
struct Lists<'a> {
    items: Mapped<u64>,
    /// For each item that may share its key: its first word, with its index in place of its number.
    shared: Mapped<u64>,
    /// Two bits for each of many hashes of keys: whether one item has it, and whether more do.
    sightings: Vec<[u64; 2]>,
    linker: Linker<'a>,
}

impl<'a> Lists<'a> {
    fn new(rule: Rule, task: &Task, edges: Edges<'a>) -> Self {
        let shape = task.site.shape();
        Self {
            items: Mapped::with_capacity(0),
            shared: Mapped::with_capacity(0),
            sightings: Vec::new(),
            linker: Linker {
                rule,
                item_words: rule.item_words(shape),
                digest_shape: rule.digest_shape(shape),
                radius: task.site.settings.radius,
                leaders: Vec::new(),
                edges,
            },
        }
    }

    /// Fills and sorts `shared`. Most keys are alone, and a bit for each finds that out more
    /// quickly than sorting would.
    fn find_lists(&mut self) {
        const SIGHTINGS_PER_ITEM: usize = 8;

        let heads = self.items.iter().step_by(self.linker.item_words);
        let word_count = (heads.len() * SIGHTINGS_PER_ITEM / 64).next_power_of_two();
        self.sightings.clear();
        self.sightings.resize(word_count, [0; 2]);
        let place_of = |head: u64| {
            let key = (head >> NUMBER_BITS) as usize;
            ((key / 64) & (word_count - 1), 1 << (key % 64))
        };
        for &head in heads.clone() {
            let (word, bit) = place_of(head);
            let [once, twice] = &mut self.sightings[word];
            *twice |= *once & bit;
            *once |= bit;
        }
        self.shared.truncate(0);
        for (index, &head) in heads.enumerate() {
            let (word, bit) = place_of(head);
            if self.sightings[word][1] & bit != 0 {
                self.shared.push(head & !NUMBER_MASK | index as u64);
            }
        }
        self.shared.sort_unstable();
    }

    /// Links every list, and empties the bin.
    fn link_all(&mut self) -> Result<()> {
        self.find_lists();
        for list in self.shared.chunk_by_mut(have_one_key) {
            if list.len() > 1 {
                self.linker.link(list, &self.items)?;
            }
        }
        self.items.truncate(0);
        Ok(())
    }

    /// Links the long lists. Of each it keeps just enough that later items find it long.
    fn shorten_long_lists(&mut self) -> Result<()> {
        self.find_lists();
        let Linker {
            rule, item_words, ..
        } = self.linker;
        let mut is_done = vec![false; self.items.len() / item_words];
        for list in self.shared.chunk_by_mut(have_one_key) {
            if list.len() > rule.longest_list {
                for &entry in &list[rule.longest_list + 1..] {
                    is_done[index_of(entry)] = true;
                }
                self.linker.link(list, &self.items)?;
            }
        }
        let mut len = 0;
        for index in (0..is_done.len()).filter(|&index| !is_done[index]) {
            let start = index * item_words;
            self.items.copy_within(start..start + item_words, len);
            len += item_words;
        }
        self.items.truncate(len);
        Ok(())
    }
}

fn have_one_key(one: &u64, other: &u64) -> bool {
    one >> NUMBER_BITS == other >> NUMBER_BITS
}

fn index_of(entry: u64) -> usize {
    (entry & NUMBER_MASK) as usize
}

/// Finds enough edges in a list to connect all its pairs that may be near.
struct Linker<'a> {
    rule: Rule,
    item_words: usize,
    digest_shape: Shape,
    radius: u32,
    /// For each item of the list so far, the first item that it is known to be connected with.
    leaders: Vec<usize>,
    edges: Edges<'a>,
}

impl Linker<'_> {
    fn link(&mut self, list: &mut [u64], items: &[u64]) -> Result<()> {
        let item_words = self.item_words;
        let item_of = |entry: u64| &items[index_of(entry) * item_words..][..item_words];
        if list.len() <= self.rule.longest_list {
            return dispatch!(|kernels| self.link_pairs(kernels, list, item_of));
        }
        if self.rule.linking == Linking::Nearby {
            // This makes neighbours of equal sketches, and of many that are near.
            list.sort_unstable_by_key(|&entry| (&item_of(entry)[1..], entry));
            return dispatch!(|kernels| self.link_neighbours(kernels, list, item_of));
        }
        for &entry in &list[1..] {
            self.add_edge(item_of(list[0]), item_of(entry))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn link_pairs<'i>(
        &mut self,
        kernels: impl Kernels,
        list: &[u64],
        item_of: impl Fn(u64) -> &'i [u64],
    ) -> Result<()> {
        self.leaders.clear();
        for (later, &entry) in list.iter().enumerate() {
            self.leaders.push(later);
            let item = item_of(entry);
            for (earlier, &earlier_entry) in list[..later].iter().enumerate() {
                if self.leaders[earlier] != self.leaders[later]
                    && self.may_be_near(kernels, item_of(earlier_entry), item)
                {
                    self.add_edge(item_of(earlier_entry), item)?;
                    self.connect(earlier, later);
                }
            }
        }
        Ok(())
    }

    fn connect(&mut self, one: usize, other: usize) {
        let staying = self.leaders[one].min(self.leaders[other]);
        let going = self.leaders[one].max(self.leaders[other]);
        for leader in &mut self.leaders[going..] {
            if *leader == going {
                *leader = staying;
            }
        }
    }

    #[inline(always)]
    fn link_neighbours<'i>(
        &mut self,
        kernels: impl Kernels,
        list: &[u64],
        item_of: impl Fn(u64) -> &'i [u64],
    ) -> Result<()> {
        for (later, &entry) in list.iter().enumerate() {
            let item = item_of(entry);
            for &neighbour in list[..later].iter().rev().take(NEIGHBOURS) {
                if self.may_be_near(kernels, item_of(neighbour), item) {
                    self.add_edge(item_of(neighbour), item)?;
                    break;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn may_be_near(&self, kernels: impl Kernels, one: &[u64], other: &[u64]) -> bool {
        self.digest_shape.distance(kernels, &one[1..], &other[1..]) <= self.radius
    }

    fn add_edge(&mut self, one: &[u64], other: &[u64]) -> Result<()> {
        self.edges.add(one[0] & NUMBER_MASK, other[0] & NUMBER_MASK)
    }
}
