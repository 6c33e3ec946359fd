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
    let daemon = Daemon::start_on_small_disk(&sandbox);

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
    use rustix::process::{Resource, getrlimit, prlimit};

    use crate::support::wait_until;

    let sandbox = Sandbox::new();
    let daemon = Daemon::start_on_small_disk(&sandbox);
    let accepted = fill_disk(&daemon);
    // The disk is known to be full by now, so this is refused before it changes anything.
    daemon
        .send(Request::delete("/v1/documents/0"))
        .assert_status(507);

    let usual_limit = getrlimit(Resource::Fsize);
    prlimit(Some(daemon.pid()), Resource::Fsize, usual_limit).unwrap();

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
