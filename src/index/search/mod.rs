//! The search for one query.
//!
//! 1. *Gather*: every block lists the entries whose keys it admits. These are *candidates*. Crowds
//!    are only noted, since their sizes show how much work is still to come.
//! 2. If the crowds are within the caller's limit, the trie is searched inside each of them for
//!    more candidates, and the result is exact. Otherwise the search is *capped*, and `ration`
//!    chooses a few candidates.
//! 3. *Verify*: each candidate's whole sketch is compared with the query.
//!
//! A *scan* compares the query with every entry instead, where that is cheaper.

mod ration;

pub(super) use ration::enough_from_lists;

use super::block::{BLOCKS_PER_PREFETCH, prefetch_paths};
use super::posting::EntryId;
use super::route::KEY_LEVELS;
use super::structure::Index;
use super::trie::{CROWD_THRESHOLD, NodeRef};
use crate::simd::{Kernels, dispatch};

/// Sketches are prefetched this many candidates ahead of their verification.
pub(super) const VERIFY_LOOKAHEAD: usize = 48;

/// An entry within the radius of a query. Nearer ones sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Neighbor {
    /// The Hamming distance.
    pub distance: u32,
    /// What [`Index::insert`] returned for the entry.
    pub id: u32,
}

/// The results of a search, with buffers that the next search can reuse.
#[derive(Default)]
pub(crate) struct Search {
    /// The matches, nearest first and then by id.
    pub found: Vec<Neighbor>,
    /// Whether the limit on candidates left some out.
    pub capped: bool,
    /// An entry appears once for each block that lists it.
    pub(super) candidates: Vec<EntryId>,
    /// For each block, where its list ends in `candidates` after gathering.
    list_ends: Vec<usize>,
    /// The crowds that gathering met, in the order of their blocks.
    pub(super) crowds: Vec<Crowd>,
}

#[derive(Clone, Copy)]
pub(super) struct Crowd {
    pub block: usize,
    /// The subtree of that block's trie.
    pub node: NodeRef,
}

impl Index {
    /// Finds what a linear scan would, unless the query's crowds together have more members than
    /// `max_candidates`. Even then the result depends only on which entries the index holds, and
    /// not on the order of the updates that led there.
    pub(crate) fn run_search(
        &self,
        query: &[u64],
        radius: u32,
        max_candidates: usize,
        search: &mut Search,
    ) {
        search.found.clear();
        search.capped = false;
        // The blocks were planned for the index's own radius, and would miss matches beyond it.
        let needs_scan = radius > self.radius || self.len() < self.scan_below;
        dispatch!(|kernels| {
            if needs_scan {
                self.scan(kernels, query, radius, &mut search.found);
            } else {
                self.search_blocks(kernels, query, radius, max_candidates, search);
            }
        });
        search.found.sort_unstable();
        search.found.dedup();
    }

    #[inline(always)]
    fn search_blocks(
        &self,
        kernels: impl Kernels,
        query: &[u64],
        radius: u32,
        max_candidates: usize,
        search: &mut Search,
    ) {
        self.gather(kernels, query, search);
        search.capped = self.crowd_members(search) > max_candidates;
        if search.capped {
            self.ration(query, max_candidates, search);
            self.verify(kernels, query, radius, search);
        } else {
            self.finish_exactly(kernels, query, radius, search);
        }
    }

    /// Compares the query with all that the store has, and appends the matches to `found`.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        kernels: impl Kernels,
        query: &[u64],
        radius: u32,
        found: &mut Vec<Neighbor>,
    ) {
        self.store.scan(
            #[inline(always)]
            |id, sketch| {
                let distance = self.shape.distance(kernels, query, sketch);
                if distance <= radius {
                    found.push(Neighbor { distance, id });
                }
            },
        );
    }

    /// Fills `search` with the query's crowds, and with its candidates outside crowds. An offer
    /// that waits for its turn is none.
    #[inline(always)]
    pub(super) fn gather(&self, kernels: impl Kernels, query: &[u64], search: &mut Search) {
        search.candidates.clear();
        search.list_ends.clear();
        search.crowds.clear();
        let mut block_number = 0;
        for blocks in self.blocks.chunks(BLOCKS_PER_PREFETCH) {
            let keys = prefetch_paths(blocks, query, KEY_LEVELS);
            for (block, key) in blocks.iter().zip(keys) {
                if !block.route.filter.is_exact() {
                    block.directory.prefetch_for_search(key);
                }
                let first_new = search.candidates.len();
                let trie_may_have_more =
                    block.search_directory(kernels, key, |id| search.candidates.push(id));
                if trie_may_have_more {
                    let path = block.route.path_with_key(key, query);
                    let trie = &block.trie;
                    trie.search_keys(path, &mut search.candidates, |node, ids| {
                        if trie.entry_count(node) > CROWD_THRESHOLD {
                            let block = block_number;
                            search.crowds.push(Crowd { block, node });
                        } else {
                            trie.collect_ids(node, ids);
                        }
                    });
                }
                if !self.offers.ids.is_empty() {
                    let is_waiting = |id: &mut EntryId| self.offers.is_waiting(*id);
                    search
                        .candidates
                        .extract_if(first_new.., is_waiting)
                        .for_each(drop);
                }
                search.list_ends.push(search.candidates.len());
                block_number += 1;
            }
        }
    }

    /// The sizes of the gathered crowds, added up.
    pub(super) fn crowd_members(&self, search: &Search) -> usize {
        let mut members = 0;
        for crowd in &search.crowds {
            members += self.blocks[crowd.block].trie.entry_count(crowd.node);
        }
        members
    }

    /// Appends every match among the gathered candidates and crowds to `search.found`. They are not
    /// sorted, and may repeat.
    #[inline(always)]
    pub(super) fn finish_exactly(
        &self,
        kernels: impl Kernels,
        query: &[u64],
        radius: u32,
        search: &mut Search,
    ) {
        // The cost model chose the blocks for uniform sketches. Crowds this large show that it was
        // wrong about this query.
        if self.crowd_members(search) > self.len() / 2 {
            self.scan(kernels, query, radius, &mut search.found);
            return;
        }
        self.search_crowds(query, search);
        self.verify(kernels, query, radius, search);
    }

    /// Adds to the candidates every member of a gathered crowd that its block's route allows.
    #[inline(always)]
    pub(super) fn search_crowds(&self, query: &[u64], search: &mut Search) {
        for crowd in &search.crowds {
            let block = &self.blocks[crowd.block];
            let path = block.route.path(query);
            let candidates = &mut search.candidates;
            block.trie.search_crowd(path, crowd.node, candidates);
        }
    }

    /// Appends the candidates that are within the radius to `search.found`.
    #[inline(always)]
    fn verify(&self, kernels: impl Kernels, query: &[u64], radius: u32, search: &mut Search) {
        let candidates = &search.candidates;
        for &id in candidates.iter().take(VERIFY_LOOKAHEAD) {
            self.store.prefetch(id);
        }
        for (current, &id) in candidates.iter().enumerate() {
            if let Some(&ahead) = candidates.get(current + VERIFY_LOOKAHEAD) {
                self.store.prefetch(ahead);
            }
            let distance = self.shape.distance(kernels, query, self.store.get(id));
            if distance > radius {
                continue;
            }
            // A close match is listed by most blocks. Dropping repeats here leaves less to sort.
            let is_repeat = search.found.last().is_some_and(|last| last.id == id);
            if !is_repeat {
                search.found.push(Neighbor { distance, id });
            }
        }
    }
}
