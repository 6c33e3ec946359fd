//! `batch` with a state, which is always a run.

use std::fs;

use super::{contents, distinct, entries, inspect};
use crate::support::{Sandbox, assert_contains, unquoted};

const MONDAY: &str = "batch monday.jsonl --output monday --state state";
const TUESDAY: &str = "batch tuesday.jsonl --output tuesday --state state";

/// Half of Tuesday's records are Monday's.
fn two_days() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("monday.jsonl", distinct(0..1000));
    sandbox.write("tuesday.jsonl", distinct(500..1500));
    sandbox
}

#[test]
fn a_deleted_output_comes_back_even_after_later_runs() {
    let sandbox = two_days();
    sandbox.run(MONDAY).assert_success();
    sandbox.run(TUESDAY).assert_success();

    for day in ["monday", "tuesday"] {
        fs::remove_dir_all(sandbox.path(day)).unwrap();
    }
    sandbox.run(MONDAY).assert_success();
    sandbox.run(TUESDAY).assert_success();

    assert_eq!(sandbox.read_text("monday/monday.jsonl"), distinct(0..1000));
    assert_eq!(
        sandbox.read_text("tuesday/tuesday.jsonl"),
        distinct(1000..1500)
    );
    assert_eq!(entries(&sandbox), 1500);
}

#[test]
fn a_dry_run_afterwards_reports_on_the_run_as_it_was() {
    let sandbox = two_days();
    sandbox.run(MONDAY).assert_success();

    sandbox
        .run(&format!("{MONDAY} --dry-run --stats stats.json"))
        .assert_success();

    assert_eq!(sandbox.read_json("stats.json")["kept"], 1000);
}

#[test]
fn a_run_that_a_restored_state_lacks_is_not_finished() {
    let sandbox = two_days();
    sandbox.run(MONDAY).assert_success();
    let backup = contents(&sandbox, "state");
    sandbox.run(TUESDAY).assert_success();
    sandbox
        .run(TUESDAY)
        .assert_success_saying(&["finished already"]);
    for (name, bytes) in backup {
        sandbox.write(&format!("state/{name}"), bytes);
    }

    sandbox.run(TUESDAY).assert_success();

    assert_eq!(entries(&sandbox), 1500);
}

#[cfg(unix)]
#[test]
fn a_run_whose_commit_failed_is_done_again_after_another() {
    let sandbox = two_days();
    sandbox
        .run_with_input("stream --state state", distinct(5000..7000))
        .assert_success();
    // The shard and the checkpoint are smaller than this, and the state's log is larger.
    let mut on_full_disk = sandbox.command_with_file_size_limit(300_000, MONDAY);
    crate::support::run_command(&mut on_full_disk, "").assert_failure(&["state"]);
    sandbox.run(TUESDAY).assert_success();

    sandbox.run(MONDAY).assert_success();

    assert_eq!(sandbox.read_text("monday/monday.jsonl"), distinct(0..500));
    assert_eq!(entries(&sandbox), 3500);
}

#[test]
fn a_repeat_that_will_be_refused_leaves_the_first_shards() {
    let sandbox = two_days();
    let monday = format!("{MONDAY} --run monday --overwrite");
    sandbox.run(&monday).assert_success();
    sandbox.run(TUESDAY).assert_success();
    sandbox.write("monday.jsonl", distinct(0..999));

    sandbox
        .run(&monday)
        .assert_failure(&["differ from the first time"]);

    assert_eq!(sandbox.read_text("monday/monday.jsonl"), distinct(0..1000));
}

#[test]
fn another_spelling_of_the_input_is_the_same_batch() {
    let sandbox = two_days();
    sandbox.run("batch monday.jsonl -o clean").assert_success();

    sandbox
        .run("batch ./monday.jsonl -o clean")
        .assert_success_saying(&["finished already"]);
}

#[test]
fn keep_says_that_it_cannot_outrank_an_earlier_run() {
    let sandbox = two_days();
    sandbox
        .run(&format!("{MONDAY} --keep longest"))
        .assert_success();

    let run = sandbox.run(&format!("{TUESDAY} --keep longest"));

    assert_contains(
        &run.stderr,
        "500 records were dropped as copies of records of earlier runs",
    );
}

#[test]
fn one_more_input_does_not_empty_the_shards_of_the_others() {
    let sandbox = two_days();
    sandbox.run(MONDAY).assert_success();
    let both = format!("{MONDAY} tuesday.jsonl --overwrite");

    sandbox
        .run(&both)
        .assert_usage_error(&["would empty its shard", "--run"]);

    let name = unquoted(&inspect(&sandbox)["runs"][0]["name"]);
    sandbox
        .run(&format!("{both} --run {name}"))
        .assert_success();
    assert_eq!(sandbox.read_text("monday/monday.jsonl"), distinct(0..1000));
    assert_eq!(entries(&sandbox), 1500);
}
