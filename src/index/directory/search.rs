//! Finds a query's candidates in a directory.
//!
//! With an exact filter they are all in one line. Otherwise the search visits every line whose
//! prefix of the key the filter admits.

use super::line::CacheLine;
use super::table::LineTable;
use super::{Directory, FIRST_LINE_LOOKAHEAD, SECOND_LINE_LOOKAHEAD};
use crate::index::posting::{EntryId, Key};
use crate::index::route::KeyFilter;
use crate::simd::{Kernels, prefetch};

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

        // During a resize each table answers only for the keys that it holds at present.
        let new_table = self.resize.as_ref().map(|resize| &resize.new_table);
        let mut met_split_line = false;
        for table in [new_table, Some(&self.table)] {
            let Some(table) = table else { continue };
            let differences = &table.line_differences;
            for difference in differences.iter().take(FIRST_LINE_LOOKAHEAD) {
                table.prefetch_first_line(key ^ difference);
            }
            for (current, &difference) in differences.iter().enumerate() {
                if let Some(ahead) = differences.get(current + FIRST_LINE_LOOKAHEAD) {
                    table.prefetch_first_line(key ^ ahead);
                }
                if let Some(ahead) = differences.get(current + SECOND_LINE_LOOKAHEAD) {
                    table.prefetch_second_line(key ^ ahead);
                }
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

    /// The positions in `keys` of those that may have candidates, in order.
    ///
    /// Most keys have none, which their first line shows. This loop finds that out without an
    /// unpredictable branch, so many lines are on their way from memory at once. It needs a single
    /// line for each key, so during a resize or with an inexact filter it rules out nothing.
    #[inline(always)]
    pub fn sift(&self, kernels: impl Kernels, filter: &KeyFilter, keys: &[Key]) -> Vec<u32> {
        if self.resize.is_some() || !filter.is_exact() {
            return (0..keys.len() as u32).collect();
        }
        let table = &self.table;
        let mut kept = vec![0; keys.len()];
        let mut kept_count = 0;
        let lines: Vec<&CacheLine> = keys.iter().map(|&key| table.first_line(key)).collect();
        for &line in lines.iter().take(FIRST_LINE_LOOKAHEAD) {
            prefetch(line);
        }
        for (position, (line, &key)) in lines.iter().zip(keys).enumerate() {
            if let Some(&ahead) = lines.get(position + FIRST_LINE_LOOKAHEAD) {
                prefetch(ahead);
            }
            // Any link means that there are more postings, in a second line or in the trie.
            let equal_keys = table.equal_keys(kernels, line, key);
            let may_have_candidates = (equal_keys | line.link() as u32) != 0;
            // Every position is written, but it stays only if the count moves past it.
            kept[kept_count] = position as u32;
            kept_count += usize::from(may_have_candidates);
        }
        kept.truncate(kept_count);
        kept
    }
}
