//! Decodes a JSON string with AVX-512, all the short escapes of a block at once.
//!
//! An escape has an *opener*, which is its backslash, and an *escaped* byte after that. A block is
//! decoded by replacing each escaped byte with the byte that it stands for and removing the
//! openers. A *stop* is a byte before which the kernel must return.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::features::Avx512;
use crate::simd::ascii::{BLOCK_LEN, ByteRange};
use crate::simd::escapes::{NO_ESCAPE, SHORT_ESCAPES};

/// Implements [`Kernels::unescape`](crate::simd::Kernels::unescape).
#[inline(always)]
pub(super) fn unescape(avx512: Avx512, json: &[u8], text: &mut Vec<u8>) -> usize {
    let escape_table: [__m512i; 2] = cast(SHORT_ESCAPES);
    let mut read = 0;
    loop {
        let block = decode_first_block(avx512, &json[read..], escape_table);
        // Copying the whole block and cutting it back is faster than a copy of varying length.
        text.extend_from_slice(&block.bytes);

        if block.stops != 0 {
            let len = block.stops.trailing_zeros() as usize;
            let before_stop = (1 << len) - 1;
            let removed = (block.openers & before_stop).count_ones() as usize;
            text.truncate(text.len() - BLOCK_LEN + len - removed);
            return read + len;
        }
        let removed = block.openers.count_ones() as usize;
        text.truncate(text.len() - removed);

        // An opener in the last byte is read again with the next block. `black_box` keeps the
        // compiler from turning this branch into arithmetic, which would make the next load wait
        // until this block is decoded.
        let ends_with_opener = block.openers >> (BLOCK_LEN - 1) != 0;
        if ends_with_opener {
            read = std::hint::black_box(read + BLOCK_LEN - 1);
        } else {
            read += BLOCK_LEN;
        }
    }
}

/// A decoded block. Its marks refer to the positions that the bytes had before they were decoded.
struct DecodedBlock {
    /// The decoded bytes, followed by a zero for each opener that was removed.
    bytes: [u8; BLOCK_LEN],
    openers: u64,
    stops: u64,
}

/// Decodes the first block of `json`, which must not begin with an escaped byte.
#[inline(always)]
fn decode_first_block(avx512: Avx512, json: &[u8], escape_table: [__m512i; 2]) -> DecodedBlock {
    // With quotes as the filler, the end of the input is a stop like the end of the string.
    let block = avx512.load_padded(json, b'"');
    let openers = mark_openers(avx512.mark_range(block, ByteRange::BACKSLASH));
    let escaped = openers << 1;

    // Every byte is looked up in the table by its low seven bits, whether it is escaped or not.
    let [low_table, high_table] = escape_table;
    // SAFETY: `avx512` proves AVX-512.
    let meanings = unsafe { _mm512_permutex2var_epi8(low_table, block, high_table) };
    // SAFETY: `avx512` proves AVX-512.
    let replaced = unsafe { _mm512_mask_mov_epi8(block, escaped, meanings) };

    let closing_quotes = avx512.mark_range(block, ByteRange::QUOTE) & !escaped;
    let not_in_table = avx512.mark_range(meanings, ByteRange::only(NO_ESCAPE));
    let meaningless = not_in_table | avx512.mark_non_ascii(block);
    let openers_of_other_escapes = (meaningless & escaped) >> 1;
    // An opener at the very end of the input must not take the filler for its escaped byte.
    let dangling_opener = openers & mark_last_byte(json.len());

    DecodedBlock {
        bytes: cast(avx512.compress(replaced, !openers)),
        openers,
        stops: closing_quotes | openers_of_other_escapes | dangling_opener,
    }
}

/// Marks the backslashes that open an escape. In a run of backslashes those are the first, the
/// third and so on, because each of the others is escaped by the one before it.
#[inline(always)]
fn mark_openers(backslashes: u64) -> u64 {
    const EVEN_POSITIONS: u64 = 0x5555_5555_5555_5555;
    const ODD_POSITIONS: u64 = !EVEN_POSITIONS;

    let run_starts = backslashes & !(backslashes << 1);
    // Adding the first bit of a run carries through the run and clears it. This is done to the
    // runs that start at an even position, so the bits that vanish are exactly those runs.
    let even_runs_cleared = backslashes.wrapping_add(run_starts & EVEN_POSITIONS);
    let even_runs = backslashes & !even_runs_cleared;
    let odd_runs = backslashes & !even_runs;
    (even_runs & EVEN_POSITIONS) | (odd_runs & ODD_POSITIONS)
}

/// Marks the last byte of an input of `len` bytes, if it has one within the first block.
#[inline(always)]
fn mark_last_byte(len: usize) -> u64 {
    // For an empty input and for one longer than a block, the shift is too far and gives `None`.
    let position = len.min(BLOCK_LEN + 1).wrapping_sub(1);
    1u64.checked_shl(position as u32).unwrap_or(0)
}
