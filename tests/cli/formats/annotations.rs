//! `--emit`, which writes the verdicts into the records, or writes only the duplicates.

use serde_json::json;

use super::stream_file;
use crate::support::{numbered, parse_json_lines, stream};

const ANNOTATE: &str = "--emit annotated";

#[test]
fn emit_duplicates_writes_only_what_would_be_dropped() {
    let input = numbered(["é a", "b", "é a"]);

    assert_eq!(stream("--emit duplicates", input).ids(), ["2"]);
}

#[test]
fn every_json_record_gains_its_verdict() {
    let input = numbered(["é a", "b", "é a"]);

    let records = parse_json_lines(stream(ANNOTATE, input).text());

    let new = json!({ "duplicate_of": null, "similarity": null });
    let copy = json!({ "duplicate_of": 0, "similarity": 1.0 });
    assert_eq!(records.len(), 3);
    assert_eq!(records[0]["dedup"], new);
    assert_eq!(records[1]["dedup"], new);
    assert_eq!(records[2]["dedup"], copy);
}

#[test]
fn annotating_json_again_changes_nothing() {
    let once = stream(ANNOTATE, numbered(["é a", "b", "é a"])).text();

    let twice = stream(ANNOTATE, &once).text();

    assert_eq!(twice, once);
}

#[test]
fn an_earlier_annotation_is_replaced_and_the_other_bytes_stay() {
    let input = concat!(r#"{ "dedup": [1], "text": "a" , "n": 1.0 }"#, "\r\n");

    let output = stream(ANNOTATE, input).text();

    let expected = concat!(
        r#"{ "text": "a" , "n": 1.0,"dedup":{"duplicate_of":null,"similarity":null} }"#,
        "\r\n",
    );
    assert_eq!(output, expected);
}

/// The first id has a comma, so it needs quotes wherever it is written.
const TABLE: &str = "id,text\r\n\"1,x\",a\r\n2,a\r\n";

#[test]
fn a_table_gains_two_columns() {
    let output = stream_file("x.csv", ANNOTATE, TABLE).text();

    let expected = concat!(
        "id,text,dedup.duplicate_of,dedup.similarity\r\n",
        "\"1,x\",a,,\r\n",
        "2,a,\"1,x\",1\r\n",
    );
    assert_eq!(output, expected);
}

#[test]
fn annotating_a_table_again_changes_nothing() {
    let once = stream_file("x.csv", ANNOTATE, TABLE).text();

    let twice = stream_file("x.csv", ANNOTATE, &once).text();

    assert_eq!(twice, once);
}

#[test]
fn a_short_row_is_padded_so_that_its_verdict_is_in_the_right_columns() {
    let output = stream_file("x.csv", ANNOTATE, "id,text,x\n1,a\n2,a\n").text();

    assert!(output.ends_with("\n2,a,,1,1\n"), "{output}");
}
