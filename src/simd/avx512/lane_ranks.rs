//! Finds the least ranks of a few lanes with AVX-512.
//!
//! A text of some length leaves few bins empty, and needs ranks only for those. So here a vector
//! holds one lane's ranks of 32 hashes, and not one hash's ranks in 32 lanes.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_ref};

use super::features::Avx512;
use crate::simd::bits::set_bits;
use crate::simd::ranks::{RANK_LANES, RankTable, Ranks};

const HASHES_PER_TILE: usize = 32;
const TILES_AT_ONCE: usize = 8;
const QUARTERS: usize = 4;
/// The low bits of this quarter of a hash pick its row.
const ROW_QUARTER: usize = 2;

/// The quarters of some hashes: a vector of all first quarters, one of all second ones, and so on.
type Tile = [__m512i; QUARTERS];

/// Implements [`Kernels::least_ranks_in`](crate::simd::Kernels::least_ranks_in).
#[inline(always)]
pub(super) fn least_ranks_in(
    avx512: Avx512,
    table: &RankTable,
    hashes: &[u64],
    lanes: u128,
) -> Ranks {
    let mut least = [u16::MAX; RANK_LANES];
    let mut tiles: [Tile; TILES_AT_ONCE] = bytemuck::Zeroable::zeroed();
    for part in hashes.chunks(HASHES_PER_TILE * TILES_AT_ONCE) {
        let tiles = &mut tiles[..part.len().div_ceil(HASHES_PER_TILE)];
        for (tile, own) in tiles.iter_mut().zip(part.chunks(HASHES_PER_TILE)) {
            // A repeat changes no minimum, so repeats fill up the last tile.
            *tile = match own.first_chunk().or(hashes.last_chunk()) {
                Some(whole) => make_tile(avx512, whole),
                None => make_tile(avx512, &std::array::from_fn(|at| own[at % own.len()])),
            };
        }
        for (first_lane, bits) in [(0, lanes as u64), (64, (lanes >> 64) as u64)] {
            for bit in set_bits(bits) {
                let lane = first_lane + bit;
                least[lane] = least[lane].min(least_in_lane(avx512, table, tiles, lane));
            }
        }
    }
    least
}

#[inline(always)]
fn make_tile(_proof: Avx512, hashes: &[u64; HASHES_PER_TILE]) -> Tile {
    /// From two vectors of hashes: all of one quarter, and then all of the next.
    const fn two_quarters(first: usize) -> [u16; 32] {
        let mut sources = [0; 32];
        let mut position = 0;
        while position < sources.len() {
            sources[position] = (QUARTERS * (position % 16) + first + position / 16) as u16;
            position += 1;
        }
        sources
    }
    const LOWER_HALVES: i32 = 0b01_00_01_00;
    const UPPER_HALVES: i32 = 0b11_10_11_10;

    // SAFETY: `_proof` proves AVX-512, and the loads cover the 32 hashes and no more.
    unsafe {
        let vectors: *const __m512i = hashes.as_ptr().cast();
        let (a, b) = (
            _mm512_loadu_si512(vectors),
            _mm512_loadu_si512(vectors.add(1)),
        );
        let (c, d) = (
            _mm512_loadu_si512(vectors.add(2)),
            _mm512_loadu_si512(vectors.add(3)),
        );
        let low_sources = cast(const { two_quarters(0) });
        let high_sources = cast(const { two_quarters(2) });
        let low_of_first = _mm512_permutex2var_epi16(a, low_sources, b);
        let low_of_last = _mm512_permutex2var_epi16(c, low_sources, d);
        let high_of_first = _mm512_permutex2var_epi16(a, high_sources, b);
        let high_of_last = _mm512_permutex2var_epi16(c, high_sources, d);
        [
            _mm512_shuffle_i64x2::<LOWER_HALVES>(low_of_first, low_of_last),
            _mm512_shuffle_i64x2::<UPPER_HALVES>(low_of_first, low_of_last),
            _mm512_shuffle_i64x2::<LOWER_HALVES>(high_of_first, high_of_last),
            _mm512_shuffle_i64x2::<UPPER_HALVES>(high_of_first, high_of_last),
        ]
    }
}

#[inline(always)]
fn least_in_lane(_proof: Avx512, table: &RankTable, tiles: &[Tile], lane: usize) -> u16 {
    let [first_rows, last_rows]: &[__m512i; 2] = cast_ref(&table.columns[lane]);
    let offset_quarter = lane % QUARTERS;
    let flip_quarter = (lane + QUARTERS - 1) % QUARTERS;
    // SAFETY: `_proof` proves AVX-512.
    unsafe {
        let mut least = _mm512_set1_epi16(-1);
        for tile in tiles {
            let unscrambled = _mm512_permutex2var_epi16(*first_rows, tile[ROW_QUARTER], *last_rows);
            let flipped = _mm512_xor_si512(unscrambled, tile[flip_quarter]);
            least = _mm512_min_epu16(least, _mm512_add_epi16(flipped, tile[offset_quarter]));
        }
        let [lower, upper]: [__m256i; 2] = cast(least);
        let [lower, upper]: [__m128i; 2] = cast(_mm256_min_epu16(lower, upper));
        _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu16(lower, upper))) as u16
    }
}
