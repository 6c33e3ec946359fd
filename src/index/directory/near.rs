//! The search of a filter that allows errors, which reads many lines for one key.
//!
//! Which lines have candidates or links cannot be predicted. So that is first found out for a *tile*
//! of lines without a branch, by counting errors. The whole filter then sees the few that pass.

use std::ops::Range;

use super::line::{CacheLine, LINE_WORDS, NO_LINK};
use super::table::{LineTable, NearLine};
use crate::index::posting::{EntryId, Key};
use crate::index::route::{ErrorCounter, KeyFilter};
use crate::simd::{Kernels, prefetch, set_bits};

const TILE_LEN: usize = 32;
/// The caller prefetches this many lines, and the search the rest.
pub(super) const LINES_PREFETCHED: usize = 2 * TILE_LEN;

impl LineTable {
    /// Visits the admitted postings of every admitted line within the keys `held`. Returns whether
    /// any of those lines has split.
    #[inline(always)]
    pub fn search_near_lines(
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
        let query = NearQuery {
            counter: filter.error_counter(self.id_bits),
            packed_key: self.pack_key(key),
        };
        let mut met_split_line = false;
        let mut ahead = self.near_lines.iter().skip(LINES_PREFETCHED);
        for tile in self.near_lines.chunks(TILE_LEN) {
            for near in ahead.by_ref().take(TILE_LEN) {
                self.prefetch_first_line(key ^ near.difference);
            }
            let mut worth_a_look = 0;
            for (position, &near) in tile.iter().enumerate() {
                let line = self.first_line(key ^ near.difference);
                // Without a link this asks for some other line, which is cheaper than a branch.
                prefetch(&self.lines[line.link()]);
                let has_link = line.link() != NO_LINK;
                let has_close_posting = query.close_postings(kernels, line, near) != 0;
                worth_a_look |= u64::from(has_link | has_close_posting) << position;
            }

            for near in set_bits(worth_a_look).map(|position| tile[position]) {
                if !held.contains(&(key ^ near.difference)) {
                    continue;
                }
                let mut next = Some(self.first_line(key ^ near.difference));
                while let Some(line) = next {
                    for position in set_bits(query.close_postings(kernels, line, near).into()) {
                        // The remainder changes nothing, but it spares a bounds check.
                        let packed = line.words[position % LINE_WORDS];
                        let stored_difference = (packed ^ query.packed_key) >> self.id_bits;
                        if filter.admits(near.difference | stored_difference) {
                            visit(packed & self.id_mask());
                        }
                    }
                    met_split_line |= line.has_split();
                    next = line.second_line().map(|second| &self.lines[second]);
                }
            }
        }
        met_split_line
    }
}

/// A key, as it is compared with packed postings.
#[derive(Clone, Copy)]
struct NearQuery {
    counter: ErrorCounter,
    packed_key: u32,
}

impl NearQuery {
    /// A bit for each posting of `line` whose stored bits have few enough errors.
    #[inline(always)]
    fn close_postings(self, kernels: impl Kernels, line: &CacheLine, near: NearLine) -> u32 {
        let mut excess = line.words;
        for word in &mut excess {
            let errors = self.counter.count(*word ^ self.packed_key);
            *word = errors.saturating_sub(near.errors_left);
        }
        kernels.equal_slots(&excess, u32::MAX, 0) & line.occupied()
    }
}
