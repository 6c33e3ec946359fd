//! What the daemon has acknowledged outlasts a kill and a stop.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;

use super::record;
use crate::support::{Daemon, Request, Sandbox, kill_rounds};

/// A record whose text is unlike that of any other id or version.
fn versioned_record(id: &str, version: usize) -> String {
    record(id, &format!("{id} version {version}"))
}

/// The last change to an id that the daemon acknowledged.
#[derive(Clone, Copy)]
enum Change {
    Added { version: usize },
    Deleted { version: usize },
}

/// A client that keeps changing a few documents of its own, and notes what is acknowledged.
struct Client {
    number: usize,
    rng: Rng,
    next_version: usize,
    /// An id whose last request had no reply is left out, since either outcome is right for it.
    acknowledged: BTreeMap<String, Change>,
}

impl Client {
    fn new(number: usize) -> Self {
        Self {
            number,
            rng: Rng::with_seed(number as u64),
            next_version: 0,
            acknowledged: BTreeMap::new(),
        }
    }

    /// Replaces and deletes documents, which fills the log and so keeps compactions running.
    fn make_changes_until_killed(&mut self, daemon: &Daemon) {
        const MAX_REQUESTS: usize = 20_000;
        for _ in 0..MAX_REQUESTS {
            if self.make_one_change(daemon).is_err() {
                return;
            }
        }
    }

    fn make_one_change(&mut self, daemon: &Daemon) -> Result<(), ureq::Error> {
        let first = self.rng.usize(..300);
        let count = self.rng.choice([1, 100]).unwrap();
        let ids: Vec<String> = (first..first + count)
            .map(|document| format!("{}-{document}", self.number))
            .collect();

        let can_delete = count == 1 && self.acknowledged.contains_key(&ids[0]);
        if can_delete && self.rng.bool() {
            self.delete(daemon, &ids[0])
        } else {
            self.add_new_versions(daemon, ids)
        }
    }

    fn delete(&mut self, daemon: &Daemon, id: &str) -> Result<(), ureq::Error> {
        let (version, expected_status) = match self.acknowledged.remove(id).unwrap() {
            Change::Added { version } => (version, 200),
            Change::Deleted { version } => (version, 404),
        };
        let reply = daemon.try_send(Request::delete(&format!("/v1/documents/{id}")))?;
        reply.assert_status(expected_status);
        self.acknowledged
            .insert(id.to_owned(), Change::Deleted { version });
        Ok(())
    }

    fn add_new_versions(&mut self, daemon: &Daemon, ids: Vec<String>) -> Result<(), ureq::Error> {
        let version = self.next_version;
        self.next_version += 1;
        let mut body = String::new();
        for id in &ids {
            self.acknowledged.remove(id);
            body += &versioned_record(id, version);
        }
        let reply = daemon.try_send(Request::post("/v1/documents", body))?;
        assert_eq!(reply.verdicts(), vec!["new"; ids.len()]);
        for id in ids {
            self.acknowledged.insert(id, Change::Added { version });
        }
        Ok(())
    }

    #[track_caller]
    fn assert_nothing_is_lost(&self, daemon: &Daemon, round: usize) {
        let mut body = String::new();
        let mut expected = Vec::new();
        for (id, &change) in &self.acknowledged {
            let (version, verdict) = match change {
                Change::Added { version } => (version, "seen"),
                Change::Deleted { version } => (version, "new"),
            };
            body += &versioned_record(id, version);
            expected.push(verdict);
        }
        assert_eq!(daemon.query(body), expected, "round {round}");
    }
}

/// Returns during a compaction, or after a number of looks, since one can pass between two looks.
fn try_to_catch_a_compaction(daemon: &Daemon) {
    for _ in 0..5000 {
        if daemon.stats()["compacting"] == true {
            return;
        }
    }
}

#[test]
fn no_acknowledged_add_or_delete_is_lost_to_a_kill() {
    let sandbox = Sandbox::new();
    let mut rng = Rng::with_seed(1);
    let mut clients: Vec<Client> = (0..4).map(Client::new).collect();
    let has_compacted = || !sandbox.path("state/log-00000001").exists();

    // A slow machine needs more rounds before the log is long enough to be compacted.
    let min_rounds = kill_rounds(5) + 1;
    let max_rounds = min_rounds + 100;
    for round in 0..max_rounds {
        // Without a sync before each reply, a kill must still lose nothing.
        let durability = if round % 4 == 3 {
            "--durability written"
        } else {
            ""
        };
        let daemon = &Daemon::start(&sandbox, &format!("--state state {durability}"));
        for client in &clients {
            client.assert_nothing_is_lost(daemon, round);
        }
        if round >= min_rounds && has_compacted() {
            return;
        }

        std::thread::scope(|scope| {
            for client in &mut clients {
                scope.spawn(move || client.make_changes_until_killed(daemon));
            }
            std::thread::sleep(Duration::from_millis(rng.u64(50..400)));
            if round % 2 == 1 {
                try_to_catch_a_compaction(daemon);
            }
            daemon.kill();
        });
    }
    panic!("the log was never compacted, so no kill can have met a compaction");
}

#[cfg(unix)]
#[test]
fn a_stop_answers_and_saves_a_request_that_is_open() {
    use std::io::{Read, Write};
    use std::net::TcpStream;

    use super::START_OF_POST;
    use crate::support::{Reply, wait_until};

    const CONTINUE: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\n";
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    let body = record("a", "x");
    let len = body.len();
    let head = format!("{START_OF_POST}Expect: 100-continue\r\nContent-Length: {len}\r\n\r\n");
    let mut connection = daemon.send_raw(&head);
    // Once the daemon asks for the body, the request is open.
    let mut interim_reply = [0; CONTINUE.len()];
    connection.read_exact(&mut interim_reply).unwrap();
    assert_eq!(interim_reply, CONTINUE);

    daemon.request_stop();
    wait_until("the daemon stops listening", || {
        TcpStream::connect(&daemon.address).is_err()
    });
    connection.write_all(body.as_bytes()).unwrap();

    assert_eq!(Reply::read_from(connection).verdicts(), ["new"]);
    assert_eq!(daemon.stop(), Some(0));
    let same_record_again = sandbox.run_with_input("stream --state state", body);
    assert_eq!(same_record_again.text(), "");
}
