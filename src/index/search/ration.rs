//! *Rationing*: choosing the few candidates that a capped search verifies.
//!
//! Think of a page made from a template. The blocks that reflect the template lead to crowds, and
//! those that reflect the page's own words lead to short lists. A true copy of the page shares its
//! own words too, so it is in the short lists, and those are verified first. The crowds are looked
//! into only if nearly every block has one.
//!
//! Every choice here depends on which entries the index holds, and never on where they are stored.

use std::ops::Range;

use super::Search;
use crate::index::structure::Index;
use crate::index::trie::{CROWD_THRESHOLD, Divergence};

/// The short lists get one part in this many of the limit on candidates. A copy is in most of them,
/// so a small part is enough to find it.
const LIMIT_PARTS_FOR_LISTS: usize = 16;

/// If at most one block in this many is free of crowds, a copy could well differ from the query in
/// all of those blocks, and so be in no short list.
const BLOCKS_PER_UNCROWDED_BLOCK: usize = 6;

/// The candidates that one block gave outside its crowds.
struct CandidateList {
    block: usize,
    /// Where they are in [`Search::candidates`].
    range: Range<usize>,
}

/// Where the query's path left a crowd of one block.
struct BlockDivergence {
    block: usize,
    at: Divergence,
}

/// Short lists are taken until there are more candidates than this.
pub(in crate::index) fn enough_from_lists(max_candidates: usize) -> usize {
    max_candidates / LIMIT_PARTS_FOR_LISTS
}

impl Index {
    /// Replaces the gathered candidates by those that a capped search verifies.
    pub(super) fn ration(&self, query: &[u64], max_candidates: usize, search: &mut Search) {
        search.keep_shortest_lists(enough_from_lists(max_candidates));
        if self.looks_into_crowds(search.crowded_block_count()) {
            self.narrow_crowds(query, max_candidates, search);
        }
    }

    pub(in crate::index) fn looks_into_crowds(&self, crowded_blocks: usize) -> bool {
        let uncrowded_blocks = self.blocks.len() - crowded_blocks;
        uncrowded_blocks <= self.blocks.len() / BLOCKS_PER_UNCROWDED_BLOCK
    }

    /// Adds from each crowd the members that agree with the query for longest, as a copy does.
    fn narrow_crowds(&self, query: &[u64], max_candidates: usize, search: &mut Search) {
        let even_part = max_candidates / self.blocks.len().max(search.crowds.len());
        let limit = even_part.max(CROWD_THRESHOLD);
        let candidates = &mut search.candidates;

        let mut deepest: Option<BlockDivergence> = None;
        for crowd in &search.crowds {
            let block = &self.blocks[crowd.block];
            let path = block.route.path(query);
            let Some(at) = block.trie.narrow_crowd(path, crowd.node, limit, candidates) else {
                continue;
            };
            // An inexact filter meets several crowds in an order that depends on past updates, and
            // that order must not break a tie.
            if !block.route.filter.is_exact() {
                continue;
            }
            if deepest.as_ref().is_none_or(|best| at.level > best.at.level) {
                let block = crowd.block;
                deepest = Some(BlockDivergence { block, at });
            }
        }

        // A crowd may consist of near copies that each have an edit of their own, as the query has.
        // Then its path leaves them all, and yet any of them is a match.
        if let Some(BlockDivergence { block, at }) = deepest {
            self.blocks[block].trie.sample(at.node, limit, candidates);
        }
    }
}

impl Search {
    /// Keeps whole lists of candidates, shortest first, until there are more than `enough`.
    fn keep_shortest_lists(&mut self, enough: usize) {
        let mut lists = Vec::with_capacity(self.list_ends.len());
        let mut start = 0;
        for (block, &end) in self.list_ends.iter().enumerate() {
            let range = start..end;
            lists.push(CandidateList { block, range });
            start = end;
        }
        lists.sort_unstable_by_key(|list| (list.range.len(), list.block));

        let mut kept = Vec::with_capacity(2 * CROWD_THRESHOLD);
        for list in lists {
            if kept.len() > enough {
                break;
            }
            kept.extend_from_slice(&self.candidates[list.range]);
        }
        self.candidates = kept;
    }

    fn crowded_block_count(&self) -> usize {
        let crowds_by_block = self
            .crowds
            .chunk_by(|left, right| left.block == right.block);
        crowds_by_block.count()
    }
}
