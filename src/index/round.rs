//! Searches for many queries at once, before any of them is inserted.
//!
//! Each query is matched against the index as it stands and against the queries before it, which
//! covers all that it can meet when its turn comes. This only reads, so it runs on all workers.

use rayon::prelude::*;

use super::Index;
use super::block::Block;
use super::key::KeyFilter;
use super::search::{LOOKAHEAD, Search};
use super::trie::CROWD;
use crate::simd::hash::MULTIPLIERS;
use crate::simd::{Kernels, dispatch};

const LONGEST_ROUND: usize = 2048;
/// Queries that one task verifies.
const PART: usize = 256;
/// A query with more matches, or more earlier queries on one key, waits for its turn instead.
const MOST_PARTNERS: usize = 64;

/// What a query is near.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Partner {
    Entry(u32),
    /// An earlier query of the round, by its position.
    Query(u32),
}

/// What one block has to say of one query.
#[derive(Clone, Copy)]
enum Lead {
    Candidate(Partner),
    Crowd,
    TooMany,
}

type Leads = Vec<(u32, Lead)>;

/// The matches of a round's queries.
pub(crate) struct RoundMatches {
    parts: Vec<Part>,
}

struct Part {
    /// Query, distance and partner, in that order.
    matches: Vec<(u32, u32, Partner)>,
    /// Where each query's matches start.
    starts: [u32; PART + 1],
    undecided: [bool; PART],
}

impl RoundMatches {
    /// The distances and partners of a query, nearest first. `None` if it must be searched for
    /// in its turn, because its search may be capped by then or has very many results.
    #[inline]
    pub(crate) fn matches(&self, query: usize) -> Option<impl Iterator<Item = (u32, Partner)>> {
        let (part, query) = (&self.parts[query / PART], query % PART);
        let matches = &part.matches[part.starts[query] as usize..part.starts[query + 1] as usize];
        (!part.undecided[query]).then(|| {
            matches
                .iter()
                .map(|&(_, distance, partner)| (distance, partner))
        })
    }
}

/// Work is shared only inside a pool that the caller chose to run in.
pub(super) fn worth_sharing(items: usize) -> bool {
    items >= PART / 2 && rayon::current_thread_index().is_some() && rayon::current_num_threads() > 1
}

fn map_shared<T: Send>(
    items: usize,
    tasks: usize,
    task: impl Fn(usize) -> T + Sync + Send,
) -> Vec<T> {
    if worth_sharing(items) {
        (0..tasks).into_par_iter().map(task).collect()
    } else {
        (0..tasks).map(task).collect()
    }
}

impl Index {
    /// The most queries that a round should have.
    pub(crate) fn round_len(&self) -> usize {
        // Without a part of the key to look up, queries are compared with each other in pairs.
        let by_lookup = |block: &Block| block.route.filter.exact.count_ones() >= 12;
        if self.blocks.first().is_some_and(by_lookup) {
            LONGEST_ROUND
        } else {
            PART
        }
    }

    /// Nothing may be staged. `queries` holds the sketches one after another.
    pub(crate) fn search_round(&self, queries: &[u64], max_candidates: usize) -> RoundMatches {
        let count = queries.len() / self.shape.words();
        assert!(count <= LONGEST_ROUND, "the round is too long");
        let scans = self.len() + count < self.scan_below;
        let blocks = if scans { &[][..] } else { &self.blocks[..] };
        let leads = map_shared(count, blocks.len(), |block| {
            dispatch!(|k| self.leads(k, &blocks[block], queries))
        });
        let parts = map_shared(count, count.div_ceil(PART), |part| {
            let range = (part * PART) as u32..count.min((part + 1) * PART) as u32;
            let mut part = Part {
                matches: Vec::new(),
                starts: [0; PART + 1],
                undecided: [false; PART],
            };
            dispatch!(|k| if scans {
                self.scan_part(k, queries, range, &mut part);
            } else {
                self.verify_part(
                    k,
                    queries,
                    range,
                    leads.as_flattened(),
                    max_candidates,
                    &mut part,
                );
            });
            part.matches.sort_unstable();
            part.matches.dedup();
            part.matches
                .iter()
                .for_each(|found| part.starts[found.0 as usize % PART + 1] += 1);
            (0..PART).for_each(|query| part.starts[query + 1] += part.starts[query]);
            part
        });
        RoundMatches { parts }
    }

