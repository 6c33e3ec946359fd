//! Turns a text into its set of shingles, which are runs of five tokens, for the ground truth.
//!
//! It shares no code with dyft, so that a fault in dyft's tokeniser would lower dyft's score.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use xxhash_rust::xxh3::xxh3_64;

const SHINGLE_TOKENS: usize = 5;

/// Returns the hashes of the text's shingles, sorted and without repeats.
pub fn shingle_set(text: &str) -> Vec<u64> {
    let tokens = tokenize(text);
    // A text that is shorter than a shingle counts as one shingle.
    let shingle_len = tokens.len().clamp(1, SHINGLE_TOKENS);
    let mut hashes: Vec<u64> = tokens
        .windows(shingle_len)
        .map(|shingle| xxh3_64(shingle.join(" ").as_bytes()))
        .collect();
    hashes.sort_unstable();
    hashes.dedup();
    hashes
}

/// A token is a word, or a single character of a script that has no spaces between words.
/// Combining marks stay with the token before them.
fn tokenize(text: &str) -> Vec<String> {
    let mut tokens: Vec<String> = Vec::new();
    let mut is_inside_word = false;
    for character in text.nfkc().flat_map(char::to_lowercase) {
        let is_word_character = character.is_alphanumeric() && !is_unspaced_script(character);
        let continues_token = is_combining_mark(character) || (is_inside_word && is_word_character);
        if continues_token && let Some(token) = tokens.last_mut() {
            token.push(character);
            continue;
        }
        if character.is_alphanumeric() {
            tokens.push(character.to_string());
        }
        is_inside_word = is_word_character;
    }
    tokens
}

fn is_unspaced_script(character: char) -> bool {
    let is_thai_or_lao = matches!(character, '\u{E00}'..='\u{EFF}');
    let is_kana = matches!(character, '\u{3040}'..='\u{30FF}');
    let is_han = matches!(character, '\u{3400}'..='\u{9FFF}');
    is_thai_or_lao || is_kana || is_han
}
