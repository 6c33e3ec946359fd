//! `stream` with and without a run.

use super::{contents, distinct, entries, inspect};
use crate::support::{Sandbox, assert_lacks, gunzip, gzip, numbered};

#[test]
fn the_same_name_writes_the_same_bytes_and_leaves_the_state_alone() {
    let sandbox = Sandbox::new();
    let monday = "stream --state state --run monday --emit annotated";
    let first = sandbox
        .run_with_input(monday, distinct(0..50) + &distinct(0..5))
        .text();
    sandbox
        .run_with_input("stream --state state --run tuesday", distinct(40..90))
        .assert_success();
    let state_before = contents(&sandbox, "state");

    let second = sandbox
        .run_with_input(monday, distinct(0..50) + &distinct(0..5))
        .text();

    assert_eq!(second, first);
    assert_eq!(contents(&sandbox, "state"), state_before);
    let summary = inspect(&sandbox);
    assert_eq!(summary["runs"][1]["name"], "tuesday");
    assert_eq!(summary["runs"][1]["added"], 40);
}

#[test]
fn a_last_run_that_differs_is_replaced_with_a_warning() {
    let sandbox = Sandbox::new();
    let day = "stream --state state --run day";
    sandbox
        .run_with_input(day, distinct(0..20))
        .assert_success();

    let run = sandbox.run_with_input(day, distinct(10..40));

    run.assert_success_saying(&["replaces"]);
    assert_eq!(run.ids().len(), 30);
    assert_eq!(entries(&sandbox), 30);
}

#[test]
fn the_last_run_can_be_repeated_whatever_it_evicted_and_an_older_one_is_refused() {
    let sandbox = Sandbox::new();
    let day = |number: usize| {
        let arguments = format!("stream --state state --window 100 --run day-{number}");
        sandbox.run_with_input(&arguments, distinct(number * 4950..number * 4950 + 5000))
    };
    day(0).assert_success();
    day(1).assert_success();
    let first = day(2).ids();

    assert_eq!(first.len(), 4950);
    assert_eq!(day(2).ids(), first);
    day(1).assert_failure(&["\"day-1\"", "the window has moved on"]);
}

#[test]
fn an_empty_try_leaves_the_name_free() {
    let sandbox = Sandbox::new();
    sandbox
        .run("stream --state state --run monday")
        .assert_success();
    sandbox
        .run_with_input("stream --state state --run tuesday", distinct(0..5))
        .assert_success();

    let run = sandbox.run_with_input("stream --state state --run monday", distinct(3..9));

    assert_eq!(run.ids(), ["5", "6", "7", "8"]);
}

#[test]
fn a_retry_after_a_cut_download_writes_everything() {
    let sandbox = Sandbox::new();
    let records = distinct(0..30_000);
    let whole = gzip(&records);
    let command = "stream in.gz --state state --output out.jsonl.gz";
    sandbox.write("out.jsonl.gz", "older");
    sandbox.write("in.gz", &whole[..whole.len() * 9 / 10]);

    sandbox.run(command).assert_failure(&["in.gz"]);
    assert_eq!(sandbox.read_text("out.jsonl.gz"), "older");
    assert!(!sandbox.path(".out.jsonl.gz.dyft-part").exists());
    assert_eq!(entries(&sandbox), 0);
    assert_eq!(inspect(&sandbox)["uncommitted_bytes"], 0);

    sandbox.write("in.gz", &whole);
    for _ in 0..2 {
        sandbox.run(command).assert_success();
        assert!(gunzip(&sandbox.read("out.jsonl.gz")) == records.as_bytes());
    }
}

#[test]
fn a_file_is_the_same_run_for_stream_and_batch_whatever_it_is_called() {
    let sandbox = Sandbox::new();
    sandbox.write("a.jsonl", distinct(0..10));
    sandbox.write("b.jsonl", distinct(0..10));

    sandbox
        .run("stream a.jsonl --state state -o out.jsonl")
        .assert_success();
    sandbox
        .run("batch b.jsonl --state state -o clean")
        .assert_success();

    assert_eq!(sandbox.read_text("clean/b.jsonl"), distinct(0..10));
    assert_eq!(inspect(&sandbox)["total_runs"], 1);
}

#[test]
fn without_a_run_a_second_try_counts_what_it_has_seen_and_says_what_to_do() {
    let sandbox = Sandbox::new();
    let command = "stream --state state --stats stats.json";
    let first = sandbox.run_with_input(command, distinct(0..10) + &distinct(0..1));
    assert_lacks(&first.stderr, "warning");
    let under_another_id = distinct(0..1).replace(":0", ":99");

    let second = sandbox.run_with_input(command, distinct(7..12) + &under_another_id);

    second.assert_success_saying(&["3 records", "--run"]);
    let stats = sandbox.read_json("stats.json");
    assert_eq!(stats["seen"], 3);
    assert_eq!(stats["duplicates"], 4);
}

#[test]
fn a_dry_run_reads_the_state_and_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with_input("stream --state state --dry-run", distinct(0..3))
        .assert_success();
    assert!(!sandbox.path("state").exists());
    sandbox
        .run_with_input("stream --state state", distinct(0..3))
        .assert_success();
    let state_before = contents(&sandbox, "state");

    let run = sandbox.run_with_input("stream --state state --dry-run", distinct(2..5));

    assert_eq!(run.ids(), ["3", "4"]);
    assert_eq!(contents(&sandbox, "state"), state_before);
}

