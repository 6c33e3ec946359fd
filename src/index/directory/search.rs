//! Finds a query's candidates in a directory.
//!
//! With an exact filter they are all in one line. Otherwise the search visits every line whose
//! prefix of the key the filter admits.

use std::ops::Range;

use super::Directory;
use super::line::{LINE_WORDS, NO_LINK, SPLIT_LINK};
use super::table::LineTable;
use crate::index::posting::{Check, EntryId, Key};
use crate::index::route::KeyFilter;
use crate::simd::{Kernels, prefetch, set_bits};

/// The lines of an inexact search are read this many at a time.
const TILE_LEN: usize = 32;
/// The caller prefetches this many of them, and the search the rest.
const LINES_PREFETCHED: usize = 2 * TILE_LEN;
/// No table has a line of this number, so it reads as empty.
const EMPTY_LINE: usize = SPLIT_LINK;

impl Directory {
    /// Starts loading the first lines that a search for `key` will read.
    #[inline(always)]
    pub fn prefetch_for_search(&self, key: Key) {
        let table = self.table_of(key);
        for difference in table.line_differences.iter().take(LINES_PREFETCHED) {
            table.prefetch_first_line(key ^ difference);
        }
    }

    /// Visits the id of each posting whose key the filter admits. Returns whether a line on the way
    /// has split, in which case the trie must be searched as well.
    #[inline(always)]
    pub fn search(
        &self,
        kernels: impl Kernels,
        filter: &KeyFilter,
        key: Key,
        mut visit: impl FnMut(EntryId),
    ) -> bool {
        if filter.is_exact() {
            let table = self.table_of(key);
            return table.search_line(kernels, key, visit);
        }

        // During a resize each table answers only for the keys that it holds at present.
        let mut first_unmoved_key = 0;
        let mut met_split_line = false;
        if let Some(resize) = &self.resize {
            first_unmoved_key = resize.first_unmoved_key;
            let moved = 0..first_unmoved_key;
            let table = &resize.new_table;
            met_split_line = table.search_near_lines(kernels, filter, key, moved, &mut visit);
        }
        let unmoved = first_unmoved_key..Key::MAX;
        met_split_line
            | self
                .table
                .search_near_lines(kernels, filter, key, unmoved, visit)
    }

    /// As [`Directory::search`], without the postings whose checks show that they came by chance.
    /// Also returns how many those are.
    #[inline(always)]
    pub fn search_with_check(
        &self,
        kernels: impl Kernels,
        filter: &KeyFilter,
        key: Key,
        check_of: impl FnOnce() -> Check,
        visit: impl FnMut(EntryId),
    ) -> (bool, usize) {
        let table = self.table_of(key);
        if !table.has_checks {
            return (self.search(kernels, filter, key, visit), 0);
        }
        let by_chance = table.search_with_check(kernels, key, check_of(), visit);
        (table.first_line(key).has_split(), by_chance)
    }

    /// Inserts the postings that find room in their first lines and no equal key there. Returns the
    /// positions of the others, in order. The filter must be exact.
    ///
    /// That is the whole search and insert for most queries. The loop has no unpredictable branch,
    /// so many lines are on their way from memory at once. A table with checks takes none.
    #[inline(always)]
    pub fn insert_where_alone(
        &mut self,
        kernels: impl Kernels,
        keys: &[Key],
        ids: &[EntryId],
    ) -> Vec<u32> {
        let Some(resize) = &mut self.resize else {
            return self.table.insert_where_alone(kernels, keys, ids);
        };
        let mut others = Vec::new();
        for (table, has_moved) in [(&mut resize.new_table, true), (&mut self.table, false)] {
            let mut positions = vec![0; keys.len()];
            let mut count = 0;
            for (position, &key) in keys.iter().enumerate() {
                // Every position is written, but it stays only if the count moves past it.
                positions[count] = position;
                count += usize::from((key < resize.first_unmoved_key) == has_moved);
            }
            let own = positions[..count].iter();
            let (keys, ids): (Vec<_>, Vec<_>) = own.map(|&at| (keys[at], ids[at])).unzip();
            let left_out = table.insert_where_alone(kernels, &keys, &ids);
            others.extend(left_out.iter().map(|&at| positions[at as usize] as u32));
        }
        others.sort();
        others
    }
}

/// A list that is filled without a branch: every item is written, and stays only if it is wanted.
struct Sieve<T> {
    items: [T; TILE_LEN],
    len: usize,
}

impl<T: Copy> Sieve<T> {
    #[inline(always)]
    fn new(filler: T) -> Self {
        Self {
            items: [filler; TILE_LEN],
            len: 0,
        }
    }

    #[inline(always)]
    fn push_if(&mut self, is_wanted: bool, item: T) {
        // The remainder changes nothing, but it spares a bounds check.
        self.items[self.len % TILE_LEN] = item;
        self.len += usize::from(is_wanted);
    }

    /// Leaves it empty.
    #[inline(always)]
    fn take(&mut self) -> &[T] {
        &self.items[..std::mem::take(&mut self.len)]
    }
}

impl LineTable {
    /// Visits the admitted postings of every admitted line within the keys `held`. Which lines
    /// have candidates or links cannot be predicted, so that is first found out for many lines
    /// without a branch.
    #[inline(always)]
    fn search_near_lines(
        &self,
        kernels: impl Kernels,
        filter: &KeyFilter,
        key: Key,
        held: Range<Key>,
        mut visit: impl FnMut(EntryId),
    ) -> bool {
        if key | self.varied_bits < held.start || key & !self.varied_bits >= held.end {
            return false;
        }
        let mut met_split_line = false;
        let mut linked = Sieve::new((0, 0));
        let mut with_candidates = Sieve::new((0, 0));
        let mut ahead = self.line_differences.iter().skip(LINES_PREFETCHED);
        for tile in self.line_differences.chunks(TILE_LEN) {
            for &difference in ahead.by_ref().take(TILE_LEN) {
                self.prefetch_first_line(key ^ difference);
            }
            for &difference in tile {
                let mut number = self.line_of(key ^ difference);
                if !held.contains(&(key ^ difference)) {
                    number = EMPTY_LINE;
                }
                let line = &self.lines[number];
                let admitted = self.admitted_keys(kernels, filter, line, key, difference);
                with_candidates.push_if(admitted != 0, (number as u32, admitted));
                linked.push_if(line.link() != NO_LINK, (line.link() as u32, difference));
            }
            let linked = linked.take();
            for &(link, _) in linked {
                prefetch(&self.lines[link as usize]);
            }
            self.visit_candidates(with_candidates.take(), &mut visit);

            for &(link, difference) in linked {
                // The link of a line that has split names no line, and so reads as empty.
                met_split_line |= link as usize == SPLIT_LINK;
                let line = &self.lines[link as usize];
                let admitted = self.admitted_keys(kernels, filter, line, key, difference);
                with_candidates.push_if(admitted != 0, (link, admitted));
            }
            self.visit_candidates(with_candidates.take(), &mut visit);
        }
        met_split_line
    }

    /// `lines` has the number of each line, and a bit for each of its candidates.
    #[inline(always)]
    fn visit_candidates(&self, lines: &[(u32, u32)], visit: &mut impl FnMut(EntryId)) {
        for &(number, admitted) in lines {
            let line = &self.lines[number as usize];
            for position in set_bits(admitted.into()) {
                visit(line.words[position % LINE_WORDS] & self.id_mask());
            }
        }
    }
}
