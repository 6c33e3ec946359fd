//! Hashes the tokens of ASCII text with AVX-512.
//!
//! The work has two stages. The first finds the tokens of a block and *gathers* them: permutes
//! move the bytes of each token into its two [`TokenWords`]. The second hashes the words of many
//! blocks together. If one loop did both, each stage would wait for the result of the other.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::features::Avx512;
use crate::simd::ascii::{AsciiSplit, BLOCK_LEN, ByteRange, LOWER_CASE_BIT};
use crate::simd::bits::set_bits;
use crate::simd::hash::{MAX_SHORT_TOKEN, TokenWords};

const BYTES_PER_WORD: usize = 8;

/// A *group* is the tokens that are gathered at once: a vector holds one word of each.
const GROUP_LEN: usize = BLOCK_LEN / BYTES_PER_WORD;

/// Every token is followed by a separator, so at most this many end within a block.
const MAX_TOKENS_PER_BLOCK: usize = BLOCK_LEN / 2;

/// Holds 0, 1, 2 and so on up to 63.
const POSITION_IN_BLOCK: [u8; BLOCK_LEN] = counting_bytes(1, BLOCK_LEN);
/// Holds 0 to 7 in each word.
const POSITION_IN_WORD: [u8; BLOCK_LEN] = counting_bytes(1, BYTES_PER_WORD);
/// Holds 0 in each byte of the first word, 1 in each byte of the second, and so on.
const WORD_NUMBER: [u8; BLOCK_LEN] = counting_bytes(BYTES_PER_WORD, GROUP_LEN);

/// Counts upwards from zero, writes each number `repeats` times, and starts again at `limit`.
const fn counting_bytes(repeats: usize, limit: usize) -> [u8; BLOCK_LEN] {
    let mut bytes = [0; BLOCK_LEN];
    let mut position = 0;
    while position < BLOCK_LEN {
        bytes[position] = (position / repeats % limit) as u8;
        position += 1;
    }
    bytes
}

/// Implements [`Kernels::hash_ascii_tokens`](crate::simd::Kernels::hash_ascii_tokens).
#[inline(always)]
pub(super) fn hash_ascii_tokens(
    avx512: Avx512,
    text: &[u8],
    split: AsciiSplit,
    hashes: &mut Vec<u64>,
) {
    let mut pending = PendingTokens {
        low_words: [0; PendingTokens::CAPACITY],
        high_words: [0; PendingTokens::CAPACITY],
        len: 0,
    };
    let mut rest = text;
    while !rest.is_empty() {
        let mut consumed = gather_first_block(avx512, rest, split, &mut pending);
        if consumed == 0 {
            // One token fills the whole block.
            consumed = split.first_token_len(rest);
            pending.set(pending.len, split.long_token_words(&rest[..consumed]));
            pending.len += 1;
        }
        // The last block is padded, so `consumed` may reach beyond the text.
        rest = rest.get(consumed..).unwrap_or_default();
        if pending.len > PendingTokens::FLUSH_ABOVE || rest.is_empty() {
            pending.flush(hashes);
        }
    }
}

/// Tokens that have been gathered and wait to be hashed. Entries from `len` on are meaningless.
struct PendingTokens {
    low_words: [u64; Self::CAPACITY],
    high_words: [u64; Self::CAPACITY],
    len: usize,
}

impl PendingTokens {
    /// The tokens are hashed as soon as there are more than this.
    const FLUSH_ABOVE: usize = 96;
    /// This leaves room for the tokens of one more block.
    const CAPACITY: usize = Self::FLUSH_ABOVE + MAX_TOKENS_PER_BLOCK;

    #[inline(always)]
    fn set(&mut self, index: usize, words: TokenWords) {
        self.low_words[index] = words.low;
        self.high_words[index] = words.high;
    }

    /// Appends the hashes of all pending tokens to `hashes`, and forgets the tokens.
    #[inline(always)]
    fn flush(&mut self, hashes: &mut Vec<u64>) {
        // The compiler vectorises the loop, with this many tokens a round. Hashing some meaningless
        // entries to fill the last round is faster than finishing one token at a time.
        const TOKENS_PER_ROUND: usize = 32;
        let padded_len = self.len.next_multiple_of(TOKENS_PER_ROUND);

        let hashes_before = hashes.len();
        let words = self.low_words.iter().zip(&self.high_words).take(padded_len);
        hashes.extend(words.map(|(&low, &high)| TokenWords { low, high }.hash()));
        hashes.truncate(hashes_before + self.len);
        self.len = 0;
    }
}

/// A block of text in which the tokens have been found.
#[derive(Clone, Copy)]
struct TokenizedBlock {
    /// The text. Its tokens are in lower case if they are to be hashed so.
    bytes: __m512i,
    /// Byte `i` is the position at which token `i` starts.
    starts: __m512i,
    /// Byte `i` is the position just after token `i`, or zero if it does not end within the block.
    ends: __m512i,
    /// How many tokens end within the block.
    token_count: usize,
    /// The length of the token that reaches the end of the block, or zero if none does.
    unfinished_len: usize,
}

/// The words of a group of tokens.
struct GroupWords {
    low: [u64; GROUP_LEN],
    high: [u64; GROUP_LEN],
}

