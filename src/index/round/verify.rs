//! The end of a round's search: turns one group's leads into matches, or defers a query.

use std::ops::Range;

use super::leads::{BlockLeads, LeadKind, MAX_PARTNERS_PER_BLOCK};
use super::matches::{GroupMatches, Partner, QueryMatch};
use super::queries::{GROUP_LEN, QueryPosition, RoundQueries, offset_in_group};
use crate::index::search::{Neighbor, Search, VERIFY_LOOKAHEAD};
use crate::index::structure::Index;
use crate::index::trie::CROWD_THRESHOLD;
use crate::simd::Kernels;

/// A query and a partner whose distance is not known yet.
#[derive(Clone, Copy)]
struct CandidatePair {
    query: QueryPosition,
    partner: Partner,
}

/// The leads of one query, counted over all blocks.
#[derive(Clone, Copy, Default)]
struct LeadCounts {
    /// Candidates that are entries outside crowds.
    entries: u32,
    /// Candidates that are earlier queries.
    earlier_queries: u32,
    has_crowd: bool,
}

impl LeadCounts {
    /// Whether the query's crowds, which have `crowd_members` now, could exceed the limit by the
    /// time of its turn.
    ///
    /// At worst every earlier query is inserted and ends up in a crowd. Each of them could also be
    /// the one that tips a key over the threshold, and so turn that key's entries into a new crowd.
    /// That pulls in at most [`CROWD_THRESHOLD`] entries each, and no more than the query has met.
    fn may_be_capped(self, crowd_members: usize, max_candidates: usize) -> bool {
        let earlier_queries = self.earlier_queries as usize;
        let newly_crowded = (self.entries as usize).min(earlier_queries * CROWD_THRESHOLD);
        crowd_members + earlier_queries + newly_crowded > max_candidates
    }
}

/// The work of one task, on one group of queries.
pub(super) struct GroupSearch<'a> {
    index: &'a Index,
    /// All queries of the round, since a partner may be in an earlier group.
    queries: RoundQueries<'a>,
    /// The queries of this group.
    positions: Range<QueryPosition>,
    matches: Vec<QueryMatch>,
    is_deferred: [bool; GROUP_LEN],
}

impl<'a> GroupSearch<'a> {
    pub fn new(index: &'a Index, queries: RoundQueries<'a>, group: usize) -> Self {
        Self {
            index,
            queries,
            positions: queries.positions_in_group(group),
            matches: Vec::new(),
            is_deferred: [false; GROUP_LEN],
        }
    }

    pub fn finish(self) -> GroupMatches {
        GroupMatches::new(self.matches, self.is_deferred)
    }

    /// Finds the matches from the leads of all blocks.
    #[inline(always)]
    pub fn follow_leads(
        &mut self,
        kernels: impl Kernels,
        leads: &[BlockLeads],
        max_candidates: usize,
    ) {
        let mut counts = [LeadCounts::default(); GROUP_LEN];
        let mut pairs = self.collect_leads(leads, &mut counts);

        let mut search = Search::default();
        for query in self.positions.clone() {
            let offset = offset_in_group(query);
            let counts = counts[offset];
            // This first test leaves out the crowds, whose sizes take another look-up to learn.
            self.is_deferred[offset] |= counts.may_be_capped(0, max_candidates);
            if counts.has_crowd && !self.is_deferred[offset] {
                self.search_crowds(kernels, query, counts, max_candidates, &mut search);
            }
        }

        pairs.retain(|pair| !self.is_deferred[offset_in_group(pair.query)]);
        self.verify_pairs(kernels, &pairs);
    }

    /// Counts the leads of each query, and returns those that are candidates.
    #[inline(always)]
    fn collect_leads(
        &mut self,
        leads: &[BlockLeads],
        counts: &mut [LeadCounts; GROUP_LEN],
    ) -> Vec<CandidatePair> {
        let mut pairs = Vec::new();
        for block_leads in leads {
            block_leads.visit(
                self.positions.clone(),
                #[inline(always)]
                |lead| {
                    let query = lead.query;
                    let offset = offset_in_group(query);
                    match lead.kind {
                        LeadKind::Crowd => counts[offset].has_crowd = true,
                        LeadKind::TooManyQueries => self.is_deferred[offset] = true,
                        LeadKind::Candidate(partner) => {
                            let is_entry = matches!(partner, Partner::Entry(_));
                            counts[offset].entries += u32::from(is_entry);
                            counts[offset].earlier_queries += u32::from(!is_entry);
                            pairs.push(CandidatePair { query, partner });
                        }
                    }
                },
            );
        }
        pairs
    }

