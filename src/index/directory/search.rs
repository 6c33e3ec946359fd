//! Finds a query's candidates in a directory.
//!
//! With an exact filter they are all in one line. Otherwise the search visits every line whose
//! prefix of the key the filter admits.

use super::line::{CacheLine, LINE_WORDS, NO_LINK, SPLIT_LINK};
use super::table::LineTable;
use super::{Directory, FIRST_LINE_LOOKAHEAD};
use crate::index::posting::{EntryId, Key, KeyDifference, Posting};
use crate::index::route::KeyFilter;
use crate::simd::{Kernels, prefetch, set_bits};

/// The lines of an inexact search are read this many at a time.
const TILE_LEN: usize = 32;

impl Directory {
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
            return table.search_line(kernels, filter, key, 0, visit);
        }

        let Some(resize) = &self.resize else {
            return self.table.search_near_lines(kernels, filter, key, visit);
        };

        // During a resize each table answers only for the keys that it holds at present.
        let mut met_split_line = false;
        for table in [&resize.new_table, &self.table] {
            for &difference in &table.line_differences {
                if self.is_table_of(table, key ^ difference) {
                    met_split_line |=
                        table.search_line(kernels, filter, key, difference, &mut visit);
                }
            }
        }
        met_split_line
    }

    #[inline(always)]
    fn is_table_of(&self, table: &LineTable, key: Key) -> bool {
        std::ptr::eq(table, self.table_of(key))
    }

    /// Inserts the postings that find room in their first lines and no equal key there. Returns the
    /// positions of the others, in order. The filter must be exact.
    ///
    /// That is the whole search and insert for most queries. The loop has no unpredictable branch,
    /// so many lines are on their way from memory at once. During a resize it inserts nothing.
    #[inline(always)]
    pub fn insert_where_alone(
        &mut self,
        kernels: impl Kernels,
        keys: &[Key],
        ids: &[EntryId],
    ) -> Vec<u32> {
        if self.resize.is_some() {
            return (0..keys.len() as u32).collect();
        }
        let table = &mut self.table;
        for &key in keys.iter().take(FIRST_LINE_LOOKAHEAD) {
            table.prefetch_first_line(key);
        }
        let mut others = vec![0; keys.len()];
        let mut other_count = 0;
        for (position, (&key, &id)) in keys.iter().zip(ids).enumerate() {
            if let Some(&ahead) = keys.get(position + FIRST_LINE_LOOKAHEAD) {
                table.prefetch_first_line(ahead);
            }
            let is_inserted = table.try_insert_alone(kernels, Posting { key, id });
            // Every position is written, but it stays only if the count moves past it.
            others[other_count] = position as u32;
            other_count += usize::from(!is_inserted);
        }
        others.truncate(other_count);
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
    /// As [`LineTable::search_line`] for every admitted line. Which lines have candidates or links
    /// cannot be predicted, so that is first found out for many lines without a branch.
    #[inline(always)]
    fn search_near_lines(
        &self,
        kernels: impl Kernels,
        filter: &KeyFilter,
        key: Key,
        mut visit: impl FnMut(EntryId),
    ) -> bool {
        let mut met_split_line = false;
        let mut to_read: Sieve<(&CacheLine, KeyDifference)> = Sieve::new((&CacheLine::EMPTY, 0));
        let mut linked = Sieve::new((NO_LINK, 0));
        let mut with_candidates = Sieve::new((&CacheLine::EMPTY, 0));
        for tile in self.line_differences.chunks(TILE_LEN) {
            for &difference in tile {
                let line = self.first_line(key ^ difference);
                prefetch(line);
                to_read.push_if(true, (line, difference));
            }
            // This reads the first lines, and then the second ones.
            while to_read.len > 0 {
                for &(line, difference) in to_read.take() {
                    let admitted = self.admitted_keys(kernels, filter, line, key, difference);
                    with_candidates.push_if(admitted != 0, (line, admitted));
                    linked.push_if(line.link() != NO_LINK, (line.link(), difference));
                }
                for &(link, difference) in linked.take() {
                    met_split_line |= link == SPLIT_LINK;
                    prefetch(&self.lines[link]);
                    to_read.push_if(link != SPLIT_LINK, (&self.lines[link], difference));
                }
                for &(line, admitted) in with_candidates.take() {
                    for position in set_bits(admitted.into()) {
                        visit(line.words[position % LINE_WORDS] & self.id_mask());
                    }
                }
            }
        }
        met_split_line
    }
}
