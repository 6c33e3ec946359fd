//! The tokenizer that AVX2 and NEON share.
//!
//! These instruction sets can quickly mark the bytes of a block that are of some kind, but they
//! cannot move bytes freely about a block as AVX-512 can. So vectors only do the marking here,
//! and scalar code follows the marks.
//!
//! An *edge* is a position at which a token starts or ends. A *page* is the stretch of text whose
//! edges are listed at one time.

use super::ascii::{AsciiSplit, BLOCK_LEN, ByteRange, LOWER_CASE_BIT};
use super::hash::{MAX_SHORT_TOKEN, TokenWords};

/// A page is short enough for the list of its edges to stay in the first-level cache.
const PAGE_LEN: usize = 1024;

/// A page and one more block, so that a load or store of a fixed size may run past the page's end.
const PADDED_PAGE_LEN: usize = PAGE_LEN + BLOCK_LEN;

/// A *group* is the tokens that are hashed side by side.
pub(super) const GROUP_LEN: usize = 4;

/// A page of ones and then zeros. The mask of a token starts its length before the zeros.
static TOKEN_MASKS: [u8; PADDED_PAGE_LEN] = {
    let mut masks = [0; PADDED_PAGE_LEN];
    let mut position = 0;
    while position < PAGE_LEN {
        masks[position] = u8::MAX;
        position += 1;
    }
    masks
};

/// For each byte, the positions of its set bits. The rest of a row is meaningless.
static BIT_POSITIONS: [[u16; 8]; 256] = {
    let mut rows = [[0; 8]; 256];
    let mut byte = 0;
    while byte < rows.len() {
        let mut bits = byte;
        while bits != 0 {
            let done = byte.count_ones() - bits.count_ones();
            rows[byte][done as usize] = bits.trailing_zeros() as u16;
            bits &= bits - 1;
        }
        byte += 1;
    }
    rows
};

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
    pub(super) const QUOTE_OR_BACKSLASH: Self = Self {
        fold_bits: 0,
        folded_range: ByteRange::QUOTE,
        exact_range: ByteRange::BACKSLASH,
    };
}

/// The bytes from a token's start on, and a mask that has all bits of the token's own bytes set.
#[derive(Clone, Copy)]
pub(super) struct MaskedToken<'a> {
    pub bytes: &'a [u8; MAX_SHORT_TOKEN],
    pub mask: &'a [u8; MAX_SHORT_TOKEN],
}

/// What an instruction set must supply to use the kernels of this file.
pub(super) trait MarkBytes: Copy {
    /// Marks the bytes of `block` that belong to `class`.
    fn mark_class(self, block: &[u8; BLOCK_LEN], class: ByteClass) -> u64;

    /// Hashes tokens as if all were short, after setting `fold_bits` in each of their bytes.
    #[inline(always)]
    fn hash_group(self, tokens: [MaskedToken; GROUP_LEN], fold_bits: u8) -> [u64; GROUP_LEN] {
        let fold_bits = u128::from_ne_bytes([fold_bits; MAX_SHORT_TOKEN]);
        tokens.map(|token| {
            let folded = u128::from_le_bytes(*token.bytes) | fold_bits;
            TokenWords::of_padded(folded & u128::from_le_bytes(*token.mask)).hash()
        })
    }
}

/// Implements [`Kernels::hash_ascii_tokens`](super::Kernels::hash_ascii_tokens).
#[inline(always)]
pub(super) fn hash_ascii_tokens(
    marker: impl MarkBytes,
    text: &[u8],
    split: AsciiSplit,
    hashes: &mut Vec<u64>,
) {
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

        // If the last token has a start but no end, it may go on beyond the page.
        let (tokens, unfinished) = edges[..edge_count].as_chunks::<2>();
        let token_count = tokens.len();
        let unfinished_start = unfinished.first().copied();
        edges[2 * token_count..][..2 * GROUP_LEN].fill(0);
        hash_tokens_of_page(marker, page, &edges, token_count, split, hashes);

        rest = match unfinished_start {
            None => &rest[page_len..],
            Some(0) => hash_first_token(rest, split, hashes),
            Some(start) => &rest[start.into()..],
        };
    }
}

