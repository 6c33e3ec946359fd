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

impl Lead {
    /// Makes the leads of one block for one query.
    #[inline(always)]
    fn maker(query: QueryPosition, block: u16) -> impl Fn(LeadKind) -> Self + Copy {
        move |kind| Self { query, block, kind }
    }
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
        let others = if block.route.filter.is_exact() {
            block.directory.insert_where_alone(kernels, &keys, self.ids)
        } else {
            (0..keys.len() as u32).collect()
        };
        let posting_at = |&position: &u32| Posting {
            key: keys[position as usize],
            id: self.ids[position as usize],
        };
        let postings: Vec<Posting> = others.iter().map(posting_at).collect();

        let leaving_sketches = self.leaving.iter().map(|&id| self.store.get(id));
        let mut leaving_keys = block.route.keys(leaving_sketches);
        leaving_keys.sort_unstable();
        let mut visits = Visits {
            search: self,
            block,
            number: number as u16,
            leaving_keys,
            most_equal_keys: equal_keys_by_chance(id_bound),
            leads: Vec::with_capacity(others.len()),
            placed: Positions::ALL,
            unplaced: Vec::with_capacity(others.len()),
            ids_from_trie: Vec::new(),
        };
        for (current, (&position, &posting)) in others.iter().zip(&postings).enumerate() {
            visits.prefetch_ahead(&postings, current);
            visits.visit(kernels, position as QueryPosition, posting);
        }
        BlockLeads {
            to_unplaced_queries: visits.pair_unplaced(kernels),
            to_postings: visits.leads,
            placed: visits.placed,
        }
    }
}

/// One block's visits for the queries that its quick pass has left.
struct Visits<'a> {
    search: &'a LeadSearch<'a>,
    block: &'a mut Block,
    number: u16,
    /// Sorted.
    leaving_keys: Vec<Key>,
    /// A query that meets more is not placed.
    most_equal_keys: usize,
    leads: Vec<Lead>,
    placed: Positions,
    /// Those that may be each other's partners.
    unplaced: Vec<(QueryPosition, Posting)>,
    /// A buffer.
    ids_from_trie: Vec<EntryId>,
}

impl Visits<'_> {
    #[inline(always)]
    fn prefetch_ahead(&self, postings: &[Posting], current: usize) {
        let block = &*self.block;
        block
            .directory
            .prefetch_ahead(postings, current, |ahead| ahead.key);
        if !block.route.filter.is_exact()
            && let Some(ahead) = postings.get(current + INEXACT_LOOKAHEAD)
        {
            block.directory.prefetch_for_search(ahead.key);
        }
        block.prefetch_trie_ahead(self.search.store, postings, current, KEY_LEVELS);
    }

    /// Lists a query's leads, and places it if they look like chance.
    #[inline(always)]
    fn visit(&mut self, kernels: impl Kernels, query: QueryPosition, posting: Posting) {
        let Block {
            route, directory, ..
        } = &mut *self.block;
        let is_exact = route.filter.is_exact();
        let lead = Lead::maker(query, self.number);
        let check_of = || route.check(self.search.queries.sketch(query));

        let first_new = self.leads.len();
        let add_posting = |id| self.leads.push(lead(LeadKind::Posting(id)));
        let (is_in_trie, by_chance) =
            directory.search_with_check(kernels, &route.filter, posting.key, check_of, add_posting);
        let equal_keys = self.leads.len() - first_new + by_chance;
        if by_chance > 0 {
            self.leads.push(lead(LeadKind::ByChance(by_chance as u32)));
        }
        let leaving = count_of(posting.key, &self.leaving_keys);
        if leaving > 0 {
            self.leads.push(lead(LeadKind::Leaving(leaving as u32)));
        }

        let mut crowd_members = 0;
        if is_in_trie {
            crowd_members = self.search_trie(query, posting.key);
        } else if is_exact
            && equal_keys <= self.most_equal_keys
            && directory.insert(posting, check_of) == InsertOutcome::Inserted
        {
            return;
        }
        self.placed.set(query.into(), false);
        // The queries of a larger crowd are capped or deferred, and have no use for each other.
        let largest_crowd = self.search.max_candidates.max(CROWD_THRESHOLD);
        if !is_exact || crowd_members <= largest_crowd.saturating_add(leaving) {
            self.unplaced.push((query, posting));
        }
    }

    /// Returns how many entries its leads have in crowds.
    #[inline(always)]
    fn search_trie(&mut self, query: QueryPosition, key: Key) -> usize {
        let Block { route, trie, .. } = &*self.block;
        let lead = Lead::maker(query, self.number);
        let path = route.path_with_key(key, self.search.queries.sketch(query));
        let mut crowd_members = 0;
        trie.search_keys(path, &mut self.ids_from_trie, |node, _| {
            let len = trie.entry_count(node) as u32;
            let subtree = LeadKind::Subtree { node, len };
            crowd_members += subtree.crowd_members();
            self.leads.push(lead(subtree));
        });
        let postings = self.ids_from_trie.drain(..).map(LeadKind::Posting);
        self.leads.extend(postings.map(lead));
        crowd_members
    }

    /// The leads from one unplaced query to another.
    #[inline(always)]
    fn pair_unplaced(&self, kernels: impl Kernels) -> Vec<Lead> {
        let filter = &self.block.route.filter;
        let mut leads = Vec::new();
        pairing::find_pairs(kernels, filter, &self.unplaced, |query, earlier| {
            let lead = Lead::maker(query, self.number);
            if earlier.len() > MAX_PARTNERS_PER_BLOCK {
                leads.push(lead(LeadKind::TooManyQueries));
            } else {
                leads.extend(earlier.iter().map(|&id| lead(LeadKind::Query(id))));
            }
        });
        leads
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
