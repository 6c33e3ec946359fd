//! A *round*: the search for many queries at once, before any of them is inserted.
//!
//! The engine decides on records one by one, and may insert each before it looks at the next. A
//! query can therefore match an entry that is in the index now, or an earlier query of the same
//! round, and nothing else. Both kinds of *partner* can be found beforehand, and as that only
//! reads, threads can share it. A whole round goes like this:
//!
//! 1. The search, in two parts.
//!    - `leads`, with a task for each block. The block looks up the keys of all queries, and places
//!      most of them as it goes (see `offers`). `pairing` compares the others with each other. Each
//!      thing that a block finds for a query is a *lead*.
//!    - `verify`, with a task for each *group* of queries. It collects the group's leads from all
//!      blocks, and computes the distances.
//! 2. The engine reads the `matches` of each query in turn. It passes over the partners that it has
//!    since removed or never inserted, and stages its own inserts and removals.
//! 3. The engine finishes those updates, and `update` changes the blocks, with a task for each.
//!
//! A round must give the results that single searches would, and a capped result depends on all
//! that was inserted before. `capped` finds it for most such queries all the same. Any other that
//! may be capped is *deferred*: the round has no answer for it, and in step 2 the engine applies
//! what it has staged and searches for that query alone. A query with a great many partners is
//! deferred too, which bounds the memory of a round.
//!
//! An *entry* of the index is what the engine calls a slot, and a *key* here is a hash of a block's
//! symbols. `docs/index.md` explains blocks and crowds.

mod capped;
mod counts;
mod leads;
mod matches;
mod pairing;
mod queries;
mod verify;

use leads::{BlockLeads, LeadSearch};
pub(crate) use matches::RoundMatches;
use queries::RoundQueries;
use verify::GroupSearch;

use super::offers::{MAX_ROUND_LEN, Positions};
use super::sharing::map_tasks;
use super::structure::Index;
use crate::simd::{Scalar, dispatch};

/// The length of a round in which every pair of queries has to be compared.
const SHORT_ROUND_LEN: usize = 256;

impl Index {
    /// The most queries that a round should have.
    pub(crate) fn round_len(&self) -> usize {
        // The first block allows the most errors, so it has the fewest exact bits.
        match self.blocks.first() {
            Some(block) if pairing::can_hash(&block.route.filter) => MAX_ROUND_LEN,
            _ => SHORT_ROUND_LEN,
        }
    }

    /// Whether a round can answer capped queries, as long as every removal is foreseen.
    pub(crate) fn answers_capped_queries(&self) -> bool {
        self.blocks
            .iter()
            .all(|block| block.route.filter.is_exact())
    }

    /// Step 1 of a round. `queries` has the packed sketches one after another. No update may be
    /// staged.
    pub(crate) fn begin_round(&mut self, queries: &[u64], max_candidates: usize) -> RoundMatches {
        let queries = RoundQueries::new(self.shape, queries);
        let sketches = queries.sketches();
        self.offers.ids = sketches.map(|sketch| self.store.insert(sketch)).collect();

        // If every single search would be a scan, the round's is too.
        let mut leads = None;
        if self.store.len() < self.scan_below {
            self.offers.placed = vec![Positions::default(); self.blocks.len()];
            for block in &mut self.blocks {
                block.prepare_for_updates(
                    Scalar,
                    &self.store,
                    self.store.id_bound(),
                    queries.len(),
                );
            }
        } else {
            leads = Some(self.find_leads(queries, max_candidates));
        }

        let mut groups = vec![(); queries.group_count()];
        let mut times = self.task_times;
        let matches = map_tasks(queries.len(), &mut groups, &mut times, |group, ()| {
            let mut search = GroupSearch::new(self, queries, group, max_candidates);
            match &leads {
                Some(leads) => dispatch!(|kernels| search.follow_leads(kernels, leads)),
                None => dispatch!(|kernels| search.scan(kernels)),
            }
            search.finish()
        });
        self.task_times = times;
        RoundMatches::new(matches)
    }

    fn find_leads(&mut self, queries: RoundQueries, max_candidates: usize) -> Vec<BlockLeads> {
        let search = LeadSearch {
            store: &self.store,
            queries,
            ids: &self.offers.ids,
            leaving: &self.staged.foreseen,
            max_candidates,
        };
        let leads = map_tasks(
            queries.len(),
            &mut self.blocks,
            &mut self.task_times,
            |number, block| dispatch!(|kernels| search.in_block(kernels, number, block)),
        );
        self.offers.placed = leads.iter().map(|leads| leads.placed).collect();
        leads
    }
}
