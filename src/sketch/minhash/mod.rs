//! b-bit minwise sketches of sets (Li and König, 2010), for Jaccard similarity.
//!
//! Each position of a sketch has its own random order of all possible elements. The first element
//! of a set in that order *wins* the position, and a few of its bits are the symbol. Two sets have
//! the same winner with a chance that equals their Jaccard similarity.
//!
//! The order of a position has two parts, both of which are cheap to compute:
//!
//! 1. Each position has a *bin*, and each element falls into exactly one bin. The elements in the
//!    bin of a position come before all others. This is one-permutation hashing. It takes one step
//!    for each element, and decides every position of a large set.
//! 2. The other elements follow in the order of their 16-bit *ranks*, which decide the positions
//!    whose bins are empty. Vectors compute an element's ranks for a whole *group* of positions at
//!    once, with one position in each lane.

mod group;
#[cfg(test)]
mod tests;

use super::shape::Shape;
use crate::simd::{Kernels, RANK_LANES};
use group::PositionGroup;

/// The value of a bin into which no element has fallen. Any other bin holds the least low half of
/// the hashes in it.
const EMPTY_BIN: u32 = u32::MAX;

/// Makes MinHash sketches of one shape.
pub(crate) struct MinHash {
    shape: Shape,
    groups: Vec<PositionGroup>,
}

impl MinHash {
    pub(crate) fn new(shape: Shape) -> Self {
        let group_count = shape.symbols().div_ceil(RANK_LANES) as u64;
        Self {
            shape,
            groups: (0..group_count).map(PositionGroup::new).collect(),
        }
    }

    /// Writes the sketch of a set to `words`, which must be all zeros.
    ///
    /// The elements are given as well-mixed hashes. Their order and any repeats do not matter.
    #[inline(always)]
    pub(crate) fn sketch(&self, kernels: impl Kernels, hashes: &[u64], words: &mut [u64]) {
        let positions = self.shape.symbols();
        // The default shape should not pay for filling larger arrays, and gains from a constant.
        if positions == RANK_LANES {
            self.sketch_with_capacity::<RANK_LANES, _>(kernels, RANK_LANES, hashes, words);
        } else if positions < RANK_LANES {
            self.sketch_with_capacity::<RANK_LANES, _>(kernels, positions, hashes, words);
        } else {
            self.sketch_with_capacity::<{ Shape::MAX_SYMBOLS }, _>(
                kernels, positions, hashes, words,
            );
        }
    }

    /// Does the work of [`Self::sketch`] in arrays that have room for `CAPACITY` positions.
    #[inline(always)]
    fn sketch_with_capacity<const CAPACITY: usize, K: Kernels>(
        &self,
        kernels: K,
        positions: usize,
        hashes: &[u64],
        words: &mut [u64],
    ) {
        let mut bins = [EMPTY_BIN; CAPACITY];
        let mut first_group_ranks = None;
        if hashes.len() * RANK_LANES < K::FEWEST_TO_RANK_BY_LANE * positions {
            // The ranks will probably be needed, and one pass for both is quicker than two.
            first_group_ranks = Some(kernels.least_ranks(
                &self.groups[0].rank_table,
                hashes,
                #[inline(always)]
                |hash| add_to_bin(&mut bins, positions, hash),
            ));
        } else {
            for &hash in hashes {
                add_to_bin(&mut bins, positions, hash);
            }
        }
        // The spare bins must not look empty, or ranks would be computed for their sake.
        bins[positions..].fill(0);

        let mut symbols = [0; CAPACITY];
        let (bins_by_group, _) = bins.as_chunks::<RANK_LANES>();
        let (symbols_by_group, _) = symbols.as_chunks_mut::<RANK_LANES>();
        let arrays_by_group = bins_by_group.iter().zip(symbols_by_group);
        for (group, (group_bins, group_symbols)) in self.groups.iter().zip(arrays_by_group) {
            let least_ranks = if let Some(ranks) = first_group_ranks.take() {
                ranks
            } else if let empty_lanes @ 1.. = mark_empty(kernels, group_bins) {
                kernels.least_ranks_in(&group.rank_table, hashes, empty_lanes)
            } else {
                // The bins decide every position, so these ranks are never chosen.
                [0; RANK_LANES]
            };
            // Both candidates are computed for every lane, so that the compiler vectorises this.
            for lane in 0..RANK_LANES {
                let symbol_by_rank = group.symbol_of_rank(lane, least_ranks[lane]);
                let symbol_by_bin = group_bins[lane] as u8;
                group_symbols[lane] = if group_bins[lane] == EMPTY_BIN {
                    symbol_by_rank
                } else {
                    symbol_by_bin
                };
            }
        }
        self.shape.pack(&symbols[..positions], words);
    }
}

/// A bit for each bin that is empty.
#[inline(always)]
fn mark_empty(kernels: impl Kernels, bins: &[u32; RANK_LANES]) -> u128 {
    let mut marks = 0;
    for (number, part) in bins.as_chunks().0.iter().enumerate() {
        let part_marks = kernels.equal_slots(part, u32::MAX, EMPTY_BIN);
        marks |= u128::from(part_marks) << (number * part.len());
    }
    marks
}

/// Puts an element into one of the first `bin_count` bins. The high half of its hash chooses the
/// bin, and the low half orders the elements within it.
#[inline(always)]
fn add_to_bin<const CAPACITY: usize>(bins: &mut [u32; CAPACITY], bin_count: usize, hash: u64) {
    let high_half = hash >> 32;
    let low_half = hash as u32;
    // This scales the high half to a number below `bin_count` without a division.
    let bin_number = ((high_half * bin_count as u64) >> 32) as usize;
    // The remainder changes nothing, but spares a bounds check.
    let bin = &mut bins[bin_number % CAPACITY];
    *bin = (*bin).min(low_half);
}
