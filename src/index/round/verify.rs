//! The end of a round's search: turns one group's leads into matches, or defers a query.

use std::ops::Range;

use super::capped::{Lists, Taken, with_postings_by_chance};
use super::counts::LeadCounts;
use super::leads::{BlockLeads, Lead, LeadKind, equal_keys_by_chance};
use super::matches::{GroupMatches, Outcome, QueryMatch};
use super::pairing::MAX_PARTNERS_PER_BLOCK;
use super::queries::{GROUP_LEN, QueryPosition, RoundQueries, offset_in_group};
use crate::index::posting::EntryId;
use crate::index::search::{Crowd, Neighbor, Search, VERIFY_LOOKAHEAD};
use crate::index::store::{WORDS_PER_CACHE_LINE, prefetch_words};
use crate::index::structure::Index;
use crate::simd::Kernels;

/// A query and a partner whose distance is not known yet.
#[derive(Clone, Copy)]
struct CandidatePair {
    query: QueryPosition,
    partner: EntryId,
}

/// The work of one task, on one group of queries.
pub(super) struct GroupSearch<'a> {
    index: &'a Index,
    queries: RoundQueries<'a>,
    /// The queries of this group.
    positions: Range<QueryPosition>,
    max_candidates: usize,
    pairs: Vec<CandidatePair>,
    /// Those that a capped search may or may not come to.
    doubtful_pairs: Vec<CandidatePair>,
    matches: Vec<QueryMatch>,
    outcomes: [Outcome; GROUP_LEN],
}

impl<'a> GroupSearch<'a> {
    pub fn new(
        index: &'a Index,
        queries: RoundQueries<'a>,
        group: usize,
        max_candidates: usize,
    ) -> Self {
        Self {
            index,
            queries,
            positions: queries.positions_in_group(group),
            max_candidates,
            pairs: Vec::new(),
            doubtful_pairs: Vec::new(),
            matches: Vec::new(),
            outcomes: [Outcome::Exact; GROUP_LEN],
        }
    }

    pub fn finish(self) -> GroupMatches {
        GroupMatches::new(self.matches, self.outcomes)
    }

    /// Finds the matches from the leads of all blocks.
    #[inline(always)]
    pub fn follow_leads(&mut self, kernels: impl Kernels, blocks: &[BlockLeads]) {
        let leads: Vec<&[Lead]> = blocks
            .iter()
            .flat_map(|block| block.of(&self.positions))
            .collect();
        let mut counts = [LeadCounts::default(); GROUP_LEN];
        for lead in leads.iter().copied().flatten() {
            counts[offset_in_group(lead.query)].add(lead.kind);
        }
        self.outcomes = counts.map(|counts| self.expected_outcome(counts));

        let mut leads_in_crowds: [Vec<Lead>; GROUP_LEN] = [const { Vec::new() }; _];
        let mut ids = Vec::new();
        for &lead in leads.iter().copied().flatten() {
            let offset = offset_in_group(lead.query);
            match self.outcomes[offset] {
                Outcome::Exact if lead.kind.crowd_members() == 0 => {
                    add_candidates(self.index, lead, &mut ids, &mut self.pairs);
                }
                Outcome::Exact | Outcome::Capped => {
                    let own = &mut leads_in_crowds[offset];
                    own.reserve(blocks.len().saturating_sub(own.len()));
                    own.push(lead);
                }
                Outcome::Deferred => {}
            }
        }
        let mut search = Search::default();
        for (query, leads) in self.positions.clone().zip(&leads_in_crowds) {
            if self.outcomes[offset_in_group(query)] == Outcome::Capped {
                self.ration(query, leads, &mut ids);
            } else if !leads.is_empty() {
                self.search_crowds(kernels, query, leads, &mut search);
            }
        }

        let matches = self.verify(kernels, &self.pairs);
        self.matches.extend(matches);
        for doubtful in self.verify(kernels, &self.doubtful_pairs) {
            if !self.matches.contains(&doubtful) {
                self.outcomes[offset_in_group(doubtful.query)] = Outcome::Deferred;
            }
        }
    }

    #[inline(always)]
    fn expected_outcome(&self, counts: LeadCounts) -> Outcome {
        let index = self.index;
        // A scan is never capped.
        let is_capped = counts.crowd_members > self.max_candidates
            && index.len() >= index.scan_below.saturating_add(index.staged.foreseen.len());
        if is_capped && index.answers_capped_queries() {
            Outcome::Capped
        } else if counts.has_too_many_queries || counts.may_be_capped(self.max_candidates) {
            Outcome::Deferred
        } else {
            Outcome::Exact
        }
    }

