//! The start of a round's search: what one block finds for all the queries, from their keys alone.

use std::ops::Range;

use super::pairing::{self, MAX_PARTNERS_PER_BLOCK};
use super::queries::{QueryPosition, RoundQueries};
use crate::index::block::Block;
use crate::index::directory::{InsertOutcome, LINE_CAPACITY};
use crate::index::offers::Positions;
use crate::index::posting::{EntryId, KEY_BITS, Key, Posting};
use crate::index::route::KEY_LEVELS;
use crate::index::store::SketchStore;
use crate::index::trie::{CROWD_THRESHOLD, NodeRef};
use crate::simd::Kernels;

/// An inexact search reads many lines, so they are prefetched only this many queries ahead.
const INEXACT_LOOKAHEAD: usize = 2;

/// One thing that a block has found for a query.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    pub query: QueryPosition,
    pub block: u16,
    pub kind: LeadKind,
}

#[derive(Clone, Copy)]
pub(super) enum LeadKind {
    /// The block has this posting and admits its key. It may be that of an earlier query.
    Posting(EntryId),
    /// This many more postings have the query's key, and not its check.
    ByChance(u32),
    /// This many entries with the query's key may be removed during the round.
    Leaving(u32),
    /// The block admits the key of this earlier query, which it has not placed.
    Query(EntryId),
    /// The block admits the key of these entries, which have not been looked at.
    Subtree { node: NodeRef, len: u32 },
    /// The block admits more than [`MAX_PARTNERS_PER_BLOCK`] earlier queries, which are not listed.
    TooManyQueries,
}

impl LeadKind {
    /// Zero unless it leads to a crowd.
    #[inline(always)]
    pub fn crowd_members(self) -> usize {
        match self {
            Self::Subtree { len, .. } if len as usize > CROWD_THRESHOLD => len as usize,
            _ => 0,
        }
    }
}

/// All that one block has found. Both lists are sorted by query.
pub(super) struct BlockLeads {
    to_postings: Vec<Lead>,
    to_unplaced_queries: Vec<Lead>,
    pub placed: Positions,
}

impl BlockLeads {
    /// The leads of the queries at these positions.
    #[inline(always)]
    pub fn of(&self, positions: &Range<QueryPosition>) -> [&[Lead]; 2] {
        [
            leads_of(&self.to_postings, positions),
            leads_of(&self.to_unplaced_queries, positions),
        ]
    }
}

#[inline(always)]
fn leads_of<'a>(leads: &'a [Lead], positions: &Range<QueryPosition>) -> &'a [Lead] {
    let later = &leads[leads.partition_point(|lead| lead.query < positions.start)..];
    &later[..later
        .iter()
        .take_while(|lead| lead.query < positions.end)
        .count()]
}

/// What the tasks of all blocks share.
pub(super) struct LeadSearch<'a> {
    pub store: &'a SketchStore,
    pub queries: RoundQueries<'a>,
    /// Those under which the queries are offered.
    pub ids: &'a [EntryId],
    /// The entries that may be removed during the round.
    pub leaving: &'a [EntryId],
    pub max_candidates: usize,
}

