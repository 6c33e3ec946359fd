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
    /// Room is made for this much input at a time, since the string may be far shorter than `json`.
    const STRETCH_LEN: usize = 4096;

    let escape_table: [__m512i; 2] = cast(SHORT_ESCAPES);
    let mut read = 0;
    loop {
        let stretch_len = STRETCH_LEN.min(json.len() - read);
        let stretch_end = read + stretch_len;
        text.reserve(stretch_len + BLOCK_LEN);
        // With these in registers and no call in the loop, the work on several blocks overlaps.
        let start = text.as_mut_ptr();
        let mut len = text.len();
        let mut has_stopped = false;
        while read <= stretch_end && !has_stopped {
            let block = decode_first_block(avx512, &json[read..], escape_table);
            // SAFETY: `avx512` proves AVX-512. No more has been written than read, and that is at
            // most the stretch, so the room that was reserved has a whole block left.
            unsafe { _mm512_storeu_si512(start.add(len).cast(), block.bytes) };

            let ends_with_opener = block.openers >> (BLOCK_LEN - 1) != 0;
            let mut block_len = BLOCK_LEN;
            if block.stops != 0 {
                has_stopped = true;
                block_len = block.stops.trailing_zeros() as usize;
                let removed = block.openers & ((1 << block_len) - 1);
                len += block_len - removed.count_ones() as usize;
            } else {
                len += BLOCK_LEN - block.openers.count_ones() as usize;
                // An opener in the last byte is read again with the next block. `black_box` keeps
                // this a branch, as arithmetic would make the next load wait for this block.
                if ends_with_opener {
                    block_len = std::hint::black_box(BLOCK_LEN - 1);
                }
            }
            read += block_len;
        }
        // SAFETY: every byte before `len` has been written.
        unsafe { text.set_len(len) };
        if has_stopped {
            return read;
        }
    }
}

/// A decoded block. Its marks refer to the positions that the bytes had before they were decoded.
struct DecodedBlock {
    /// The decoded bytes, followed by a zero for each opener that was removed.
    bytes: __m512i,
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
        bytes: avx512.compress(replaced, !openers),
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
    if run_starts == backslashes {
        return backslashes;
    }
    // The hint keeps the usual case above a branch, which need not wait for what follows.
    let run_starts = std::hint::black_box(run_starts);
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
