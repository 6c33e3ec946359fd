//! `--scope-field`, which lets a record match only those with the same value in a field.

use serde_json::json;

use crate::support::{json_lines, stream_matches};

fn one_text_on_two_hosts() -> String {
    json_lines([
        json!({ "id": 0, "host": "x", "text": "a" }),
        json!({ "id": 1, "host": "y", "text": "a" }),
        json!({ "id": 2, "host": "x", "text": "a" }),
        json!({ "id": 3, "host": "y", "text": "a" }),
    ])
}

#[test]
fn a_record_matches_only_within_its_scope() {
    let found = stream_matches("--scope-field host", one_text_on_two_hosts());

    assert_eq!(found, ["2 copies 0", "3 copies 1"]);
}

/// If scopes were only mixed into the sketches, sketches of one bit could not keep them apart.
#[test]
fn scopes_stay_apart_with_the_smallest_sketch() {
    let options = "--scope-field host --sketch-len 1 --bits 1 --radius 0";

    let found = stream_matches(options, one_text_on_two_hosts());

    assert_eq!(found, ["2 copies 0", "3 copies 1"]);
}
