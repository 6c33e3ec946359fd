//! Finds the pairs among a round's queries whose keys a block's filter admits.

use super::queries::QueryPosition;
use crate::index::posting::{EntryId, Posting};
use crate::index::route::KeyFilter;
use crate::simd::hash::MULTIPLIERS;
use crate::simd::{Kernels, set_bits};

/// A query with more partners than this for each block is deferred. Otherwise a round of copies of
/// one sketch would list every pair of them, in every block.
pub(super) const MAX_PARTNERS_PER_BLOCK: usize = 64;

/// Whether queries can find each other by the bits of their keys that must be equal. With too few
/// such bits, that would come close to comparing every pair.
pub(super) fn can_hash(filter: &KeyFilter) -> bool {
    const FEWEST_EXACT_BITS: u32 = 6;

    filter.exact_bits.count_ones() >= FEWEST_EXACT_BITS
}

/// Visits, in order, each query that has partners before it, with their ids. A list that is longer
/// than [`MAX_PARTNERS_PER_BLOCK`] may be incomplete.
#[inline(always)]
pub(super) fn find_pairs(
    kernels: impl Kernels,
    filter: &KeyFilter,
    queries: &[(QueryPosition, Posting)],
    visit: impl FnMut(QueryPosition, &[EntryId]),
) {
    if can_hash(filter) {
        follow_chains(filter, queries, visit);
    } else {
        compare_all(kernels, filter, queries, visit);
    }
}

/// Chains each query to the one before it whose exact bits have the same hash.
#[inline(always)]
fn follow_chains(
    filter: &KeyFilter,
    queries: &[(QueryPosition, Posting)],
    mut visit: impl FnMut(QueryPosition, &[EntryId]),
) {
    /// Then few queries share a chain by chance.
    const CHAINS_PER_QUERY: usize = 8;
    const END: u16 = u16::MAX;

    let mut latest_in_chain = vec![END; CHAINS_PER_QUERY * queries.len()];
    let mut previous = vec![END; queries.len()];
    let mut partners = Vec::new();
    for (number, &(query, Posting { key, .. })) in queries.iter().enumerate() {
        let hash = u64::from(key & filter.exact_bits).wrapping_mul(MULTIPLIERS[1]) >> 32;
        let chain = (hash * latest_in_chain.len() as u64) >> 32;
        let mut earlier = std::mem::replace(&mut latest_in_chain[chain as usize], number as u16);
        previous[number] = earlier;

        partners.clear();
        while earlier != END && partners.len() <= MAX_PARTNERS_PER_BLOCK {
            let (_, partner) = queries[usize::from(earlier)];
            if filter.admits(key ^ partner.key) {
                partners.push(partner.id);
            }
            earlier = previous[usize::from(earlier)];
        }
        if !partners.is_empty() {
            visit(query, &partners);
        }
    }
}

#[inline(always)]
fn compare_all(
    kernels: impl Kernels,
    filter: &KeyFilter,
    queries: &[(QueryPosition, Posting)],
    mut visit: impl FnMut(QueryPosition, &[EntryId]),
) {
    const LANES: usize = 16;

    let mut keys = vec![[0; LANES]; queries.len().div_ceil(LANES)];
    for (key, (_, posting)) in keys.as_flattened_mut().iter_mut().zip(queries) {
        *key = posting.key;
    }
    let mut partners = Vec::new();
    for (number, &(query, Posting { key, .. })) in queries.iter().enumerate() {
        partners.clear();
        for (first, mut differences) in (0..number).step_by(LANES).zip(keys.iter().copied()) {
            for difference in &mut differences {
                *difference ^= key;
            }
            let admitted = kernels.equal_slots(&filter.violations(&differences), u32::MAX, 0);
            for lane in set_bits(admitted.into()) {
                if first + lane < number {
                    partners.push(queries[first + lane].1.id);
                }
            }
        }
        if !partners.is_empty() {
            visit(query, &partners);
        }
    }
}
