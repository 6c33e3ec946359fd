//! One query: gather candidates from every block, then verify them.

use super::block::{GROUP, prefetch_paths};
use super::route::KEY_LEVELS;
use super::trie::{CROWD, Ref};
use super::{Index, Neighbor};
use crate::simd::{Kernels, dispatch};

/// How many candidates ahead of their verification sketches are loaded.
pub(super) const LOOKAHEAD: usize = 48;

/// A search's results, and its buffers for the next one.
#[derive(Default)]
pub(crate) struct Search {
    /// Nearest first, then by id.
    pub found: Vec<Neighbor>,
    /// Whether the limit on candidates left some out.
    pub capped: bool,
    pub(super) candidates: Vec<u32>,
    /// Where each block's candidates end.
    ends: Vec<usize>,
    /// By block.
    pub(super) crowds: Vec<(usize, Ref)>,
}

impl Index {
    /// Finds what a linear scan would, unless the crowds on the query's way hold more than
    /// `max_candidates`. A capped result depends on the entries, not on the order of updates.
    pub(crate) fn run_search(
        &self,
        query: &[u64],
        radius: u32,
        max_candidates: usize,
        search: &mut Search,
    ) {
        search.found.clear();
        search.capped = false;
        dispatch!(|k| {
            if radius > self.radius || self.len() < self.scan_below {
                self.scan(k, query, radius, &mut search.found);
            } else {
                self.gather(k, query, search);
                let crowded = self.crowded(search);
                search.capped = crowded > max_candidates;
                if search.capped {
                    self.ration(query, max_candidates, search);
                    self.verify(k, query, radius, search);
                } else {
                    self.finish_exactly(k, query, radius, search);
                }
            }
        });
        search.found.sort_unstable();
        search.found.dedup();
    }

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

    /// Lists the entries of every admitted key, except that crowds are only noted.
    #[inline(always)]
    pub(super) fn gather(&self, kernels: impl Kernels, query: &[u64], search: &mut Search) {
        search.candidates.clear();
        search.ends.clear();
        search.crowds.clear();
        for (group, blocks) in self.blocks.chunks(GROUP).enumerate() {
            let keys = prefetch_paths(blocks, query, KEY_LEVELS);
            for (offset, (block, key)) in blocks.iter().zip(keys).enumerate() {
                if block.search_directory(kernels, key, |id| search.candidates.push(id)) {
                    block.trie.search_keys(
                        block.route.path(key, query),
                        &mut search.candidates,
                        |crowd| {
                            search.crowds.push((group * GROUP + offset, crowd));
                        },
                    );
                }
                search.ends.push(search.candidates.len());
            }
        }
    }

    pub(super) fn crowded(&self, search: &Search) -> usize {
        search
            .crowds
            .iter()
            .map(|&(block, crowd)| self.blocks[block].trie.size(crowd))
            .sum()
    }

    #[inline(always)]
    pub(super) fn finish_exactly(
        &self,
        kernels: impl Kernels,
        query: &[u64],
        radius: u32,
        search: &mut Search,
    ) {
        // The cost model assumes uniform sketches. Here the crowds show what it really costs.
        if self.crowded(search) > self.len() / 2 {
            return self.scan(kernels, query, radius, &mut search.found);
        }
        for &(block, crowd) in &search.crowds {
            let block = &self.blocks[block];
            let path = block.route.path(block.route.key(query), query);
            block.trie.search_crowd(path, crowd, &mut search.candidates);
        }
        self.verify(kernels, query, radius, search);
    }

    /// Chooses the candidates of a capped search. A true copy shares the query's own words too, so
    /// it is in the shortest lists, and a small part of the limit is enough to find it.
    fn ration(&self, query: &[u64], max_candidates: usize, search: &mut Search) {
        let starts = std::iter::once(0).chain(search.ends.iter().copied());
        let lists = starts
            .zip(&search.ends)
            .map(|(start, &end)| start..end)
            .enumerate();
        let is_crowded = |block| {
            search
                .crowds
                .binary_search_by_key(&block, |crowd| crowd.0)
                .is_ok()
        };
        let (mut cold, mut chosen) = (0, Vec::with_capacity(2 * CROWD));
        let mut lists: Vec<_> = lists
            .inspect(|list| cold += usize::from(!is_crowded(list.0)))
            .collect();
        lists.sort_unstable_by_key(|(block, list)| (list.len(), *block));
        for (_, list) in lists {
            if chosen.len() > max_candidates / 16 {
                break;
            }
            chosen.extend_from_slice(&search.candidates[list]);
        }
        search.candidates = chosen;
        if cold <= self.blocks.len() / 6 {
            self.narrow_crowds(query, max_candidates, search);
        }
    }

    /// Takes from each crowd those that agree with the query for longest, as a true copy does.
    fn narrow_crowds(&self, query: &[u64], max_candidates: usize, search: &mut Search) {
        let limit = CROWD.max(max_candidates / self.blocks.len().max(search.crowds.len()));
        let mut deepest = None;
        for &(number, crowd) in &search.crowds {
            let block = &self.blocks[number];
            let path = block.route.path(block.route.key(query), query);
            let parted = block
                .trie
                .narrow_crowd(path, crowd, limit, &mut search.candidates);
            if let Some((level, node)) = parted.filter(|_| block.route.filter.is_exact()) {
                deepest = deepest
                    .filter(|&(deepest, _, _)| deepest >= level)
                    .or(Some((level, number, node)));
            }
        }
        // In a crowd of near copies, each with an edit of its own, any member is a match.
        if let Some((_, block, node)) = deepest {
            self.blocks[block]
                .trie
                .sample(node, limit, &mut search.candidates);
        }
    }

    #[inline(always)]
    fn verify(&self, kernels: impl Kernels, query: &[u64], radius: u32, search: &mut Search) {
        let candidates = &search.candidates;
        candidates
            .iter()
            .take(LOOKAHEAD)
            .for_each(|&id| self.store.prefetch(id));
        for (current, &id) in candidates.iter().enumerate() {
            if let Some(&ahead) = candidates.get(current + LOOKAHEAD) {
                self.store.prefetch(ahead);
            }
            let distance = self.shape.distance(kernels, query, self.store.get(id));
            if distance <= radius && search.found.last().is_none_or(|last| last.id != id) {
                search.found.push(Neighbor { distance, id });
            }
        }
    }
}
