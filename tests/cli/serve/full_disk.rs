//! A daemon whose disk fills up.

use super::record;
use crate::support::{Daemon, Reply, Request, Sandbox};

fn numbered_record(number: usize) -> String {
    record(&number.to_string(), &format!("text {number}"))
}

fn post_numbered(daemon: &Daemon, number: usize) -> Reply {
    daemon.send(Request::post("/v1/documents", numbered_record(number)))
}

/// Posts records with the ids 0, 1 and so on until one is refused. Returns how many were accepted.
pub fn fill_disk(daemon: &Daemon) -> usize {
    for number in 0..1000 {
        if post_numbered(daemon, number).status != 200 {
            assert_ne!(number, 0, "the disk was full from the start");
            return number;
        }
    }
    panic!("the disk never filled");
}

#[test]
fn changes_are_refused_and_queries_go_on() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start_on_small_disk(&sandbox, "");

    let accepted = fill_disk(&daemon);

    post_numbered(&daemon, accepted).assert_error(507, "nothing is acknowledged");
    let deletion = daemon.send(Request::delete("/v1/documents/0"));
    deletion.assert_error(507, "nothing is acknowledged");
    assert_eq!(daemon.query(numbered_record(0)), ["seen"]);
}

/// Only Linux can lift the limit of a process that is running.
#[cfg(target_os = "linux")]
#[test]
fn once_there_is_room_changes_are_taken_and_nothing_acknowledged_is_lost() {
    use crate::support::wait_until;

    let sandbox = Sandbox::new();
    let daemon = Daemon::start_on_small_disk(&sandbox, "");
    let accepted = fill_disk(&daemon);
    // The disk is known to be full by now, so this is refused before it changes anything.
    daemon
        .send(Request::delete("/v1/documents/0"))
        .assert_status(507);

    daemon.limit_file_size(None);

    let latecomer = accepted + 1;
    wait_until("a post is accepted", || {
        post_numbered(&daemon, latecomer).status == 200
    });
    drop(daemon);
    let restarted = Daemon::start(&sandbox, "--state state");
    for number in (0..accepted).chain([latecomer]) {
        assert_eq!(
            restarted.query(numbered_record(number)),
            ["seen"],
            "{number}"
        );
    }
}

#[test]
fn a_daemon_that_refuses_changes_is_alive_and_not_ready() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start_on_small_disk(&sandbox, "");

    fill_disk(&daemon);

    daemon.get("/healthz").assert_status(200);
    daemon.get("/readyz").assert_error(503, "cannot be written");
    assert_eq!(daemon.metric("dyft_ready"), 0);
    assert_eq!(daemon.metric("dyft_disk_failing"), 1);
    assert_eq!(daemon.metric("dyft_disk_failures_total"), 1);
}

/// The request replaces one document, blanks one, refreshes one and evicts the rest.
#[cfg(target_os = "linux")]
#[test]
fn a_refused_request_leaves_no_trace() {
    use super::{distinct_records, post_with_key};
    use crate::support::wait_until;

    // With little memory it goes through in slices, of which some reach the disk.
    for (memory, count) in [("", 500), ("--max-memory 64MB", 20_000)] {
        let sandbox = Sandbox::new();
        let options = format!("--window 100 --refresh {memory}");
        let daemon = Daemon::start_on_disk_that_can_fill(&sandbox, &options);
        let old = distinct_records("old", 100);
        daemon.add(&old);
        let stats_before = daemon.stats();
        let changes = record("old1", "other") + &record("old2", " ") + &record("copy", "old 3");
        let body = changes + &distinct_records("fresh", count);

        daemon.limit_file_size(Some(if count == 500 { 40_000 } else { 2_000_000 }));
        daemon.send(post_with_key("k", &body)).assert_status(507);

        let stats = daemon.stats();
        for name in ["records", "remembered", "evicted"] {
            assert_eq!(stats[name], stats_before[name], "{name}");
        }
        assert_eq!(daemon.query(&old), ["seen"; 100]);
        let last_fresh = format!("fresh {}", count - 1);
        assert_eq!(daemon.query(record("other", &last_fresh)), ["new"]);
        assert_eq!(sandbox.run("inspect state").json()["entries"], 100);

        daemon.limit_file_size(None);
        wait_until("it is ready", || daemon.get("/readyz").status == 200);
        let retry = daemon.send(post_with_key("k", &body)).verdicts();
        assert_eq!(retry[..3], ["new", "empty", "duplicate of old3"]);
        assert_eq!(retry[3..], vec!["new"; count]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failing_file_of_shingles_costs_a_request_and_spoils_nothing() {
    use crate::support::words;

    let sandbox = Sandbox::new();
    let arguments = "serve --listen 127.0.0.1:0 --verify exact";
    let daemon = Daemon::spawn(sandbox.command_with_file_size_limit(8 << 10, arguments));
    let long_text = words(1, 50_000).join(" ");
    let body = record("short", "x") + &record("long", &long_text);

    daemon
        .send(Request::post("/v1/documents", &body))
        .assert_error(507, "shingles");
    daemon.limit_file_size(None);

    assert_eq!(daemon.add(&body), ["new", "new"]);
    assert_eq!(
        daemon.add(record("copy", &long_text)),
        ["duplicate of long"]
    );
}
