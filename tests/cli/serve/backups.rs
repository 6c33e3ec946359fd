//! `dyft backup`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use super::{distinct_records, post_with_key, record};
use crate::support::{Daemon, Sandbox, assert_contains, kill_rounds};

fn make_state(sandbox: &Sandbox) {
    let records = distinct_records("a", 100);
    let run = sandbox.run_with_input("stream --state state", records);
    run.assert_success();
}

/// Each request adds one document for good, and replaces many, which keeps compactions running.
fn keep_posting(daemon: &Daemon, acknowledged: &AtomicUsize, is_over: &AtomicBool) {
    const MAX_REQUESTS: usize = 100_000;
    for number in 0..MAX_REQUESTS {
        let mut body = record(&format!("lasting{number}"), &format!("lasting {number}"));
        for id in 0..300 {
            body += &record(&id.to_string(), &format!("{id} version {number}"));
        }
        daemon.add(body);
        acknowledged.store(number + 1, SeqCst);
        if is_over.load(SeqCst) {
            return;
        }
    }
}

#[test]
fn under_load_and_compaction_each_opens_and_holds_all_that_was_acknowledged() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    let acknowledged = AtomicUsize::new(0);
    let is_over = AtomicBool::new(false);

    let mut acknowledged_before = Vec::new();
    std::thread::scope(|threads| {
        let posting = threads.spawn(|| keep_posting(&daemon, &acknowledged, &is_over));
        let has_compacted = || daemon.metric("dyft_compactions_total") >= 3;
        while (acknowledged_before.len() < kill_rounds(25) || !has_compacted())
            && !posting.is_finished()
        {
            let number = acknowledged_before.len();
            acknowledged_before.push(acknowledged.load(SeqCst));
            sandbox
                .run(&format!("backup state copies/{number}"))
                .assert_success();
        }
        is_over.store(true, SeqCst);
    });

    for (number, count) in acknowledged_before.into_iter().enumerate() {
        let restored = Daemon::start(&sandbox, &format!("--state copies/{number}"));
        let verdicts = restored.query(distinct_records("lasting", count));
        assert_eq!(verdicts, vec!["seen"; count], "backup {number}");
    }
}

#[test]
fn it_has_the_idempotency_keys() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    daemon.send(post_with_key("k", record("a", "x")));

    let run = sandbox.run("backup state copy");

    assert_contains(&run.stderr, "1 documents");
    let restored = Daemon::start(&sandbox, "--state copy");
    let retry = restored.send(post_with_key("k", record("a", "x")));
    assert_eq!(retry.verdicts(), ["new"]);
}

#[test]
fn it_replaces_nothing() {
    let sandbox = Sandbox::new();
    make_state(&sandbox);
    sandbox.run("backup state earlier").assert_success();
    sandbox.write("notes/log-00000001", "mine");

    for target in ["state", "earlier", "notes"] {
        let files_before = sandbox.files_in(target);

        let run = sandbox.run(&format!("backup state {target}"));

        run.assert_failure(&[target, "not empty"]);
        assert_eq!(sandbox.files_in(target), files_before);
    }
    sandbox
        .run("backup notes copy")
        .assert_failure(&["no state folder"]);
}

#[test]
fn what_a_killed_one_has_left_is_no_state_and_can_be_written_over() {
    let sandbox = Sandbox::new();
    make_state(&sandbox);
    sandbox.write("copy/snapshot.tmp", "half".repeat(1000));
    sandbox.write("copy/log-00000007", "half");
    let opening = sandbox.run_with_input("stream --state copy", record("a", "x"));
    opening.assert_failure(&["no state"]);

    sandbox.run("backup state copy").assert_success();

    assert_eq!(sandbox.run("inspect copy").json()["entries"], 100);
}

#[cfg(unix)]
#[test]
fn one_that_meets_a_full_disk_leaves_nothing() {
    let sandbox = Sandbox::new();
    make_state(&sandbox);

    let mut command = sandbox.command_with_file_size_limit(4096, "backup state copy");
    let run = crate::support::run_command(&mut command, "");

    run.assert_failure(&["cannot write", "log-00000001"]);
    assert!(sandbox.files_in("copy").is_empty());
}

#[test]
fn a_damaged_state_is_not_copied() {
    let sandbox = Sandbox::new();
    make_state(&sandbox);
    let mut log = sandbox.read("state/log-00000001");
    log[1000] ^= 1;
    sandbox.write("state/log-00000001", log);

    sandbox
        .run("backup state copy")
        .assert_failure(&["damaged"]);

    assert!(!sandbox.path("copy").exists());
}
