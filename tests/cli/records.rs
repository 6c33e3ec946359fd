//! JSON Lines as people really write them.

use serde_json::json;

use crate::support::*;

const CLEAN: &str =
    "{\"id\":1,\"text\":\"é a\"}\n{\"id\":2,\"text\":\"b\"}\n{\"id\":3,\"text\":\"é a\"}\n";

#[test]
fn inputs_without_duplicates_come_out_whole() {
    for input in [String::new(), numbered(["a"]), numbered(["a", "b"])] {
        assert_eq!(stream("", &input).text(), input);
        assert_eq!(stream("", gzip(&input)).text(), input);
    }
}

#[test]
fn marks_and_line_ends_change_no_verdict() {
    let kept = stream("", CLEAN).text();
    for input in [
        format!("\u{FEFF}{CLEAN}"),
        CLEAN.replace('\n', "\n \n\n"),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\r"),
    ] {
        assert_eq!(stream("", input).text(), kept);
    }
    assert_eq!(
        stream("", CLEAN.replace('\n', "\r\n")).text(),
        kept.replace('\n', "\r\n")
    );
    let sandbox = Sandbox::new();
    sandbox
        .write("a", r#"{"text":"a"}"#)
        .write("b", "\u{FEFF}{\"text\":\"b\"}\n\n{\"text\":\"a\"}");
    assert_eq!(
        sandbox.run("stream a b --matches m").text(),
        "{\"text\":\"a\"}\n{\"text\":\"b\"}\n"
    );
    assert_eq!(sandbox.matches("m"), ["b:3>a:1"]);
}

#[test]
fn utf16_comes_out_as_utf8() {
    let input = numbered(mixed_texts(300));
    let kept = stream("", &input).text();
    for mark in ["", "\u{FEFF}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = format!("{mark}{input}")
                .encode_utf16()
                .flat_map(order)
                .collect();
            assert!(stream("", bytes).text() == kept);
        }
    }
    stream(
        "",
        CLEAN
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect::<Vec<_>>(),
    )
    .exits(1, &["UTF-32", "iconv"]);
}

#[test]
fn what_json_forbids_is_deduplicated_and_written_unchanged() {
    let nested = format!(
        r#"{{"x":{}{},"text":"a"}}"#,
        "[".repeat(100_000),
        "]".repeat(100_000)
    );
    let lines: [&[u8]; 5] = [
        b"{\"text\":\"caf\xE9 \x93x\x94\"}",
        br#"{"text":"a \ud83d b"}"#,
        b"{\"text\":\"a\tb\0c\"}",
        br#"{"a":NaN,"b":-Infinity,"c":1e999,"d":[Infinity],"text":"a"}"#,
        nested.as_bytes(),
    ];
    for line in lines {
        let line = [line, b"\n"].concat();
        let run = stream("--quiet", line.repeat(2)).ok();
        assert!(
            run.stdout == line && run.stderr.is_empty(),
            "{}",
            run.stderr
        );
    }
    assert_eq!(
        matches(
            "",
            [lines[0], "\n{\"text\":\"café x\"}".as_bytes()].concat()
        ),
        ["stdin:2>stdin:1"]
    );
}

#[test]
fn a_broken_line_is_kept_skipped_or_fatal() {
    let (good, broken) = (
        numbered(["a"]),
        "{\"text\": \"cut\n{\"text\": 5}\n{\"other\": 1}\n",
    );
    let input = format!("{good}{broken}{good}");
    let run = stream("", &input).exits(
        0,
        &[
            "stdin:2: not valid JSON",
            "stdin:3: `text` is 5",
            "stdin:4: no `text`",
            "3 unreadable",
        ],
    );
    assert_eq!(run.text(), format!("{good}{broken}"));
    assert_eq!(stats("", &input)["unreadable"], 3);
    assert_eq!(
        stream("--on-error skip", &input)
            .exits(0, &["stdin:2", "skipped"])
            .text(),
        good
    );
    assert_eq!(
        stream("--on-error fail", &input)
            .exits(1, &["stdin:2"])
            .stdout,
        good.as_bytes()
    );
    assert_eq!(
        stream("--quiet", good + &"oops\n".repeat(500))
            .ok()
            .stderr
            .lines()
            .count(),
        11
    );
}

