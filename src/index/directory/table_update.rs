//! Inserts into and removes from one table of lines.
//!
//! The table knows nothing of the trie. When a posting belongs there, the table only keeps count,
//! and tells its caller.

use super::line::{CacheLine, NO_LINK, PackedPosting, SPLIT_LINK};
use super::table::{FIRST_LINE_LOOKAHEAD, LineTable};
use crate::index::posting::{Check, EntryId, Key, Posting};
use crate::simd::{Kernels, set_bits};

#[must_use]
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::index) enum InsertOutcome {
    Inserted,
    /// Both lines are full and nothing has changed. The caller must split the line.
    LinesFull,
    /// The line has split. It has counted the posting, which the caller must put in the trie.
    BelongsInTrie,
}

#[must_use]
pub(in crate::index) enum RemoveOutcome {
    Removed,
    /// The line has split, and the caller must remove the posting from the trie. The line will then
    /// have `remaining` postings there.
    IsInTrie {
        remaining: usize,
    },
}

impl LineTable {
    /// Inserts a posting and returns true if its first line has room, as it usually does. The
    /// table must have no checks.
    #[inline(always)]
    pub fn try_insert_in_first_line(&mut self, posting: Posting) -> bool {
        let first = self.line_of(posting.key);
        let packed = self.pack(posting);
        self.lines[first].try_push(packed)
    }

    /// See [`Directory::insert_where_alone`](super::Directory::insert_where_alone).
    #[inline(always)]
    pub fn insert_where_alone(
        &mut self,
        kernels: impl Kernels,
        keys: &[Key],
        ids: &[EntryId],
    ) -> Vec<u32> {
        const MARKS_LEN: usize = u64::BITS as usize;

        if self.has_checks {
            return (0..keys.len() as u32).collect();
        }
        // The arithmetic has loops of its own, which the compiler vectorises.
        let mut line_numbers = vec![0; keys.len() + FIRST_LINE_LOOKAHEAD];
        for (number, &key) in line_numbers.iter_mut().zip(keys) {
            *number = self.line_of(key) as u32;
        }
        let mut postings = vec![0; keys.len()];
        for ((packed, &key), &id) in postings.iter_mut().zip(keys).zip(ids) {
            *packed = self.pack(Posting { key, id });
        }
        let key_mask = !self.id_mask();
        let mut lines = self.lines.view();

        let (first_few, ahead) = line_numbers.split_at(FIRST_LINE_LOOKAHEAD);
        for &number in first_few {
            lines.prefetch(number as usize);
        }
        let mut others = Vec::with_capacity(keys.len());
        let parts = postings
            .chunks(MARKS_LEN)
            .zip(line_numbers.chunks(MARKS_LEN));
        for (part, ((postings, numbers), ahead)) in parts.zip(ahead.chunks(MARKS_LEN)).enumerate() {
            let mut left_out = 0;
            for (bit, ((&packed, &number), &ahead)) in
                postings.iter().zip(numbers).zip(ahead).enumerate()
            {
                lines.prefetch(ahead as usize);
                let mut is_inserted = false;
                if let Some(line) = lines.get_mut(number as usize) {
                    let equal_keys = kernels.equal_slots(&line.words, key_mask, packed & key_mask);
                    is_inserted =
                        line.try_push_if(kernels, equal_keys & line.occupied() == 0, packed);
                }
                left_out |= u64::from(!is_inserted) << bit;
            }
            others.extend(set_bits(left_out).map(|bit| (part * MARKS_LEN + bit) as u32));
        }
        others
    }

    #[inline(always)]
    fn try_push(&mut self, line: usize, posting: Posting, check: Check) -> bool {
        let packed = self.pack(posting);
        if self.has_checks {
            self.lines[line].try_push_with_check(packed, check)
        } else {
            self.lines[line].try_push(packed)
        }
    }

    /// A table without checks ignores `check`.
    #[inline(always)]
    pub fn insert(&mut self, posting: Posting, check: Check) -> InsertOutcome {
        debug_assert!(posting.id <= self.id_mask());
        let first = self.line_of(posting.key);
        if self.try_push(first, posting, check) {
            return InsertOutcome::Inserted;
        }
        let second = match self.lines[first].link() {
            SPLIT_LINK => {
                let line = &mut self.lines[first];
                line.set_count_in_trie(line.count_in_trie() + 1);
                return InsertOutcome::BelongsInTrie;
            }
            NO_LINK => self.add_second_line(first),
            second => second,
        };
        if self.try_push(second, posting, check) {
            InsertOutcome::Inserted
        } else {
            InsertOutcome::LinesFull
        }
    }

    /// The posting must have been inserted.
    #[inline(always)]
    pub fn remove(&mut self, kernels: impl Kernels, posting: Posting) -> RemoveOutcome {
        let first = self.line_of(posting.key);
        let last = match self.lines[first].link() {
            SPLIT_LINK => {
                let line = &mut self.lines[first];
                let remaining = line.count_in_trie() - 1;
                line.set_count_in_trie(remaining);
                return RemoveOutcome::IsInTrie { remaining };
            }
            NO_LINK => first,
            second => second,
        };

        let packed = self.pack(posting);
        let mut holder = first;
        let mut found = equal_postings(kernels, &self.lines[first], packed);
        if found == 0 {
            holder = last;
            found = equal_postings(kernels, &self.lines[last], packed);
        }
        // The very last posting fills the gap, so a first line stays full while it has a second.
        let filler = self.lines[last].pop();
        let gap = found.trailing_zeros() as usize;
        self.lines[holder].words[gap] = filler;
        if self.has_checks {
            let check = self.lines[last].check(self.lines[last].len());
            self.lines[holder].set_check(gap, check);
        }

        if last != first && self.lines[last].len() == 0 {
            self.lines[first].set_link(NO_LINK);
            self.free_second_line(last);
        }
        RemoveOutcome::Removed
    }

    /// Drops the postings of a first line and its second. If `count_in_trie` is above zero, the
    /// line is then marked as split.
    pub fn reset_line(&mut self, line: usize, count_in_trie: usize) {
        if let Some(second) = self.lines[line].second_line() {
            self.free_second_line(second);
        }
        let link = if count_in_trie == 0 {
            NO_LINK
        } else {
            SPLIT_LINK
        };
        self.lines[line].set_count_in_trie(count_in_trie);
        self.lines[line].set_header(0, link);
    }

    /// Links an empty second line to a full first one, and returns its number.
    #[inline(always)]
    fn add_second_line(&mut self, first: usize) -> usize {
        let second;
        if self.first_free_line == NO_LINK {
            second = self.next_new_line;
            self.next_new_line += 1;
        } else {
            second = self.first_free_line;
            self.first_free_line = self.lines[second].next_free();
        }
        self.lines[first].set_link(second);
        second
    }

    fn free_second_line(&mut self, second: usize) {
        self.lines[second].make_free(self.first_free_line);
        self.first_free_line = second;
    }
}

/// A bit for each posting of `line` that is `packed`.
#[inline(always)]
fn equal_postings(kernels: impl Kernels, line: &CacheLine, packed: PackedPosting) -> u32 {
    kernels.equal_slots(&line.words, u32::MAX, packed) & line.occupied()
}
