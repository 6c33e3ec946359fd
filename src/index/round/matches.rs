//! What a round has found, arranged so that the engine can look up each query in constant time.

use super::queries::{GROUP_LEN, QueryPosition, offset_in_group};
use crate::index::posting::EntryId;
use crate::index::search::Neighbor;

/// What the round has for a query.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Exact,
    Capped,
    Deferred,
}

/// A partner within the radius of a query. These sort by query, and then nearest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct QueryMatch {
    pub query: QueryPosition,
    pub distance: u32,
    pub partner: EntryId,
}

/// The matches of one group of queries.
pub(super) struct GroupMatches {
    /// Sorted, and without repeats.
    matches: Vec<QueryMatch>,
    /// Where each query's matches start. They end where those of the next query start.
    starts: [u32; GROUP_LEN + 1],
    outcomes: [Outcome; GROUP_LEN],
}

impl GroupMatches {
    /// `matches` may be in any order, and may repeat.
    pub fn new(mut matches: Vec<QueryMatch>, outcomes: [Outcome; GROUP_LEN]) -> Self {
        matches.sort_unstable();
        matches.dedup();
        // Each query's count goes into the place after its own, so the running sums are the starts.
        let mut starts = [0; GROUP_LEN + 1];
        for found in &matches {
            starts[offset_in_group(found.query) + 1] += 1;
        }
        for offset in 0..GROUP_LEN {
            starts[offset + 1] += starts[offset];
        }
        Self {
            matches,
            starts,
            outcomes,
        }
    }
}

/// The matches of all queries of a round.
pub(crate) struct RoundMatches {
    groups: Vec<GroupMatches>,
}

impl RoundMatches {
    pub(super) fn new(groups: Vec<GroupMatches>) -> Self {
        Self { groups }
    }

    /// Whether the query's matches are those of a capped search. They then hold only if every
    /// removal during the round was foreseen.
    #[inline]
    pub(crate) fn is_capped(&self, query: usize) -> bool {
        self.groups[query / GROUP_LEN].outcomes[query % GROUP_LEN] == Outcome::Capped
    }

    /// The matches of a query, nearest first. `None` if the query is deferred, so that the caller
    /// must search for it in its turn.
    #[inline]
    pub(crate) fn matches(&self, query: usize) -> Option<impl Iterator<Item = Neighbor>> {
        let group = &self.groups[query / GROUP_LEN];
        let offset = query % GROUP_LEN;
        if group.outcomes[offset] == Outcome::Deferred {
            return None;
        }
        let start = group.starts[offset] as usize;
        let end = group.starts[offset + 1] as usize;
        Some(group.matches[start..end].iter().map(|found| Neighbor {
            distance: found.distance,
            id: found.partner,
        }))
    }
}
