//! The table-driven and vector paths against the definitions.

use fastrand::Rng;
use unicode_segmentation::UnicodeSegmentation;

use super::chars::{Role, fold, info};
use super::*;
use crate::simd::{Isa, Scalar, dispatch};

const MODES: [Tokens; 3] = [Tokens::Words, Tokens::Whitespace, Tokens::Graphemes];

fn model_tokens(text: &str, mode: Tokens) -> Vec<String> {
    let folded: String = fold(text.chars()).collect();
    let mut rest = folded.trim();
    let mut tokens: Vec<&str> = Vec::new();
    while let Some(first) = rest.chars().next() {
        let cluster = rest.graphemes(true).next().unwrap().len();
        let in_run = |c| matches!(info(c).role, Role::Letter | Role::Mark);
        let (len, token) = match (mode, info(first).role) {
            (Tokens::Graphemes, _) if first.is_whitespace() => {
                (rest.len() - rest.trim_start().len(), Some(" "))
            }
            (Tokens::Graphemes, _) | (_, Role::Alone) => (cluster, Some(&rest[..cluster])),
            (_, Role::Letter) => {
                let len = rest.len() - rest.trim_start_matches(in_run).len();
                (len, Some(&rest[..len]))
            }
            _ => (first.len_utf8(), None),
        };
        tokens.extend(token);
        rest = &rest[len..];
    }
    if mode == Tokens::Whitespace {
        tokens = text.split_whitespace().collect();
    } else if tokens.is_empty() {
        tokens = folded.split_whitespace().collect();
    }
    tokens.into_iter().map(String::from).collect()
}

fn random_text(rng: &mut Rng) -> String {
    let tricky = "éÉßİǅﬁ㍿ﷺＡ１½™’…<=\u{338}\u{301}\u{323}\u{345}\u{344}\u{A0}\u{85}\u{2003}\u{B}ЖжΣςกำ\u{E48}\u{E38}\u{E3A}\
        中かｶﾞ\u{3099}각\u{1100}\u{1161}\u{11A8}क\u{93C}\u{94D}षা\u{9C7}ក\u{17D2}က\u{1039}\u{102C}\u{600}👩\u{200D}💻🏽🇩🇪\u{FE0F}\r\n";
    let mut text = String::new();
    for _ in 0..rng.usize(..30) {
        match rng.u8(..10) {
            0 => text.push_str("Some plain ASCII words, long enough for vectors: "),
            1 => text.push(rng.char('\0'..'\u{20000}')),
            2 | 3 => text.push(rng.char(' '..='z')),
            4 if rng.u8(..20) == 0 => text.push_str(
                &rng.choice(["Жж", "中", "ที่", "é "])
                    .unwrap()
                    .repeat(rng.usize(..300)),
            ),
            4 => text.push(' '),
            _ => text.extend(tricky.chars().nth(rng.usize(..tricky.chars().count()))),
        }
    }
    text
}

#[test]
fn tokens_follow_the_definition() {
    let (mut shingler, isas) = (Shingler::default(), Isa::available());
    for seed in 0..20_000 {
        let text = random_text(&mut Rng::with_seed(seed));
        for mode in MODES {
            let expected = model_tokens(&text, mode);
            assert_eq!(token_strings(&text, mode), expected, "{mode:?} {text:?}");
            let hashes: Vec<u64> = expected
                .iter()
                .map(|one| hash::token(one.as_bytes()))
                .collect();
            for &isa in &isas {
                dispatch!(isa, |k| shingler.tokenize(k, &text, mode));
                assert_eq!(shingler.tokens, hashes, "{isa:?} {mode:?} {text:?}");
            }
        }
    }
}

#[test]
fn words_of_several_scripts() {
    let words = |text| token_strings(text, Tokens::Words).join("|");
    assert_eq!(words("It’s STRAßE no. ４２"), "it|s|strasse|no|42");
    assert_eq!(words("Ünï x中文カナ"), "ünï|x|中|文|カ|ナ");
    assert_eq!(words("ที่นี่ हिन्दी"), "ที่|นี่|हिन्दी");
    assert_eq!(words("ok👩‍💻🇩🇪🇫🇷👍🏽"), "ok|👩‍💻|🇩🇪|🇫🇷|👍");
    assert_eq!(words("!!! ?"), "!!!|?");
}

#[test]
fn shingles_are_equal_exactly_when_their_tokens_are() {
    let mut rng = Rng::with_seed(3);
    let tokens: Vec<&str> = (0..300)
        .map(|_| rng.choice(["a", "b", "ab"]).unwrap())
        .collect();
    for ngram in [1, 2, 5, Shingler::MAX_NGRAM] {
        let hashes = Shingler::default()
            .shingles(Scalar, &tokens.join(" "), Tokens::Words, ngram)
            .to_vec();
        assert_eq!(hashes.len(), tokens.len() + 1 - ngram);
        for (a, a_hash) in tokens.windows(ngram).zip(&hashes) {
            assert!(
                tokens
                    .windows(ngram)
                    .zip(&hashes)
                    .all(|(b, b_hash)| (a == b) == (a_hash == b_hash))
            );
        }
    }
}

#[test]
fn a_short_text_is_one_shingle_and_a_blank_one_none() {
    for mode in MODES {
        let count = |text| Shingler::default().shingles(Scalar, text, mode, 5).len();
        assert_eq!(
            [count("a b"), count("!"), count(" \u{2003}\n"), count("")],
            [1, 1, 0, 0]
        );
    }
}
