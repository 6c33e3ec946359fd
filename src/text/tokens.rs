//! Finds the tokens of any text, ASCII or not.

use unicode_segmentation::UnicodeSegmentation;

use super::Tokens;
use super::chars::{Joins, Role, info};
use super::normalize::normalize;

/// The tokens as text, for showing to people.
pub(crate) fn token_strings(text: &str, mode: Tokens) -> Vec<String> {
    let (mut buffer, mut tokens) = (Vec::new(), Vec::new());
    for_each(text, mode, &mut buffer, |text, start, end| {
        tokens.push(String::from_utf8_lossy(&text[start..end]).into_owned());
    });
    if tokens.is_empty() {
        tokens.extend(
            normalize(text, &mut buffer)
                .split_whitespace()
                .map(String::from),
        );
    }
    tokens
}

/// Calls `emit` with each token, as some bytes and its start and end in them.
#[inline(always)]
pub(super) fn for_each(
    text: &str,
    mode: Tokens,
    buffer: &mut Vec<u8>,
    mut emit: impl FnMut(&[u8], usize, usize),
) {
    match mode {
        Tokens::Words => words(normalize(text, buffer), emit),
        Tokens::Graphemes => graphemes(normalize(text, buffer), emit),
        Tokens::Whitespace => {
            for token in text.split_whitespace() {
                let start = token.as_ptr().addr() - text.as_ptr().addr();
                emit(text.as_bytes(), start, start + token.len());
            }
        }
    }
}

#[inline(always)]
fn words(text: &str, mut emit: impl FnMut(&[u8], usize, usize)) {
    let mut characters = text.chars();
    let mut advance = || {
        let position = text.len() - characters.as_str().len();
        (position, characters.next().map(info))
    };
    let mut next = advance();
    while let (start, Some(first)) = next {
        next = advance();
        match first.role {
            Role::Separator | Role::Mark => continue,
            Role::Letter => {
                while next
                    .1
                    .is_some_and(|about| matches!(about.role, Role::Letter | Role::Mark))
                {
                    next = advance();
                }
            }
            Role::Alone => {
                while next.1.is_some_and(|about| about.joins == Joins::Always) {
                    next = advance();
                }
                if next.1.is_some_and(|about| about.joins == Joins::ByContext) {
                    let end = start + cluster_len(&text[start..]);
                    while next.0 < end {
                        next = advance();
                    }
                }
            }
        }
        emit(text.as_bytes(), start, next.0);
    }
}

#[inline(always)]
fn graphemes(text: &str, mut emit: impl FnMut(&[u8], usize, usize)) {
    let text = text.trim();
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let blank = rest.len() - rest.trim_start().len();
        if blank > 0 {
            emit(b"                ", 0, 1);
            start += blank;
            continue;
        }
        let len = simple_cluster_len(rest).unwrap_or_else(|| cluster_len(rest));
        emit(text.as_bytes(), start, start + len);
        start += len;
    }
}

/// The length of the first cluster, if it is one character of a script with no joining rules.
#[inline(always)]
fn simple_cluster_len(text: &str) -> Option<usize> {
    let mut characters = text.chars();
    let (first, second) = (characters.next()?, characters.next()?);
    let plain = |character| matches!(character, ' '..='\u{5FF}' | '\u{E00}'..='\u{EFF}' | '\u{3040}'..='\u{9FFF}');
    let simple = plain(first) && info(first).joins != Joins::ByContext;
    (simple && info(second).joins == Joins::Never).then(|| first.len_utf8())
}

fn cluster_len(text: &str) -> usize {
    text.graphemes(true).next().map_or(0, str::len)
}
