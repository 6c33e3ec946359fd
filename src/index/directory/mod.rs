//! A block's *directory*: the top levels of its trie, collapsed into an array of cache lines.
//!
//! Each line holds the postings of a range of keys, so looking up a key takes one cache miss and
//! one vector compare. A line that fills up links to a second line. When that fills too, the line
//! *splits*: the block moves its postings into the trie, and the line only counts them.
//!
//! A posting takes four bytes, or about seven with the free room in its line. A large table adds
//! `checks`. The directory doubles
//! and halves with the index, a few lines at a time, so it has two tables during a `resize`.

mod checks;
mod line;
mod line_array;
mod near;
mod resize;
mod search;
mod table;
mod table_update;

use std::ops::Range;

pub(super) use line::LINE_CAPACITY;
pub(super) use resize::{Division, MAX_IDS_PER_LINE, MAX_LINES, ResizeDirection};
use table::{FIRST_LINE_LOOKAHEAD, LineTable};
pub(super) use table_update::{InsertOutcome, RemoveOutcome};

use super::posting::{Check, Key, Posting};
use super::route::KeyFilter;
use crate::simd::Kernels;

/// No directory has fewer lines than this.
pub(super) const MIN_LINES: usize = 64;

/// A second line can be prefetched only once the first line, which names it, has arrived.
const SECOND_LINE_LOOKAHEAD: usize = FIRST_LINE_LOOKAHEAD / 2;

pub(super) struct Directory {
    table: LineTable,
    resize: Option<ResizeProgress>,
    /// The size at which it starts, and below which it never shrinks.
    initial_lines: usize,
}

/// A resize that is under way. Lines move to the new table in order.
struct ResizeProgress {
    new_table: LineTable,
    /// The keys below this one are in the new table, and the others are still in the old.
    first_unmoved_key: Key,
    /// The line of the old table at which the next step starts.
    first_unmoved_line: usize,
}

impl Directory {
    pub fn new(initial_lines: usize, filter: &KeyFilter) -> Self {
        Self {
            table: LineTable::new(initial_lines, filter),
            resize: None,
            initial_lines,
        }
    }

    /// Drops all postings and gives back their memory.
    pub fn clear(&mut self, filter: &KeyFilter) {
        *self = Self::new(self.initial_lines, filter);
    }

    pub fn memory_usage(&self) -> usize {
        let mut bytes = self.table.memory_usage();
        if let Some(resize) = &self.resize {
            bytes += resize.new_table.memory_usage();
        }
        bytes
    }

    #[inline(always)]
    fn table_of(&self, key: Key) -> &LineTable {
        if let Some(resize) = &self.resize
            && key < resize.first_unmoved_key
        {
            return &resize.new_table;
        }
        &self.table
    }

    #[inline(always)]
    fn table_of_mut(&mut self, key: Key) -> &mut LineTable {
        if let Some(resize) = &mut self.resize
            && key < resize.first_unmoved_key
        {
            return &mut resize.new_table;
        }
        &mut self.table
    }

    #[inline(always)]
    pub fn has_checks(&self) -> bool {
        self.table.has_checks
    }

    /// `check_of` is called only if the posting's table has checks.
    #[inline(always)]
    pub fn insert(&mut self, posting: Posting, check_of: impl FnOnce() -> Check) -> InsertOutcome {
        let table = self.table_of_mut(posting.key);
        let check = if table.has_checks { check_of() } else { 0 };
        table.insert(posting, check)
    }

    #[inline(always)]
    pub fn remove(&mut self, kernels: impl Kernels, posting: Posting) -> RemoveOutcome {
        self.table_of_mut(posting.key).remove(kernels, posting)
    }

    /// Inserts the postings that find room in their first lines, and leaves the others in the list.
    ///
    /// The loop has no unpredictable branch, so many lines are on their way from memory at once.
    /// It inserts nothing during a resize, or if the table has checks.
    #[inline(always)]
    pub fn insert_where_room(&mut self, postings: &mut Vec<Posting>) {
        if self.resize.is_some() || self.has_checks() {
            return;
        }
        let table = &mut self.table;
        for posting in postings.iter().take(FIRST_LINE_LOOKAHEAD) {
            table.prefetch_first_line(posting.key);
        }
        let mut left_over = 0;
        for current in 0..postings.len() {
            if let Some(ahead) = postings.get(current + FIRST_LINE_LOOKAHEAD) {
                table.prefetch_first_line(ahead.key);
            }
            // Every posting is copied down, but it stays there only if the count moves past it.
            let posting = postings[current];
            postings[left_over] = posting;
            let is_inserted = table.try_insert_in_first_line(posting);
            left_over += usize::from(!is_inserted);
        }
        postings.truncate(left_over);
    }

    /// Splits the line in which `newcomer` found no room, and returns the postings that it held.
    /// The caller must put those and the newcomer in the trie.
    pub fn split_line(&mut self, newcomer: Posting) -> Vec<Posting> {
        let table = self.table_of_mut(newcomer.key);
        let line = table.line_of(newcomer.key);
        let postings: Vec<Posting> = table.postings(line).collect();
        table.reset_line(line, postings.len() + 1);
        postings
    }

    /// Empties the line of `key`. If `count_in_trie` is above zero, it is then marked as split.
    pub fn reset_line(&mut self, key: Key, count_in_trie: usize) {
        let table = self.table_of_mut(key);
        table.reset_line(table.line_of(key), count_in_trie);
    }

    /// All the keys that share a line with `key`.
    pub fn keys_in_same_line(&self, key: Key) -> Range<Key> {
        let table = self.table_of(key);
        table.keys_of(table.line_of(key))
    }

    /// Whether the postings with this key are in the trie.
    #[inline(always)]
    pub fn has_split(&self, key: Key) -> bool {
        self.table_of(key).first_line(key).has_split()
    }

    #[inline(always)]
    pub fn prefetch_first_line(&self, key: Key) {
        self.table_of(key).prefetch_first_line(key);
    }

    #[inline(always)]
    pub fn prefetch_second_line(&self, key: Key) {
        self.table_of(key).prefetch_second_line(key);
    }

    /// Starts loading the lines that the items after the `current` one will need. A loop over
    /// `items` calls this at each step.
    #[inline(always)]
    pub fn prefetch_ahead<T>(&self, items: &[T], current: usize, key_of: impl Fn(&T) -> Key) {
        if current == 0 {
            for item in items.iter().take(FIRST_LINE_LOOKAHEAD) {
                self.prefetch_first_line(key_of(item));
            }
            for item in items.iter().take(SECOND_LINE_LOOKAHEAD) {
                self.prefetch_second_line(key_of(item));
            }
        }
        if let Some(item) = items.get(current + FIRST_LINE_LOOKAHEAD) {
            self.prefetch_first_line(key_of(item));
        }
        if let Some(item) = items.get(current + SECOND_LINE_LOOKAHEAD) {
            self.prefetch_second_line(key_of(item));
        }
    }
}
