//! A *line*: up to fifteen packed postings and a header, in one cache line.
//!
//! ```text
//! word    0 ... 14           15
//!         packed postings    header: link (28 bits), length (4 bits)
//! ```
//!
//! The *link* says where further postings are. It is [`NO_LINK`], the number of a second line, or
//! [`SPLIT_LINK`]. A line has a second one only while it is full itself.
//!
//! Two kinds of line hold no postings, and use word 0 for something else. A line that has split
//! counts its postings in the trie there, and a free second line names the next free one.

use bytemuck::{Pod, Zeroable};

use crate::index::posting::Check;
use crate::simd::Kernels;

/// An id in the low bits, and above it as many of the key's low bits as fit.
pub(super) type PackedPosting = u32;

pub(super) const LINE_WORDS: usize = 16;
/// The most postings in a line.
pub(in crate::index) const LINE_CAPACITY: usize = LINE_WORDS - 1;
pub(super) const CAPACITY_WITH_CHECKS: usize = 12;
const HEADER_WORD: usize = LINE_CAPACITY;
const LEN_BITS: u32 = 4;
const LEN_MASK: usize = (1 << LEN_BITS) - 1;

/// Line zero is always a first line, so no link can mean it.
pub(super) const NO_LINK: usize = 0;
/// The link of a line that has *split*, which means that all of its postings are in the trie.
pub(super) const SPLIT_LINK: usize = (u32::MAX >> LEN_BITS) as usize;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine {
    pub words: [u32; LINE_WORDS],
}

impl CacheLine {
    pub const EMPTY: Self = Self {
        words: [0; LINE_WORDS],
    };

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.words[HEADER_WORD] as usize & LEN_MASK
    }

    #[inline(always)]
    pub fn link(&self) -> usize {
        self.words[HEADER_WORD] as usize >> LEN_BITS
    }

    #[inline(always)]
    pub fn set_header(&mut self, len: usize, link: usize) {
        self.words[HEADER_WORD] = ((link << LEN_BITS) | len) as u32;
    }

    #[inline(always)]
    pub fn set_link(&mut self, link: usize) {
        self.set_header(self.len(), link);
    }

    #[inline(always)]
    pub fn has_split(&self) -> bool {
        self.link() == SPLIT_LINK
    }

    /// The number of this line's second line, if it has one.
    #[inline(always)]
    pub fn second_line(&self) -> Option<usize> {
        match self.link() {
            NO_LINK | SPLIT_LINK => None,
            second => Some(second),
        }
    }

    #[inline(always)]
    pub fn postings(&self) -> &[PackedPosting] {
        &self.words[..self.len()]
    }

    /// A bit for each word that holds a posting.
    #[inline(always)]
    pub fn occupied(&self) -> u32 {
        (1 << self.len()) - 1
    }

    /// Adds a posting and returns true, unless the line is full or has split.
    #[inline(always)]
    pub fn try_push(&mut self, posting: PackedPosting) -> bool {
        // A line with room has no link, so its header is its length. Any other header is larger.
        let header = self.words[HEADER_WORD];
        let has_room = (header as usize) < LINE_CAPACITY;
        // This avoids a branch: without room the posting lands on the header, which is rewritten.
        self.words[HEADER_WORD.min(header as usize)] = posting;
        self.words[HEADER_WORD] = header + u32::from(has_room);
        has_room
    }

    /// As [`CacheLine::try_push`], and without a branch on whether it `is_wanted`.
    #[inline(always)]
    pub fn try_push_if(
        &mut self,
        kernels: impl Kernels,
        is_wanted: bool,
        posting: PackedPosting,
    ) -> bool {
        let header = self.words[HEADER_WORD];
        let is_pushed = is_wanted & ((header as usize) < LINE_CAPACITY);
        kernels.set_slot(&mut self.words, header, posting);
        self.words[HEADER_WORD] = header + u32::from(is_pushed);
        is_pushed
    }

    /// Takes the last posting. The line must have one.
    #[inline(always)]
    pub fn pop(&mut self) -> PackedPosting {
        // The length is in the lowest bits of the header.
        self.words[HEADER_WORD] -= 1;
        self.words[self.len()]
    }

    /// How many postings a line that has split has in the trie.
    #[inline(always)]
    pub fn count_in_trie(&self) -> usize {
        self.words[0] as usize
    }

    #[inline(always)]
    pub fn set_count_in_trie(&mut self, count: usize) {
        self.words[0] = count as u32;
    }

    /// The free line after this free one, or [`NO_LINK`].
    #[inline(always)]
    pub fn next_free(&self) -> usize {
        self.words[0] as usize
    }

    pub fn make_free(&mut self, next_free: usize) {
        self.words[0] = next_free as u32;
        self.set_header(0, NO_LINK);
    }
}

/// For the lines of a table with `checks`.
impl CacheLine {
    #[inline(always)]
    pub fn checks(&self) -> &[Check] {
        &bytemuck::cast_slice(&self.words[CAPACITY_WITH_CHECKS..])[..CAPACITY_WITH_CHECKS]
    }

    #[inline(always)]
    pub fn check(&self, position: usize) -> Check {
        self.checks()[position]
    }

    #[inline(always)]
    pub fn set_check(&mut self, position: usize, check: Check) {
        bytemuck::cast_slice_mut(&mut self.words[CAPACITY_WITH_CHECKS..])[position] = check;
    }

    /// Adds a posting and returns true, unless the line is full or has split.
    #[inline(always)]
    pub fn try_push_with_check(&mut self, posting: PackedPosting, check: Check) -> bool {
        let has_room = self.len() < CAPACITY_WITH_CHECKS && !self.has_split();
        if has_room {
            self.set_check(self.len(), check);
            self.try_push(posting);
        }
        has_room
    }
}
