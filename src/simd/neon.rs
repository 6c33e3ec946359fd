//! The kernels for 64-bit ARM processors. All of them have NEON, whose vectors have 16 bytes.
//!
//! A comparison sets all bits of each lane for which it holds. NEON has no instruction that turns
//! this into marks, so each lane keeps the one bit that stands for it and the lanes are added up.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::ascii::{AsciiSplit, BLOCK_LEN, ByteRange};
use super::kernels::{Kernels, Scalar};
use super::marked_escapes;
use super::marking::{self, ByteClass, MarkBytes};
use super::ranks::{RANK_LANES, RankTable, Ranks};

const BYTES_PER_VECTOR: u32 = 16;
const SLOTS_PER_VECTOR: usize = 4;
const WORDS_PER_VECTOR: usize = 2;

/// The NEON kernels. They need no detection, and the compiler always has the instructions enabled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon;

/// Turns the results of four comparisons into one mark for each of their 64 bytes.
#[inline(always)]
fn collect_marks(comparisons: [uint8x16_t; 4]) -> u64 {
    // Byte `i` has bit `i % 8` set.
    let own_bits: uint8x16_t = cast([0x8040_2010_0804_0201_u64; 2]);
    // SAFETY: NEON is part of AArch64.
    let sums_of_eight = unsafe {
        let [first, second, third, fourth] = comparisons.map(|bytes| vandq_u8(bytes, own_bits));
        // Each round adds neighbouring bytes, so after three a byte holds the bits of eight.
        let low_sums_of_two = vpaddq_u8(first, second);
        let high_sums_of_two = vpaddq_u8(third, fourth);
        let sums_of_four = vpaddq_u8(low_sums_of_two, high_sums_of_two);
        vpaddq_u8(sums_of_four, sums_of_four)
    };
    let [marks, _same_marks]: [u64; 2] = cast(sums_of_eight);
    marks
}

/// Sets all bits of the bytes that lie in `range`, and clears the others.
#[inline(always)]
fn in_range(bytes: uint8x16_t, range: ByteRange) -> uint8x16_t {
    // SAFETY: NEON is part of AArch64.
    unsafe {
        let offsets = vsubq_u8(bytes, vdupq_n_u8(range.first));
        vcleq_u8(offsets, vdupq_n_u8(range.span()))
    }
}

/// Sets all bits of the bytes that belong to `class`, and clears the others.
#[inline(always)]
fn in_class(bytes: uint8x16_t, class: ByteClass) -> uint8x16_t {
    // SAFETY: NEON is part of AArch64.
    unsafe {
        let folded = vorrq_u8(bytes, vdupq_n_u8(class.fold_bits));
        let in_folded_range = in_range(folded, class.folded_range);
        let in_exact_range = in_range(bytes, class.exact_range);
        vorrq_u8(in_folded_range, in_exact_range)
    }
}

impl MarkBytes for Neon {
    #[inline(always)]
    fn mark_class(self, block: &[u8; BLOCK_LEN], class: ByteClass) -> u64 {
        let [first, second, third, fourth]: [uint8x16_t; 4] = cast(*block);
        collect_marks([
            in_class(first, class),
            in_class(second, class),
            in_class(third, class),
            in_class(fourth, class),
        ])
    }
}

impl Kernels for Neon {
    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let (a_vectors, a_tail) = a.as_chunks::<WORDS_PER_VECTOR>();
        let (b_vectors, b_tail) = b.as_chunks::<WORDS_PER_VECTOR>();
        // SAFETY: NEON is part of AArch64.
        let equal_bytes = unsafe {
            // A sketch has at most 32 vectors, so the count of a lane fits its byte.
            let mut counts = vdupq_n_u8(0);
            for (&a_vector, &b_vector) in a_vectors.iter().zip(b_vectors) {
                let equal = vceqq_u8(cast(a_vector), cast(b_vector));
                // A lane with all bits set is -1, so subtracting it adds one.
                counts = vsubq_u8(counts, equal);
            }
            vaddlvq_u8(counts)
        };
        let compared_bytes = BYTES_PER_VECTOR * a_vectors.len() as u32;
        compared_bytes - u32::from(equal_bytes) + Scalar.differing_bytes(a_tail, b_tail)
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        let own_bits: uint32x4_t = cast([1u32, 2, 4, 8]);
        let vectors: [uint32x4_t; 4] = cast(*slots);
        let mut marks = 0;
        for (number, vector) in vectors.into_iter().enumerate() {
            // SAFETY: NEON is part of AArch64.
            let vector_marks = unsafe {
                let masked = vandq_u32(vector, vdupq_n_u32(mask));
                let equal = vceqq_u32(masked, vdupq_n_u32(value));
                vaddvq_u32(vandq_u32(equal, own_bits))
            };
            marks |= vector_marks << (number * SLOTS_PER_VECTOR);
        }
        marks
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        let [low_labels, high_labels]: [uint8x16_t; 2] = cast(*labels);
        // SAFETY: NEON is part of AArch64.
        let [low, high] = unsafe {
            let wanted = vdupq_n_u8(label);
            [vceqq_u8(low_labels, wanted), vceqq_u8(high_labels, wanted)]
        };
        // The last two vectors only fill the array, and the cast drops their marks.
        collect_marks([low, high, low, high]) as u32
    }

    #[inline(always)]
    fn least_ranks(self, table: &RankTable, hashes: &[u64], mut visit: impl FnMut(u64)) -> Ranks {
        let mut least_vectors: [uint16x8_t; 16] = cast([u16::MAX; RANK_LANES]);
        for &hash in hashes {
            visit(hash);
            let row_vectors: [uint16x8_t; 16] = cast(*table.row_of(hash));
            // Repeating a word across a vector puts quarter `lane % 4` into each 16-bit lane.
            let flips: uint16x8_t = cast([RankTable::flips_of(hash); WORDS_PER_VECTOR]);
            let offsets: uint16x8_t = cast([hash; WORDS_PER_VECTOR]);
            for (least, row) in least_vectors.iter_mut().zip(row_vectors) {
                // SAFETY: NEON is part of AArch64.
                unsafe {
                    let flipped = veorq_u16(row, flips);
                    let ranks = vaddq_u16(flipped, offsets);
                    *least = vminq_u16(*least, ranks);
                }
            }
        }
        cast(least_vectors)
    }

    #[inline(always)]
    fn hash_ascii_tokens(self, text: &[u8], split: AsciiSplit, hashes: &mut Vec<u64>) {
        marking::hash_ascii_tokens(self, text, split, hashes);
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        marked_escapes::unescape(self, json, text)
    }
}
