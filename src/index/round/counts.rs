//! Counts a query's leads, which shows whether it may be capped.

use super::leads::LeadKind;
use crate::index::trie::CROWD_THRESHOLD;

/// The leads of one query, counted over all blocks.
#[derive(Clone, Copy, Default)]
pub(super) struct LeadCounts {
    /// Candidates that are in the blocks, outside crowds.
    postings: usize,
    /// Candidates that are earlier queries, and may yet be inserted.
    unplaced_queries: usize,
    pub crowd_members: usize,
    pub has_too_many_queries: bool,
}

impl LeadCounts {
    #[inline(always)]
    pub fn add(&mut self, lead: LeadKind) {
        match lead {
            LeadKind::Posting(_) => self.postings += 1,
            LeadKind::ByChance(count) => self.postings += count as usize,
            LeadKind::Query(_) => self.unplaced_queries += 1,
            LeadKind::Subtree { len, .. } if lead.crowd_members() == 0 => {
                self.postings += len as usize
            }
            LeadKind::Subtree { len, .. } => self.crowd_members += len as usize,
            LeadKind::Leaving(_) => {}
            LeadKind::TooManyQueries => self.has_too_many_queries = true,
        }
    }

    /// Whether the query's crowds could exceed the limit by the time of its turn.
    ///
    /// At worst every earlier query is inserted and ends up in a crowd. Each of them could also be
    /// the one that tips a key over the threshold, and so turn that key's postings into a new crowd.
    /// That pulls in at most [`CROWD_THRESHOLD`] each, and no more than the query has met.
    pub fn may_be_capped(self, max_candidates: usize) -> bool {
        let newly_crowded = self.postings.min(self.unplaced_queries * CROWD_THRESHOLD);
        self.crowd_members + self.unplaced_queries + newly_crowded > max_candidates
    }
}
