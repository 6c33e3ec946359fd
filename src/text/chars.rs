//! A table of what the tokenizers need to know about each character.
//!
//! The Unicode crates are too slow to ask for every character of a text. So they are asked once,
//! for a whole *page* of neighbouring characters, when the first of them turns up.
//!
//! Normalisation decomposes characters, sorts each run of marks by their *combining class*, and
//! composes them again. Letters and most other characters have class zero, and are never moved.

use std::iter::once;
use std::sync::OnceLock;

use caseless::Caseless;
use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfkc_quick};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};
use unicode_segmentation::UnicodeSegmentation;

use super::ignorable::is_ignorable;
use super::mode::WordRules;

const PAGE_LEN: usize = 128;
const PAGE_COUNT: usize = char::MAX as usize / PAGE_LEN + 1;

type Page = [CharInfo; PAGE_LEN];

/// What the table holds for one character.
#[derive(Clone, Copy)]
pub(super) struct CharInfo {
    pub folded: FoldedChar,
    /// The combining class of the first character of its decomposition.
    pub first_class: u8,
    /// The combining class of the last character of its decomposition.
    pub last_class: u8,
    /// Whether the text from this character on is folded the same, whatever stands before it.
    pub starts_segment: bool,
    /// Whether it is ignorable, or its decomposition has a character that is.
    pub has_ignorable: bool,
    word_roles: [WordRole; WordRules::ALL.len()],
    pub joins_cluster: JoinsCluster,
}

impl CharInfo {
    #[inline(always)]
    pub(super) fn word_role(&self, rules: WordRules) -> WordRole {
        self.word_roles[rules as usize]
    }
}

/// The part that a character plays when the tokens are words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WordRole {
    /// It belongs to no token.
    Separator,
    /// It starts or continues a *run*, which is a word of letters, digits and marks.
    Letter,
    /// It continues a run, but cannot start one.
    Mark,
    /// The grapheme cluster that it starts is a token by itself.
    Standalone,
}

/// Whether a character joins the grapheme cluster before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum JoinsCluster {
    Never,
    Always,
    /// It may do so, or may draw in the next character. Unicode's full rules must decide.
    ByContext,
}

/// The UTF-8 that a character folds to, if the table can tell.
///
/// It cannot if the character may compose with the one before it, or if the result is empty or does
/// not fit.
#[derive(Clone, Copy)]
pub(super) struct FoldedChar {
    padded: [u8; Self::CAPACITY],
    len: u8,
}

impl FoldedChar {
    /// This many bytes can be copied with one instruction.
    const CAPACITY: usize = 8;

    const UNKNOWN: Self = Self {
        padded: [0; Self::CAPACITY],
        len: 0,
    };

    /// Folds a character as if it stood alone.
    fn of(character: char) -> Self {
        let folded: String = fold_by_definition(once(character)).collect();
        if folded.len() > Self::CAPACITY {
            return Self::UNKNOWN;
        }
        let mut padded = [0; Self::CAPACITY];
        padded[..folded.len()].copy_from_slice(folded.as_bytes());
        Self {
            padded,
            len: folded.len() as u8,
        }
    }

    #[inline(always)]
    pub(super) fn is_known(&self) -> bool {
        self.len != 0
    }

    #[inline(always)]
    pub(super) fn append_to(&self, buffer: &mut Vec<u8>) {
        // Copying the padding too and cutting it off is faster than a copy of varying length.
        buffer.extend_from_slice(&self.padded);
        buffer.truncate(buffer.len() - Self::CAPACITY + usize::from(self.len));
    }

    /// The result of folding, if it is known and is exactly one character.
    pub(super) fn as_single_char(&self) -> Option<char> {
        let bytes = &self.padded[..usize::from(self.len)];
        let text = str::from_utf8(bytes).ok()?;
        text.parse().ok()
    }
}

/// Defines folding, but for ignorable characters: NFKC, then case folding, and then the skin tones
/// of emoji are removed.
pub(super) fn fold_by_definition(text: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    text.nfkc()
        .default_case_fold()
        .filter(|&character| !is_skin_tone(character))
}

fn is_skin_tone(character: char) -> bool {
    matches!(character, '\u{1F3FB}'..='\u{1F3FF}')
}

/// Whether normalisation would move a character of `class` before one of `previous_class`.
///
/// This is `class != 0 && class < previous_class` in a single comparison: subtracting one wraps
/// class zero round to the largest value, so it never compares as less.
#[inline(always)]
pub(super) fn is_out_of_order(previous_class: u8, class: u8) -> bool {
    class.wrapping_sub(1) < previous_class.max(1) - 1
}

