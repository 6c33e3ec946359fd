//! A command that is wrong is refused before it deletes, evicts or replaces anything.

use super::{contents, distinct, entries};
use crate::support::Sandbox;

#[test]
fn overwrite_deletes_nothing_when_the_command_is_wrong() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", distinct(0..300));
    sandbox.write("in/b.jsonl", distinct(300..600).replace("text", "body"));
    sandbox
        .run_with_input("stream --state state", distinct(900..905))
        .assert_success();
    sandbox
        .run("batch in -o clean --stats stats.json")
        .assert_success();
    let shards = contents(&sandbox, "clean");
    let stats = sandbox.read("stats.json");

    for mistake in [
        "--text-field txet --stats stats.json",
        // Only the second shard lacks this.
        "--text-field text",
        "--stats missing/stats.json",
        "--stats in/a.jsonl",
        "--state state --ngram 3",
        "--verify exact --temp-dir missing",
        "--against missing.jsonl",
    ] {
        let run = sandbox.run(&format!("batch in -o clean --overwrite {mistake}"));

        assert!(!run.is_success(), "{mistake}");
        assert_eq!(contents(&sandbox, "clean"), shards, "{mistake}");
        assert_eq!(sandbox.read("stats.json"), stats, "{mistake}");
    }
}

#[test]
fn overwrite_deletes_nothing_when_an_option_does_not_go_with_a_format() {
    let sandbox = Sandbox::new();
    sandbox.write("in.txt", "One line\n");
    sandbox.run("batch in.txt -o clean").assert_success();

    let run = sandbox.run("batch in.txt -o clean --overwrite --emit annotated");

    run.assert_failure(&["no place for an annotation"]);
    assert_eq!(sandbox.read_text("clean/in.txt"), "One line\n");
}

#[test]
fn a_failure_before_any_record_still_fills_a_new_report() {
    let sandbox = Sandbox::new();

    let run = sandbox.run_with_input("stream --text-field nope --stats new.json", distinct(0..3));

    run.assert_failure(&["--text-field"]);
    assert_eq!(sandbox.read_json("new.json")["records"], 0);
}

#[test]
fn a_smaller_window_cuts_the_state_only_if_the_records_are_usable() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with_input(
            "stream --state state --matches m",
            distinct(0..500) + &distinct(0..1),
        )
        .assert_success();
    let narrow = |options: &str, input: String| {
        sandbox.run_with_input(
            &format!("stream --state state --window 10 --matches m {options}"),
            input,
        )
    };

    narrow("--text-field nope", distinct(0..200)).assert_failure(&["--text-field"]);
    narrow("--scope-field nope", distinct(0..20)).assert_failure(&["--scope-field"]);
    assert_eq!(sandbox.read_matches("m"), ["0 copies 0"]);
    narrow("", String::new()).assert_success();
    assert_eq!(entries(&sandbox), 500);

    narrow("", distinct(600..601))
        .assert_success_saying(&["cut the 500 documents remembered to 10"]);
    assert_eq!(entries(&sandbox), 10);
}

#[test]
fn nothing_is_written_over_an_input_a_config_or_a_state() {
    let sandbox = Sandbox::new();
    sandbox.write("in.jsonl", distinct(0..5));
    sandbox.write("dyft.toml", "ngram = 5");
    sandbox
        .run("stream in.jsonl --state state")
        .assert_success();
    std::fs::hard_link(sandbox.path("state/snapshot"), sandbox.path("hard")).unwrap();
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut targets = vec![
        "in.jsonl",
        "dyft.toml",
        "state/snapshot",
        "state/new",
        "hard",
    ];
    #[cfg(unix)]
    for (link, target) in [
        ("soft", "state/snapshot"),
        ("dangling", "state/log-00000002"),
    ] {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
        targets.push(link);
    }
    let before = contents(&sandbox, ".");

    for target in targets {
        for writer in [
            "stream --output",
            "stream --stats",
            "stream --matches",
            "batch --dry-run --report",
        ] {
            let command = format!("{writer} {target} in.jsonl --config dyft.toml --state state");

            sandbox.run(&command).assert_usage_error(&[target]);
            assert_eq!(contents(&sandbox, "."), before, "{command}");
        }
    }
    sandbox
        .run("stream in.jsonl -o out --stats out")
        .assert_usage_error(&["--output"]);
    sandbox
        .run("batch in.jsonl -o state/out")
        .assert_usage_error(&["inside a state"]);
}

#[cfg(unix)]
#[test]
fn a_link_in_the_output_folder_cannot_lead_a_shard_onto_its_input() {
    let sandbox = Sandbox::new();
    let records = distinct(0..5) + &distinct(0..5);
    sandbox.write("in/sub/a.jsonl", &records);
    std::fs::create_dir(sandbox.path("out")).unwrap();
    std::os::unix::fs::symlink("../in/sub", sandbox.path("out/sub")).unwrap();

    sandbox.run("batch in -o out").assert_usage_error(&["link"]);

    assert_eq!(sandbox.read_text("in/sub/a.jsonl"), records);
}

#[test]
fn a_reference_folder_names_what_it_passes_over() {
    let sandbox = Sandbox::new();
    sandbox.write("ref/test.jsonl", distinct(0..5));
    sandbox.write("ref/_heldout.jsonl", distinct(5..10));
    sandbox
        .run_with_input("stream --state ref/seen", distinct(10..15))
        .assert_success();

    let run = sandbox.run_with_input("stream --against ref", distinct(0..15));

    run.assert_success_saying(&["--against: passed over", "_heldout.jsonl", "seen"]);
}

#[test]
fn a_reference_set_that_can_only_match_nothing_or_everything_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.jsonl", distinct(0..5));
    sandbox
        .run("stream in/a.jsonl --state plain")
        .assert_success();
    sandbox
        .run("stream in/a.jsonl --state scoped --scope-field id")
        .assert_success();

    for (options, cause) in [
        ("--against plain --scope-field id", "without --scope-field"),
        ("--against scoped", "with --scope-field"),
        ("--against in", "would match itself"),
        (
            "--against plain --against-only --state new",
            "would do nothing",
        ),
        (
            "--against plain --state plain --run day",
            "both --state and --against",
        ),
    ] {
        sandbox
            .run(&format!("stream in/a.jsonl {options}"))
            .assert_usage_error(&[cause]);
    }
}

#[test]
fn a_state_at_its_memory_limit_reopens_with_less_room() {
    let sandbox = Sandbox::new();
    let limited = |size: &str, input: String| {
        sandbox.run_with_input(&format!("stream --state state --max-memory {size}"), input)
    };
    limited("4MB", distinct(0..12_000)).assert_success_saying(&["memory limit"]);
    let when_full = entries(&sandbox);

    limited("400kB", distinct(0..1)).assert_failure(&["does not fit"]);
    assert_eq!(entries(&sandbox), when_full);

    limited("3800kB", distinct(0..1)).assert_success_saying(&["memory limit"]);
    assert!(entries(&sandbox) > when_full * 8 / 10);
}

#[test]
fn a_size_that_has_lost_its_unit_is_refused() {
    let sandbox = Sandbox::new();

    sandbox
        .run("stream --max-memory 512")
        .assert_usage_error(&["512MiB"]);
    sandbox
        .run("stream --max-record-size 16")
        .assert_usage_error(&["16MiB"]);
    sandbox
        .run("stream --max-memory 1000000000 --max-record-size 16B")
        .assert_success();
}
