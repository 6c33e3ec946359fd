//! The general tokenizer, which finds the tokens of any text in any mode.
//!
//! It folds the whole text into a buffer and then splits it. A *cluster* is a grapheme cluster:
//! what a reader sees as one character, such as a letter with its accents or a flag.

use std::ops::Range;
use std::str::Chars;

use unicode_segmentation::UnicodeSegmentation;

use super::chars::{CharInfo, JoinsCluster, WordRole, char_info};
use super::fold::fold;
use super::mode::{TextRules, Tokenizing, Tokens, WordRules};
use crate::simd::hash::MAX_SHORT_TOKEN;

/// What other programs put in place of a character that they could not decode.
pub(super) const LOST_CHARACTER: &str = "\u{FFFD}";

/// The tokens of `text` as strings.
///
/// This allocates for every token, so it suits showing them to people and little else.
pub(crate) fn token_strings(text: &str, how: Tokenizing) -> Vec<String> {
    let mut fold_buffer = Vec::new();
    let mut tokens = Vec::new();
    for_each_token(text, how, &mut fold_buffer, |bytes, range| {
        tokens.push(String::from_utf8_lossy(&bytes[range]).into_owned());
    });
    if tokens.is_empty() {
        tokens.extend(stand_in_tokens(text, how, &mut fold_buffer).map(String::from));
    }
    if has_lost_too_much(text.matches(LOST_CHARACTER).count(), tokens.len(), how) {
        tokens.clear();
    }
    tokens
}

/// A text without tokens, such as `!!! ?`, is folded and split at white space.
pub(super) fn stand_in_tokens<'a>(
    text: &str,
    how: Tokenizing,
    fold_buffer: &'a mut Vec<u8>,
) -> impl Iterator<Item = &'a str> + use<'a> {
    fold(text, how.word_rules(), fold_buffer).split_whitespace()
}

/// Texts that were lost in decoding all look alike, so such a text gets no tokens.
#[inline(always)]
pub(super) fn has_lost_too_much(lost_characters: usize, tokens: usize, how: Tokenizing) -> bool {
    const TOKENS_PER_LOST_CHARACTER: usize = 10;

    lost_characters * TOKENS_PER_LOST_CHARACTER > tokens && how.rules != TextRules::First
}

/// Calls `emit` for each token, with some bytes and the range of the token within them.
///
/// The bytes around the token are passed too, because the hash is faster if it may read on.
#[inline(always)]
pub(super) fn for_each_token(
    text: &str,
    how: Tokenizing,
    fold_buffer: &mut Vec<u8>,
    emit: impl FnMut(&[u8], Range<usize>),
) {
    let rules = how.word_rules();
    match how.mode {
        Tokens::Words | Tokens::Symbols => {
            split_into_words(fold(text, rules, fold_buffer), rules, emit);
        }
        Tokens::Graphemes => split_into_clusters(fold(text, rules, fold_buffer), emit),
        Tokens::Whitespace => split_at_whitespace(text, emit),
    }
}

#[inline(always)]
fn split_at_whitespace(text: &str, mut emit: impl FnMut(&[u8], Range<usize>)) {
    for token in text.split_whitespace() {
        // The token is a slice of the text, so its address tells where it starts.
        let start = token.as_ptr().addr() - text.as_ptr().addr();
        emit(text.as_bytes(), start..start + token.len());
    }
}

#[inline(always)]
fn split_into_words(folded: &str, rules: WordRules, mut emit: impl FnMut(&[u8], Range<usize>)) {
    let mut cursor = CharCursor::new(folded);
    while let Some(first) = cursor.current {
        let start = cursor.position;
        cursor.advance();
        match first.word_role(rules) {
            WordRole::Separator | WordRole::Mark => continue,
            WordRole::Letter => cursor.skip_rest_of_run(rules),
            WordRole::Standalone => cursor.skip_rest_of_cluster(start),
        }
        emit(folded.as_bytes(), start..cursor.position);
    }
}

/// Walks through a text, and decodes and looks up each character only once.
struct CharCursor<'a> {
    text: &'a str,
    /// Where the current character starts.
    position: usize,
    /// What is known of the current character, or `None` at the end of the text.
    current: Option<&'static CharInfo>,
    /// The characters after the current one.
    following: Chars<'a>,
}

impl<'a> CharCursor<'a> {
    #[inline(always)]
    fn new(text: &'a str) -> Self {
        let mut following = text.chars();
        Self {
            text,
            position: 0,
            current: following.next().map(char_info),
            following,
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.position = self.text.len() - self.following.as_str().len();
        self.current = self.following.next().map(char_info);
    }

    /// Moves past all letters and marks.
    #[inline(always)]
    fn skip_rest_of_run(&mut self, rules: WordRules) {
        while let Some(info) = self.current
            && matches!(info.word_role(rules), WordRole::Letter | WordRole::Mark)
        {
            self.advance();
        }
    }

    /// Moves to the end of the cluster that starts at `start`, from just after its first character.
    #[inline(always)]
    fn skip_rest_of_cluster(&mut self, start: usize) {
        while let Some(info) = self.current
            && info.joins_cluster == JoinsCluster::Always
        {
            self.advance();
        }
        if let Some(info) = self.current
            && info.joins_cluster == JoinsCluster::ByContext
        {
            let end = start + first_cluster_len(&self.text[start..]);
            while self.position < end {
                self.advance();
            }
        }
    }
}

#[inline(always)]
fn split_into_clusters(folded: &str, mut emit: impl FnMut(&[u8], Range<usize>)) {
    // A run of white space becomes one space. The rest is padding for the hash to read.
    const PADDED_SPACE: &[u8] = &[b' '; MAX_SHORT_TOKEN];

    let text = folded.trim();
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let whitespace_len = rest.len() - rest.trim_start().len();
        if whitespace_len > 0 {
            emit(PADDED_SPACE, 0..1);
            start += whitespace_len;
            continue;
        }
        let len = match single_character_cluster_len(rest) {
            Some(len) => len,
            None => first_cluster_len(rest),
        };
        emit(text.as_bytes(), start..start + len);
        start += len;
    }
}

/// The length of the first character, if the table alone shows that it is a whole cluster.
#[inline(always)]
fn single_character_cluster_len(text: &str) -> Option<usize> {
    let mut characters = text.chars();
    let first = characters.next()?;
    let second = characters.next()?;
    if !has_simple_clusters(first) || char_info(first).joins_cluster == JoinsCluster::ByContext {
        return None;
    }
    if char_info(second).joins_cluster != JoinsCluster::Never {
        return None;
    }
    Some(first.len_utf8())
}

/// Whether the character is of a script whose letters never draw the next one into their cluster,
/// as those of Hangul do.
#[inline(always)]
fn has_simple_clusters(character: char) -> bool {
    matches!(
        character,
        ' '..='\u{5FF}' // Latin, Greek, Cyrillic, Armenian and Hebrew
        | '\u{E00}'..='\u{EFF}' // Thai and Lao
        | '\u{3040}'..='\u{9FFF}' // Kana and Han
    )
}

/// The length of the first cluster by Unicode's full rules, which are slow.
fn first_cluster_len(text: &str) -> usize {
    text.graphemes(true).next().map_or(0, str::len)
}
