//! Inputs that are missing, and outputs that cannot or must not be written.

use std::fs::File;

use crate::support::{Sandbox, numbered, run_command};

#[test]
fn a_missing_file_fails_before_any_output() {
    let sandbox = Sandbox::new();
    sandbox.write("present", numbered(["a"]));

    let run = sandbox.run("stream present nowhere");

    run.assert_failure(&["nowhere"]);
    assert_eq!(run.stdout, b"");
}

#[test]
fn a_report_cannot_replace_an_input() {
    let sandbox = Sandbox::new();
    let records = numbered(["a"]);
    sandbox.write("input", &records);

    let run = sandbox.run("stream input --matches ./input");

    run.assert_usage_error(&["also an input"]);
    assert_eq!(sandbox.read_text("input"), records);
}

/// In a shell, this is `dyft stream input >> input`.
#[test]
fn standard_output_cannot_be_appended_to_an_input() {
    let sandbox = Sandbox::new();
    let records = numbered(["a"]);
    sandbox.write("input", &records);
    let end_of_input = File::options().append(true).open(sandbox.path("input"));
    let mut command = sandbox.command("stream input");
    command.stdout(end_of_input.unwrap());

    let run = run_command(&mut command, "");

    run.assert_usage_error(&["also an input"]);
    assert_eq!(sandbox.read_text("input"), records);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_under_standard_output_fails_with_the_cause() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("stream");
    command.stdout(File::create("/dev/full").unwrap());

    let run = run_command(&mut command, numbered(["a", "a"]));

    run.assert_failure(&["No space left"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_under_a_report_fails_with_the_file_and_the_cause() {
    let sandbox = Sandbox::new();

    let run = sandbox.run_with_input("stream --matches /dev/full", numbered(["a", "a"]));

    run.assert_failure(&["/dev/full", "No space left"]);
}
