//! `--keep`, which chooses the record that survives of a group of duplicates.

use std::cmp::Reverse;

use serde_json::json;

use crate::support::{
    Sandbox, json_lines, mixed_texts, numbered, paragraph, parse_json_lines, stream, unquoted,
};

/// Three duplicates in two shards, called `unscored`, `low` and `long`, and one `other` record.
fn sandbox_with_group() -> Sandbox {
    let text = paragraph(1);
    let unscored = json!({ "id": "unscored", "text": text });
    let low = json!({
        "id": "low",
        "text": text,
        "meta": { "score": -2.5 },
        "date": "2024-03-01",
    });
    let other = json!({ "id": "other", "text": "x" });
    let long = json!({
        "id": "long",
        "text": format!("{text} more"),
        "meta": { "score": "7" },
        "date": "2023-01-01",
    });
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", json_lines([unscored, low]));
    sandbox.write("in/b.jsonl", json_lines([other, long]));
    sandbox
}

#[test]
fn the_rule_chooses_the_survivor_and_the_others_name_it() {
    for (rule, expected) in [
        ("first", ["unscored", "other"]),
        ("longest", ["other", "long"]),
        ("max:meta.score", ["other", "long"]),
        ("min:meta.score", ["low", "other"]),
        ("max:date", ["low", "other"]),
    ] {
        let sandbox = sandbox_with_group();

        let run = sandbox.run(&format!("batch in -o out --keep {rule} --matches matches"));

        run.assert_success();
        let mut kept = sandbox.read_ids("out/a.jsonl");
        kept.extend(sandbox.read_ids("out/b.jsonl"));
        assert_eq!(kept, expected, "{rule}");
        for line in parse_json_lines(sandbox.read("matches")) {
            let original = unquoted(&line["duplicate_of"]);
            assert!(kept.contains(&original), "{rule}: {line}");
        }
    }
}

#[test]
fn a_mistyped_field_fails_and_lists_the_fields_that_are_there() {
    let run = sandbox_with_group().run("batch in --dry-run --keep max:scor");

    run.assert_failure(&["`scor`", "`meta.score`"]);
}

#[test]
fn a_rule_cannot_be_combined_with_a_window() {
    let run = sandbox_with_group().run("batch in --dry-run --keep longest --window 5");

    run.assert_usage_error(&["window"]);
}

/// The ids that a stream keeps if it gets `texts` longest first, in the order of `texts`.
fn kept_when_streamed_longest_first(texts: &[String]) -> Vec<String> {
    let mut ids: Vec<usize> = (0..texts.len()).collect();
    ids.sort_by_key(|&id| Reverse(texts[id].chars().count()));
    let records = ids.iter().map(|&id| json!({ "id": id, "text": texts[id] }));
    let mut kept = stream("", json_lines(records)).ids();
    kept.sort_by_key(|id| id.parse::<usize>().unwrap());
    kept
}

#[test]
fn keeping_the_longest_is_the_same_as_streaming_the_longest_first() {
    let sandbox = Sandbox::new();
    let texts = mixed_texts(5000);
    sandbox.write("x.jsonl", numbered(&texts));

    sandbox
        .run("batch x.jsonl -o out --keep longest")
        .assert_success();

    let expected = kept_when_streamed_longest_first(&texts);
    assert_eq!(sandbox.read_ids("out/x.jsonl"), expected);
}
