//! Which differences between texts matter.

use serde_json::json;

use crate::support::{
    Sandbox, assert_same_bytes, numbered, parse_json_lines, stream, stream_matches, stream_stats,
    unquoted, words,
};

#[test]
fn a_text_shorter_than_a_shingle_matches_only_itself() {
    let input = numbered(["cat", "dog", "cat"]);

    assert_eq!(stream_matches("", input), ["2 copies 0"]);
}

#[test]
fn punctuation_and_emoji_tell_short_texts_apart() {
    let input = numbered(["!!!", "???", "!!!", "great 👍", "great 👎"]);

    assert_eq!(stream_matches("", input), ["2 copies 0"]);
}

#[test]
fn blank_texts_are_all_kept_and_counted_as_empty() {
    let texts = [
        json!(""),
        json!(""),
        json!("  "),
        json!("  "),
        json!(null),
        json!(null),
    ];
    let input = numbered(&texts);

    let output = stream("", &input).text();
    let stats = stream_stats("", &input);

    assert_eq!(output, input);
    assert_eq!(stats["records"], texts.len());
    assert_eq!(stats["kept"], texts.len());
    assert_eq!(stats["empty"], texts.len());
    assert_eq!(stats["duplicates"], 0);
}

#[test]
fn case_unicode_forms_quotes_spacing_and_escapes_do_not_matter() {
    let spellings = numbered([
        "The café's \"fine\" menu lists 42 dishes",
        "THE CAFÉ'S \"FINE\" MENU LISTS 42 DISHES",
        "The cafe\u{301}'s \"fine\" menu lists 42 dishes",
        "Ｔｈｅ café's \"ﬁne\" menu lists ４２ dishes",
        "The café’s “fine” menu lists 42 dishes",
        " The\tcafé's\u{A0}\"fine\"\r\n menu   lists 42 dishes\n",
    ]);
    let with_escapes = r#"{"id":6,"text":"\u0054he caf\u00E9's \"fine\" menu lists 42 dishes"}"#;

    let run = stream("--threshold 1", spellings + with_escapes);

    assert_eq!(run.ids(), ["0"]);
}

/// The ids that are kept of a line of code (0), and of the same with other spacing (1), in capitals
/// (2) and with another operator (3).
fn kept_lines_of_code(tokens: &str) -> Vec<String> {
    let input = numbered(["x = a + b;", "x  =\ta + b;", "X = A + B;", "x = a - b;"]);
    stream(&format!("--threshold 1 --tokens {tokens}"), input).ids()
}

#[test]
fn word_tokens_ignore_case_and_operators() {
    assert_eq!(kept_lines_of_code("words"), ["0"]);
}

#[test]
fn whitespace_tokens_heed_case_and_operators() {
    assert_eq!(kept_lines_of_code("whitespace"), ["0", "2", "3"]);
}

#[test]
fn grapheme_tokens_ignore_case_and_heed_operators() {
    assert_eq!(kept_lines_of_code("graphemes"), ["0", "3"]);
}

/// Texts that each start three words later in one long text. Neighbours are near duplicates, and
/// the first and the last have nothing in common.
fn chain_of_small_edits() -> String {
    const LINKS: usize = 200;
    const WORDS_PER_TEXT: usize = 200;
    const SHIFT: usize = 3;
    let long_text = words(1, LINKS * SHIFT + WORDS_PER_TEXT);
    let links = long_text.windows(WORDS_PER_TEXT).step_by(SHIFT).take(LINKS);
    numbered(links.map(|link| link.join(" ")))
}

#[test]
fn along_a_chain_of_edits_each_dropped_text_is_near_a_kept_one() {
    // Texts that are more links apart than this are well below the threshold.
    const MAX_LINKS_APART: u64 = 12;
    let sandbox = Sandbox::new();

    let run = sandbox.run_with_input("stream --matches matches", chain_of_small_edits());

    let kept = run.ids();
    assert!(kept.len() > 15, "only {} texts are kept", kept.len());
    for line in parse_json_lines(sandbox.read("matches")) {
        let original = &line["duplicate_of"];
        assert!(kept.contains(&unquoted(original)), "{line}");
        let links_apart = line["id"].as_u64().unwrap() - original.as_u64().unwrap();
        assert!(links_apart <= MAX_LINKS_APART, "{line}");
    }
}

#[test]
fn remember_all_drops_a_whole_chain_of_edits() {
    assert_eq!(
        stream("--remember all", chain_of_small_edits()).ids(),
        ["0"]
    );
}

/// The large counts would never finish if each copy were compared with every copy before it.
#[test]
fn identical_records_all_name_the_first() {
    const SAME_AS_FIRST: &str = r#""duplicate_of":"stdin:1","similarity":1.0,"distance":0"#;
    for (count, options) in [
        (10, ""),
        (1_000_000, ""),
        (100_000, "--remember all"),
        (100_000, "--refresh"),
    ] {
        let sandbox = Sandbox::new();
        let input = "{\"text\":\"same\"}\n".repeat(count);

        let run = sandbox.run_with_input(&format!("stream --matches matches {options}"), input);

        run.assert_success();
        let mut expected = String::new();
        for line in 2..=count {
            expected += &format!("{{\"id\":\"stdin:{line}\",{SAME_AS_FIRST}}}\n");
        }
        assert_same_bytes(sandbox.read("matches"), expected, options);
    }
}
