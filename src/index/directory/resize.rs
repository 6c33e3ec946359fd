//! Doubles or halves a directory in small *steps*, so that no update waits for all of it.
//!
//! The size follows the *id bound*, one more than the highest id in use, and not the number of
//! entries. That is because a smaller table has fewer bits for ids.
//!
//! A block drives each step, since lines that have split need its trie. It calls
//! [`Directory::begin_resize_step`], moves each line of the step, and calls
//! [`Directory::end_resize_step`].

use std::ops::Range;

use super::line::{CAPACITY_WITH_CHECKS, LINE_WORDS, NO_LINK};
use super::table::LineTable;
use super::table_update::InsertOutcome;
use super::{Directory, ResizeProgress};
use crate::index::posting::{KEY_BITS, Key, Posting};
use crate::index::route::KeyFilter;
use crate::simd::{Kernels, prefetch};

/// Above this many ids per line the directory doubles, just before the average line is full.
pub(in crate::index) const MAX_IDS_PER_LINE: usize = 14;
/// Below this many it halves. That leaves it under half full, so it does not soon double again.
const MIN_IDS_PER_LINE: usize = 3;
/// A directory of this many lines doubles no more. Its ids have 31 bits, which is enough for all.
pub(in crate::index) const MAX_LINES: usize = 1 << (KEY_BITS - 1);

/// While doubling, first lines are prefetched this far ahead, and their second lines half as far.
const DOUBLING_LOOKAHEAD: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::index) enum ResizeDirection {
    /// Each line is divided into two.
    Double,
    /// Each pair of lines is merged into one.
    Halve,
}

/// What is left to do once a line has been divided.
pub(in crate::index) enum Division {
    Done,
    /// The line has split, and only the trie knows how its postings divide. These are a key of
    /// each new line.
    Recount([Key; 2]),
    /// The new table needs checks, which only the sketches have.
    Reinsert(Vec<Posting>),
}

pub(in crate::index) struct ResizeStep {
    pub direction: ResizeDirection,
    /// The lines of the old table that are to be moved.
    pub lines: Range<usize>,
}

impl Directory {
    /// A quick test that spares most updates any further thought of resizing.
    #[inline(always)]
    pub fn may_need_resize(&self, id_bound: usize) -> bool {
        self.resize.is_some() || self.is_too_small(id_bound) || self.is_too_large(id_bound)
    }

    #[inline(always)]
    fn is_too_small(&self, id_bound: usize) -> bool {
        let max_ids_per_line = if self.table.has_checks {
            CAPACITY_WITH_CHECKS - 1
        } else {
            MAX_IDS_PER_LINE
        };
        id_bound > max_ids_per_line * self.table.line_count
    }

    #[inline(always)]
    fn is_too_large(&self, id_bound: usize) -> bool {
        id_bound < MIN_IDS_PER_LINE * self.table.line_count
    }

    /// The size to change to, if the present one is wrong and can change.
    #[inline(always)]
    fn wanted_line_count(&self, id_bound: usize) -> Option<usize> {
        let line_count = self.table.line_count;
        if self.is_too_small(id_bound) && line_count < MAX_LINES {
            Some(2 * line_count)
        } else if self.is_too_large(id_bound) && line_count > self.initial_lines {
            Some(line_count / 2)
        } else {
            None
        }
    }

    /// The next step of the resize that is under way, or the first of one that is due. It has at
    /// most `max_lines`, which must be even so that no pair of lines is parted.
    #[inline(always)]
    pub fn begin_resize_step(
        &mut self,
        filter: &KeyFilter,
        id_bound: usize,
        max_lines: usize,
    ) -> Option<ResizeStep> {
        if self.resize.is_none() {
            let new_line_count = self.wanted_line_count(id_bound)?;
            self.resize = Some(ResizeProgress {
                new_table: LineTable::new(new_line_count, filter),
                first_unmoved_key: 0,
                first_unmoved_line: 0,
            });
        }
        let resize = under_way(&mut self.resize);
        let direction = if resize.new_table.line_count > self.table.line_count {
            ResizeDirection::Double
        } else {
            ResizeDirection::Halve
        };
        let start = resize.first_unmoved_line;
        let end = self.table.line_count.min(start + max_lines);
        Some(ResizeStep {
            direction,
            lines: start..end,
        })
    }

