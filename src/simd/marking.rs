//! The text kernels that AVX2 and NEON share.
//!
//! These instruction sets can quickly mark the bytes of a block that are of some kind, but they
//! cannot move bytes freely about a block as AVX-512 can. So vectors only do the marking here,
//! and scalar code follows the marks.
//!
//! An *edge* is a position at which a token starts or ends. A *page* is the stretch of text whose
//! edges are listed at one time.

use super::ascii::{AsciiSplit, BLOCK_LEN, ByteRange, LOWER_CASE_BIT};
use super::bits::without_lowest_bit;
use super::escapes::{SHORT_ESCAPE_LEN, decode_short_escape};
use super::hash::{MAX_SHORT_TOKEN, TokenWords};
use super::kernels::{Kernels, Scalar};

/// A page is short enough for the list of its edges to stay in the first-level cache.
const PAGE_LEN: usize = 1024;

/// A page and one more block, so that a load or store of a fixed size may run past the page's end.
const PADDED_PAGE_LEN: usize = PAGE_LEN + BLOCK_LEN;

/// A kind of byte, as the union of two ranges.
#[derive(Clone, Copy)]
pub(super) struct ByteClass {
    /// Bits that are set in a byte before it is compared with `folded_range`. This lets one range
    /// cover the letters of both cases.
    pub fold_bits: u8,
    pub folded_range: ByteRange,
    /// A range that a byte is compared with as it is.
    pub exact_range: ByteRange,
}

impl ByteClass {
    const ALPHANUMERIC: Self = Self {
        fold_bits: LOWER_CASE_BIT,
        folded_range: ByteRange::LOWER_CASE,
        exact_range: ByteRange::DIGITS,
    };
    const WHITESPACE: Self = Self {
        fold_bits: 0,
        folded_range: ByteRange::CONTROL_WHITESPACE,
        exact_range: ByteRange::SPACE,
    };
    const QUOTE_OR_BACKSLASH: Self = Self {
        fold_bits: 0,
        folded_range: ByteRange::QUOTE,
        exact_range: ByteRange::BACKSLASH,
    };
}

/// What an instruction set must supply to use the kernels of this file.
pub(super) trait MarkBytes: Copy {
    /// Marks the bytes of `block` that belong to `class`.
    fn mark_class(self, block: &[u8; BLOCK_LEN], class: ByteClass) -> u64;
}

/// Implements [`Kernels::hash_ascii_tokens`].
#[inline(always)]
pub(super) fn hash_ascii_tokens(
    marker: impl MarkBytes,
    text: &[u8],
    split: AsciiSplit,
    hashes: &mut Vec<u64>,
) {
    let lower_case_bits = match split {
        AsciiSplit::Words => u128::from_ne_bytes([LOWER_CASE_BIT; MAX_SHORT_TOKEN]),
        AsciiSplit::Whitespace => 0,
    };
    let mut edges = [0u16; PADDED_PAGE_LEN];
    let mut last_page = [b' '; PADDED_PAGE_LEN];
    let mut rest = text;
    while !rest.is_empty() {
        let page_len = rest.len().min(PAGE_LEN);
        let page = match rest.first_chunk() {
            Some(page) => page,
            None => pad_with_spaces(rest, &mut last_page),
        };
        let whole_blocks = &page[..page_len.next_multiple_of(BLOCK_LEN)];
        let edge_count = list_edges(marker, whole_blocks, split, &mut edges);

        let (tokens, _) = edges[..edge_count].as_chunks::<2>();
        // The loop of `extend` may not be inlined, and is then built without the instruction set.
        let first_new = hashes.len();
        hashes.resize(first_new + tokens.len(), 0);
        for (hash, &[start, end]) in hashes[first_new..].iter_mut().zip(tokens) {
            *hash = hash_token_of_page(page, start, end, split, lower_case_bits);
        }

        if edge_count.is_multiple_of(2) {
            rest = &rest[page_len..];
        } else {
            // The last token has a start but no end, so it may go on beyond the page.
            let last_start = usize::from(edges[edge_count - 1]);
            rest = hash_first_token(&rest[last_start..], split, hashes);
        }
    }
}

