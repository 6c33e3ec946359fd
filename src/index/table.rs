//! The top levels of a trie, collapsed into an array of leaves of one cache line each.
//!
//! Lines share out the keys in order. An entry holds an id and the low bits of its key; the line
//! implies the rest. A full line links to a second one, and when that fills too the line splits:
//! its keys then live in the block's [`Trie`](super::trie::Trie).

use super::key::{KEY_BITS, KeyFilter};
use super::line::{LINE_ENTRIES, Line, Lines, SPLIT};
use crate::simd::{Kernels, prefetch, set_bits};

/// The mean entries per line at which the table doubles.
pub(super) const MAX_LOAD: usize = 14;
/// Ids have 31 bits in a table of this many lines.
pub(super) const MAX_LINES: usize = 1 << (KEY_BITS - 1);

/// Why [`Table::insert`] did not take an entry.
pub(super) enum Refusal {
    Full,
    Split,
}

pub(super) struct Table {
    /// The first lines, then the second ones.
    pages: Lines,
    lines: usize,
    id_bits: u32,
    /// The end of the second lines that have ever been used, and a chain of free ones.
    used: usize,
    free: usize,
    /// The differences between a key's line and the others that a search visits.
    pub neighbours: Vec<u32>,
}

impl Table {
    /// Unless the filter is exact, `lines` must be a power of two.
    pub(super) fn new(lines: usize, filter: &KeyFilter) -> Self {
        let (pages, neighbours) = (Lines::default(), filter.neighbours(lines.ilog2()));
        let id_bits = 32 - KEY_BITS + lines.ilog2();
        Self {
            pages,
            lines,
            id_bits,
            used: lines,
            free: 0,
            neighbours,
        }
    }

    pub(super) fn lines(&self) -> usize {
        self.lines
    }

    /// Gives back the memory of the lines before `line`, which have been moved.
    pub(super) fn release_below(&mut self, line: usize) {
        self.pages.release_below(line);
    }

    pub(super) fn memory_usage(&self) -> usize {
        self.pages.memory_usage() + 4 * self.neighbours.capacity()
    }

    #[inline(always)]
    pub(super) fn line_of(&self, key: u32) -> usize {
        ((u64::from(key) * self.lines as u64) >> KEY_BITS) as usize
    }

    #[inline(always)]
    pub(super) fn first_key(&self, line: usize) -> u32 {
        ((line as u64) << KEY_BITS).div_ceil(self.lines as u64) as u32
    }

    #[inline(always)]
    fn id_mask(&self) -> u32 {
        (1 << self.id_bits) - 1
    }

    /// How far an entry's key is past `first_key`, which is that of its line.
    #[inline(always)]
    fn key_offset(&self, entry: u32, first_key: u32) -> u32 {
        entry.wrapping_sub(first_key << self.id_bits) >> self.id_bits
    }

    #[inline(always)]
    pub(super) fn first_line(&self, key: u32) -> &Line {
        &self.pages[self.line_of(key)]
    }

    /// Once the first line has arrived. Without a second line this asks for line zero, which is
    /// cheaper than a branch.
    #[inline(always)]
    pub(super) fn prefetch_second(&self, key: u32) {
        prefetch(&self.pages[self.first_line(key).link()]);
    }

    /// The entries of `line` that have exactly this key, as a bit for each slot.
    #[inline(always)]
    pub(super) fn equal_keys(&self, kernels: impl Kernels, line: &Line, key: u32) -> u32 {
        kernels.equal_slots(&line.0, !self.id_mask(), key << self.id_bits) & line.occupied()
    }

    /// [`Table::insert`] for the usual case of a first line with room.
    #[inline(always)]
    pub(super) fn try_insert(&mut self, key: u32, id: u32) -> bool {
        let (first, entry) = (self.line_of(key), key << self.id_bits | id);
        self.pages[first].push(entry)
    }

    /// Visits the ids in the line of `key ^ neighbour` whose keys `filter` admits. Returns
    /// whether the line has split.
    #[inline(always)]
    pub(super) fn search(
        &self,
        kernels: impl Kernels,
        filter: &KeyFilter,
        (key, neighbour): (u32, u32),
        mut visit: impl FnMut(u32),
    ) -> bool {
        let pages = &self.pages;
        let mut line = &pages[self.line_of(key ^ neighbour)];
        loop {
            let admitted = if filter.is_exact() {
                self.equal_keys(kernels, line, key)
            } else {
                let mut differences = line.0;
                for entry in &mut differences {
                    *entry = (*entry ^ key << self.id_bits) >> self.id_bits | neighbour;
                }
                kernels.equal_slots(&filter.refusals(&differences), u32::MAX, 0)
            };
            for slot in set_bits((admitted & line.occupied()).into()) {
                visit(line.0[slot % 16] & self.id_mask());
            }
            match line.link() {
                0 => return false,
                SPLIT => return true,
                second => line = &pages[second],
            }
        }
    }

