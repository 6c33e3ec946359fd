//! Finds where in a text some of its tokens stand.
//!
//! The tokenizers give only hashes, which keeps them fast. So a token is found by bisection, from
//! the number of tokens in parts of the text.

use std::ops::Range;

use super::mode::Tokenizing;
use super::tokenize::hash_stretches;
use crate::simd::dispatch;

pub(crate) struct TokenCounter {
    how: Tokenizing,
    hashes: Vec<u64>,
    fold_buffer: Vec<u8>,
}

impl TokenCounter {
    pub(crate) fn new(how: Tokenizing) -> Self {
        Self {
            how,
            hashes: Vec::new(),
            fold_buffer: Vec::new(),
        }
    }

    /// Mere punctuation has none, although a whole text of it is compared by its signs.
    pub(crate) fn count(&mut self, text: &str) -> usize {
        self.hashes.clear();
        dispatch!(|kernels| hash_stretches(
            kernels,
            text,
            self.how,
            &mut self.fold_buffer,
            &mut self.hashes
        ));
        self.hashes.len()
    }

    /// The characters from the start of the first of `tokens` to the end of the last.
    pub(crate) fn characters_of(&mut self, text: &str, tokens: Range<usize>) -> Range<usize> {
        let (before, rest) = text.split_at(self.start_of(text, tokens.start));
        let up_to_next = &rest[..self.start_of(rest, tokens.len())];
        let inside = &up_to_next[..self.end_of_last(up_to_next)];
        let start = count_characters(before);
        start..start + count_characters(inside)
    }

    /// The offset of the token that has `skipped` others before it, or else the end of the text.
    fn start_of(&mut self, text: &str, mut skipped: usize) -> usize {
        // No token reaches across white space, so each half can be counted by itself.
        let mut stretch = 0..text.len();
        while let Some(offset) = white_space_near_middle(&text[stretch.clone()]) {
            let cut = stretch.start + offset;
            let count = self.count(&text[stretch.start..cut]);
            if count <= skipped {
                skipped -= count;
                stretch.start = cut;
            } else {
                stretch.end = cut;
            }
        }
        let rest = &text[stretch.clone()];
        stretch.start + last_offset_where(rest, |end| self.count(&rest[..end]) <= skipped)
    }

    /// The offset after the last token.
    fn end_of_last(&mut self, text: &str) -> usize {
        let mut end = text.len();
        for (start, character) in text.char_indices().rev() {
            if self.count(character.encode_utf8(&mut [0; 4])) > 0 {
                break;
            }
            end = start;
        }
        end
    }
}

#[inline]
pub(crate) fn count_characters(text: &str) -> usize {
    if text.is_ascii() {
        return text.len();
    }
    text.chars().count()
}

/// Where a run of ASCII white space starts in the second half of a text.
fn white_space_near_middle(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let middle = (bytes.len() / 2).max(1);
    let follows_other_character = |offset| !text[..offset].ends_with(char::is_whitespace);
    (middle..bytes.len())
        .find(|&offset| bytes[offset].is_ascii_whitespace() && follows_other_character(offset))
}

/// The last boundary between characters for which `holds` is true. It must be true for zero, and
/// stay false once it is false.
fn last_offset_where(text: &str, mut holds: impl FnMut(usize) -> bool) -> usize {
    let mut known_to_hold = 0;
    let mut limit = text.len();
    while known_to_hold < limit {
        let mut tried = (known_to_hold + limit).div_ceil(2);
        while !text.is_char_boundary(tried) {
            tried += 1;
        }
        if holds(tried) {
            known_to_hold = tried;
        } else {
            let last_character = text[..tried].char_indices().next_back();
            limit = last_character.map_or(0, |(start, _)| start);
        }
    }
    known_to_hold
}
