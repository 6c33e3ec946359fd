//! `--against`, which drops the records that match a reference set.

use crate::support::{Sandbox, numbered};

/// In `x.jsonl`, records 0, 2 and 4 copy the one reference record, and record 3 copies record 1.
fn sandbox_with_reference() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("reference/a.jsonl", r#"{"id":"ref","text":"a"}"#);
    sandbox.write("x.jsonl", numbered(["a", "b", "a", "b", "a"]));
    sandbox
}

const ALL_MATCHES: [&str; 4] = ["0 copies ref", "2 copies ref", "3 copies 1", "4 copies ref"];

#[track_caller]
fn matches_of(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let run = sandbox.run(&format!("{arguments} --matches matches"));
    run.assert_success();
    sandbox.read_matches("matches")
}

#[test]
fn every_copy_of_a_reference_record_names_it() {
    let sandbox = sandbox_with_reference();

    let found = matches_of(&sandbox, "batch x.jsonl -o out --against reference");

    assert_eq!(found, ALL_MATCHES);
}

#[test]
fn against_only_ignores_copies_within_the_input() {
    let sandbox = sandbox_with_reference();

    // The window is there to show that a reference record is never evicted.
    let arguments = "stream x.jsonl --against reference --against-only --verify exact --window 1";
    let found = matches_of(&sandbox, arguments);

    assert_eq!(found, ["0 copies ref", "2 copies ref", "4 copies ref"]);
}

#[test]
fn a_reference_may_have_its_own_format_and_text_field() {
    let sandbox = sandbox_with_reference();
    sandbox.write("test.csv", "question,answer\na,b\n");

    let arguments = "stream x.jsonl --against test.csv --against-text-field question";
    let found = matches_of(&sandbox, arguments);

    assert_eq!(found[0], "0 copies test.csv:2");
}

#[test]
fn a_state_folder_can_be_the_reference_and_brings_its_sketch_settings() {
    let sandbox = sandbox_with_reference();
    sandbox
        .run("stream reference/a.jsonl --state state --sketch-len 64")
        .assert_success();

    let found = matches_of(
        &sandbox,
        "batch x.jsonl --dry-run --against state --keep longest",
    );

    assert_eq!(found, ALL_MATCHES);
}

/// A run that went on would let everything through, and look like a clean result.
#[test]
fn a_missing_or_empty_reference_fails_before_any_output() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.jsonl", "");
    sandbox.write("blank.jsonl", numbered([""]));
    sandbox.write("no-data/README.md", "");
    sandbox.write("other-field.jsonl", r#"{"q":"a"}"#);

    for (reference, phrase) in [
        ("nowhere", "nowhere"),
        ("empty.jsonl", "no documents"),
        ("blank.jsonl", "no documents"),
        ("no-data", "no documents"),
        ("other-field.jsonl", "--against-text-field"),
    ] {
        let arguments = format!("stream --against {reference}");
        let run = sandbox.run_with_input(&arguments, numbered(["a"]));

        run.assert_failure(&[phrase]);
        assert_eq!(run.stdout, b"", "{reference}");
    }
}
