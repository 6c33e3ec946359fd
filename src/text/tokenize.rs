//! Hashes the tokens of a text by giving each stretch of it to the fastest tokenizer that fits.
//!
//! The text is cut into *ASCII stretches* and *mixed stretches*, which may hold any characters.
//! The cuts are made at ASCII white space. Neither a token nor folding reaches across that, so each
//! stretch can be tokenized by itself.

use super::general::{self, LOST_CHARACTER};
use super::mode::{Tokenizing, Tokens};
use super::one_pass;
use crate::simd::{AsciiSplit, Kernels, dispatch, hash};

/// Fills the empty `hashes` with the hashes of the tokens of `text`.
#[inline(always)]
pub(super) fn hash_tokens(
    kernels: impl Kernels,
    text: &str,
    how: Tokenizing,
    fold_buffer: &mut Vec<u8>,
    hashes: &mut Vec<u64>,
) {
    let lost_characters = hash_stretches(kernels, text, how, fold_buffer, hashes);
    if hashes.is_empty() {
        for token in general::stand_in_tokens(text, how, fold_buffer) {
            hashes.push(hash::token(token.as_bytes()));
        }
    }
    if general::has_lost_too_much(lost_characters, hashes.len(), how) {
        hashes.clear();
    }
}

/// Appends the hashes of the tokens of a text or of any part of one. Returns how many of its
/// characters were lost before it came to us.
#[inline(always)]
pub(super) fn hash_stretches(
    kernels: impl Kernels,
    text: &str,
    how: Tokenizing,
    fold_buffer: &mut Vec<u8>,
    hashes: &mut Vec<u64>,
) -> usize {
    let ascii_split = match how.mode {
        Tokens::Words => Some(AsciiSplit::Words),
        Tokens::Whitespace => Some(AsciiSplit::Whitespace),
        Tokens::Graphemes | Tokens::Symbols => None,
    };
    let mut lost_characters = 0;
    let mut rest = text;
    while !rest.is_empty() {
        let mut mixed = rest;
        if let Some(split) = ascii_split {
            let cuts = next_cuts(kernels, rest.as_bytes());
            kernels.hash_ascii_tokens(&rest.as_bytes()[..cuts.ascii_end], split, hashes);
            mixed = &rest[cuts.ascii_end..cuts.mixed_end];
            rest = &rest[cuts.mixed_end..];
        } else {
            rest = "";
        }
        if !mixed.is_empty() {
            hash_mixed_stretch(mixed, how, fold_buffer, hashes);
            lost_characters += count_lost_characters(mixed);
        }
    }

    lost_characters
}

fn count_lost_characters(text: &str) -> usize {
    // Most texts have none, and `contains` is much faster than `matches`.
    if !text.contains(LOST_CHARACTER) {
        return 0;
    }
    text.matches(LOST_CHARACTER).count()
}

/// Where the ASCII stretch at the start of a text ends, and where the mixed stretch after it ends.
/// Either stretch may be empty.
struct Cuts {
    ascii_end: usize,
    mixed_end: usize,
}

#[inline(always)]
fn next_cuts(kernels: impl Kernels, text: &[u8]) -> Cuts {
    let ascii_len = kernels.ascii_prefix_len(text);
    if ascii_len == text.len() {
        return Cuts {
            ascii_end: ascii_len,
            mixed_end: ascii_len,
        };
    }
    // The word with the first other character belongs to the mixed stretch as a whole.
    let last_whitespace = text[..ascii_len].iter().rposition(u8::is_ascii_whitespace);
    Cuts {
        ascii_end: last_whitespace.unwrap_or(0),
        mixed_end: end_of_mixed_stretch(text, ascii_len),
    }
}

/// Finds white space after `search_start` that lies in a run of ASCII, or else the end of the text.
#[inline(always)]
fn end_of_mixed_stretch(text: &[u8], search_start: usize) -> usize {
    // Less ASCII than this is not worth returning to the vector kernel for.
    const WINDOW_LEN: usize = 16;

    let mut window_start = search_start;
    while let Some(window) = text[window_start..].first_chunk::<WINDOW_LEN>() {
        if window.is_ascii()
            && let Some(offset) = window.iter().position(u8::is_ascii_whitespace)
        {
            return window_start + offset;
        }
        // The windows overlap, so that fewer runs are missed for straddling two of them.
        window_start += WINDOW_LEN / 2;
    }
    text.len()
}

/// Appends the hashes of the tokens of a mixed stretch.
fn hash_mixed_stretch(
    text: &str,
    how: Tokenizing,
    fold_buffer: &mut Vec<u8>,
    hashes: &mut Vec<u64>,
) {
    if matches!(how.mode, Tokens::Whitespace | Tokens::Graphemes) {
        hash_with_general_tokenizer(text, how, fold_buffer, hashes);
        return;
    }
    let rules = how.word_rules();
    let mut rest = text;
    while !rest.is_empty() {
        // This function is not inlined into its caller's `dispatch!`, so it needs its own.
        let progress = dispatch!(|_kernels| one_pass::hash_leading_words(rest, rules, hashes));
        rest = &rest[progress.bytes_done..];
        if progress.hard_part_follows {
            let (hard_part, after) = rest.split_at(one_pass::hard_part_len(rest, rules));
            hash_with_general_tokenizer(hard_part, how, fold_buffer, hashes);
            rest = after;
        }
    }
}

/// Appends the hashes of the tokens of any text.
fn hash_with_general_tokenizer(
    text: &str,
    how: Tokenizing,
    fold_buffer: &mut Vec<u8>,
    hashes: &mut Vec<u64>,
) {
    general::for_each_token(text, how, fold_buffer, |bytes, range| {
        hashes.push(hash::token_within(bytes, range));
    });
}
