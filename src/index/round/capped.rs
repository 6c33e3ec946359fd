//! Foresees which lists of candidates a capped query will verify when its turn comes.
//!
//! It takes the shortest lists (see `search/ration.rs`). Their lengths depend on which earlier
//! queries of the round are inserted and which entries leave, but each length has bounds. So a
//! list is surely taken, surely not, or perhaps. The round verifies all that may be taken. If every
//! match is in a list that surely is, the result is certain.
//!
//! All of this holds only while every removal is foreseen, and only for exact filters.

use super::leads::{Lead, LeadKind};
use crate::index::search::enough_from_lists;
use crate::index::structure::Index;
use crate::index::trie::CROWD_THRESHOLD;
use crate::simd::Scalar;

/// A query is deferred rather than verify a longer list.
const MAX_LIST_LEN: usize = 8 * CROWD_THRESHOLD;

/// The leads of one query in one block, where that may be no crowd.
#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    pub leads: &'a [Lead],
    /// If no earlier query is inserted, and all that may leave do.
    min_len: usize,
    /// If it is the other way round.
    max_len: usize,
}

impl<'a> List<'a> {
    fn of(index: &Index, leads: &'a [Lead]) -> Self {
        let mut entries = 0;
        let mut queries = 0;
        let mut leaving = 0;
        for lead in leads {
            match lead.kind {
                LeadKind::Subtree { len, .. } => entries += len as usize,
                LeadKind::Posting(id) if !index.offers.has_from(0, id) => entries += 1,
                LeadKind::Posting(_) | LeadKind::Query(_) => queries += 1,
                LeadKind::Leaving(count) => leaving += count as usize,
                // These have no names, so the list cannot be verified.
                LeadKind::ByChance(_) | LeadKind::TooManyQueries => queries += MAX_LIST_LEN + 1,
            }
        }
        Self {
            leads,
            min_len: entries - leaving,
            max_len: entries + queries,
        }
    }

    fn may_be_crowd(&self) -> bool {
        self.max_len > CROWD_THRESHOLD
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Taken {
    Surely,
    Perhaps,
    Never,
}

/// The lists of one query.
pub(super) struct Lists<'a> {
    pub all: Vec<List<'a>>,
    enough: usize,
}

impl<'a> Lists<'a> {
    /// `leads` are all of a capped query's, in the order of their blocks. `None` if it may have to
    /// look into its crowds, or may turn out not to be capped.
    pub fn of(index: &Index, leads: &'a [Lead], max_candidates: usize) -> Option<Self> {
        let mut lists = Vec::with_capacity(index.blocks.len());
        let mut crowded_blocks = 0;
        let mut lasting_members = 0;
        for leads in leads.chunk_by(|one, next| one.block == next.block) {
            let list = List::of(index, leads);
            crowded_blocks += usize::from(list.may_be_crowd());
            if list.min_len > CROWD_THRESHOLD {
                lasting_members += list.min_len;
            } else if list.max_len > MAX_LIST_LEN {
                return None;
            } else {
                lists.push(list);
            }
        }
        let is_foreseeable =
            lasting_members > max_candidates && !index.looks_into_crowds(crowded_blocks);
        is_foreseeable.then_some(Self {
            all: lists,
            enough: enough_from_lists(max_candidates),
        })
    }

    /// A list is taken unless those before it have more than enough candidates.
    pub fn is_taken(&self, list: &List) -> Taken {
        let mut fewest_before = 0;
        let mut most_with_own = 0;
        for other in &self.all {
            if other.max_len < list.min_len {
                fewest_before += other.min_len;
            }
            if other.min_len <= list.max_len {
                most_with_own += other.max_len.min(list.max_len);
            }
        }
        if fewest_before > self.enough {
            Taken::Never
        } else if most_with_own - list.max_len <= self.enough && !list.may_be_crowd() {
            Taken::Surely
        } else {
            Taken::Perhaps
        }
    }
}

/// A capped search takes a list whole, so these must be named after all.
pub(super) fn with_postings_by_chance(index: &Index, sketch: &[u64], leads: &[Lead]) -> Vec<Lead> {
    let mut named = Vec::with_capacity(leads.len());
    for &lead in leads {
        if !matches!(lead.kind, LeadKind::ByChance(_)) {
            named.push(lead);
            continue;
        }
        // The block's other postings have come just before, and are about to be found again.
        while named.pop_if(|last| last.block == lead.block).is_some() {}
        let block = &index.blocks[usize::from(lead.block)];
        block.search_directory(Scalar, block.route.key(sketch), |id| {
            if !index.offers.has_from(lead.query.into(), id) {
                let kind = LeadKind::Posting(id);
                named.push(Lead { kind, ..lead });
            }
        });
    }
    named
}
