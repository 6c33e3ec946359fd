//! JSON Lines as people really write them.

use crate::support::{
    Sandbox, assert_lacks, assert_same_bytes, gzip, numbered, stream, stream_stats,
};

#[test]
fn an_input_without_duplicates_comes_out_whole() {
    for input in [String::new(), numbered(["a"]), numbered(["a", "b"])] {
        assert_eq!(stream("", &input).text(), input);
        assert_eq!(stream("", gzip(&input)).text(), input);
    }
}

#[test]
fn what_strict_parsers_refuse_is_deduplicated_and_written_unchanged() {
    const DEPTH: usize = 100_000;
    let deep_array = "[".repeat(DEPTH) + &"]".repeat(DEPTH);
    let deeply_nested = format!(r#"{{"x":{deep_array},"text":"a"}}"#);
    let cases: [(&str, &[u8]); 5] = [
        (
            "bytes that are not UTF-8",
            b"{\"text\":\"caf\xE9 \x93x\x94\"}",
        ),
        ("half of a surrogate pair", br#"{"text":"a \ud83d b"}"#),
        ("raw control characters", b"{\"text\":\"a\tb\0c\"}"),
        (
            "numbers that are not finite",
            br#"{"a":NaN,"b":-Infinity,"c":1e999,"d":[Infinity],"text":"a"}"#,
        ),
        ("deep nesting", deeply_nested.as_bytes()),
    ];
    for (case, record) in cases {
        let line = [record, b"\n"].concat();

        let run = stream("--quiet", line.repeat(2));

        run.assert_success();
        assert_same_bytes(&run.stdout, &line, case);
        assert_eq!(run.stderr, "", "{case}");
    }
}

const GOOD_LINE: &str = "{\"id\":0,\"text\":\"a\"}\n";

const BROKEN_LINES: &str = r#"{"text": "cut
{"text": 5}
{"other": 1}
"#;

/// A record, three broken lines, and a copy of the record.
fn input_with_broken_lines() -> String {
    [GOOD_LINE, BROKEN_LINES, GOOD_LINE].concat()
}

#[test]
fn broken_lines_are_kept_and_named() {
    let run = stream("", input_with_broken_lines());

    run.assert_success_saying(&[
        "stdin:2: not valid JSON",
        "stdin:3: `text` is 5",
        "stdin:4: no `text`",
        "3 unreadable",
    ]);
    assert_eq!(run.text(), [GOOD_LINE, BROKEN_LINES].concat());
}

#[test]
fn broken_lines_are_counted() {
    let stats = stream_stats("", input_with_broken_lines());

    assert_eq!(stats["unreadable"], 3);
}

#[test]
fn on_error_skip_drops_broken_lines_and_says_so() {
    let run = stream("--on-error skip", input_with_broken_lines());

    run.assert_success_saying(&["stdin:2", "skipped"]);
    assert_eq!(run.text(), GOOD_LINE);
}

#[test]
fn on_error_fail_stops_at_the_first_broken_line() {
    let run = stream("--on-error fail", input_with_broken_lines());

    run.assert_failure(&["stdin:2"]);
    assert_eq!(run.stdout, GOOD_LINE.as_bytes());
}

#[test]
fn many_broken_lines_do_not_flood_the_terminal() {
    const MAX_LINES_OF_WARNINGS: usize = 11;
    let input = GOOD_LINE.to_owned() + &"oops\n".repeat(500);

    let run = stream("--quiet", input);

    run.assert_success();
    assert_eq!(run.stderr.lines().count(), MAX_LINES_OF_WARNINGS);
}

#[test]
fn other_json_is_refused_if_json_lines_were_asked_for() {
    for json in [r#"[{"text":"a"}]"#, "{\n  \"text\": \"a\"\n}\n"] {
        stream("--format jsonl", json).assert_failure(&["--format json"]);
    }
}

#[test]
fn a_table_without_a_text_column_is_refused_as_csv() {
    stream("", "a,b\n1,2\n").assert_failure(&["CSV"]);
}

/// An id that was parsed and printed again could lose digits, zeros or its type.
#[test]
fn ids_are_reported_byte_for_byte() {
    for id in [
        "7",
        "12345678901234567890123",
        "1.50",
        r#""007""#,
        r#""a \"b\"\nc""#,
        r#"{"$oid":"5f"}"#,
    ] {
        let sandbox = Sandbox::new();
        let line = format!("{{\"id\":{id},\"text\":\"a\"}}\n");

        let run = sandbox.run_with_input("stream --matches matches", line.repeat(2));

        run.assert_success();
        let expected =
            format!(r#"{{"id":{id},"duplicate_of":{id},"similarity":1.0,"distance":0}}"#);
        assert_eq!(sandbox.read_text("matches"), expected + "\n");
    }
}

#[test]
fn control_characters_in_a_message_are_escaped() {
    // The message lists the record's fields, and the name of this one would clear the screen.
    let record = r#"{"\u001b[2J\n":1}"#;

    let run = stream("", record);

    run.assert_failure(&[r"\u{1b}[2J\n"]);
    assert_lacks(&run.stderr, "\u{1b}");
}
