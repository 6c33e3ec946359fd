//! The one-pass tokenizer, which folds text and splits it into words at the same time.
//!
//! It is a small state machine that reads one table entry for each character. That works as long
//! as each character folds to a single one whatever its neighbours are, which is so in nearly all
//! real text. Where it is not, the machine stops, and the caller gives a short *hard part* to the
//! general tokenizer.
//!
//! A token is *open* while further characters may still join it. A *boundary* lies before each
//! character that does not join the open token, and the text can be cut there.

mod transition;

use std::hint::select_unpredictable;

use super::chars::{JoinsCluster, char_info, is_out_of_order};
use super::mode::WordRules;
use crate::simd::hash::{self, MAX_SHORT_TOKEN};
use transition::{States, Transitions};

/// A call stops when it has this many folded bytes, so that its buffers fit on the stack.
const BATCH_LEN: usize = 512;

/// The last character may overshoot a batch, and the hash reads on past the end of a short token.
const FOLDED_CAPACITY: usize = BATCH_LEN + 2 * MAX_SHORT_TOKEN;

/// Each byte of a batch may be a token. Then there is the end of the last one, and a spare entry.
const STARTS_CAPACITY: usize = BATCH_LEN + 2;

/// How far a call of [`hash_leading_words`] got.
pub(super) struct Progress {
    /// The tokens before this position have been hashed, and the rest can be tokenized by itself.
    pub bytes_done: usize,
    /// Whether the rest starts with something that this tokenizer cannot deal with.
    pub hard_part_follows: bool,
}

/// Appends the hashes of the words at the start of `text`, up to a batch of them.
#[inline(always)]
pub(super) fn hash_leading_words(text: &str, rules: WordRules, hashes: &mut Vec<u64>) -> Progress {
    // These are separate variables, and not one struct, so that the numbers stay in registers.
    // The folded tokens lie end to end, so each one ends where the next one starts.
    let mut folded = [0; FOLDED_CAPACITY];
    let mut folded_len = 0;
    let mut token_starts = [0u16; STARTS_CAPACITY];
    let mut finished_tokens = 0;
    let mut state = States::BETWEEN_TOKENS;
    let mut previous_class = 0;
    let mut last_boundary = 0;
    let mut met_hard_character = false;

    let transitions = Transitions::under(rules);
    let mut characters = text.char_indices();
    while folded_len < BATCH_LEN {
        let has_open_token = state != States::BETWEEN_TOKENS;
        let Some((position, character)) = characters.next() else {
            finished_tokens += usize::from(has_open_token);
            token_starts[finished_tokens] = folded_len as u16;
            last_boundary = text.len();
            break;
        };
        let transition = transitions.of(character);
        // Using `|` in place of `||` makes this one branch and not two.
        let needs_sorting = is_out_of_order(previous_class, transition.combining_class);
        if transition.is_hard_in.contains(state) | needs_sorting {
            met_hard_character = true;
            break;
        }

        // The processor cannot predict where a word ends, so nothing below branches on that.
        let is_boundary = !transition.joins_token_in.contains(state);
        finished_tokens += usize::from(is_boundary & has_open_token);
        // At a boundary this records where the next token starts. Elsewhere the start of the open
        // token must stay, so the write goes to the unused entry after it.
        token_starts[finished_tokens + usize::from(!is_boundary)] = folded_len as u16;
        last_boundary = select_unpredictable(is_boundary, position, last_boundary);
        state = select_unpredictable(is_boundary, transition.state_after_boundary, state);

        // The next character overwrites the padding.
        let padded = transition.padded_utf8();
        folded[folded_len..folded_len + padded.len()].copy_from_slice(&padded);
        folded_len += usize::from(transition.utf8_len);
        previous_class = transition.combining_class;
    }

    // A token that is still open is left out. It starts at the last boundary, and is read again.
    let tokens = token_starts[..=finished_tokens].windows(2);
    // The loop of `extend` may not be inlined, and is then built without the instruction set.
    let first_new = hashes.len();
    hashes.resize(first_new + finished_tokens, 0);
    for (hash, bounds) in hashes[first_new..].iter_mut().zip(tokens) {
        let start = usize::from(bounds[0]);
        let end = usize::from(bounds[1]);
        *hash = hash::token_within(&folded, start..end);
    }
    // A token that is longer than a batch would never get done here.
    let made_no_progress = last_boundary == 0;
    Progress {
        bytes_done: last_boundary,
        hard_part_follows: met_hard_character || made_no_progress,
    }
}

/// The length of the hard part at the start of `text`, which has at least one character.
///
/// The hard part ends at the first position from which the rest can surely be tokenized by itself.
pub(super) fn hard_part_len(text: &str, rules: WordRules) -> usize {
    let transitions = Transitions::under(rules);
    let following_characters = text.char_indices().skip(1);
    for (previous, (position, character)) in text.chars().zip(following_characters) {
        // A character that joins clusters, such as the zero width joiner, may draw in the next one.
        // It may also stand before an ignorable one.
        let previous = char_info(previous);
        if transitions.of(character).always_follows_boundary()
            && previous.joins_cluster == JoinsCluster::Never
            && !previous.has_ignorable
        {
            return position;
        }
    }
    text.len()
}
