//! Adding, querying and deleting documents. An id is a key, which has at most one text.

use serde_json::json;

use super::record;
use crate::support::{Daemon, Request, Sandbox, paragraph, parse_json_lines, wait_until};

const URL: &str = "http://x/?a=é %";
const PATH_OF_URL: &str = "/v1/documents/http%3A%2F%2Fx%2F%3Fa%3D%C3%A9%20%25";

#[test]
fn a_query_remembers_nothing() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");

    assert_eq!(daemon.query(record("a", "x")), ["new"]);

    assert_eq!(daemon.add(record("a", "x")), ["new"]);
}

#[test]
fn a_duplicate_names_its_original_and_their_similarity() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    let body = [record("a", "x"), record("b", "x")].concat();

    let reply = daemon.send(Request::post("/v1/documents", body));

    let expected = json!({
        "id": "b",
        "status": "duplicate",
        "duplicate_of": "a",
        "similarity": 1.0,
    });
    assert_eq!(parse_json_lines(reply.body)[1], expected);
}

/// This makes it safe for a client to send a request again.
#[test]
fn an_id_with_much_the_same_text_is_seen_and_no_duplicate_of_itself() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    daemon.add(record("a", "x"));

    assert_eq!(daemon.add(record("a", "X!")), ["seen"]);
}

#[test]
fn an_id_with_another_text_replaces_its_old_one() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    daemon.add([record("a", "before"), record("b", "before")].concat());

    let body = [
        record("a", "after"),
        record("b", "before"),
        record("c", "after"),
    ]
    .concat();

    assert_eq!(daemon.add(body), ["new", "new", "duplicate of a"]);
}

#[test]
fn an_id_with_a_blank_text_forgets_its_old_one() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");

    let body = [record("a", "x"), record("a", " "), record("b", "x")].concat();

    assert_eq!(daemon.add(body), ["new", "empty", "new"]);
}

#[test]
fn records_without_an_id_do_not_replace_each_other() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");

    let verdicts = daemon.add("{\"text\":\"p\"}\n{\"text\":\"q\"}");

    assert_eq!(verdicts, ["new", "new"]);
    assert_eq!(daemon.stats()["remembered"], 2);
}

#[test]
fn a_document_is_deleted_by_its_percent_encoded_id() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    assert_eq!(daemon.add(record(URL, "x")), ["new"]);

    let reply = daemon.send(Request::delete(PATH_OF_URL));

    reply.assert_status(200);
    assert_eq!(daemon.query(record("other", "x")), ["new"]);
}

#[test]
fn a_duplicate_is_not_remembered_and_so_cannot_be_deleted() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    daemon.add([record("original", "x"), record("copy", "x")].concat());

    let reply = daemon.send(Request::delete("/v1/documents/copy"));

    reply.assert_error(404, "no document");
}

#[cfg(unix)]
#[test]
fn every_kind_of_change_outlasts_a_stop() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    daemon.add(record("replaced", "before"));
    daemon.add(record("replaced", "after"));
    daemon.add(record("heir", "before"));
    daemon.add(
        [
            record("blanked", "z"),
            record("blanked", " "),
            record("e", "z"),
        ]
        .concat(),
    );
    daemon.add("{\"text\":\"p\"}\n{\"text\":\"q\"}");
    daemon.add(record(URL, "deleted"));
    daemon.send(Request::delete(PATH_OF_URL)).assert_status(200);

    assert_eq!(daemon.stop(), Some(0));
    let daemon = Daemon::start(&sandbox, "--state state");

    assert_eq!(daemon.query(record("replaced", "after")), ["seen"]);
    assert_eq!(
        daemon.query(record("other", "before")),
        ["duplicate of heir"]
    );
    assert_eq!(daemon.query(record("other", "deleted")), ["new"]);
    // They are `replaced`, `heir`, `e` and the two without an id.
    assert_eq!(daemon.stats()["remembered"], 5);
}

#[test]
fn of_concurrent_posts_of_one_text_exactly_one_is_new() {
    const CLIENTS: usize = 16;
    const TEXTS: usize = 30;
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state");
    let post_every_text = |client: usize| {
        let mut verdicts = Vec::new();
        for number in 0..TEXTS {
            let id = format!("{client}-{number}");
            verdicts.extend(daemon.add(record(&id, &paragraph(number))));
        }
        verdicts
    };

    let mut verdicts = Vec::new();
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for client in 0..CLIENTS {
            threads.push(scope.spawn(move || post_every_text(client)));
        }
        for thread in threads {
            verdicts.extend(thread.join().unwrap());
        }
    });

    let new_verdicts = verdicts.iter().filter(|verdict| *verdict == "new");
    assert_eq!(new_verdicts.count(), TEXTS);
}

#[test]
fn a_window_of_time_expires_while_the_daemon_is_idle() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state --window-time 100ms");

    daemon.add(record("a", "x"));

    wait_until("the document is evicted", || daemon.stats()["evicted"] == 1);
}
