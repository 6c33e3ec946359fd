//! A key is a scope and an id. What names them is never ignored in silence.

use serde_json::json;

use super::record;
use crate::support::{Daemon, Reply, Request, Sandbox, assert_contains, json_lines};

fn of_tenant(tenant: &str, id: &str, text: &str) -> String {
    json_lines([json!({ "tenant": tenant, "id": id, "text": text })])
}

/// Both A and B have the id 1, each with a text of its own.
fn start_with_tenants(sandbox: &Sandbox) -> Daemon {
    let daemon = Daemon::start(sandbox, "--state state --scope-field tenant");
    let body = of_tenant("A", "1", "of A") + &of_tenant("B", "1", "of B");
    assert_eq!(daemon.add(body), ["new", "new"]);
    daemon
}

#[test]
fn one_tenants_id_leaves_anothers_alone_also_after_a_restart() {
    let sandbox = Sandbox::new();
    drop(start_with_tenants(&sandbox));
    let daemon = Daemon::start(&sandbox, "--state state --scope-field tenant");

    let replaced_and_blanked = of_tenant("B", "1", "other") + &of_tenant("B", "1", " ");
    assert_eq!(daemon.add(replaced_and_blanked), ["new", "empty"]);

    assert_eq!(daemon.add(of_tenant("A", "2", "of A")), ["duplicate of 1"]);
    daemon.get("/v1/documents/1?scope=B").assert_status(404);
}

#[test]
fn a_deletion_is_of_one_scope_or_else_of_all() {
    let sandbox = Sandbox::new();
    let daemon = start_with_tenants(&sandbox);
    daemon.add(of_tenant("C", "1", "of C"));
    let delete = |path| daemon.send(Request::delete(path)).status;

    assert_eq!(delete("/v1/documents/1?scope=A"), 200);
    assert_eq!(delete("/v1/documents/1?scope=A"), 404);
    assert_eq!(daemon.get("/v1/documents/1").json()["entries"], 2);
    assert_eq!(delete("/v1/documents/1"), 200);
    assert_eq!(daemon.stats()["remembered"], 0);
}

#[test]
fn a_document_tells_since_when_it_is_remembered() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state --time-field t");
    daemon.add(r#"{"id":7,"text":"x","t":"2024-01-31T12:00:00Z"}"#);

    let expected = json!({
        "id": "7",
        "status": "remembered",
        "since": "2024-01-31T12:00:00Z",
        "entries": 1,
    });
    assert_eq!(daemon.get("/v1/documents/7").json(), expected);
    daemon
        .get("/v1/documents/8")
        .assert_error(404, "no document");
}

#[test]
fn without_a_state_or_times_it_is_since_it_was_posted() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    daemon.add(record("a", "x"));

    let since = daemon.get("/v1/documents/a").json()["since"].clone();

    assert!(since.as_str().unwrap() > "2025", "{since}");
}

#[test]
fn a_parameter_that_would_be_ignored_is_refused() {
    let sandbox = Sandbox::new();
    let plain = Daemon::start(&sandbox, "");
    let scoped = Daemon::start(
        &sandbox,
        "--state state --scope-field tenant --time-field t",
    );
    let records = |path| Request::post(path, record("a", "x"));
    let page = |path| Request::post(path, "x").header("Content-Type", "text/plain");
    for (daemon, request, phrase) in [
        (&scoped, records("/v1/documents?scope=A"), "`tenant` field"),
        (&scoped, records("/v1/query?time=5"), "`t` field"),
        (&scoped, records("/v1/documents?id=b"), "`id` field"),
        (
            &scoped,
            Request::delete("/v1/documents/a?tenant=A"),
            "tenant",
        ),
        (&scoped, Request::get("/v1/stats?scope=A"), "no parameters"),
        (&plain, page("/v1/documents?id=a&scope=A"), "--scope-field"),
        (&plain, page("/v1/documents?id=a&time=5"), "--time-field"),
        (
            &plain,
            Request::get("/v1/documents/a?scope=A"),
            "--scope-field",
        ),
        (
            &plain,
            Request::delete("/v1/documents/a?scope=A"),
            "--scope-field",
        ),
    ] {
        daemon.send(request).assert_error(400, phrase);

        assert_eq!(daemon.stats()["remembered"], 0);
    }
}

#[test]
fn a_record_without_the_id_field_goes_by_its_id_and_is_warned_of() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--id-field url");

    let first = daemon.send(Request::post("/v1/documents", record("a", "x")));

    assert_eq!(first.json()["id"], "a");
    assert_contains(&first.body, "no `url` id field, so its `id` is used");
    assert_eq!(daemon.add(record("a", "x")), ["seen"]);
    assert_eq!(daemon.add(r#"{"url":"u","id":"a","text":"y"}"#), ["new"]);
    assert_eq!(daemon.stats()["remembered"], 2);
    assert_eq!(daemon.stats()["without_id"], 2);
    daemon.wait_for_log("no `url` id field");
}

#[test]
fn a_record_that_lacks_several_fields_is_warned_of_each() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--id-field url --scope-field tenant");

    let reply = daemon.send(Request::post("/v1/documents", r#"{"text":"x"}"#));

    assert_eq!(reply.verdicts(), ["new"]);
    assert_contains(&reply.body, "it gets a random id; no `tenant` scope field");
    assert_eq!(
        daemon.metric("dyft_missing_fields_total{field=\"scope\"}"),
        1
    );
    daemon.wait_for_log("no `tenant` scope field");
}

#[test]
fn a_remembered_duplicate_stays_one_and_its_original_never_becomes_one() {
    let sandbox = Sandbox::new();
    let options = "--state state --remember all --refresh";
    let all = ["a", "b", "c"].map(|id| record(id, "x")).concat();
    Daemon::start(&sandbox, options).add(&all);
    let daemon = Daemon::start(&sandbox, options);

    // Each round refreshes entries, and so changes their order.
    for _ in 0..3 {
        for verdicts in [daemon.query(&all), daemon.add(&all)] {
            assert_eq!(verdicts[0], "seen");
            assert!(verdicts[1].starts_with("duplicate of"), "{verdicts:?}");
            assert!(verdicts[2].starts_with("duplicate of"), "{verdicts:?}");
        }
    }
}

#[test]
fn a_key_whose_new_text_is_in_the_reference_set_forgets_its_old_one() {
    let sandbox = Sandbox::new();
    sandbox.write("reference.jsonl", record("r", "known"));
    let daemon = Daemon::start(&sandbox, "--against reference.jsonl");

    let body = record("a", "old") + &record("a", "known") + &record("b", "old");

    assert_eq!(daemon.add(body), ["new", "duplicate of r", "new"]);
}

#[test]
fn an_empty_id_is_no_key() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    let page = Request::post("/v1/documents?id=", "c").header("Content-Type", "text/html");

    assert_eq!(
        daemon.add(record("", "a") + &record("", "b")),
        ["new", "new"]
    );

    assert_eq!(daemon.stats()["remembered"], 2);
    daemon.send(page).assert_error(400, "needs its id");
}

#[test]
fn a_scope_in_the_body_of_a_deletion_deletes_nothing() {
    let sandbox = Sandbox::new();
    let daemon = start_with_tenants(&sandbox);

    let head = "DELETE /v1/documents/1 HTTP/1.1\r\nHost: localhost\r\nConnection: close";
    let sent = daemon.send_raw(&format!(
        "{head}\r\nContent-Length: 13\r\n\r\n{{\"scope\":\"A\"}}"
    ));

    Reply::read_from(sent).assert_error(400, "?scope=");
    assert_eq!(daemon.stats()["remembered"], 2);
}