/// Copies `text` into `page`, and fills the rest with spaces, which belong to no token.
#[inline(always)]
fn pad_with_spaces<'a>(
    text: &[u8],
    page: &'a mut [u8; PADDED_PAGE_LEN],
) -> &'a [u8; PADDED_PAGE_LEN] {
    page[..text.len()].copy_from_slice(text);
    page[text.len()..].fill(b' ');
    page
}

/// Writes the edges of `page` to `edges`, starts and ends in turn, and returns how many there are.
#[inline(always)]
fn list_edges(
    marker: impl MarkBytes,
    page: &[u8],
    split: AsciiSplit,
    edges: &mut [u16; PADDED_PAGE_LEN],
) -> usize {
    let mut edge_count = 0;
    // This is 1 if the block before ended inside a token, and otherwise 0.
    let mut carry = 0;
    let (blocks, _) = page.as_chunks::<BLOCK_LEN>();
    for (block_number, block) in blocks.iter().enumerate() {
        let in_token = match split {
            AsciiSplit::Words => marker.mark_class(block, ByteClass::ALPHANUMERIC),
            AsciiSplit::Whitespace => !marker.mark_class(block, ByteClass::WHITESPACE),
        };
        let follows_token_byte = (in_token << 1) | carry;
        carry = in_token >> (BLOCK_LEN - 1);

        let edge_marks = in_token ^ follows_token_byte;
        let block_start = (block_number * BLOCK_LEN) as u16;
        let room = &mut edges[edge_count..edge_count + BLOCK_LEN];
        write_positions(edge_marks, block_start, room);
        edge_count += edge_marks.count_ones() as usize;
    }
    edge_count
}

/// Writes the position of each mark, plus `offset`, to the front of `positions`.
///
/// It writes half a block of positions at a time, however few marks are left, and the surplus is
/// meaningless. Stopping right after the last mark would cost a mispredicted branch for each block.
#[inline(always)]
fn write_positions(mut marks: u64, offset: u16, positions: &mut [u16]) {
    let (halves, _) = positions.as_chunks_mut::<{ BLOCK_LEN / 2 }>();
    for half in halves {
        for position in half {
            *position = offset + marks.trailing_zeros() as u16;
            marks = without_lowest_bit(marks);
        }
        if marks == 0 {
            break;
        }
    }
}

/// Hashes the token between two edges. A short one gets `lower_case_bits` set first.
#[inline(always)]
fn hash_token_of_page(
    page: &[u8; PADDED_PAGE_LEN],
    start: u16,
    end: u16,
    split: AsciiSplit,
    lower_case_bits: u128,
) -> u64 {
    // The remainder changes nothing, but shows the compiler that the load needs no bounds check.
    let start = usize::from(start) % PAGE_LEN;
    let end = usize::from(end);
    let len = end - start;
    if len > MAX_SHORT_TOKEN {
        return split.hash_token(&page[start..end]);
    }
    let bytes = *page[start..].first_chunk().expect("the page is padded");
    let folded = u128::from_le_bytes(bytes) | lower_case_bits;
    TokenWords::of_short(folded, len).hash()
}

/// Hashes the token that `text` starts with, and returns the text after it.
fn hash_first_token<'a>(text: &'a [u8], split: AsciiSplit, hashes: &mut Vec<u64>) -> &'a [u8] {
    let (token, rest) = text.split_at(split.first_token_len(text));
    hashes.push(split.hash_token(token));
    rest
}

/// Implements [`Kernels::unescape`].
#[inline(always)]
pub(super) fn unescape(marker: impl MarkBytes, json: &[u8], text: &mut Vec<u8>) -> usize {
    let mut read = 0;
    while let Some(block) = json[read..].first_chunk() {
        let special = marker.mark_class(block, ByteClass::QUOTE_OR_BACKSLASH);
        let plain_len = special.trailing_zeros() as usize;
        // Copying the whole block and cutting it back is faster than a copy of varying length.
        text.extend_from_slice(block);
        text.truncate(text.len() - BLOCK_LEN + plain_len);
        read += plain_len;

        if plain_len < BLOCK_LEN {
            let Some(decoded) = decode_short_escape(&json[read..]) else {
                return read;
            };
            text.push(decoded);
            read += SHORT_ESCAPE_LEN;
        }
    }
    // Less than a block is left.
    read + Scalar.unescape(&json[read..], text)
}