/// Looks a character up in the table.
#[inline(always)]
pub(super) fn char_info(character: char) -> &'static CharInfo {
    static PAGES: [OnceLock<Box<Page>>; PAGE_COUNT] = [const { OnceLock::new() }; PAGE_COUNT];
    let code = character as usize;
    let page_number = code / PAGE_LEN;
    let page = PAGES[page_number].get_or_init(|| describe_page(page_number));
    &page[code % PAGE_LEN]
}

#[cold]
fn describe_page(page_number: usize) -> Box<Page> {
    Box::new(std::array::from_fn(|offset| {
        let code = page_number * PAGE_LEN + offset;
        // A code that is no character is never looked up, so any entry will do for it.
        let character = char::from_u32(code as u32).unwrap_or_default();
        describe(character)
    }))
}

fn describe(character: char) -> CharInfo {
    let first_part = once(character).nfkd().next().unwrap_or(character);
    let last_part = once(character).nfkd().last().unwrap_or(character);
    let first_class = canonical_combining_class(first_part);

    // The quick check answers "maybe" for the characters that can compose with an earlier one.
    let may_compose = is_nfkc_quick(once(first_part)) == IsNormalized::Maybe;
    let folded = if may_compose {
        FoldedChar::UNKNOWN
    } else {
        FoldedChar::of(character)
    };
    let joins_cluster = joins_cluster(character);
    CharInfo {
        folded,
        first_class,
        last_class: canonical_combining_class(last_part),
        starts_segment: first_class == 0 && !may_compose,
        has_ignorable: is_ignorable(character) || once(character).nfkd().any(is_ignorable),
        word_roles: WordRules::ALL.map(|rules| word_role(character, joins_cluster, rules)),
        joins_cluster,
    }
}

fn word_role(character: char, joins_cluster: JoinsCluster, rules: WordRules) -> WordRole {
    match character.general_category_group() {
        GeneralCategoryGroup::Mark => {
            // A few vowel signs, as in Myanmar, are marks and yet start a cluster of their own.
            if joins_cluster == JoinsCluster::Never && is_written_without_spaces(character) {
                WordRole::Standalone
            } else {
                WordRole::Mark
            }
        }
        GeneralCategoryGroup::Letter | GeneralCategoryGroup::Number => {
            if is_written_without_spaces(character) {
                WordRole::Standalone
            } else {
                WordRole::Letter
            }
        }
        _ if is_token_by_itself(character, rules) => WordRole::Standalone,
        _ => WordRole::Separator,
    }
}

/// For a character that is no letter, digit or mark.
fn is_token_by_itself(character: char, rules: WordRules) -> bool {
    match character.general_category() {
        GeneralCategory::OtherSymbol => true,
        // These may be the letters of some font, or of a later version of Unicode.
        GeneralCategory::PrivateUse | GeneralCategory::Unassigned => rules != WordRules::First,
        _ => {
            let is_sign = matches!(
                character.general_category_group(),
                GeneralCategoryGroup::Punctuation | GeneralCategoryGroup::Symbol
            );
            is_sign && rules == WordRules::Symbols
        }
    }
}

fn joins_cluster(character: char) -> JoinsCluster {
    // This character glues emoji together.
    const ZERO_WIDTH_JOINER: char = '\u{200D}';
    // A mark of this combining class may glue the consonants of Indic scripts together.
    const VIRAMA_CLASS: u8 = 9;
    // Any letter with no rules of its own would serve to try a character on.
    const PLAIN_LETTER: char = '一';

    let is_half_of_flag = matches!(character, '🇦'..='🇿');
    let is_virama = canonical_combining_class(character) == VIRAMA_CLASS;
    if character == ZERO_WIDTH_JOINER || is_half_of_flag || is_virama {
        return JoinsCluster::ByContext;
    }
    let pair = format!("{PLAIN_LETTER}{character}");
    if pair.graphemes(true).count() == 1 {
        JoinsCluster::Always
    } else {
        JoinsCluster::Never
    }
}

/// Whether the character is of a script that puts no spaces between its words.
fn is_written_without_spaces(character: char) -> bool {
    matches!(
        u32::from(character),
        0x0E00..=0x0EFF // Thai and Lao
        | 0x1000..=0x109F | 0xA9E0..=0xA9FF | 0xAA60..=0xAA7F // Myanmar
        | 0x1780..=0x17FF // Khmer
        | 0x3040..=0x30FF | 0x31F0..=0x31FF | 0x1AFF0..=0x1B16F // Kana
        | 0x3005..=0x3007 | 0x3400..=0x9FFF | 0xF900..=0xFAFF | 0x20000..=0x3FFFF // Han
    )
}
