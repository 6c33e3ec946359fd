//! What the daemon has acknowledged outlives a kill and a full disk.

use std::collections::BTreeMap;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;

use crate::daemon::*;
use crate::support::*;

fn document(id: &str, version: usize) -> serde_json::Value {
    json!({ "id": id, "text": format!("{id} version {version}") })
}

/// For each id, its last version and whether that must be remembered or gone. An id whose
/// last request had no reply is left out.
type Acknowledged = BTreeMap<String, (usize, bool)>;

/// Replaces and deletes a few documents again and again, which keeps compactions running.
fn churn(daemon: &Daemon, client: usize, round: usize, known: &mut Acknowledged) {
    let mut rng = fastrand::Rng::with_seed((round * 100 + client) as u64);
    for version in round * 100_000..round * 100_000 + 20_000 {
        let first = rng.usize(..300);
        let ids = Vec::from_iter(
            (first..first + rng.choice([1, 100]).unwrap())
                .map(|number| format!("{client}-{number}")),
        );
        let before = ids.iter().map(|id| known.remove(id)).collect::<Vec<_>>()[0];
        if let (Some((version, _)), [id], true) = (before, &ids[..], rng.bool()) {
            let Some(_) = daemon.try_ask(&format!("DELETE /v1/documents/{id}"), &[], b"") else {
                return;
            };
            known.insert(id.clone(), (version, false));
            continue;
        }
        let body = jsonl(ids.iter().map(|id| document(id, version)));
        let Some(reply) = daemon.try_ask("POST /v1/documents", &[], body.as_bytes()) else {
            return;
        };
        assert!(reply.verdicts().split(' ').all(|verdict| verdict == "new"));
        known.extend(ids.into_iter().map(|id| (id, (version, true))));
    }
}

#[test]
fn no_acknowledged_insert_or_delete_is_lost_to_a_kill() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let mut clients = vec![Acknowledged::new(); 4];
    for round in 0..=rounds(5) {
        let daemon = &Daemon::start(
            &sandbox,
            if round % 4 == 3 {
                "--state s --durability written"
            } else {
                "--state s"
            },
        );
        for known in &clients {
            let expected = Vec::from_iter(
                known
                    .values()
                    .map(|&(_, is_there)| if is_there { "seen" } else { "new" }),
            )
            .join(" ");
            assert!(
                daemon.query(jsonl(
                    known
                        .iter()
                        .map(|(id, &(version, _))| document(id, version))
                )) == expected,
                "round {round}"
            );
        }
        std::thread::scope(|scope| {
            for (client, known) in clients.iter_mut().enumerate() {
                scope.spawn(move || churn(daemon, client, round, known));
            }
            std::thread::sleep(Duration::from_millis(rng.u64(50..400)));
            // Every other kill is aimed at a compaction.
            (0..5000)
                .take_while(|_| round % 2 == 1 && daemon.stats()["compacting"] == false)
                .for_each(drop);
            daemon.signal(Signal::KILL);
        });
    }
    assert!(
        !sandbox.tree("s").contains(&"log-00000001".into()),
        "there must have been a compaction"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_gives_errors_and_then_recovers() {
    use rustix::process::{Resource, getrlimit, prlimit};
    let sandbox = Sandbox::new();
    let daemon = Daemon::of(sandbox.limited("-S -f 16", "serve --listen 127.0.0.1:0 --state s"));
    let post = |number: usize| {
        daemon.ask(
            "POST /v1/documents",
            &[],
            document(&number.to_string(), 0).to_string(),
        )
    };
    let accepted = (0..1000)
        .take_while(|&number| post(number).status == 200)
        .count();
    assert!((1..1000).contains(&accepted));
    post(accepted).refuses(507, "nothing is acknowledged");
    daemon
        .ask("DELETE /v1/documents/0", &[], "")
        .refuses(507, "nothing is acknowledged");
    assert_eq!(daemon.query(document("0", 0).to_string()), "seen");

    prlimit(
        Some(daemon.pid()),
        Resource::Fsize,
        getrlimit(Resource::Fsize),
    )
    .unwrap();
    let is_accepted = |_| {
        std::thread::sleep(Duration::from_millis(50));
        post(accepted + 1).status == 200
    };
    assert!((0..200).any(is_accepted));
    drop(daemon);
    let all = jsonl(
        (0..accepted)
            .chain([accepted + 1])
            .map(|number| document(&number.to_string(), 0)),
    );
    assert!(
        Daemon::start(&sandbox, "--state s")
            .query(all)
            .split(' ')
            .all(|verdict| verdict == "seen")
    );
}