/// Adds the tokens that end within the first block of `text` to `pending`.
///
/// Returns how many bytes it has dealt with. An unfinished token is left for the next block.
#[inline(always)]
fn gather_first_block(
    avx512: Avx512,
    text: &[u8],
    split: AsciiSplit,
    pending: &mut PendingTokens,
) -> usize {
    let block = find_tokens(avx512, avx512.load_padded(text, b' '), split);

    // The minimum changes nothing, but shows the compiler that the copies need no bounds checks.
    let first_index = pending.len.min(PendingTokens::FLUSH_ABOVE);
    for first_token in [0, GROUP_LEN, 2 * GROUP_LEN, 3 * GROUP_LEN] {
        // Prose seldom has more than two groups in a block, so this one test is easy to predict.
        // A test before every group would not be.
        if first_token == 2 * GROUP_LEN && block.token_count <= 2 * GROUP_LEN {
            break;
        }
        let group = gather_group(avx512, block, first_token);
        let index = first_index + first_token;
        pending.low_words[index..][..GROUP_LEN].copy_from_slice(&group.low);
        pending.high_words[index..][..GROUP_LEN].copy_from_slice(&group.high);
    }
    pending.len += block.token_count;

    // Only the first bytes of a long token were gathered, so its words must be replaced.
    for token in set_bits(mark_long_tokens(avx512, block)) {
        let starts: [u8; BLOCK_LEN] = cast(block.starts);
        let ends: [u8; BLOCK_LEN] = cast(block.ends);
        let bytes = &text[usize::from(starts[token])..usize::from(ends[token])];
        pending.set(first_index + token, split.long_token_words(bytes));
    }
    BLOCK_LEN - block.unfinished_len
}

/// Finds the tokens of a block that does not begin in the middle of one.
#[inline(always)]
fn find_tokens(avx512: Avx512, mut bytes: __m512i, split: AsciiSplit) -> TokenizedBlock {
    let in_token = match split {
        AsciiSplit::Words => {
            // Digits come first, because the lower case bit turns some control bytes into digits.
            let digits = avx512.mark_range(bytes, ByteRange::DIGITS);
            // SAFETY: `avx512` proves AVX-512.
            bytes = unsafe { _mm512_or_si512(bytes, _mm512_set1_epi8(LOWER_CASE_BIT as i8)) };
            let letters = avx512.mark_range(bytes, ByteRange::LOWER_CASE);
            digits | letters
        }
        AsciiSplit::Whitespace => {
            let controls = avx512.mark_range(bytes, ByteRange::CONTROL_WHITESPACE);
            let spaces = avx512.mark_range(bytes, ByteRange::SPACE);
            !(controls | spaces)
        }
    };
    let follows_token_byte = in_token << 1;
    let start_marks = in_token & !follows_token_byte;
    let end_marks = !in_token & follows_token_byte;

    let positions = cast(POSITION_IN_BLOCK);
    TokenizedBlock {
        bytes,
        starts: avx512.compress(positions, start_marks),
        ends: avx512.compress(positions, end_marks),
        token_count: end_marks.count_ones() as usize,
        unfinished_len: in_token.leading_ones() as usize,
    }
}

/// Gathers the group of tokens that begins with number `first_token`, as if all were short.
#[inline(always)]
fn gather_group(_proof: Avx512, block: TokenizedBlock, first_token: usize) -> GroupWords {
    // SAFETY: `_proof` proves AVX-512.
    unsafe {
        // Each word of these vectors belongs to one token, and repeats one value in all its bytes.
        let tokens = _mm512_add_epi8(cast(WORD_NUMBER), _mm512_set1_epi8(first_token as i8));
        let ends = _mm512_permutexvar_epi8(tokens, block.ends);
        let starts = _mm512_permutexvar_epi8(tokens, block.starts);

        // These are the positions in the block from which the bytes of the words come.
        let low_sources = _mm512_add_epi8(starts, cast(POSITION_IN_WORD));
        let high_sources = _mm512_add_epi8(low_sources, _mm512_set1_epi8(BYTES_PER_WORD as i8));

        // A byte from beyond the end of its token is not marked, and so becomes zero.
        let low_in_token = _mm512_cmplt_epu8_mask(low_sources, ends);
        let low = _mm512_maskz_permutexvar_epi8(low_in_token, low_sources, block.bytes);
        let high_in_token = _mm512_cmplt_epu8_mask(high_sources, ends);
        let high = _mm512_maskz_permutexvar_epi8(high_in_token, high_sources, block.bytes);
        GroupWords {
            low: cast(low),
            high: cast(high),
        }
    }
}

/// Sets bit `i` if token `i` is long and ends within the block.
#[inline(always)]
fn mark_long_tokens(_proof: Avx512, block: TokenizedBlock) -> u64 {
    // SAFETY: `_proof` proves AVX-512.
    unsafe {
        // The subtraction saturates, so an unfinished token has length zero.
        let lengths = _mm512_subs_epu8(block.ends, block.starts);
        _mm512_cmpgt_epu8_mask(lengths, _mm512_set1_epi8(MAX_SHORT_TOKEN as i8))
    }
}
