//! A batch never writes over its inputs, or over files that it did not make.

use crate::support::{Sandbox, numbered};

const TEXTS: [&str; 2] = ["a", "a"];

/// A sandbox with one shard, and a folder with a file that is no business of `dyft`.
fn sandbox_with_users_files() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in/x.jsonl", numbered(TEXTS));
    sandbox.write("taken/notes.txt", "mine");
    sandbox
}

#[track_caller]
fn assert_users_files_are_intact(sandbox: &Sandbox) {
    assert_eq!(sandbox.read_text("in/x.jsonl"), numbered(TEXTS));
    assert_eq!(sandbox.read_text("taken/notes.txt"), "mine");
}

#[test]
fn an_output_folder_that_holds_other_files_is_refused() {
    let sandbox = sandbox_with_users_files();
    for output in ["in", ".", "in/x.jsonl", "taken"] {
        let run = sandbox.run(&format!("batch in/x.jsonl -o {output}"));

        run.assert_usage_error(&["new"]);
        assert_users_files_are_intact(&sandbox);
    }
}

#[test]
fn a_report_cannot_replace_an_input() {
    let sandbox = sandbox_with_users_files();

    let run = sandbox.run("batch in taken -o out --matches in/x.jsonl");

    run.assert_usage_error(&["also an input"]);
    assert_users_files_are_intact(&sandbox);
    // The refusal must leave nothing that stands in the way of a corrected command.
    sandbox.run("batch in -o out").assert_success();
}

#[test]
fn a_report_cannot_replace_an_output_shard() {
    let sandbox = sandbox_with_users_files();
    sandbox.run("batch in -o out").assert_success();

    let run = sandbox.run("batch in -o out --dry-run --stats out/x.jsonl");

    run.assert_usage_error(&["output shard"]);
    assert_users_files_are_intact(&sandbox);
}

#[cfg(unix)]
#[test]
fn overwrite_spares_a_folder_that_an_input_links_into() {
    let sandbox = sandbox_with_users_files();
    sandbox.run("batch in -o out").assert_success();
    std::os::unix::fs::symlink("../out/x.jsonl", sandbox.path("taken/link.jsonl")).unwrap();

    let run = sandbox.run("batch taken -o out --overwrite");

    run.assert_usage_error(&["holds the input"]);
    assert_users_files_are_intact(&sandbox);
}

#[test]
fn outputs_inside_the_input_folder_are_not_read_as_inputs() {
    let sandbox = sandbox_with_users_files();
    // The second run finds the outputs of the first among its inputs.
    for _ in 0..2 {
        let run = sandbox.run("batch in -o in/clean --matches in/matches.jsonl");

        run.assert_success();
        assert_eq!(sandbox.files_in("in/clean"), ["x.jsonl"]);
        assert_eq!(sandbox.read_matches("in/matches.jsonl"), ["1 copies 0"]);
        assert_users_files_are_intact(&sandbox);
    }
}