    /// Frees the lines that the step has moved, and returns whether that completes the resize.
    #[inline(always)]
    pub fn end_resize_step(&mut self, step: &ResizeStep) -> bool {
        let end = step.lines.end;
        let resize = under_way(&mut self.resize);
        resize.first_unmoved_line = end;
        resize.first_unmoved_key = self.table.first_key(end);
        self.table.lines.release_below(end);
        if end < self.table.line_count {
            return false;
        }
        let finished = self.resize.take().expect("a resize is under way");
        self.table = finished.new_table;
        true
    }

    /// Moves a line into the two that replace it.
    #[inline(always)]
    pub fn divide_line(&mut self, kernels: impl Kernels, line: usize) -> Division {
        let resize = under_way(&mut self.resize);
        let old_lines = &self.table.lines;
        prefetch(&old_lines[line + DOUBLING_LOOKAHEAD]);
        prefetch(&old_lines[old_lines[line + DOUBLING_LOOKAHEAD / 2].link()]);

        let division = if old_lines[line].has_split() {
            Division::Recount([2 * line, 2 * line + 1].map(|half| resize.new_table.first_key(half)))
        } else if !resize.new_table.has_checks {
            copy_to_doubled_table(kernels, &self.table, line, &mut resize.new_table);
            return Division::Done;
        } else if self.table.has_checks {
            self.table.copy_with_checks(line, &mut resize.new_table);
            return Division::Done;
        } else {
            Division::Reinsert(self.table.postings(line).collect())
        };
        // The caller must find these keys in the new table, so it cannot wait for the step's end.
        resize.first_unmoved_key = self.table.first_key(line + 1);
        division
    }

    /// Replaces an even line and the next by one line, which has split if either of them has.
    /// Returns the postings that they held, which the caller must insert again.
    pub fn merge_lines(&mut self, even_line: usize) -> Vec<Posting> {
        let mut count_in_trie = 0;
        let mut postings = Vec::new();
        for line in [even_line, even_line + 1] {
            if self.table.lines[line].has_split() {
                count_in_trie += self.table.lines[line].count_in_trie();
            }
            postings.extend(self.table.postings(line));
        }
        let resize = under_way(&mut self.resize);
        resize.first_unmoved_key = self.table.first_key(even_line + 2);
        resize.new_table.reset_line(even_line / 2, count_in_trie);
        postings
    }
}

#[inline(always)]
fn under_way(resize: &mut Option<ResizeProgress>) -> &mut ResizeProgress {
    resize.as_mut().expect("a resize is under way")
}

/// Copies a line that has not split into lines `2 * line` and `2 * line + 1` of `new_table`.
#[inline(always)]
fn copy_to_doubled_table(
    kernels: impl Kernels,
    old_table: &LineTable,
    line: usize,
    new_table: &mut LineTable,
) {
    let old_lines = &old_table.lines;

    // All sixteen words are converted, postings or not, so that the compiler vectorises the loop.
    let source = &old_lines[line];
    let first_key = old_table.first_key(line);
    let keys_in_lower_line = new_table.first_key(2 * line + 1) - first_key;
    let mut repacked = [0; LINE_WORDS];
    let mut goes_to_upper_line = [0; LINE_WORDS];
    for (position, &packed) in source.words.iter().enumerate() {
        // Adding the key's bits to themselves shifts them up by one, which widens the id.
        repacked[position] = packed.wrapping_add(packed & !old_table.id_mask());
        let key_offset = old_table.key_offset(packed, first_key);
        goes_to_upper_line[position] = u32::from(key_offset >= keys_in_lower_line);
    }

    let upper_words = kernels.equal_slots(&goes_to_upper_line, 1, 1);
    for (half, words) in [!upper_words, upper_words].into_iter().enumerate() {
        let chosen = words & source.occupied();
        let target = &mut new_table.lines[2 * line + half];
        target.words = kernels.select_slots(&repacked, chosen);
        target.set_header(chosen.count_ones() as usize, NO_LINK);
    }

    if source.link() != NO_LINK {
        for &packed in old_lines[source.link()].postings() {
            let outcome = new_table.insert(old_table.unpack(packed, first_key), 0);
            debug_assert!(
                outcome == InsertOutcome::Inserted,
                "half of a line's keys fit where all of them did"
            );
        }
    }
}
