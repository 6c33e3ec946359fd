//! Folds text quickly, by copying the folded form of each character from a table.
//!
//! That is wrong where characters interact: an accent may compose with the letter before it, and
//! marks may have to be sorted. Such interactions stay within a *segment*, which runs from one
//! character that normalisation never reaches back across to the next. Only a segment that has one
//! is folded by the full algorithm.

use super::chars::{char_info, fold_by_definition, is_out_of_order};
use super::ignorable::is_ignorable;
use super::mode::WordRules;
use super::raised::{typed_sign, with_typed_signs};
use super::surrogates::is_stand_in;

/// Returns `text` folded. The result is built in `buffer`, whose contents are replaced.
pub(super) fn fold<'a>(text: &str, rules: WordRules, buffer: &'a mut Vec<u8>) -> &'a str {
    // The first rules had one character for all halves of surrogate pairs.
    if rules == WordRules::First && text.contains(is_stand_in) {
        return fold_every_character(&text.replace(is_stand_in, "\u{FFFD}"), buffer);
    }
    if rules == WordRules::Symbols && text.contains(|one| typed_sign(one).is_some()) {
        return fold_without_ignorables(&with_typed_signs(text), rules, buffer);
    }
    fold_without_ignorables(text, rules, buffer)
}

fn fold_without_ignorables<'a>(text: &str, rules: WordRules, buffer: &'a mut Vec<u8>) -> &'a str {
    let has_ignorable = || !text.is_ascii() && text.chars().any(|one| char_info(one).has_ignorable);
    if !rules.removes_ignorables() || !has_ignorable() {
        return fold_every_character(text, buffer);
    }
    // They go before normalisation, which they would hinder, and after it, which can bring more.
    let folded = fold_every_character(&text.replace(is_ignorable, ""), buffer);
    *buffer = folded.replace(is_ignorable, "").into_bytes();
    simdutf8::basic::from_utf8(buffer).expect("it was a string")
}

fn fold_every_character<'a>(text: &str, buffer: &'a mut Vec<u8>) -> &'a str {
    buffer.clear();
    let mut segment_start_in_text = 0;
    let mut segment_start_in_buffer = 0;
    let mut previous_class = 0;
    let mut characters = text.chars();
    loop {
        let position = text.len() - characters.as_str().len();
        let Some(character) = characters.next() else {
            break;
        };
        let info = char_info(character);
        if info.starts_segment {
            segment_start_in_text = position;
            segment_start_in_buffer = buffer.len();
        }
        let needs_sorting = is_out_of_order(previous_class, info.first_class);
        if info.folded.is_known() && !needs_sorting {
            info.folded.append_to(buffer);
            previous_class = info.last_class;
        } else {
            // Take back what has been copied of this segment, and fold all of it properly.
            let after_segment = skip_to_next_segment(characters.as_str());
            let segment_end = text.len() - after_segment.len();
            buffer.truncate(segment_start_in_buffer);
            append_folded_by_definition(&text[segment_start_in_text..segment_end], buffer);
            characters = after_segment.chars();
        }
    }
    simdutf8::basic::from_utf8(buffer).expect("only whole characters were appended")
}

/// The part of `text` from the first character that starts a segment.
#[inline(always)]
fn skip_to_next_segment(text: &str) -> &str {
    text.trim_start_matches(|character| !char_info(character).starts_segment)
}

#[cold]
fn append_folded_by_definition(segment: &str, buffer: &mut Vec<u8>) {
    let mut utf8 = [0; 4];
    for character in fold_by_definition(segment.chars()) {
        buffer.extend_from_slice(character.encode_utf8(&mut utf8).as_bytes());
    }
}
