//! The start of a round's search: what one block finds for all the queries, from their keys alone.

use std::ops::Range;

use super::matches::Partner;
use super::queries::{MAX_ROUND_LEN, QueryPosition, RoundQueries};
use crate::index::block::Block;
use crate::index::posting::Key;
use crate::index::route::KeyFilter;
use crate::simd::Kernels;
use crate::simd::hash::MULTIPLIERS;

/// A query with more partners than this for each block is deferred. Otherwise a round of copies of
/// one sketch would list every pair of them, in every block.
pub(super) const MAX_PARTNERS_PER_BLOCK: usize = 64;

/// Most queries have no lead in a block, so the list starts with room for one in this many.
const QUERIES_PER_EXPECTED_LEAD: usize = 4;

/// One thing that a block has found for a query.
#[derive(Clone, Copy)]
pub(super) struct QueryLead {
    pub query: QueryPosition,
    pub kind: LeadKind,
}

#[derive(Clone, Copy)]
pub(super) enum LeadKind {
    /// The block admits this partner's key, so the two sketches are worth comparing.
    Candidate(Partner),
    /// The block admits the key of a crowd, whose members have not been looked at.
    Crowd,
    /// The block admits more than [`MAX_PARTNERS_PER_BLOCK`] earlier queries, which are not listed.
    TooManyQueries,
}

impl QueryLead {
    #[inline(always)]
    fn new(query: QueryPosition, kind: LeadKind) -> Self {
        Self { query, kind }
    }

    #[inline(always)]
    fn candidate(query: QueryPosition, partner: Partner) -> Self {
        Self::new(query, LeadKind::Candidate(partner))
    }
}

/// All that one block has found. Both lists are sorted by query.
pub(super) struct BlockLeads {
    to_entries: Vec<QueryLead>,
    to_earlier_queries: Vec<QueryLead>,
}

impl BlockLeads {
    #[inline(always)]
    pub fn find(kernels: impl Kernels, block: &Block, queries: RoundQueries) -> Self {
        let keys = block.route.keys(queries.sketches());
        Self {
            to_entries: leads_to_entries(kernels, block, queries, &keys),
            to_earlier_queries: leads_to_earlier_queries(&block.route.filter, &keys),
        }
    }

    /// Visits the leads of the queries at these positions.
    #[inline(always)]
    pub fn visit(&self, positions: Range<QueryPosition>, mut visit: impl FnMut(QueryLead)) {
        for leads in [&self.to_entries, &self.to_earlier_queries] {
            let first = leads.partition_point(|lead| lead.query < positions.start);
            for &lead in &leads[first..] {
                if lead.query >= positions.end {
                    break;
                }
                visit(lead);
            }
        }
    }
}

/// Looks up each query's key in the block.
#[inline(always)]
fn leads_to_entries(
    kernels: impl Kernels,
    block: &Block,
    queries: RoundQueries,
    keys: &[Key],
) -> Vec<QueryLead> {
    let mut leads = Vec::with_capacity(keys.len() / QUERIES_PER_EXPECTED_LEAD);
    let mut ids_from_trie = Vec::new();
    let key_of = |query: &QueryPosition| keys[*query as usize];
    let promising = block.directory.sift(kernels, &block.route.filter, keys);
    for (current, &query) in promising.iter().enumerate() {
        block.directory.prefetch_ahead(&promising, current, key_of);
        let key = key_of(&query);
        let lead_to = |id| QueryLead::candidate(query, Partner::Entry(id));
        let trie_may_have_more = block.search_directory(kernels, key, |id| leads.push(lead_to(id)));
        if trie_may_have_more {
            let path = block.route.path_with_key(key, queries.sketch(query));
            block.trie.search_keys(path, &mut ids_from_trie, |_crowd| {
                leads.push(QueryLead::new(query, LeadKind::Crowd));
            });
            leads.extend(ids_from_trie.drain(..).map(lead_to));
        }
    }
    leads
}

/// Finds, for each query, the earlier queries whose keys the filter admits.
#[inline(always)]
fn leads_to_earlier_queries(filter: &KeyFilter, keys: &[Key]) -> Vec<QueryLead> {
    let mut chains = QueryChains::empty();
    chains.link(filter, keys);

    let mut leads = Vec::new();
    for &query in chains.followers() {
        let query = QueryPosition::from(query);
        let first_lead = leads.len();
        let mut last_visited = query;
        while let Some(earlier) = chains.previous(last_visited) {
            if filter.admits(keys[query as usize] ^ keys[earlier as usize]) {
                leads.push(QueryLead::candidate(query, Partner::Query(earlier)));
            }
            if leads.len() - first_lead > MAX_PARTNERS_PER_BLOCK {
                leads.truncate(first_lead);
                leads.push(QueryLead::new(query, LeadKind::TooManyQueries));
                break;
            }
            last_visited = earlier;
        }
    }
    leads
}

/// A hash table of the round's queries, by the bits of their keys that must be equal. Each query is
/// chained to the one before it with the same hash, so a chain has all that the filter can admit.
struct QueryChains {
    /// For each query, one more than the position of the one before it, or [`Self::END`].
    links: [u16; MAX_ROUND_LEN],
    /// The positions of the queries that are not the first of their chains, in order.
    followers: [u16; MAX_ROUND_LEN],
    follower_count: usize,
}

impl QueryChains {
    const END: u16 = 0;
    /// With four chains for each query, few queries share a chain by chance.
    const CHAIN_COUNT: usize = 4 * MAX_ROUND_LEN;

    #[inline(always)]
    fn empty() -> Self {
        Self {
            links: [Self::END; MAX_ROUND_LEN],
            followers: [0; MAX_ROUND_LEN],
            follower_count: 0,
        }
    }

    #[inline(always)]
    fn link(&mut self, filter: &KeyFilter, keys: &[Key]) {
        let mut link_to_latest = [Self::END; Self::CHAIN_COUNT];
        let mut follower_count = 0;
        for (query, (&key, link)) in (0u16..).zip(keys.iter().zip(&mut self.links)) {
            let hash = u64::from(key & filter.exact_bits).wrapping_mul(MULTIPLIERS[1]);
            let chain = (hash >> (u64::BITS - Self::CHAIN_COUNT.ilog2())) as usize;
            *link = link_to_latest[chain];
            link_to_latest[chain] = query + 1;
            // To avoid a branch, every query is written, and stays only if the count moves past it.
            // The remainder changes nothing, but it spares a bounds check.
            self.followers[follower_count % MAX_ROUND_LEN] = query;
            follower_count += usize::from(*link != Self::END);
        }
        self.follower_count = follower_count;
    }

    #[inline(always)]
    fn followers(&self) -> &[u16] {
        &self.followers[..self.follower_count]
    }

    /// The query before this one in its chain.
    #[inline(always)]
    fn previous(&self, query: QueryPosition) -> Option<QueryPosition> {
        match self.links[query as usize] {
            Self::END => None,
            link => Some(QueryPosition::from(link) - 1),
        }
    }
}