    /// Finds the matches of a query inside its crowds, as a single search does, or defers it.
    #[inline(always)]
    fn search_crowds(
        &mut self,
        kernels: impl Kernels,
        query: QueryPosition,
        counts: LeadCounts,
        max_candidates: usize,
        search: &mut Search,
    ) {
        let index = self.index;
        let sketch = self.queries.sketch(query);
        index.gather(kernels, sketch, search);
        if counts.may_be_capped(index.crowd_members(search), max_candidates) {
            self.is_deferred[offset_in_group(query)] = true;
            return;
        }
        // The candidates outside crowds are among the leads already.
        search.candidates.clear();
        search.found.clear();
        index.finish_exactly(kernels, sketch, index.radius, search);
        if search.found.len() > MAX_PARTNERS_PER_BLOCK * index.blocks.len() {
            self.is_deferred[offset_in_group(query)] = true;
            return;
        }
        self.add_entry_matches(query, &search.found);
    }

    /// Computes the distance of each pair, and keeps those within the radius.
    #[inline(always)]
    fn verify_pairs(&mut self, kernels: impl Kernels, pairs: &[CandidatePair]) {
        let index = self.index;
        let queries = self.queries;
        for pair in pairs.iter().take(VERIFY_LOOKAHEAD) {
            prefetch_partner(index, pair.partner);
        }
        // A close match is a candidate in most blocks, and is worth verifying only once.
        let mut latest_match = [None; GROUP_LEN];
        for (current, &CandidatePair { query, partner }) in pairs.iter().enumerate() {
            if let Some(ahead) = pairs.get(current + VERIFY_LOOKAHEAD) {
                prefetch_partner(index, ahead.partner);
            }
            if latest_match[offset_in_group(query)] == Some(partner) {
                continue;
            }
            let partner_sketch = match partner {
                Partner::Entry(id) => index.store.get(id),
                Partner::Query(earlier) => queries.sketch(earlier),
            };
            let sketch = queries.sketch(query);
            let distance = index.shape.distance(kernels, sketch, partner_sketch);
            if distance <= index.radius {
                latest_match[offset_in_group(query)] = Some(partner);
                self.matches.push(QueryMatch {
                    query,
                    distance,
                    partner,
                });
            }
        }
    }

    /// Finds the matches without leads, by comparing each query with every possible partner. A scan
    /// is never capped, so this defers nothing.
    #[inline(always)]
    pub fn scan(&mut self, kernels: impl Kernels) {
        let index = self.index;
        let queries = self.queries;
        let mut found = Vec::new();
        for query in self.positions.clone() {
            let sketch = queries.sketch(query);
            found.clear();
            index.scan(kernels, sketch, index.radius, &mut found);
            self.add_entry_matches(query, &found);
            for earlier in 0..query {
                let earlier_sketch = queries.sketch(earlier);
                let distance = index.shape.distance(kernels, sketch, earlier_sketch);
                if distance <= index.radius {
                    self.matches.push(QueryMatch {
                        query,
                        distance,
                        partner: Partner::Query(earlier),
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn add_entry_matches(&mut self, query: QueryPosition, found: &[Neighbor]) {
        self.matches.extend(found.iter().map(|neighbor| QueryMatch {
            query,
            distance: neighbor.distance,
            partner: Partner::Entry(neighbor.id),
        }));
    }
}

/// The round's own queries are few enough to be in the cache, so only entries are prefetched.
#[inline(always)]
fn prefetch_partner(index: &Index, partner: Partner) {
    if let Partner::Entry(id) = partner {
        index.store.prefetch(id);
    }
}
