//! Finds a query's candidates in a directory.
//!
//! With an exact filter they are all in one line. Otherwise the search visits every line whose
//! prefix of the key the filter admits.

use super::Directory;
use super::near::LINES_PREFETCHED;
use crate::index::posting::{Check, EntryId, Key};
use crate::index::route::KeyFilter;
use crate::simd::Kernels;

impl Directory {
    /// Starts loading the first lines that a search for `key` will read.
    #[inline(always)]
    pub fn prefetch_for_search(&self, key: Key) {
        let table = self.table_of(key);
        for near in table.near_lines.iter().take(LINES_PREFETCHED) {
            table.prefetch_first_line(key ^ near.difference);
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
