//! The queries of a round, and their division into groups.

use std::ops::Range;
use std::slice::ChunksExact;

use crate::Shape;
use crate::index::offers::MAX_ROUND_LEN;

/// Which query of a round is meant, counting from zero.
pub(super) type QueryPosition = u16;

/// How many queries in a row one task verifies.
pub(super) const GROUP_LEN: usize = 128;

/// A query's place in the arrays of its group.
#[inline(always)]
pub(super) fn offset_in_group(query: QueryPosition) -> usize {
    query as usize % GROUP_LEN
}

#[derive(Clone, Copy)]
pub(super) struct RoundQueries<'a> {
    /// The packed sketches, one after another.
    words: &'a [u64],
    words_per_sketch: usize,
}

impl<'a> RoundQueries<'a> {
    pub fn new(shape: Shape, words: &'a [u64]) -> Self {
        let queries = Self {
            words,
            words_per_sketch: shape.word_count(),
        };
        assert!(queries.len() <= MAX_ROUND_LEN, "the round is too long");
        queries
    }

    pub fn len(self) -> usize {
        self.words.len() / self.words_per_sketch
    }

    pub fn group_count(self) -> usize {
        self.len().div_ceil(GROUP_LEN)
    }

    pub fn positions_in_group(self, group: usize) -> Range<QueryPosition> {
        let start = group * GROUP_LEN;
        let end = self.len().min(start + GROUP_LEN);
        start as QueryPosition..end as QueryPosition
    }

    #[inline(always)]
    pub fn sketch(self, query: QueryPosition) -> &'a [u64] {
        &self.words[query as usize * self.words_per_sketch..][..self.words_per_sketch]
    }

    #[inline(always)]
    pub fn sketches(self) -> ChunksExact<'a, u64> {
        self.words.chunks_exact(self.words_per_sketch)
    }
}
