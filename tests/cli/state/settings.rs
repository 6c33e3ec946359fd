//! A state fixes the settings that its sketches were made with. The others may change.

use serde_json::Value;

use crate::support::{Sandbox, numbered};

/// A state of three texts, with sketch settings that are not the defaults.
fn sandbox_with_state() -> Sandbox {
    let sandbox = Sandbox::new();
    let arguments = "stream --state state --sketch-len 96 --ngram 1";
    let run = sandbox.run_with_input(arguments, numbered(["a b c d", "x", "y"]));
    run.assert_success();
    sandbox
}

#[track_caller]
fn inspect(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.run("inspect state").text()).unwrap()
}

#[test]
fn other_sketch_settings_are_refused_with_both_values_and_do_no_harm() {
    let sandbox = sandbox_with_state();
    for (option, phrase) in [
        ("--ngram 2", "ngram 1, not 2"),
        ("--sketch cws", "minhash, not cws"),
        ("--verify exact", "verify off, not exact"),
    ] {
        let run = sandbox.run(&format!("stream --state state {option}"));

        run.assert_usage_error(&[phrase]);
        assert_eq!(inspect(&sandbox)["entries"], 3);
    }
}

#[test]
fn sketch_settings_come_from_the_state_and_the_threshold_may_change() {
    let sandbox = sandbox_with_state();
    // This is near "a b c d" only with the stored `--ngram 1` and a lower threshold.
    let input = numbered(["d c b e"]);

    let run = sandbox.run_with_input("stream --state state --threshold 0.4", input);

    assert_eq!(run.text(), "");
}

#[test]
fn a_smaller_window_keeps_the_newest_of_what_is_stored() {
    let sandbox = sandbox_with_state();

    let run = sandbox.run_with_input("stream --state state --window 1", numbered(["y", "x"]));

    assert_eq!(run.ids(), ["1"]);
    let description = inspect(&sandbox);
    assert_eq!(description["entries"], 1);
    assert_eq!(description["settings"]["sketch-len"], 96);
}

#[test]
fn inspect_gives_the_format_and_the_stored_settings() {
    let description = inspect(&sandbox_with_state());

    assert_eq!(description["format_version"], 2);
    assert_eq!(description["settings"]["sketch-len"], 96);
}

#[test]
fn other_field_options_than_the_states_are_warned_of() {
    let sandbox = Sandbox::new();
    let feed = |options: &str| {
        let record = r#"{"title":"a","text":"b"}"#;
        sandbox.run_with_input(&format!("stream --state state {options}"), record)
    };
    feed("--text-field title").assert_success();

    feed("").assert_success_saying(&[r#"made with --text-field "title""#, "no field options"]);

    assert!(!feed("--text-field title").stderr.contains("made with"));
}

#[test]
fn a_state_of_format_1_keeps_its_text_rules() {
    let sandbox = Sandbox::new();
    for name in ["snapshot", "log-00000002"] {
        let frozen = crate::support::project_path(&format!("tests/fixtures/state-v1/{name}"));
        sandbox.write(&format!("old/{name}"), std::fs::read(frozen).unwrap());
    }
    let kept_by = |state: &str, text: &str| {
        let input = crate::support::numbered([text]);
        sandbox
            .run_with_input(&format!("stream --state {state}"), input)
            .ids()
            .len()
    };

    for (state, twin) in [("old", "lan tern"), ("new", "lantern")] {
        assert_eq!(kept_by(state, "lan\u{AD}tern"), 1);
        assert_eq!(kept_by(state, twin), 0, "{state}");
    }
}
