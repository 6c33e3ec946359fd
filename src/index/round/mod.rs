//! A *round*: the search for many queries at once, before any of them is inserted.
//!
//! The engine decides on records one by one, and may insert each before it looks at the next. A
//! query can therefore match an entry that is in the index now, or an earlier query of the same
//! round, and nothing else. Both kinds of *partner* can be found beforehand, and as that only
//! reads, threads can share it. A whole round goes like this:
//!
//! 1. The search, in two parts.
//!    - `leads`, with a task for each block. The block looks up the keys of all queries, and
//!      compares those keys with each other. Each thing that it finds for a query is a *lead*.
//!    - `verify`, with a task for each *group* of 256 queries. It collects the group's leads from
//!      all blocks, and computes the distances.
//! 2. The engine reads the `matches` of each query in turn. It passes over the partners that it has
//!    since removed or never inserted, and stages its own inserts and removals.
//! 3. The engine finishes those updates, and `update` changes the blocks, with a task for each.
//!
//! A round must give the results that single searches would. It cannot do so for a query that may
//! be capped when its turn comes, since a capped result depends on all that was inserted before.
//! Such a query is *deferred*: the round has no answer for it, and in step 2 the engine applies
//! what it has staged and searches for that query alone. A query with a great many partners is
//! deferred too, which bounds the memory of a round.
//!
//! An *entry* of the index is what the engine calls a slot, and a *key* here is a hash of a block's
//! symbols. `docs/index.md` explains blocks and crowds.

mod leads;
mod matches;
mod queries;
mod verify;

use leads::BlockLeads;
use matches::GroupMatches;
pub(crate) use matches::{Partner, RoundMatches};
use queries::{GROUP_LEN, MAX_ROUND_LEN, RoundQueries};
use verify::GroupSearch;

use super::sharing::run_tasks;
use super::structure::Index;
use crate::simd::dispatch;

/// Queries find each other by the bits of their keys that must be equal. With fewer such bits than
/// this, a long round would come close to comparing every pair of them.
const MIN_EXACT_BITS_FOR_LONG_ROUND: u32 = 12;

impl Index {
    /// The most queries that a round should have.
    pub(crate) fn round_len(&self) -> usize {
        // The first block allows the most errors, so it has the fewest exact bits.
        let exact_bits = match self.blocks.first() {
            Some(block) => block.route.filter.exact_bits.count_ones(),
            None => 0,
        };
        if exact_bits >= MIN_EXACT_BITS_FOR_LONG_ROUND {
            MAX_ROUND_LEN
        } else {
            GROUP_LEN
        }
    }

    /// Steps 1 and 2 of a round. `queries` has the packed sketches one after another. No update may
    /// be staged.
    pub(crate) fn search_round(&self, queries: &[u64], max_candidates: usize) -> RoundMatches {
        let queries = RoundQueries::new(self.shape, queries);
        let stays_small = self.len() + queries.len() < self.scan_below;
        let groups = if stays_small {
            self.scan_groups(queries)
        } else {
            let leads = self.find_leads(queries);
            self.verify_groups(queries, &leads, max_candidates)
        };
        RoundMatches::new(groups)
    }

    fn find_leads(&self, queries: RoundQueries) -> Vec<BlockLeads> {
        run_tasks(queries.len(), self.blocks.len(), |block| {
            dispatch!(|kernels| BlockLeads::find(kernels, &self.blocks[block], queries))
        })
    }

    fn verify_groups(
        &self,
        queries: RoundQueries,
        leads: &[BlockLeads],
        max_candidates: usize,
    ) -> Vec<GroupMatches> {
        run_tasks(queries.len(), queries.group_count(), |group| {
            let mut search = GroupSearch::new(self, queries, group);
            dispatch!(|kernels| search.follow_leads(kernels, leads, max_candidates));
            search.finish()
        })
    }

    /// Takes the place of both steps if a single search would be a scan throughout the round.
    fn scan_groups(&self, queries: RoundQueries) -> Vec<GroupMatches> {
        run_tasks(queries.len(), queries.group_count(), |group| {
            let mut search = GroupSearch::new(self, queries, group);
            dispatch!(|kernels| search.scan(kernels));
            search.finish()
        })
    }
}
