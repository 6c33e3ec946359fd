//! Damage, a second process or a failed output never makes a state drop or pass the wrong records.

use std::io::Read;

use crate::support::{LiveStream, Sandbox, native_path, numbered};

fn sandbox_with_state() -> Sandbox {
    let sandbox = Sandbox::new();
    let run = sandbox.run_with_input("stream --state state", numbered(["a"]));
    run.assert_success();
    sandbox
}

#[test]
fn a_damaged_snapshot_is_an_error_and_not_an_empty_index() {
    let sandbox = sandbox_with_state();
    let mut damaged = sandbox.read("state/snapshot");
    *damaged.last_mut().unwrap() ^= 1;

    for arguments in [
        "stream --state state",
        "inspect state",
        "stream --against state",
    ] {
        sandbox.write("state/snapshot", &damaged);

        let run = sandbox.run(arguments);

        run.assert_failure(&[&native_path("state/snapshot"), "checksum"]);
    }
}

#[test]
fn a_folder_of_other_files_is_not_taken_for_a_state() {
    let sandbox = Sandbox::new();
    sandbox.write("mine/notes", "");

    sandbox
        .run("stream --state mine")
        .assert_failure(&["other files"]);
    sandbox
        .run("inspect mine")
        .assert_failure(&["no state folder"]);
}

#[test]
fn a_report_cannot_replace_a_file_of_the_state() {
    let sandbox = sandbox_with_state();
    sandbox.write("input", numbered(["a", "b"]));

    let run = sandbox.run("stream input --state state --stats state/snapshot");

    run.assert_usage_error(&["own files"]);
}

#[test]
fn a_second_process_is_refused_until_the_first_is_killed() {
    let sandbox = Sandbox::new();
    let mut first = LiveStream::start(&sandbox, "--state state");
    // A record is saved after it is written out, so the output of "b" shows that "a" is saved.
    for text in ["a", "b"] {
        first.send(numbered([text]));
        first.read_line();
    }

    let while_it_runs = sandbox.run("stream --state state");
    first.kill();
    let after_the_kill = sandbox.run_with_input("stream --state state", numbered(["a", "c"]));

    while_it_runs.assert_failure(&["in use"]);
    assert_eq!(after_the_kill.ids(), ["1"]);
}

/// If it were remembered, the next run would drop a record that nobody has received.
#[cfg(target_os = "linux")]
#[test]
fn a_record_that_could_not_be_written_is_not_remembered() {
    let sandbox = Sandbox::new();
    let input = numbered(["a"]);
    let mut to_full_disk = sandbox.command("stream --state state");
    to_full_disk.stdout(std::fs::File::create("/dev/full").unwrap());
    crate::support::run_command(&mut to_full_disk, &input).assert_failure(&["No space"]);

    let retry = sandbox.run_with_input("stream --state state", &input);

    assert_eq!(retry.text(), input);
}

#[test]
fn a_record_that_the_reader_left_in_the_pipe_is_not_remembered() {
    let sandbox = Sandbox::new();
    let input = numbered(["a", "b"]);
    sandbox.write("input", &input);
    let mut child = sandbox
        .command("stream input --state state")
        .spawn()
        .unwrap();
    let mut stdout = child.stdout.take().unwrap();
    let mut first_byte = [0];
    stdout.read_exact(&mut first_byte).unwrap();
    drop(stdout);
    assert!(child.wait().unwrap().success());

    let retry = sandbox.run("stream input --state state");

    assert_eq!(retry.text(), input);
}
