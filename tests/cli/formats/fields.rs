//! Which fields of a JSON record hold its text, id, scope and time.

use serde_json::{Value, json};

use crate::support::{json_lines, numbered, stream, stream_matches};

/// Whether `dyft` takes the text of `record` to be "a b". It does if it finds `record` to be a copy
/// of one that has "a b" in both `text` and `meta.body`.
fn is_read_as_a_b(options: &str, record: &str) -> bool {
    let original = json!({ "id": 0, "text": "a b", "meta": { "body": "a b" } });
    let found = stream_matches(options, format!("{original}\n{record}"));
    found.len() == 1
}

#[test]
fn a_dotted_name_is_a_path_into_nested_objects() {
    let record = r#"{"body":"x","meta":{"x":{"body":"y"},"body":"a b"}}"#;

    assert!(is_read_as_a_b("--text-field meta.body", record));
}

#[test]
fn a_dotted_name_is_also_a_key_with_a_dot_in_it() {
    let record = r#"{"meta.body":"a b"}"#;

    assert!(is_read_as_a_b("--text-field meta.body", record));
}

#[test]
fn an_escaped_key_is_found_among_lookalikes() {
    let record = r#"{"meta":{"text":"x"},"note":"\"text\":\"y\"","t\u0065xt":"a b"}"#;

    assert!(is_read_as_a_b("", record));
}

#[test]
fn text_at_the_top_wins_over_other_likely_fields() {
    let record = r#"{"meta":{"text":"a b"},"body":"a b","text":"x"}"#;

    assert!(!is_read_as_a_b("", record));
}

#[test]
fn without_text_another_usual_name_is_read() {
    assert!(is_read_as_a_b("", r#"{"raw_content":"a b"}"#));
}

#[test]
fn a_usual_name_may_have_capitals() {
    let input = "{\"Text\":\"a\"}\n".repeat(2);

    assert_eq!(stream_matches("", input), ["stdin:2 copies stdin:1"]);
}

#[test]
fn an_array_of_strings_is_one_text() {
    assert!(is_read_as_a_b("", r#"{"text":["a","b"]}"#));
}

#[test]
fn the_messages_of_a_chat_are_one_text() {
    let record = concat!(
        r#"{"text":[{"role":"user","content":"a"},"#,
        r#"{"role":"assistant","content":[{"type":"text","text":"b"}]}]}"#,
    );

    assert!(is_read_as_a_b("", record));
}

#[test]
fn several_text_fields_are_joined_in_the_order_of_the_flags() {
    let record = r#"{"more":"b","text":"a"}"#;

    assert!(is_read_as_a_b(
        "--text-field text --text-field more",
        record
    ));
}

/// A short input ends before `dyft` has seen enough records to doubt a field, and a long one after.
fn inputs_with_title_and_host() -> [String; 2] {
    let line = "{\"title\":\"a\",\"meta\":{\"host\":\"x\"}}\n";
    [line.repeat(2), line.repeat(500)]
}

/// A run that succeeded would look like an input without duplicates.
#[test]
fn a_missing_text_field_fails_and_lists_the_fields_that_are_there() {
    for input in inputs_with_title_and_host() {
        stream("", input).assert_failure(&["`title`", "`meta.host`", "--text-field"]);
    }
}

#[test]
fn a_mistyped_field_fails_and_lists_the_fields_that_are_there() {
    for input in inputs_with_title_and_host() {
        for mistake in [
            "--id-field hots",
            "--scope-field hots",
            "--window-time 1d --time-field hots",
        ] {
            let run = stream(&format!("--text-field title {mistake}"), &input);

            run.assert_failure(&["`hots`", "`meta.host`"]);
        }
    }
}

#[test]
fn one_blank_text_does_not_hide_a_missing_text_field() {
    let input = numbered([""]) + &"{\"txt\":\"a\"}\n".repeat(300);

    stream("", input).assert_failure(&["`txt`"]);
}

#[test]
fn an_input_of_blank_texts_gets_a_warning() {
    let input = numbered([""; 100]);

    stream("", input).assert_success_saying(&["have no text"]);
}

#[test]
fn two_fields_that_could_be_the_text_are_refused() {
    let run = stream("", r#"{"Text":"a","Body":"b"}"#);

    run.assert_failure(&["`Text`", "`Body`"]);
}

/// Asserts that the text, the id and the time are all found in what `record(id, date)` makes.
#[track_caller]
fn assert_fields_are_found(record: fn(&str, &str) -> Value) {
    let input = json_lines([
        record("first", "2020-01-01"),
        record("next-day", "2020-01-02"),
        record("next-year", "2021-01-01"),
    ]);

    let found = stream_matches("--window-time 7d --time-field auto", &input);

    assert_eq!(found, ["next-day copies first"], "{input}");
}

#[test]
fn the_fields_of_c4_are_known() {
    assert_fields_are_found(|id, date| json!({ "text": "a", "url": id, "timestamp": date }));
}

#[test]
fn the_fields_of_redpajama_are_known() {
    assert_fields_are_found(
        |id, date| json!({ "raw_content": "a", "url": id, "date_download": date, "title": id }),
    );
}

#[test]
fn the_fields_of_oscar_are_known() {
    assert_fields_are_found(|id, date| {
        let headers = json!({ "warc-record-id": id, "warc-date": date });
        json!({ "content": "a", "warc_headers": headers })
    });
}

#[test]
fn the_fields_of_dolma_are_known() {
    assert_fields_are_found(
        |id, date| json!({ "text": "a", "id": id, "created": date, "metadata": { "url": "u" } }),
    );
}

#[test]
fn the_fields_of_reddit_comments_are_known() {
    assert_fields_are_found(|id, date| json!({ "body": "a", "id": id, "created_utc": date }));
}

#[test]
fn the_fields_of_reddit_submissions_are_known() {
    assert_fields_are_found(
        |id, date| json!({ "selftext": "", "title": "a", "id": id, "created_utc": date }),
    );
}

#[test]
fn a_url_is_no_id_outside_a_known_dump() {
    let input = "{\"text\":\"a\",\"url\":\"u\"}\n".repeat(2);

    assert_eq!(stream_matches("", input), ["stdin:2 copies stdin:1"]);
}

/// Wikipedia's search dumps have a line of instructions before each record.
#[test]
fn a_cirrus_search_dump_is_refused_with_a_way_to_convert_it() {
    let input = "{\"index\":{\"_id\":\"1\"}}\n{\"text\":\"a\"}\n";

    stream("", input).assert_failure(&["CirrusSearch", "grep -v"]);
}

#[test]
fn a_mistyped_one_of_several_text_fields_fails_and_an_occasional_one_does_not() {
    for count in [3, 300] {
        let mut records = vec![json!({"task": "Sum up"}); count];
        records[2]["input"] = json!("The ferry is late");
        let input = json_lines(records);

        stream("--text-field task --text-field inputs", &input)
            .assert_failure(&["`inputs`", "`input`"]);
        stream("--text-field task --text-field input", &input).assert_success();
    }
}