#[test]
fn a_preview_of_duplicates_is_warned_of() {
    let run =
        Sandbox::new().run_with_input("stream --state state --emit duplicates", distinct(0..3));

    run.assert_success_saying(&["--dry-run"]);
}

#[cfg(unix)]
#[test]
fn output_that_nobody_read_is_not_remembered() {
    for (options, exit_code) in [("", 0), ("--run day", 1)] {
        let sandbox = Sandbox::new();
        sandbox.write("in.jsonl", distinct(0..50));
        let mut command = sandbox.command(&format!("stream in.jsonl --state state {options}"));
        let mut child = command.spawn().unwrap();

        // This is longer than the stream waits for a reader before it goes on.
        std::thread::sleep(std::time::Duration::from_millis(1500));
        drop(child.stdout.take());

        assert_eq!(child.wait().unwrap().code(), Some(exit_code));
        assert_eq!(entries(&sandbox), 0);
    }
}

#[test]
fn a_run_needs_a_state_and_a_name() {
    let sandbox = Sandbox::new();

    sandbox
        .run("stream --run day")
        .assert_usage_error(&["needs --state"]);
    sandbox
        .run("stream --state state --run=")
        .assert_usage_error(&["1 to 200 bytes"]);
}

#[test]
fn the_output_folder_in_a_shared_config_is_left_to_batch() {
    let sandbox = Sandbox::new();
    sandbox.write("both.toml", "output = 'clean'");
    sandbox.write("own.toml", "output = 'clean.jsonl'");

    let run = sandbox.run_with_input("stream --config both.toml", distinct(0..1));
    sandbox
        .run_with_input("stream --config own.toml", distinct(0..1))
        .assert_success();

    assert_eq!(run.ids(), ["0"]);
    assert_eq!(sandbox.read_ids("clean.jsonl"), ["0"]);
}

#[test]
fn a_retry_that_has_no_records_leaves_the_first_try() {
    for command in ["stream -o out.jsonl", "batch -o out --overwrite"] {
        let sandbox = Sandbox::new();
        let command = format!("{command} in.jsonl --state state --run day");
        sandbox.write("in.jsonl", distinct(0..10));
        sandbox.run(&command).assert_success();
        sandbox.write("in.jsonl", "");
        let before = contents(&sandbox, ".");

        sandbox.run(&command).assert_failure(&["no usable record"]);

        assert_eq!(contents(&sandbox, "."), before);
    }
}

#[test]
fn an_old_run_whose_verdicts_differ_is_refused_before_it_writes() {
    let sandbox = Sandbox::new();
    sandbox.write("in.jsonl", numbered(["a b c d e f g", "a b c d e f h"]));
    let command =
        "stream in.jsonl --state state --run day --ngram 1 --remember all --stats stats.json";
    sandbox
        .run(&format!("{command} --threshold 0.95"))
        .assert_success();
    sandbox
        .run_with_input("stream --state state", distinct(0..1))
        .assert_success();

    let run = sandbox.run(&format!("{command} --threshold 0.5"));

    run.assert_failure(&["differ from the first time"]);
    assert!(run.stdout.is_empty());
    assert_eq!(sandbox.read_json("stats.json")["kept"], 2);
}

#[test]
fn an_output_is_not_emptied_by_a_retry_that_could_not_be_known_as_one() {
    let sandbox = Sandbox::new();
    let command = "stream --state state -o out.jsonl";
    sandbox
        .run_with_input(command, distinct(0..10))
        .assert_success_saying(&["--run NAME"]);

    sandbox
        .run_with_input(command, distinct(0..10))
        .assert_failure(&["with nothing"]);
    assert_eq!(sandbox.read_text("out.jsonl"), distinct(0..10));

    sandbox.write("longer.jsonl", distinct(0..11));
    let run = sandbox.run(&format!("{command} longer.jsonl"));
    run.assert_success_saying(&["10 records were dropped as copies of themselves"]);
}

#[test]
fn a_download_that_came_empty_or_short_does_not_replace_an_output() {
    for (command, output) in [
        ("stream in/a.jsonl --state state -o out.jsonl", "out.jsonl"),
        ("batch in --state state -o out --overwrite", "out/a.jsonl"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("in/a.jsonl", distinct(0..50));
        sandbox.run(command).assert_success();

        for download in [String::new(), distinct(0..20)] {
            sandbox.write("in/a.jsonl", download);
            sandbox.run(command).assert_failure(&["no record is new"]);
        }

        assert_eq!(sandbox.read_text(output), distinct(0..50));
    }
}

#[test]
fn a_replaced_output_is_warned_of_whatever_the_ids() {
    let sandbox = Sandbox::new();
    let command = "stream in.jsonl --state state -o out.jsonl";
    sandbox.write("in.jsonl", numbered(["a", "b"]));
    sandbox.run(command).assert_success();
    sandbox.write("in.jsonl", numbered(["c", "a", "b"]));

    let run = sandbox.run(command);

    run.assert_success_saying(&["output was replaced", "--run"]);
}