    #[inline(always)]
    fn query<'a>(&self, queries: &'a [u64], query: u32) -> &'a [u64] {
        &queries[query as usize * self.shape.words()..][..self.shape.words()]
    }

    #[inline(always)]
    fn leads(&self, kernels: impl Kernels, block: &Block, queries: &[u64]) -> [Leads; 2] {
        let keys = block.route.keys(queries.chunks_exact(self.shape.words()));
        let (mut leads, mut ids) = (Vec::with_capacity(keys.len() / 4), Vec::new());
        let sifted = block.sift(kernels, &keys);
        for (current, &query) in sifted.iter().enumerate() {
            block.prefetch_after(
                |position| Some(keys[*sifted.get(position)? as usize]),
                current,
            );
            let (key, candidate) = (keys[query as usize], |id| {
                (query, Lead::Candidate(Partner::Entry(id)))
            });
            if block.search_directory(kernels, key, |id| leads.push(candidate(id))) {
                let path = block.route.path(key, self.query(queries, query));
                block
                    .trie
                    .search_keys(path, &mut ids, |_| leads.push((query, Lead::Crowd)));
                leads.extend(ids.drain(..).map(candidate));
            }
        }
        [leads, leads_among_queries(&block.route.filter, &keys)]
    }

    #[inline(always)]
    fn scan_part(
        &self,
        kernels: impl Kernels,
        queries: &[u64],
        range: std::ops::Range<u32>,
        part: &mut Part,
    ) {
        let mut found = Vec::new();
        for query in range {
            let sketch = self.query(queries, query);
            self.scan(kernels, sketch, self.radius, &mut found);
            part.matches.extend(
                found
                    .drain(..)
                    .map(|one| (query, one.distance, Partner::Entry(one.id))),
            );
            for other in 0..query {
                let distance = self
                    .shape
                    .distance(kernels, sketch, self.query(queries, other));
                if distance <= self.radius {
                    part.matches.push((query, distance, Partner::Query(other)));
                }
            }
        }
    }

    #[inline(always)]
    fn verify_part(
        &self,
        kernels: impl Kernels,
        queries: &[u64],
        range: std::ops::Range<u32>,
        leads: &[Leads],
        max_candidates: usize,
        part: &mut Part,
    ) {
        let mut loads = [Load::default(); PART];
        let mut candidates = Vec::new();
        for leads in leads {
            let from = leads.partition_point(|lead| lead.0 < range.start);
            for &(query, lead) in leads[from..].iter().take_while(|lead| lead.0 < range.end) {
                let load = &mut loads[query as usize % PART];
                match lead {
                    Lead::Crowd => load.has_crowd = true,
                    Lead::TooMany => part.undecided[query as usize % PART] = true,
                    Lead::Candidate(partner) => {
                        load.entries += u32::from(matches!(partner, Partner::Entry(_)));
                        load.queries += u32::from(matches!(partner, Partner::Query(_)));
                        candidates.push((query, partner));
                    }
                }
            }
        }

        let mut search = Search::default();
        for (query, (load, undecided)) in range.zip(loads.iter().zip(&mut part.undecided)) {
            *undecided |= load.may_be_capped(0, max_candidates);
            if load.has_crowd && !*undecided {
                let sketch = self.query(queries, query);
                self.gather(kernels, sketch, &mut search);
                *undecided = load.may_be_capped(self.crowded(&search), max_candidates);
                if !*undecided {
                    search.candidates.clear();
                    self.finish_exactly(kernels, sketch, self.radius, &mut search);
                    *undecided = search.found.len() > MOST_PARTNERS * self.blocks.len();
                }
                let found = search.found.drain(..).filter(|_| !*undecided);
                part.matches
                    .extend(found.map(|one| (query, one.distance, Partner::Entry(one.id))));
            }
        }

        candidates.retain(|&(query, _)| !part.undecided[query as usize % PART]);
        // A true match turns up in most blocks, and is worth verifying only once.
        let mut last_match = [None; PART];
        let prefetch = |position: usize| {
            if let Some(&(_, Partner::Entry(id))) = candidates.get(position) {
                self.store.prefetch(id);
            }
        };
        (0..LOOKAHEAD).for_each(prefetch);
        for (current, &(query, partner)) in candidates.iter().enumerate() {
            prefetch(current + LOOKAHEAD);
            let other = match partner {
                _ if last_match[query as usize % PART] == Some(partner) => continue,
                Partner::Entry(id) => self.store.get(id),
                Partner::Query(other) => self.query(queries, other),
            };
            let distance = self
                .shape
                .distance(kernels, self.query(queries, query), other);
            if distance <= self.radius {
                last_match[query as usize % PART] = Some(partner);
                part.matches.push((query, distance, partner));
            }
        }
    }
}

/// A query's candidates, summed over the blocks.
#[derive(Clone, Copy, Default)]
struct Load {
    /// Entries outside crowds.
    entries: u32,
    queries: u32,
    has_crowd: bool,
}

impl Load {
    /// Each earlier query adds one to a crowd, or at worst turns a key into a crowd.
    fn may_be_capped(self, crowded: usize, max_candidates: usize) -> bool {
        let (entries, queries) = (self.entries as usize, self.queries as usize);
        crowded + queries + entries.min(queries * CROWD) > max_candidates
    }
}

/// Chains the queries by the part of their keys that must be equal, and follows the chains.
#[inline(always)]
fn leads_among_queries(filter: &KeyFilter, keys: &[u32]) -> Leads {
    const HEADS: usize = 4 * LONGEST_ROUND;
    // Links are positions plus one.
    let (mut heads, mut previous) = ([0u16; HEADS], [0u16; LONGEST_ROUND]);
    let (mut chained, mut len) = ([0u16; LONGEST_ROUND], 0);
    for (query, (&key, previous)) in (0..).zip(keys.iter().zip(&mut previous)) {
        let chain =
            u64::from(key & filter.exact).wrapping_mul(MULTIPLIERS[1]) >> (64 - HEADS.ilog2());
        *previous = std::mem::replace(&mut heads[chain as usize], query + 1);
        chained[len % LONGEST_ROUND] = query;
        len += usize::from(*previous != 0);
    }
    let mut leads = Vec::new();
    for query in chained[..len].iter().map(|&query| usize::from(query)) {
        let (before, mut next) = (leads.len(), previous[query]);
        while let Some(other) = usize::from(next).checked_sub(1) {
            if filter.admits(keys[query] ^ keys[other]) {
                leads.push((query as u32, Lead::Candidate(Partner::Query(other as u32))));
            }
            if leads.len() - before > MOST_PARTNERS {
                leads.truncate(before);
                leads.push((query as u32, Lead::TooMany));
                break;
            }
            next = previous[other];
        }
    }
    leads
}
