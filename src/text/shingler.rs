//! Combines the hashes of consecutive tokens into the hashes of shingles.
//!
//! The hash of a shingle is a running sum of its tokens' hashes, which is rotated before each token
//! is added so that their order matters. The tokens' hashes are already well mixed, so this amounts
//! to tabulation hashing and needs no further mixing.

use super::mode::Tokenizing;
use super::tokenize::hash_tokens;
use crate::simd::Kernels;

/// This many shingles are hashed side by side in an array, which the compiler vectorises.
const LANES: usize = 32;

/// How far the sum is rotated for each token. It is odd, so up to 64 tokens are all rotated by
/// different amounts. Stored sketches depend on it.
const ROTATION_PER_TOKEN: u32 = 23;

/// Turns texts into the hashes of their shingles, and reuses its buffers from one text to the next.
#[derive(Default)]
pub(crate) struct Shingler {
    /// The hashes of the tokens of the last text.
    pub tokens: Vec<u64>,
    /// The hashes of the shingles of the last text.
    shingles: Vec<u64>,
    /// Room in which the general tokenizer folds text.
    fold_buffer: Vec<u8>,
}

impl Shingler {
    /// The most tokens that a shingle may have. With more, two would be rotated by the same amount.
    pub(crate) const MAX_NGRAM: usize = 64;

    /// The hashes of all runs of `ngram` tokens, in order and with repeats.
    ///
    /// A text with fewer tokens is one shingle, and a blank text has none.
    #[inline(always)]
    pub(crate) fn shingles(
        &mut self,
        kernels: impl Kernels,
        text: &str,
        how: Tokenizing,
        ngram: usize,
    ) -> &[u64] {
        self.tokenize(kernels, text, how);
        self.shingles.clear();
        let shingle_len = ngram.min(self.tokens.len());
        if shingle_len > 0 {
            self.hash_shingles(shingle_len);
        }
        &self.shingles
    }

    /// What the last call of [`Self::shingles`] returned.
    pub(crate) fn last_shingles(&self) -> &[u64] {
        &self.shingles
    }

    /// Replaces [`Self::tokens`] with the hashes of the tokens of `text`.
    #[inline(always)]
    pub(crate) fn tokenize(&mut self, kernels: impl Kernels, text: &str, how: Tokenizing) {
        self.tokens.clear();
        // A shingler that sees only a few texts would otherwise spend its time growing this buffer.
        self.tokens.reserve(tokens_to_reserve(text));
        hash_tokens(kernels, text, how, &mut self.fold_buffer, &mut self.tokens);
    }

    /// Appends the hash of each run of `shingle_len` tokens. There must be at least one such run.
    #[inline(always)]
    fn hash_shingles(&mut self, shingle_len: usize) {
        let token_count = self.tokens.len();
        let shingle_count = token_count + 1 - shingle_len;

        // With padding, the last round can fill all its lanes and needs no loop of its own.
        self.tokens.extend_from_slice(&[0; LANES]);
        self.shingles.reserve(shingle_count + LANES);
        for first_shingle in (0..shingle_count).step_by(LANES) {
            let tokens_end = first_shingle + shingle_len + LANES - 1;
            // The first window has the first token of every lane's shingle, the next window has
            // the second token, and so on.
            let tokens = &self.tokens[first_shingle..tokens_end];
            let mut sums: [u64; LANES] = *tokens.first_chunk().expect("the tokens are padded");
            for window in tokens[1..].windows(LANES) {
                for (sum, &token) in sums.iter_mut().zip(window) {
                    *sum = sum.rotate_left(ROTATION_PER_TOKEN).wrapping_add(token);
                }
            }
            self.shingles.extend_from_slice(&sums);
        }
        self.tokens.truncate(token_count);
        self.shingles.truncate(shingle_count);
    }
}

/// Guesses how much room the tokens of `text` need.
#[inline(always)]
fn tokens_to_reserve(text: &str) -> usize {
    // Prose has somewhat more bytes to a token, so the guess is usually enough.
    const BYTES_PER_TOKEN: usize = 4;
    // A longer text grows the buffer as it needs, because a wrong guess would waste much memory.
    const LONGEST_TEXT_TO_GUESS: usize = 1 << 16;
    // The kernels and `hash_shingles` both write some padding after the last token.
    const PADDING: usize = 64;
    text.len().min(LONGEST_TEXT_TO_GUESS) / BYTES_PER_TOKEN + PADDING
}