/// Copies `text` into `page`, and fills the rest of its last block with spaces, which belong to no token.
#[inline(always)]
fn pad_with_spaces<'a>(
    text: &[u8],
    page: &'a mut [u8; PADDED_PAGE_LEN],
) -> &'a [u8; PADDED_PAGE_LEN] {
    page[..text.len()].copy_from_slice(text);
    page[text.len()..text.len().next_multiple_of(BLOCK_LEN)].fill(b' ');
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
        let room = edges[edge_count..].first_chunk_mut();
        write_positions(edge_marks, block_start, room.expect("the list is padded"));
        edge_count += edge_marks.count_ones() as usize;
    }
    edge_count
}

/// Writes the position of each mark, plus `offset`, to the front of `positions`. The rest is
/// meaningless.
#[inline(always)]
fn write_positions(marks: u64, offset: u16, positions: &mut [u16; BLOCK_LEN]) {
    for first_bit in (0..u64::BITS as u16).step_by(8) {
        let marks_before = marks & ((1 << first_bit) - 1);
        let row = BIT_POSITIONS[usize::from((marks >> first_bit) as u8)];
        let room = &mut positions[marks_before.count_ones() as usize..][..row.len()];
        for (position, in_byte) in room.iter_mut().zip(row) {
            *position = offset + first_bit + in_byte;
        }
    }
}

/// Appends the hashes of the tokens between the first `token_count` pairs of edges.
#[inline(always)]
fn hash_tokens_of_page(
    marker: impl MarkBytes,
    page: &[u8; PADDED_PAGE_LEN],
    edges: &[u16; PADDED_PAGE_LEN],
    token_count: usize,
    split: AsciiSplit,
    hashes: &mut Vec<u64>,
) {
    let fold_bits = match split {
        AsciiSplit::Words => LOWER_CASE_BIT,
        AsciiSplit::Whitespace => 0,
    };
    // The last group is filled up with empty tokens, whose hashes are cut off again.
    let first_new = hashes.len();
    hashes.resize(first_new + token_count.next_multiple_of(GROUP_LEN), 0);
    let (tokens, _) = edges.as_chunks::<2>();
    let (token_groups, _) = tokens.as_chunks::<GROUP_LEN>();
    let (hash_groups, _) = hashes[first_new..].as_chunks_mut::<GROUP_LEN>();
    let mut length_bits = 0;
    for (hash_group, &[first, second, third, fourth]) in hash_groups.iter_mut().zip(token_groups) {
        let mut masked = |[start, end]: [u16; 2]| {
            length_bits |= end.wrapping_sub(start);
            MaskedToken::between(page, start, end)
        };
        let group = [masked(first), masked(second), masked(third), masked(fourth)];
        *hash_group = marker.hash_group(group, fold_bits);
    }
    hashes.truncate(first_new + token_count);

    if usize::from(length_bits) >= MAX_SHORT_TOKEN {
        for (hash, &[start, end]) in hashes[first_new..].iter_mut().zip(tokens) {
            if usize::from(end - start) > MAX_SHORT_TOKEN {
                *hash = split.hash_token(&page[start.into()..end.into()]);
            }
        }
    }
}

impl<'a> MaskedToken<'a> {
    #[inline(always)]
    fn between(page: &'a [u8; PADDED_PAGE_LEN], start: u16, end: u16) -> Self {
        // The remainders show the compiler that the loads need no bounds checks.
        let bytes = &page[usize::from(start) % PAGE_LEN..];
        let mask = &TOKEN_MASKS[usize::from(start.wrapping_sub(end)) % PAGE_LEN..];
        Self {
            bytes: bytes.first_chunk().expect("the page is padded"),
            mask: mask.first_chunk().expect("the masks are padded"),
        }
    }
}

/// Hashes the token that `text` starts with, and returns the text after it.
fn hash_first_token<'a>(text: &'a [u8], split: AsciiSplit, hashes: &mut Vec<u64>) -> &'a [u8] {
    let (token, rest) = text.split_at(split.first_token_len(text));
    hashes.push(split.hash_token(token));
    rest
}