impl LeadSearch<'_> {
    /// One quick pass places the queries that find nothing. The others are then looked at in turn.
    #[inline(always)]
    pub fn in_block(&self, kernels: impl Kernels, number: usize, block: &mut Block) -> BlockLeads {
        let id_bound = self.store.id_bound();
        block.prepare_for_updates(kernels, self.store, id_bound, self.ids.len());
        let keys = block.route.keys(self.queries.sketches());
        let is_exact = block.route.filter.is_exact();
        let others = if is_exact {
            block.directory.insert_where_alone(kernels, &keys, self.ids)
        } else {
            (0..keys.len() as u32).collect()
        };
        let posting_at = |&position: &u32| Posting {
            key: keys[position as usize],
            id: self.ids[position as usize],
        };
        let postings: Vec<Posting> = others.iter().map(posting_at).collect();

        let mut leaving_keys = block
            .route
            .keys(self.leaving.iter().map(|&id| self.store.get(id)));
        leaving_keys.sort_unstable();

        let mut leads = Vec::with_capacity(others.len());
        let mut placed = Positions::ALL;
        let mut unplaced = Vec::with_capacity(others.len());
        let mut ids_from_trie = Vec::new();
        for (current, (&position, &posting)) in others.iter().zip(&postings).enumerate() {
            let directory = &block.directory;
            directory.prefetch_ahead(&postings, current, |ahead| ahead.key);
            if !is_exact && let Some(ahead) = postings.get(current + INEXACT_LOOKAHEAD) {
                directory.prefetch_for_search(ahead.key);
            }
            block.prefetch_trie_ahead(self.store, &postings, current, KEY_LEVELS);
            let query = position as QueryPosition;
            let lead = |kind| Lead {
                query,
                block: number as u16,
                kind,
            };

            let first_new = leads.len();
            let add_posting = |id| leads.push(lead(LeadKind::Posting(id)));
            let sketch = self.queries.sketch(query);
            let check_of = || block.route.check(sketch);
            let filter = &block.route.filter;
            let (is_in_trie, by_chance) =
                directory.search_with_check(kernels, filter, posting.key, check_of, add_posting);
            let equal_keys = leads.len() - first_new + by_chance;
            if by_chance > 0 {
                leads.push(lead(LeadKind::ByChance(by_chance as u32)));
            }
            let leaving = count_of(posting.key, &leaving_keys);
            if leaving > 0 {
                leads.push(lead(LeadKind::Leaving(leaving as u32)));
            }
            let mut crowd_members = 0;
            if is_in_trie {
                let path = block.route.path_with_key(posting.key, sketch);
                block.trie.search_keys(path, &mut ids_from_trie, |node, _| {
                    let len = block.trie.entry_count(node) as u32;
                    let subtree = LeadKind::Subtree { node, len };
                    crowd_members += subtree.crowd_members();
                    leads.push(lead(subtree));
                });
                leads.extend(ids_from_trie.drain(..).map(LeadKind::Posting).map(lead));
            } else if is_exact
                && equal_keys <= equal_keys_by_chance(id_bound)
                && block.directory.insert(posting, check_of) == InsertOutcome::Inserted
            {
                continue;
            }
            placed.set(position as usize, false);
            // The queries of such a crowd are capped or deferred, and have no use for each other.
            if !is_exact
                || crowd_members
                    <= self
                        .max_candidates
                        .max(CROWD_THRESHOLD)
                        .saturating_add(leaving)
            {
                unplaced.push((query, posting));
            }
        }

        let mut to_unplaced_queries = Vec::new();
        pairing::find_pairs(kernels, &block.route.filter, &unplaced, |query, earlier| {
            let block = number as u16;
            let lead = |kind| Lead { query, block, kind };
            if earlier.len() > MAX_PARTNERS_PER_BLOCK {
                to_unplaced_queries.push(lead(LeadKind::TooManyQueries));
            } else {
                to_unplaced_queries.extend(earlier.iter().map(|&id| lead(LeadKind::Query(id))));
            }
        });
        BlockLeads {
            to_postings: leads,
            to_unplaced_queries,
            placed,
        }
    }
}

#[inline(always)]
fn count_of(key: Key, sorted: &[Key]) -> usize {
    sorted.partition_point(|&other| other <= key) - sorted.partition_point(|&other| other < key)
}

/// A query with more equal keys than this is probably a copy, and so is not placed.
///
/// The limit also keeps placed postings out of crowds. Once one query is not placed, no later one
/// with its key is, so a query that waits for its turn can never make another's key a crowd.
#[inline(always)]
pub(super) fn equal_keys_by_chance(entry_count: usize) -> usize {
    const MARGIN: usize = 8;

    ((MARGIN * entry_count) >> KEY_BITS).min(LINE_CAPACITY)
}
