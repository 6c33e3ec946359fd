//! With an `Idempotency-Key`, a retry gets the first answer and changes nothing.

use super::{distinct_records, post_with_key, record};
use crate::support::{Daemon, Request, Sandbox};

const EVERY_VERDICT: &str = r#"{"id":7,"text":"one two"}
{"id":"copy","text":"One, two!"}
{"id":7,"text":"one two"}
{"text":"without an id"}
{"id":"its copy","text":"without an id"}
{"id":"blank","text":" "}
{broken"#;

#[test]
fn a_retry_gets_the_same_bytes_also_after_a_kill() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    let first = daemon.send(post_with_key("k", EVERY_VERDICT));
    daemon
        .send(Request::delete("/v1/documents/7"))
        .assert_status(200);

    let retry = daemon.send(post_with_key("k", EVERY_VERDICT));
    assert_eq!(daemon.stats()["records"], 7);
    drop(daemon);
    let restarted = Daemon::start(&sandbox, "--state state");
    let later_retry = restarted.send(post_with_key("k", EVERY_VERDICT));

    assert_eq!(first.verdicts()[..3], ["new", "duplicate of 7", "seen"]);
    assert!(!first.headers.contains_key("idempotent-replayed"));
    for reply in [retry, later_retry] {
        assert_eq!(reply.body, first.body);
        assert_eq!(reply.headers["idempotent-replayed"], "true");
    }
    restarted.get("/v1/documents/7").assert_status(404);
}

#[test]
fn a_key_is_refused_for_another_request() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    daemon.send(post_with_key("k", record("a", "x")));

    let other_post = daemon.send(post_with_key("k", record("b", "y")));
    let deletion = daemon.send(Request::delete("/v1/documents/a").header("Idempotency-Key", "k"));

    other_post.assert_error(422, "another request");
    deletion.assert_error(422, "another request");
    assert_eq!(
        daemon.query(record("a", "x") + &record("b", "y")),
        ["seen", "new"]
    );
}

#[test]
fn a_key_that_is_too_long_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    let reply = daemon.send(post_with_key(&"k".repeat(256), record("a", "x")));

    reply.assert_error(400, "255 bytes");
}

#[test]
fn a_retried_deletion_spares_what_has_been_posted_since() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    let deletion = Request::delete("/v1/documents/a").header("Idempotency-Key", "k");
    daemon.add(record("a", "x"));
    daemon.send(deletion.clone()).assert_status(200);
    daemon.add(record("a", "y"));

    daemon.send(deletion).assert_status(200);

    assert_eq!(daemon.query(record("a", "y")), ["seen"]);
    assert_eq!(daemon.stats()["deleted"], 1);
}

#[test]
fn the_newest_keys_are_kept_within_a_limit_through_compactions_and_other_commands() {
    const REQUESTS: usize = 60;
    let sandbox = Sandbox::new();
    let options = "--state state --max-memory 16MB";
    let daemon = Daemon::start(&sandbox, options);
    // The receipt for these has the long id of their original a thousand times.
    daemon.add(record(&"long".repeat(25), "x"));
    let copies = record("copy", "x").repeat(1000);
    let request = |number: usize| post_with_key(&number.to_string(), &copies);
    for number in 0..REQUESTS {
        daemon.send(request(number)).assert_status(200);
    }
    let kept = daemon.metric("dyft_idempotency_keys") as usize;
    assert!((5..REQUESTS / 4).contains(&kept), "{kept}");
    drop(daemon);
    let churn = distinct_records("churn", 30_000);
    sandbox
        .run_with_input("stream --state state --window 10", churn)
        .assert_success();
    assert!(!sandbox.path("state/log-00000001").exists());

    let restarted = Daemon::start(&sandbox, options);

    let is_replayed = |number| {
        let reply = restarted.send(request(number));
        reply.headers.contains_key("idempotent-replayed")
    };
    assert!(is_replayed(REQUESTS - 1));
    assert!(is_replayed(REQUESTS - 5));
    assert!(!is_replayed(0));
    let bytes = sandbox.run("inspect state").json()["bytes"]
        .as_u64()
        .unwrap();
    assert!(bytes < 3_000_000, "{bytes}");
}
