//! The kernels for x86-64 processors with AVX-512 and its byte permutes (from Ice Lake and Zen 4).
//!
//! A vector has 64 bytes, so it holds a whole block of text, and a comparison yields marks
//! directly. Two more kinds of instruction move data about a vector: a *permute* fills each lane
//! from the lane that a vector of indices names, and a *compress* moves the marked lanes to the
//! front.
//!
//! The long kernels have files of their own.

mod features;
mod lane_ranks;
mod tokens;
mod unescape;

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice};

pub(crate) use features::Avx512;

use super::ascii::{AsciiSplit, BLOCK_LEN};
use super::avx2;
use super::kernels::Kernels;
use super::ranks::{RANK_LANES, RankTable, Ranks};

const WORDS_PER_VECTOR: usize = 8;

impl Kernels for Avx512 {
    const FEWEST_TO_RANK_BY_LANE: usize = 176;

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        self.run_with_features(body)
    }

    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let mut count = 0;
        for (a_words, b_words) in a.chunks(WORDS_PER_VECTOR).zip(b.chunks(WORDS_PER_VECTOR)) {
            // Both sides get the same filler, so it adds nothing to the count.
            let a_vector = self.load_padded(cast_slice(a_words), 0);
            let b_vector = self.load_padded(cast_slice(b_words), 0);
            // SAFETY: `self` proves AVX-512.
            let differing = unsafe { _mm512_cmpneq_epi8_mask(a_vector, b_vector) };
            count += differing.count_ones();
        }
        count
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        // SAFETY: `self` proves AVX-512.
        let marks = unsafe {
            let masked = _mm512_and_si512(cast(*slots), _mm512_set1_epi32(mask as i32));
            _mm512_cmpeq_epi32_mask(masked, _mm512_set1_epi32(value as i32))
        };
        u32::from(marks)
    }

    #[inline(always)]
    fn set_slot(self, slots: &mut [u32; 16], position: u32, value: u32) {
        let positions: [u32; 16] = std::array::from_fn(|position| position as u32);
        // SAFETY: `self` proves AVX-512.
        *slots = cast(unsafe {
            let chosen =
                _mm512_cmpeq_epi32_mask(cast(positions), _mm512_set1_epi32(position as i32));
            _mm512_mask_set1_epi32(cast(*slots), chosen, value as i32)
        });
    }

    #[inline(always)]
    fn select_slots(self, slots: &[u32; 16], chosen: u32) -> [u32; 16] {
        // SAFETY: `self` proves AVX-512.
        let selected = unsafe { _mm512_maskz_compress_epi32(chosen as u16, cast(*slots)) };
        cast(selected)
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        avx2::equal_labels_sse2(labels, label)
    }

    #[inline(always)]
    fn least_ranks(self, table: &RankTable, hashes: &[u64], mut visit: impl FnMut(u64)) -> Ranks {
        let mut least_vectors: [__m512i; 4] = cast([u16::MAX; RANK_LANES]);
        for &hash in hashes {
            visit(hash);
            let row_vectors: [__m512i; 4] = cast(*table.row_of(hash));
            // SAFETY: `self` proves AVX-512.
            unsafe {
                // Repeating a word across a vector puts quarter `lane % 4` into each 16-bit lane.
                let offsets = _mm512_set1_epi64(hash as i64);
                // This is `RankTable::flips_of`, done on the vector to save filling a second one.
                let flips = _mm512_rol_epi64::<{ RankTable::QUARTER_BITS as i32 }>(offsets);
                for (least, row) in least_vectors.iter_mut().zip(row_vectors) {
                    let flipped = _mm512_xor_si512(row, flips);
                    let ranks = _mm512_add_epi16(flipped, offsets);
                    *least = _mm512_min_epu16(*least, ranks);
                }
            }
        }
        cast(least_vectors)
    }

    #[inline(always)]
    fn least_ranks_in(self, table: &RankTable, hashes: &[u64], lanes: u128) -> Ranks {
        lane_ranks::least_ranks_in(self, table, hashes, lanes)
    }

    #[inline(always)]
    fn hash_ascii_tokens(self, text: &[u8], split: AsciiSplit, hashes: &mut Vec<u64>) {
        tokens::hash_ascii_tokens(self, text, split, hashes);
    }

    #[inline(always)]
    fn ascii_prefix_len(self, text: &[u8]) -> usize {
        // With this as the filler, the end of the text stops the loop like any other such byte.
        const NOT_ASCII: u8 = 0x80;
        let mut len = 0;
        loop {
            let block = self.load_padded(&text[len..], NOT_ASCII);
            let non_ascii = self.mark_non_ascii(block);
            if non_ascii != 0 {
                return len + non_ascii.trailing_zeros() as usize;
            }
            len += BLOCK_LEN;
        }
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        unescape::unescape(self, json, text)
    }
}
