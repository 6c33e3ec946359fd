//! Leaves of one cache line each, and a sparse array of them.

use std::ops::{Index, IndexMut};

use bytemuck::{Pod, Zeroable};

use super::pool::{SEGMENT_BYTES, Segment};

pub(super) const LINE_ENTRIES: usize = 15;
const HEADER: usize = LINE_ENTRIES;
/// The link of a line that has split. Its first slot then counts its entries in the trie.
pub(super) const SPLIT: usize = (u32::MAX >> 4) as usize;

/// Fifteen entries, then the length in four bits and above it a link to a second line, or zero.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub [u32; 16]);

impl Line {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.0[HEADER] as usize & 15
    }

    #[inline(always)]
    pub(super) fn link(&self) -> usize {
        self.0[HEADER] as usize >> 4
    }

    /// A bit for each slot in use.
    #[inline(always)]
    pub(super) fn occupied(&self) -> u32 {
        (1 << self.len()) - 1
    }

    #[inline(always)]
    pub(super) fn set_header(&mut self, len: usize, link: usize) {
        self.0[HEADER] = (link << 4 | len) as u32;
    }

    /// Fails if the line is full or has split.
    #[inline(always)]
    pub(super) fn push(&mut self, entry: u32) -> bool {
        // Without a branch: an entry that has no room lands on the header, which is rewritten.
        let header = self.0[HEADER];
        let has_room = (header as usize) < LINE_ENTRIES;
        self.0[HEADER.min(header as usize)] = entry;
        self.0[HEADER] = header + u32::from(has_room);
        has_room
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> u32 {
        self.0[HEADER] -= 1;
        self.0[self.len()]
    }
}

const PER_SEGMENT: usize = SEGMENT_BYTES / size_of::<Line>();

/// Memory is taken a segment at a time, when a line in it is first written.
#[derive(Default)]
pub(super) struct Lines {
    segments: Vec<Option<Segment<[Line; PER_SEGMENT]>>>,
    resident: usize,
    released: usize,
}

impl Lines {
    pub(super) fn memory_usage(&self) -> usize {
        self.resident * SEGMENT_BYTES + 8 * self.segments.len()
    }

    /// Gives back the segments that lie wholly below `line`.
    pub(super) fn release_below(&mut self, line: usize) {
        while self.released < self.segments.len().min(line / PER_SEGMENT) {
            self.resident -= usize::from(self.segments[self.released].take().is_some());
            self.released += 1;
        }
    }

    #[cold]
    fn allocate(&mut self, segment: usize) {
        if segment >= self.segments.len() {
            self.segments.resize_with(segment + 1, || None);
        }
        self.segments[segment] = Some(Segment::zeroed());
        self.resident += 1;
    }
}

impl Index<usize> for Lines {
    type Output = Line;

    /// A line that has no memory is empty.
    #[inline(always)]
    fn index(&self, line: usize) -> &Line {
        static EMPTY: Line = Line([0; 16]);
        match self.segments.get(line / PER_SEGMENT) {
            Some(Some(segment)) => &segment[line % PER_SEGMENT],
            _ => &EMPTY,
        }
    }
}

impl IndexMut<usize> for Lines {
    #[inline(always)]
    fn index_mut(&mut self, line: usize) -> &mut Line {
        if !matches!(self.segments.get(line / PER_SEGMENT), Some(Some(_))) {
            self.allocate(line / PER_SEGMENT);
        }
        &mut self.segments[line / PER_SEGMENT]
            .as_mut()
            .expect("it was just allocated")[line % PER_SEGMENT]
    }
}