    /// Lists the candidates of a capped query, or defers it.
    fn ration(&mut self, query: QueryPosition, leads: &[Lead], ids: &mut Vec<EntryId>) {
        let leads = &with_postings_by_chance(self.index, self.queries.sketch(query), leads);
        let Some(lists) = Lists::of(self.index, leads, self.max_candidates) else {
            self.outcomes[offset_in_group(query)] = Outcome::Deferred;
            return;
        };
        for list in &lists.all {
            let pairs = match lists.is_taken(list) {
                Taken::Surely => &mut self.pairs,
                Taken::Perhaps => &mut self.doubtful_pairs,
                Taken::Never => continue,
            };
            for &lead in list.leads {
                add_candidates(self.index, lead, ids, pairs);
            }
        }
    }

    /// Finds the matches of a query inside its crowds, as a single search does, or defers it.
    #[inline(always)]
    fn search_crowds(
        &mut self,
        kernels: impl Kernels,
        query: QueryPosition,
        crowds: &[Lead],
        search: &mut Search,
    ) {
        let index = self.index;
        search.candidates.clear();
        search.found.clear();
        search.crowds.clear();
        for crowd in crowds {
            if let LeadKind::Subtree { node, .. } = crowd.kind {
                let block = crowd.block.into();
                search.crowds.push(Crowd { block, node });
            }
        }
        index.finish_exactly(kernels, self.queries.sketch(query), index.radius, search);
        if search.found.len() > MAX_PARTNERS_PER_BLOCK * index.blocks.len() {
            self.outcomes[offset_in_group(query)] = Outcome::Deferred;
            return;
        }
        self.add_matches(query, &search.found);
    }

    /// Computes the distance of each pair, and returns those within the radius.
    #[inline(always)]
    fn verify(&self, kernels: impl Kernels, pairs: &[CandidatePair]) -> Vec<QueryMatch> {
        let index = self.index;
        let mut matches = Vec::new();
        // In a large index most candidates come by chance, and their first cache line shows it.
        let sketch_words = index.shape.word_count();
        let first_words = if equal_keys_by_chance(index.len()) > 0 {
            sketch_words.min(WORDS_PER_CACHE_LINE)
        } else {
            sketch_words
        };
        let prefetch = |partner| prefetch_words(&index.store.get(partner)[..first_words]);
        for pair in pairs.iter().take(VERIFY_LOOKAHEAD) {
            prefetch(pair.partner);
        }
        // A close match is a candidate in most blocks, and is worth verifying only once.
        let mut latest_match = [None; GROUP_LEN];
        for (current, &CandidatePair { query, partner }) in pairs.iter().enumerate() {
            if let Some(ahead) = pairs.get(current + VERIFY_LOOKAHEAD) {
                prefetch(ahead.partner);
            }
            if latest_match[offset_in_group(query)] == Some(partner) {
                continue;
            }
            let (own_first, own_rest) = self.queries.sketch(query).split_at(first_words);
            let (first, rest) = index.store.get(partner).split_at(first_words);
            let mut distance = index.shape.distance(kernels, own_first, first);
            if distance <= index.radius {
                distance += index.shape.distance(kernels, own_rest, rest);
            }
            if distance <= index.radius {
                latest_match[offset_in_group(query)] = Some(partner);
                matches.push(QueryMatch {
                    query,
                    distance,
                    partner,
                });
            }
        }
        matches
    }

    /// Finds the matches without leads, by comparing each query with all that the store has. A scan
    /// is never capped, so this defers nothing.
    #[inline(always)]
    pub fn scan(&mut self, kernels: impl Kernels) {
        let index = self.index;
        let mut found = Vec::new();
        for query in self.positions.clone() {
            found.clear();
            index.scan(
                kernels,
                self.queries.sketch(query),
                index.radius,
                &mut found,
            );
            self.add_matches(query, &found);
        }
    }

    /// A scan also finds the query itself and those after it, which are left out.
    #[inline(always)]
    fn add_matches(&mut self, query: QueryPosition, found: &[Neighbor]) {
        for &Neighbor { distance, id } in found {
            if !self.index.offers.has_from(query.into(), id) {
                self.matches.push(QueryMatch {
                    query,
                    distance,
                    partner: id,
                });
            }
        }
    }
}

/// `ids` is a buffer.
#[inline(always)]
fn add_candidates(
    index: &Index,
    lead: Lead,
    ids: &mut Vec<EntryId>,
    pairs: &mut Vec<CandidatePair>,
) {
    let query = lead.query;
    let pair_with = |partner| CandidatePair { query, partner };
    match lead.kind {
        LeadKind::Posting(id) | LeadKind::Query(id) => pairs.push(pair_with(id)),
        LeadKind::Subtree { node, .. } => {
            index.blocks[usize::from(lead.block)]
                .trie
                .collect_ids(node, ids);
            pairs.extend(ids.drain(..).map(pair_with));
        }
        LeadKind::ByChance(_) | LeadKind::Leaving(_) | LeadKind::TooManyQueries => {}
    }
}
