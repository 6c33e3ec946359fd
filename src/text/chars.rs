//! What the tokenizer needs to know of each character, worked out once from the Unicode crates.

use std::sync::OnceLock;

use caseless::Caseless;
use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfkc_quick};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};
use unicode_segmentation::UnicodeSegmentation;

/// A character's part in `words` tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Separator,
    /// Starts or continues a run.
    Letter,
    /// Continues a run; with nothing before it, it is a separator.
    Mark,
    /// Its grapheme cluster is a token.
    Alone,
}

/// Whether a character joins the grapheme cluster before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Joins {
    Never,
    Always,
    /// It may, or may draw in the next one: the full rules decide.
    ByContext,
}

#[derive(Clone, Copy)]
pub(super) struct CharInfo {
    /// NFKC and case folded, as UTF-8.
    pub folded: [u8; 8],
    /// Zero when `folded` is empty or too long, or the character may compose with the one before it.
    pub folded_len: u8,
    /// The combining classes at the two ends of its decomposition.
    pub first_class: u8,
    pub last_class: u8,
    /// Normalisation never reaches back across the start of this character.
    pub starts_afresh: bool,
    pub role: Role,
    pub joins: Joins,
}

/// NFKC, then case folding. An emoji's skin tone is folded away as a letter's case is.
pub(super) fn fold(text: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    text.nfkc()
        .default_case_fold()
        .filter(|character| !matches!(character, '\u{1F3FB}'..='\u{1F3FF}'))
}

const PAGE: usize = 128;

#[inline(always)]
pub(super) fn info(character: char) -> &'static CharInfo {
    const PAGES: usize = char::MAX as usize / PAGE + 1;
    static TABLE: [OnceLock<Box<[CharInfo; PAGE]>>; PAGES] = [const { OnceLock::new() }; PAGES];
    let code = character as usize;
    &TABLE[code / PAGE].get_or_init(|| page(code / PAGE))[code % PAGE]
}

#[cold]
fn page(number: usize) -> Box<[CharInfo; PAGE]> {
    let character = |offset| char::from_u32((number * PAGE + offset) as u32).unwrap_or_default();
    Box::new(std::array::from_fn(|offset| describe(character(offset))))
}

fn describe(character: char) -> CharInfo {
    let alone = || std::iter::once(character);
    let first = alone().nfkd().next().unwrap_or(character);
    let last = alone().nfkd().last().unwrap_or(character);
    let composes = is_nfkc_quick(std::iter::once(first)) == IsNormalized::Maybe;
    let text: String = fold(alone()).collect();
    let mut folded = [0; 8];
    let folded_len = if composes || text.len() > folded.len() {
        0
    } else {
        text.len()
    };
    folded[..folded_len].copy_from_slice(&text.as_bytes()[..folded_len]);
    let first_class = canonical_combining_class(first);
    let joins = joins(character);
    CharInfo {
        folded,
        folded_len: folded_len as u8,
        first_class,
        last_class: canonical_combining_class(last),
        starts_afresh: first_class == 0 && !composes,
        role: role(character, joins),
        joins,
    }
}

fn role(character: char, joins: Joins) -> Role {
    match character.general_category_group() {
        GeneralCategoryGroup::Mark if joins == Joins::Never && is_unspaced(character) => {
            Role::Alone
        }
        GeneralCategoryGroup::Mark => Role::Mark,
        GeneralCategoryGroup::Letter | GeneralCategoryGroup::Number => {
            if is_unspaced(character) {
                Role::Alone
            } else {
                Role::Letter
            }
        }
        _ if character.general_category() == GeneralCategory::OtherSymbol => Role::Alone,
        _ => Role::Separator,
    }
}

fn joins(character: char) -> Joins {
    const VIRAMA: u8 = 9;
    let is_one_cluster =
        |base: char| String::from_iter([base, character]).graphemes(true).count() == 1;
    if matches!(character, '\u{200D}' | '🇦'..='🇿') || canonical_combining_class(character) == VIRAMA
    {
        Joins::ByContext
    } else if is_one_cluster('一') {
        Joins::Always
    } else {
        Joins::Never
    }
}

/// Thai, Lao, Myanmar, Khmer, kana and Han.
fn is_unspaced(character: char) -> bool {
    matches!(u32::from(character),
        0x0E00..=0x0EFF | 0x1000..=0x109F | 0xA9E0..=0xA9FF | 0xAA60..=0xAA7F | 0x1780..=0x17FF
        | 0x3005..=0x3007 | 0x3040..=0x30FF | 0x31F0..=0x31FF | 0x1AFF0..=0x1B16F
        | 0x3400..=0x9FFF | 0xF900..=0xFAFF | 0x20000..=0x3FFFF)
}
