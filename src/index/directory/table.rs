//! A directory of one fixed size: its layout, and reading it. `table_update` changes it.
//!
//! The *first lines* share out the keys in order, in equal ranges. A first line that is full links
//! to a *second line*; those come after all the first ones, and are reused through a free list.
//!
//! A posting is packed into 32 bits, with its id below the low bits of its key. The key's high bits
//! are dropped, since no two keys of one line agree in all the bits that are kept.

use std::iter;
use std::ops::Range;

use super::line::{CacheLine, LINE_WORDS, NO_LINK, PackedPosting, SPLIT_LINK};
use super::line_array::LineArray;
use crate::index::posting::{EntryId, KEY_BITS, Key, KeyDifference, Posting};
use crate::index::route::KeyFilter;
use crate::simd::{Kernels, prefetch, set_bits};

/// Smaller tables have no checks, since the memory matters more. This size is first reached at 59
/// million entries. The tests need to reach it too.
const FEWEST_LINES_WITH_CHECKS: usize = if cfg!(test) { 256 } else { 1 << 23 };
/// When many keys are handled in a row, first lines are prefetched this many keys ahead.
pub(super) const FIRST_LINE_LOOKAHEAD: usize = 128;

/// The line of `key ^ difference`, for any key that is searched for.
#[derive(Clone, Copy, Default)]
pub(super) struct NearLine {
    pub difference: KeyDifference,
    /// The errors that its postings may have in their stored bits.
    pub errors_left: u32,
}

pub(super) struct LineTable {
    pub lines: LineArray,
    /// The number of first lines.
    pub line_count: usize,
    /// See `checks`.
    pub has_checks: bool,
    /// The bits of a packed posting that hold the id.
    pub id_bits: u32,
    /// The lowest number that has never been used for a second line.
    pub next_new_line: usize,
    /// The head of the list of free second lines, or [`NO_LINK`].
    pub first_free_line: usize,
    /// A search visits each of these.
    pub near_lines: Vec<NearLine>,
    /// The bits that any of their differences has.
    pub varied_bits: KeyDifference,
}

impl LineTable {
    /// Unless the filter is exact, `line_count` must be a power of two, so that a line stands for a
    /// prefix of the key.
    pub fn new(line_count: usize, filter: &KeyFilter) -> Self {
        let implied_key_bits = line_count.ilog2();
        let stored_key_bits = KEY_BITS - implied_key_bits;
        let differences = filter.prefix_differences(implied_key_bits);
        let near_line = |&difference: &KeyDifference| NearLine {
            difference,
            errors_left: filter.errors_left(difference),
        };
        Self {
            lines: LineArray::default(),
            line_count,
            has_checks: filter.is_for_hashes && line_count >= FEWEST_LINES_WITH_CHECKS,
            id_bits: u32::BITS - stored_key_bits,
            next_new_line: line_count,
            first_free_line: NO_LINK,
            varied_bits: differences.iter().fold(0, |all, one| all | one),
            near_lines: differences.iter().map(near_line).collect(),
        }
    }

    pub fn memory_usage(&self) -> usize {
        self.lines.memory_usage() + size_of::<NearLine>() * self.near_lines.capacity()
    }

    /// The number of the first line for `key`.
    #[inline(always)]
    pub fn line_of(&self, key: Key) -> usize {
        ((u64::from(key) * self.line_count as u64) >> KEY_BITS) as usize
    }

    /// The lowest key that belongs to `line`.
    #[inline(always)]
    pub fn first_key(&self, line: usize) -> Key {
        ((line as u64) << KEY_BITS).div_ceil(self.line_count as u64) as Key
    }

    #[inline(always)]
    pub fn keys_of(&self, line: usize) -> Range<Key> {
        self.first_key(line)..self.first_key(line + 1)
    }

    #[inline(always)]
    pub fn id_mask(&self) -> u32 {
        (1 << self.id_bits) - 1
    }

    /// A key as it lies in a packed posting. Its high bits are shifted out.
    #[inline(always)]
    pub fn pack_key(&self, key: Key) -> u32 {
        key << self.id_bits
    }

    #[inline(always)]
    pub fn pack(&self, posting: Posting) -> PackedPosting {
        self.pack_key(posting.key) | posting.id
    }

    /// `first_key` is that of the line in which the posting lies.
    #[inline(always)]
    pub fn unpack(&self, packed: PackedPosting, first_key: Key) -> Posting {
        Posting {
            key: first_key + self.key_offset(packed, first_key),
            id: packed & self.id_mask(),
        }
    }

    /// How far a posting's key is past the first key of its line. The subtraction wraps, so the
    /// missing high bits do not matter.
    #[inline(always)]
    pub fn key_offset(&self, packed: PackedPosting, first_key: Key) -> u32 {
        packed.wrapping_sub(self.pack_key(first_key)) >> self.id_bits
    }

    #[inline(always)]
    pub fn first_line(&self, key: Key) -> &CacheLine {
        &self.lines[self.line_of(key)]
    }

    #[inline(always)]
    pub fn prefetch_first_line(&self, key: Key) {
        prefetch(self.first_line(key));
    }

    /// This reads the first line, so that should have arrived. If there is no second line, it asks
    /// for some other line, which does no harm and is cheaper than a branch.
    #[inline(always)]
    pub fn prefetch_second_line(&self, key: Key) {
        prefetch(&self.lines[self.first_line(key).link()]);
    }

    /// A bit for each posting of `line` that has exactly this key.
    #[inline(always)]
    pub fn equal_keys(&self, kernels: impl Kernels, line: &CacheLine, key: Key) -> u32 {
        let equal_words = kernels.equal_slots(&line.words, !self.id_mask(), self.pack_key(key));
        equal_words & line.occupied()
    }

    /// Visits the postings that have exactly this key. Returns whether their line has split.
    #[inline(always)]
    pub fn search_line(
        &self,
        kernels: impl Kernels,
        key: Key,
        mut visit: impl FnMut(EntryId),
    ) -> bool {
        let mut line = self.first_line(key);
        loop {
            for position in set_bits(self.equal_keys(kernels, line, key).into()) {
                // The remainder changes nothing, but it spares a bounds check.
                visit(line.words[position % LINE_WORDS] & self.id_mask());
            }
            match line.link() {
                NO_LINK => return false,
                SPLIT_LINK => return true,
                second => line = &self.lines[second],
            }
        }
    }

    /// A first line, and its second if it has one.
    #[inline(always)]
    pub fn lines_of(&self, line: usize) -> impl Iterator<Item = &CacheLine> {
        let first = &self.lines[line];
        iter::once(first).chain(first.second_line().map(|number| &self.lines[number]))
    }

    /// The postings in a first line and in its second.
    pub fn postings(&self, line: usize) -> impl Iterator<Item = Posting> {
        let first_key = self.first_key(line);
        self.lines_of(line)
            .flat_map(CacheLine::postings)
            .map(move |&packed| self.unpack(packed, first_key))
    }
}
