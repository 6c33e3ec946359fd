//! Text to tokens, and tokens to shingles. Only hashes are made, never strings.

mod chars;
mod normalize;
mod simple;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use tokens::token_strings;

use crate::simd::hash;
use crate::simd::{Kernels, Split, dispatch};

/// What a token is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tokens {
    /// Runs of letters, digits and marks, after NFKC and case folding. In scripts written without
    /// spaces each grapheme cluster is a token, and so is each emoji or other pictorial symbol.
    #[default]
    Words,
    /// Whatever stands between white space, exactly as written.
    Whitespace,
    /// Grapheme clusters, after NFKC and case folding. A run of white space is one token.
    Graphemes,
}

impl crate::named::Named for Tokens {
    const NAMES: &[(&str, Self)] = &[
        ("words", Self::Words),
        ("whitespace", Self::Whitespace),
        ("graphemes", Self::Graphemes),
    ];
}

/// Turns texts into shingle hashes, reusing its buffers.
#[derive(Default)]
pub(crate) struct Shingler {
    normalized: Vec<u8>,
    pub tokens: Vec<u64>,
    shingles: Vec<u64>,
}

impl Shingler {
    pub(crate) const MAX_NGRAM: usize = 64;

    /// The hashes of all runs of `ngram` tokens, in order and with repeats. A shorter text is one
    /// shingle, and a blank one has none.
    #[inline(always)]
    pub(crate) fn shingles(
        &mut self,
        kernels: impl Kernels,
        text: &str,
        mode: Tokens,
        ngram: usize,
    ) -> &[u64] {
        const LANES: usize = 32;
        self.tokenize(kernels, text, mode);
        self.shingles.clear();
        let ngram = ngram.min(self.tokens.len());
        if ngram == 0 {
            return &[];
        }
        // The tokens' hashes are well mixed, so this sum is tabulation hashing and needs no more.
        // Many at a time, into padding, so that the compiler uses vectors and needs no tail loop.
        let count = self.tokens.len() + 1 - ngram;
        self.tokens.extend_from_slice(&[0; LANES]);
        self.shingles.reserve(count + LANES);
        for first in (0..count).step_by(LANES) {
            let mut sums = [0u64; LANES];
            for tokens in self.tokens[first..first + ngram + LANES - 1].windows(LANES) {
                for (sum, token) in sums.iter_mut().zip(tokens) {
                    *sum = sum.rotate_left(23).wrapping_add(*token);
                }
            }
            self.shingles.extend_from_slice(&sums);
        }
        self.shingles.truncate(count);
        &self.shingles
    }

    /// The result of the last call.
    pub(crate) fn last(&self) -> &[u64] {
        &self.shingles
    }

    #[inline(always)]
    pub(crate) fn tokenize(&mut self, kernels: impl Kernels, text: &str, mode: Tokens) {
        self.tokens.clear();
        // One allocation in place of many, for a shingler that sees only a few texts.
        self.tokens.reserve(text.len().min(1 << 16) / 4 + 64);
        let split = match mode {
            Tokens::Words => Split::Words,
            Tokens::Whitespace => Split::Whitespace,
            Tokens::Graphemes => return self.tokenize_unicode(text, mode),
        };
        let mut rest = text;
        loop {
            let (ascii, other) = next_stretches(kernels, rest.as_bytes());
            kernels.ascii_tokens(&rest.as_bytes()[..ascii], split, &mut self.tokens);
            if ascii == rest.len() {
                break;
            }
            self.tokenize_unicode(&rest[ascii..other], mode);
            rest = &rest[other..];
        }
        if self.tokens.is_empty() {
            self.tokens.extend(
                token_strings(text, mode)
                    .iter()
                    .map(|word| hash::token(word.as_bytes())),
            );
        }
    }

    fn tokenize_unicode(&mut self, mut text: &str, mode: Tokens) {
        if mode != Tokens::Words {
            return self.tokenize_in_full(text, mode);
        }
        while !text.is_empty() {
            let (done, is_stuck) =
                dispatch!(|_kernels| simple::hash_simple_words(text, &mut self.tokens));
            text = &text[done..];
            if is_stuck {
                let (hard, rest) = text.split_at(simple::hard_part_len(text));
                self.tokenize_in_full(hard, mode);
                text = rest;
            }
        }
    }

    fn tokenize_in_full(&mut self, text: &str, mode: Tokens) {
        tokens::for_each(text, mode, &mut self.normalized, |text, start, end| {
            self.tokens.push(hash::token_at(text, start, end));
        });
    }
}

/// The ends of the leading stretch of ASCII and of the stretch of other text after it. Both end
/// at white space, across which neither tokens nor normalisation reach.
#[inline(always)]
fn next_stretches(kernels: impl Kernels, text: &[u8]) -> (usize, usize) {
    /// Less ASCII than this is not worth returning to the vector kernel for.
    const WORTHWHILE: usize = 16;
    let ascii = kernels.ascii_prefix(text);
    if ascii == text.len() {
        return (ascii, ascii);
    }
    let start = text[..ascii]
        .iter()
        .rposition(u8::is_ascii_whitespace)
        .unwrap_or(0);
    let mut end = ascii;
    while let Some(block) = text[end..].first_chunk::<WORTHWHILE>() {
        if block.is_ascii()
            && let Some(space) = block.iter().position(u8::is_ascii_whitespace)
        {
            return (start, end + space);
        }
        end += WORTHWHILE / 2;
    }
    (start, text.len())
}