    /// A line that has split counts the entry, which the caller must put in the trie.
    #[inline(always)]
    pub(super) fn insert(&mut self, key: u32, id: u32) -> Result<(), Refusal> {
        debug_assert!(id <= self.id_mask());
        if self.try_insert(key, id) {
            return Ok(());
        }
        let (first, entry) = (self.line_of(key), key << self.id_bits | id);
        let second = match self.pages[first].link() {
            SPLIT => {
                self.pages[first].0[0] += 1;
                return Err(Refusal::Split);
            }
            0 => self.link_second_line(first),
            second => second,
        };
        if self.pages[second].push(entry) {
            Ok(())
        } else {
            Err(Refusal::Full)
        }
    }

    #[inline(always)]
    fn link_second_line(&mut self, first: usize) -> usize {
        let mut second = self.free;
        if second == 0 {
            second = self.used;
            self.used += 1;
        } else {
            self.free = self.pages[second].0[0] as usize;
        }
        self.pages[first].set_header(LINE_ENTRIES, second);
        second
    }

    fn free_second_line(&mut self, second: usize) {
        self.pages[second].0[0] = self.free as u32;
        self.pages[second].set_header(0, 0);
        self.free = second;
    }

    /// Removes an entry. If its line has split, returns how many it has left in the trie once the
    /// caller has removed this one.
    #[inline(always)]
    pub(super) fn remove(&mut self, kernels: impl Kernels, key: u32, id: u32) -> Option<usize> {
        let (first, entry) = (self.line_of(key), key << self.id_bits | id);
        let pages = &mut self.pages;
        let last = match pages[first].link() {
            SPLIT => {
                pages[first].0[0] -= 1;
                return Some(pages[first].0[0] as usize);
            }
            0 => first,
            second => second,
        };
        let mut holder = first;
        let mut found =
            kernels.equal_slots(&pages[first].0, u32::MAX, entry) & pages[first].occupied();
        if found == 0 {
            holder = last;
            found = kernels.equal_slots(&pages[last].0, u32::MAX, entry) & pages[last].occupied();
        }
        pages[holder].0[found.trailing_zeros() as usize] = pages[last].pop();
        if last != first && pages[last].len() == 0 {
            pages[first].set_header(LINE_ENTRIES, 0);
            self.free_second_line(last);
        }
        None
    }

    /// How many of the line's entries are in the trie, if it has split.
    #[inline(always)]
    pub(super) fn split_len(&self, line: usize) -> Option<usize> {
        (self.pages[line].link() == SPLIT).then(|| self.pages[line].0[0] as usize)
    }

    /// The keys and ids in a line and its second.
    pub(super) fn entries(&self, line: usize) -> impl Iterator<Item = (u32, u32)> {
        let (first, first_key) = (&self.pages[line], self.first_key(line));
        let second = (!matches!(first.link(), 0 | SPLIT)).then(|| &self.pages[first.link()]);
        let entries = std::iter::once(first)
            .chain(second)
            .flat_map(|line| &line.0[..line.len()]);
        entries.map(move |&entry| {
            (
                first_key + self.key_offset(entry, first_key),
                entry & self.id_mask(),
            )
        })
    }

    /// Empties a line. With `in_trie` above zero it has split, with that many entries.
    pub(super) fn reset(&mut self, line: usize, in_trie: usize) {
        let link = self.pages[line].link();
        if !matches!(link, 0 | SPLIT) {
            self.free_second_line(link);
        }
        self.pages[line].0[0] = in_trie as u32;
        self.pages[line].set_header(0, if in_trie == 0 { 0 } else { SPLIT });
    }

    /// Copies a line that has not split into the two that replace it in a table twice the size.
    #[inline(always)]
    pub(super) fn halve_line(&self, kernels: impl Kernels, line: usize, wider: &mut Self) {
        let (source, first_key) = (&self.pages[line], self.first_key(line));
        prefetch(&self.pages[line + 64]);
        prefetch(&self.pages[self.pages[line + 32].link()]);
        let lower_keys = wider.first_key(2 * line + 1) - first_key;
        let (mut entries, mut is_upper) = ([0; 16], [0; 16]);
        for (slot, &entry) in source.0.iter().enumerate() {
            entries[slot] = entry.wrapping_add(entry & !self.id_mask());
            is_upper[slot] = u32::from(self.key_offset(entry, first_key) >= lower_keys);
        }
        let upper = kernels.equal_slots(&is_upper, 1, 1);
        for (half, chosen) in [!upper, upper].into_iter().enumerate() {
            let (target, chosen) = (
                &mut wider.pages[2 * line + half],
                chosen & source.occupied(),
            );
            target.0 = kernels.select_slots(&entries, chosen);
            target.set_header(chosen.count_ones() as usize, 0);
        }
        if source.link() != 0 {
            let second = &self.pages[source.link()];
            for &entry in &second.0[..second.len()] {
                let key = first_key + self.key_offset(entry, first_key);
                let placed = wider.insert(key, entry & self.id_mask());
                debug_assert!(
                    placed.is_ok(),
                    "half a line's keys fit where all of them did"
                );
            }
        }
    }
}
