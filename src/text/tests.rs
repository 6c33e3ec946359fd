//! Compares all three tokenizers with a slow model of the definitions, and checks shingles.

use fastrand::Rng;
use unicode_segmentation::UnicodeSegmentation;

use super::chars::{WordRole, char_info, fold_by_definition};
use super::ignorable::is_ignorable;
use super::mode::WordRules;
use super::raised::with_typed_signs;
use super::{Shingler, TextRules, Tokenizing, Tokens, token_strings};
use crate::simd::{Isa, Scalar, dispatch, hash};

const WORDS: Tokenizing = latest(Tokens::Words);
const FIRST_WORDS: Tokenizing = Tokenizing {
    rules: TextRules::First,
    ..WORDS
};
const ALL_WAYS: [Tokenizing; 6] = [
    WORDS,
    FIRST_WORDS,
    latest(Tokens::Symbols),
    latest(Tokens::Whitespace),
    latest(Tokens::Graphemes),
    Tokenizing {
        mode: Tokens::Graphemes,
        rules: TextRules::First,
    },
];

const fn latest(mode: Tokens) -> Tokenizing {
    let rules = TextRules::Second;
    Tokenizing { mode, rules }
}

/// Characters that fold to several, compose, need sorting, join clusters or are odd white space.
const TRICKY_CHARACTERS: &str = "éÉßİǅﬁ㍿ﷺＡ１½²₃™’…<=\u{338}\u{301}\u{323}\u{345}\u{344}\u{A0}\u{85}\u{2003}\u{B}ЖжΣςกำ\u{E48}\u{E38}\u{E3A}\
        中かｶﾞ\u{3099}각\u{1100}\u{1161}\u{11A8}क\u{93C}\u{94D}षা\u{9C7}ក\u{17D2}က\u{1039}\u{102C}\u{600}👩\u{200D}💻🏽🇩🇪\u{FE0F}\r\n\
        \u{AD}\u{200B}\u{3164}ا\u{640}\u{64E}\u{651}\u{654}\u{FE71}ש\u{5B8}\u{FB2A}\u{E000}\u{378}\u{FFFD}";

/// Repeats of these make long words and long series of words, which overflow a one-pass batch.
const REPEATED_PIECES: [&str; 4] = ["Жж", "中", "ที่", "é "];

fn model_tokens(text: &str, how: Tokenizing) -> Vec<String> {
    let Tokenizing { mode, rules } = how;
    let counts = |character: &char| rules == TextRules::First || !is_ignorable(*character);
    let typed = match mode {
        Tokens::Symbols => with_typed_signs(text),
        _ => text.into(),
    };
    let folded: String = fold_by_definition(typed.chars().filter(counts))
        .filter(counts)
        .collect();
    let mut tokens = match mode {
        Tokens::Words | Tokens::Symbols => model_words(folded.trim(), how.word_rules()),
        Tokens::Graphemes => model_graphemes(folded.trim()),
        Tokens::Whitespace => text.split_whitespace().collect(),
    };
    if tokens.is_empty() && mode != Tokens::Whitespace {
        tokens = folded.split_whitespace().collect();
    }
    if rules == TextRules::Second && 10 * text.matches('\u{FFFD}').count() > tokens.len() {
        tokens.clear();
    }
    tokens.into_iter().map(String::from).collect()
}

fn model_words(folded: &str, rules: WordRules) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = folded;
    while let Some(first) = rest.chars().next() {
        let word = match char_info(first).word_role(rules) {
            WordRole::Standalone => first_cluster(rest),
            WordRole::Letter => first_run(rest, rules),
            WordRole::Separator | WordRole::Mark => {
                rest = &rest[first.len_utf8()..];
                continue;
            }
        };
        words.push(word);
        rest = &rest[word.len()..];
    }
    words
}

fn model_graphemes(folded: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = folded;
    while !rest.is_empty() {
        if rest.starts_with(char::is_whitespace) {
            tokens.push(" ");
            rest = rest.trim_start();
        } else {
            let cluster = first_cluster(rest);
            tokens.push(cluster);
            rest = &rest[cluster.len()..];
        }
    }
    tokens
}

fn first_cluster(text: &str) -> &str {
    text.graphemes(true).next().unwrap()
}

/// The letters and marks at the start of `text`.
fn first_run(text: &str, rules: WordRules) -> &str {
    let after_run = text.trim_start_matches(|character| {
        let role = char_info(character).word_role(rules);
        matches!(role, WordRole::Letter | WordRole::Mark)
    });
    &text[..text.len() - after_run.len()]
}

/// A text that makes the tokenizers hand over to each other often.
fn random_text(rng: &mut Rng) -> String {
    let tricky: Vec<char> = TRICKY_CHARACTERS.chars().collect();
    let mut text = String::new();
    for _ in 0..rng.usize(..30) {
        match rng.u8(..10) {
            0 => text.push_str("Some plain ASCII words, long enough for vectors: "),
            1 => text.push(rng.char('\0'..'\u{20000}')),
            2 | 3 => text.push(rng.char(' '..='z')),
            4 => text.push_str(&space_or_rarely_long_repeat(rng)),
            _ => text.push(tricky[rng.usize(..tricky.len())]),
        }
    }
    text
}