#[test]
fn other_layouts_are_named() {
    stream("", r#"[{"text":"a"},{"text":"a"}]"#).exits(1, &["JSON array", "jq -c"]);
    stream("", "[\n  {\n    \"text\": \"a\"\n  }\n]").exits(1, &["JSON array"]);
    stream("", "{\n  \"text\": \"a\"\n}\n").exits(1, &["pretty-printed", "jq -c"]);
    stream("", "a,b\n1,2\n").exits(1, &["CSV"]);
}

#[test]
fn a_wrong_field_never_looks_like_no_duplicates() {
    for count in [2, 500] {
        let input = "{\"title\":\"a\",\"meta\":{\"host\":\"x\"}}\n".repeat(count);
        stream("", &input).exits(1, &["`title`", "`meta.host`", "--text-field"]);
        for option in [
            "--id-field",
            "--scope-field",
            "--window-time 1d --time-field",
        ] {
            stream(&format!("--text-field title {option} hots"), &input)
                .exits(1, &["`hots`", "`meta.host`"]);
        }
    }
    stream("", numbered([""]) + &"{\"txt\":\"a\"}\n".repeat(300)).exits(1, &["`txt`"]);
    stream("", numbered([""; 100])).exits(0, &["have no text"]);
    assert_eq!(matches("", "{\"Text\":\"a\"}\n".repeat(2)).len(), 1);
    stream("", r#"{"Text":"a","Body":"b"}"#).exits(1, &["`Text`", "`Body`"]);
}

#[test]
fn the_right_field_is_read() {
    let plain = json!({ "id": 0, "text": "a b", "meta": { "body": "a b" } });
    let is_copy = |options, record: &str| matches(options, format!("{plain}\n{record}")).len() == 1;
    assert!(is_copy(
        "--text-field meta.body",
        r#"{"body":"x","meta":{"x":{"body":"y"},"body":"a b"}}"#
    ));
    assert!(is_copy("--text-field meta.body", r#"{"meta.body":"a b"}"#));
    assert!(is_copy(
        "",
        r#"{"meta":{"text":"x"},"note":"\"text\":\"y\"","t\u0065xt":"a b"}"#
    ));
    assert!(!is_copy(
        "",
        r#"{"meta":{"text":"a b"},"body":"a b","text":"x"}"#
    ));
    assert!(is_copy("", r#"{"raw_content":"a b"}"#));
    assert!(is_copy("", r#"{"text":["a","b"]}"#));
    assert!(is_copy(
        "",
        r#"{"text":[{"role":"user","content":"a"},{"role":"assistant","content":[{"type":"text","text":"b"}]}]}"#
    ));
    assert!(is_copy(
        "--text-field text --text-field more",
        r#"{"more":"b","text":"a"}"#
    ));
}

#[test]
fn ids_are_reported_as_given() {
    for id in [
        "7",
        "12345678901234567890123",
        "1.50",
        r#""007""#,
        r#""a \"b\"\nc""#,
        r#"{"$oid":"5f"}"#,
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .pipe(
                "stream --matches m",
                format!("{{\"id\":{id},\"text\":\"a\"}}\n").repeat(2),
            )
            .ok();
        let expected =
            format!("{{\"id\":{id},\"duplicate_of\":{id},\"similarity\":1.0,\"distance\":0}}\n");
        assert_eq!(String::from_utf8(sandbox.read("m")).unwrap(), expected);
    }
}

#[test]
fn scopes_do_not_match_each_other() {
    let input = jsonl(
        [(0, "x"), (1, "y"), (2, "x"), (3, "y")]
            .map(|(id, host)| json!({ "id": id, "host": host, "text": "a" })),
    );
    assert_eq!(matches("--scope-field host", &input), ["2>0", "3>1"]);
    assert_eq!(
        matches(
            "--scope-field host --sketch-len 1 --bits 1 --radius 0",
            &input
        ),
        ["2>0", "3>1"]
    );
}

#[test]
fn annotations_replace_earlier_ones() {
    let once = stream("--emit annotated", CLEAN).text();
    let verdicts: Vec<_> = lines(once.as_bytes())
        .iter()
        .map(|record| record["dedup"].clone())
        .collect();
    let kept = json!({ "duplicate_of": null, "similarity": null });
    assert_eq!(
        verdicts,
        [
            kept.clone(),
            kept,
            json!({ "duplicate_of": 1, "similarity": 1.0 })
        ]
    );
    assert_eq!(stream("--emit annotated", &once).text(), once);
    assert_eq!(
        stream(
            "--emit annotated",
            "{ \"dedup\": [1], \"text\": \"a\" , \"n\": 1.0 }\r\n"
        )
        .text(),
        "{ \"text\": \"a\" , \"n\": 1.0,\"dedup\":{\"duplicate_of\":null,\"similarity\":null} }\r\n"
    );
    assert_eq!(stream("--emit duplicates", CLEAN).ids(), ["3"]);
}

#[test]
fn users_text_cannot_steer_the_terminal() {
    let run = stream("", "{\"\\u001b[2J\\n\":1}").exits(1, &["\\u{1b}[2J\\n"]);
    assert!(!run.stderr.contains('\u{1b}'));
}
