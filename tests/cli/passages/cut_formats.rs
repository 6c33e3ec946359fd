//! `--paragraphs` changes the text of a record, and none of its other bytes.

use serde_json::json;

use crate::support::{Sandbox, assert_lacks, assert_same_bytes, json_lines, numbered, stream};

const SHARED: &str =
    "This notice stands under every message that leaves the harbour office, and nobody reads it.";
const FIRST: &str =
    "The ferry to the island leaves at nine from the north pier on every day but Sunday.";
const SECOND: &str =
    "Tickets for bicycles and dogs are sold on board, and cost half of what a person pays.";

/// In `pattern`, the part between `«` and `»` should be cut.
#[track_caller]
fn assert_cut(options: &str, pattern: &str) {
    let filled = pattern
        .replace("SHARED", SHARED)
        .replace("FIRST", FIRST)
        .replace("SECOND", SECOND);
    let (before, rest) = filled.split_once('«').unwrap();
    let (cut, after) = rest.split_once('»').unwrap();

    let run = stream(
        &format!("--paragraphs {options}"),
        [before, cut, after].concat(),
    );

    run.assert_success();
    assert_eq!(run.text(), [before, after].concat());
}

#[test]
fn json_keeps_its_spacing_its_escapes_and_its_other_fields() {
    let first = r#"{"text":"FIRST\n\nSHARED"}"#;
    for second in [
        r#"{ "n": 1.50, "text" : "\u00e9\/ \\n SECOND«\u000A\u000d\nSHARED»" , "z": "SHARED\n" }"#,
        r#"{"text":"SHARED\nx","Text":"y","text":"«SHARED\r\n»SECOND"}"#,
        r#"{"meta":{"text":"a\nb"},"TEXT":"SECOND«\nSHARED»"}"#,
    ] {
        assert_cut("", &format!("{first}\r\n{second}\r\n"));
        assert_cut("", &format!("[\n  {first},\n  {second}\n]\n"));
    }
}

#[test]
fn a_nested_text_is_found_by_its_path() {
    let pattern = r#"{"turns":[{"say":"a"},{"say":"FIRST\nSHARED"}]}
{"turns":[{"say":"SHARED"},{"say":"SECOND«\nSHARED»"}]}
"#;
    assert_cut("--text-field turns.1.say", pattern);
}

#[test]
fn a_table_keeps_its_quotes_and_its_other_cells() {
    let rows = "1;\"FIRST\n\nSHARED\";x\r\n\"2\n\";\"\"\"SECOND\"\"«\n\nSHARED»\";\"SHARED\"\r\n";
    assert_cut("--format csv", &format!("id;text;note\r\n{rows}"));
    assert_cut(
        "--format csv",
        "id,text\n1,\"FIRST\nSHARED\"\n2,\"«SHARED\n»SECOND\"\r\n",
    );
}

#[test]
fn a_second_byte_that_looks_like_a_backslash_ends_no_line() {
    // In Shift JIS this is one character, and then the letter n.
    let tricky = b"\x95\x5Cn";
    let start = [br#"{"text":""#, &tricky[..], b" ", SECOND.as_bytes()].concat();
    let first = format!(r#"{{"text":"{FIRST}\n{SHARED}"}}"#) + "\n";
    let input = [
        first.as_bytes(),
        &start,
        br"\n",
        SHARED.as_bytes(),
        b"\"}\n",
    ]
    .concat();

    let run = stream("--paragraphs --encoding shift_jis", input);

    assert_same_bytes(
        run.stdout,
        [first.as_bytes(), &start, b"\"}\n"].concat(),
        "Shift JIS",
    );
}

fn warc_record(kind: &str, headers: &str, block: &str) -> String {
    let len = block.len();
    format!(
        "WARC/1.0\r\nWARC-Type: {kind}\r\n{headers}Content-Length:  {len}\r\n\r\n{block}\r\n\r\n"
    )
}

#[test]
fn a_wet_record_gets_its_new_length_and_digest() {
    let first = warc_record("conversion", "", &format!("{FIRST}\n{SHARED}"));
    let old = "WARC-Block-Digest: sha1:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\r\nWARC-Payload-Digest: md5:00\r\n";
    let second = warc_record("conversion", old, &format!("{SHARED}\n{SECOND}"));

    let run = stream("--paragraphs", first.clone() + &second);

    let new = "WARC-Block-Digest: sha1:6Q6JNRV527RQRFJL43XSZNUSSHQ6Q5QK\r\n";
    assert_eq!(run.text(), first + &warc_record("conversion", new, SECOND));
}

#[test]
fn what_cannot_be_rewritten_is_refused_before_anything_is_written() {
    let page = format!("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<p>{FIRST}</p>");
    let chat = json!({ "messages": [{ "role": "user", "content": FIRST }] });
    for (name, content, remedy) in [
        ("a.warc", warc_record("response", "", &page), "dyft text"),
        ("a.txt", format!("{FIRST}\n"), "dyft text"),
        ("a.json", json!([FIRST]).to_string(), "dyft text"),
        ("a.jsonl", json_lines([chat]), "--text-field"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, content);

        let run = sandbox.run(&format!("stream {name} --paragraphs"));

        run.assert_failure(&["--paragraphs cannot rewrite", remedy]);
        assert_lacks(&String::from_utf8_lossy(&run.stdout), "ferry");
        assert_lacks(&run.stderr, "warning");
    }
}

#[test]
fn one_odd_record_among_others_is_kept_whole_with_a_warning() {
    let input = numbered([json!(format!("{FIRST}\n{SHARED}")), json!([SECOND, SHARED])]);

    let run = stream("--paragraphs", &input);

    run.assert_success_saying(&[":2: --paragraphs cannot rewrite", "only as a whole"]);
    assert_eq!(run.text(), input);
}