fn space_or_rarely_long_repeat(rng: &mut Rng) -> String {
    if rng.u8(..20) != 0 {
        return " ".to_owned();
    }
    let piece = rng.choice(REPEATED_PIECES).unwrap();
    piece.repeat(rng.usize(..300))
}

#[test]
fn tokens_follow_the_definition() {
    let mut shingler = Shingler::default();
    let isas = Isa::available();
    for seed in 0..12_000 {
        let text = random_text(&mut Rng::with_seed(seed));
        for mode in ALL_WAYS {
            let expected = model_tokens(&text, mode);
            assert_eq!(token_strings(&text, mode), expected, "{mode:?} {text:?}");

            let expected_hashes: Vec<u64> = expected
                .iter()
                .map(|token| hash::token(token.as_bytes()))
                .collect();
            for &isa in &isas {
                dispatch!(isa, |kernels| shingler.tokenize(kernels, &text, mode));
                assert_eq!(
                    shingler.tokens, expected_hashes,
                    "{isa:?} {mode:?} {text:?}"
                );
            }
        }
    }
}

#[test]
fn words_of_several_scripts() {
    let words = |text| token_strings(text, FIRST_WORDS).join("|");
    assert_eq!(words("It’s STRAßE no. ４２"), "it|s|strasse|no|42");
    assert_eq!(words("Ünï x中文カナ"), "ünï|x|中|文|カ|ナ");
    assert_eq!(words("ที่นี่ हिन्दी"), "ที่|นี่|हिन्दी");
    assert_eq!(words("ok👩‍💻🇩🇪🇫🇷👍🏽"), "ok|👩‍💻|🇩🇪|🇫🇷|👍");
    assert_eq!(words("!!! ?"), "!!!|?");
}

#[test]
fn the_second_rules_pass_over_what_only_some_copies_have() {
    let words = |text| token_strings(text, WORDS).join("|");
    assert_eq!(words("\u{FEFF}lan\u{AD}tern wi\u{200B}ck"), "lantern|wick");
    assert_eq!(words("cafe\u{AD}\u{301}"), "café");
    assert_eq!(words("كِتَـــابٌ سَأَلَ"), "كتاب|سأل");
    assert_eq!(words("שָׁלוֹם \u{FB2A}ם"), "שלום|שם");
    assert_eq!(words("\u{200B}\u{AD}"), "");

    let first_words = token_strings("lan\u{AD}tern\u{E000}", FIRST_WORDS);
    assert_eq!(first_words, ["lan", "tern"]);
    assert_eq!(token_strings("\u{FD83D}", FIRST_WORDS), ["\u{FFFD}"]);
}

#[test]
fn the_second_rules_do_not_take_unknown_characters_for_equal() {
    let words = |text| token_strings(text, WORDS).join("|");
    assert_eq!(words("p. 4 \u{F041}\u{F042}"), "p|4|\u{F041}|\u{F042}");
    assert_eq!(words("2024 \u{FFFD}\u{FFFD}"), "");
    assert_eq!(words("a b c d e f g h it\u{FFFD}s").len(), 24);
}

#[test]
fn symbols_are_words_and_signs() {
    let symbols = |text| token_strings(text, latest(Tokens::Symbols)).join(" ");
    assert_eq!(symbols("Is C++ ≠ C#?\t€5"), "is c + + ≠ c # ? € 5");
}

#[test]
fn shingles_are_equal_exactly_when_their_tokens_are() {
    let mut rng = Rng::with_seed(3);
    let tokens: Vec<&str> = (0..300)
        .map(|_| rng.choice(["a", "b", "ab"]).unwrap())
        .collect();
    let text = tokens.join(" ");
    for ngram in [1, 2, 5, Shingler::MAX_NGRAM] {
        let mut shingler = Shingler::default();
        let hashes = shingler.shingles(Scalar, &text, WORDS, ngram);
        assert_eq!(hashes.len(), tokens.len() + 1 - ngram);

        for (shingle, hash) in tokens.windows(ngram).zip(hashes) {
            for (other_shingle, other_hash) in tokens.windows(ngram).zip(hashes) {
                assert_eq!(shingle == other_shingle, hash == other_hash);
            }
        }
    }
}

#[test]
fn a_short_text_is_one_shingle_and_a_blank_one_none() {
    for mode in ALL_WAYS {
        let shingle_count = |text| Shingler::default().shingles(Scalar, text, mode, 5).len();
        assert_eq!(shingle_count("a b"), 1);
        assert_eq!(shingle_count("!"), 1);
        assert_eq!(shingle_count(" \u{2003}\n"), 0);
        assert_eq!(shingle_count(""), 0);
    }
}
