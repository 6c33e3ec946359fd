//! The released routes, with their statuses, types and fields.

use super::assert_keeps;
use crate::support::{Daemon, Reply, Request, Sandbox, parse_json_lines};

const JSON: &str = "application/json";
const JSON_LINES: &str = "application/x-ndjson";

const RECORDS: &str = r#"{"id":"a","text":"one two","t":1700000000}
{"id":7,"text":"One, two!","t":1700000000}
{"id":"a","text":"one two","t":1700000000}
{"id":"b","text":" "}
{"id":"c"}
{"id":"d","text":"undated"}"#;

const VERDICTS: &str = r#"{"id":"a","status":"new","duplicate_of":null,"similarity":null}
{"id":7,"status":"duplicate","duplicate_of":"a","similarity":1.0}
{"id":"a","status":"seen","duplicate_of":null,"similarity":null}
{"id":"b","status":"empty","duplicate_of":null,"similarity":null}
{"id":"c","status":"error","duplicate_of":null,"similarity":null}
{"id":"d","status":"new","duplicate_of":null,"similarity":null}"#;

const STATS: &str = r#"{"records":7,"kept":4,"duplicates":1,"seen":1,"empty":1,"unreadable":1,
"queries":1,"deleted":1,"evicted":0,"capped":0,"remembered":2,"compactions":0,"compacting":false}"#;

const METRICS: [&str; 16] = [
    r#"dyft_documents_total{status="new"} 3"#,
    r#"dyft_documents_total{status="duplicate"} 1"#,
    r#"dyft_documents_total{status="seen"} 1"#,
    r#"dyft_documents_total{status="empty"} 1"#,
    r#"dyft_documents_total{status="error"} 1"#,
    r#"dyft_refusals_total{code="404"} 1"#,
    "dyft_queries_total 1",
    "dyft_deleted_total 1",
    "dyft_entries 2",
    "dyft_request_seconds_count 3",
    "dyft_evicted_total 0",
    "dyft_capped_total 0",
    "dyft_memory_bytes ",
    "dyft_commit_seconds_count ",
    "dyft_compactions_total 0",
    "dyft_compacting 0",
];

#[track_caller]
fn assert_reply(reply: &Reply, content_type: &str, released: &str) {
    reply.assert_status(200);
    assert_eq!(reply.headers["content-type"], content_type);
    assert_keeps(released, &reply.body, "a reply");
}

/// The steps share one daemon, because the counts at the end are those of the requests before.
#[test]
fn each_route_replies_as_released() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state state --time-field t --scope-field host");

    add_records(&daemon);
    add_raw_page(&daemon);
    query_a_copy(&daemon);
    delete_twice(&daemon);

    assert_stats(&daemon);
    assert_metrics(&daemon);
}

fn add_records(daemon: &Daemon) {
    let reply = daemon.send(Request::post("/v1/documents", RECORDS));

    assert_reply(&reply, JSON_LINES, VERDICTS);
    // The wording of these may change.
    let verdicts = parse_json_lines(&reply.body);
    let without_text = &verdicts[4];
    let without_time = &verdicts[5];
    assert!(without_text["error"].is_string());
    assert!(without_time["warning"].is_string());
}

fn add_raw_page(daemon: &Daemon) {
    let path = "/v1/documents?id=page&scope=north&time=1700000000";
    let request = Request::post(path, "<p>one <b>two</b>");

    let reply = daemon.send(request.header("content-type", "text/html"));

    assert_reply(&reply, JSON_LINES, r#"{"id":"page","status":"new"}"#);
}

fn query_a_copy(daemon: &Daemon) {
    let reply = daemon.send(Request::post("/v1/query", r#"{"id":"q","text":"ONE TWO"}"#));

    let duplicate = r#"{"id":"q","status":"duplicate","duplicate_of":"a","similarity":1.0}"#;
    assert_reply(&reply, JSON_LINES, duplicate);
}

fn delete_twice(daemon: &Daemon) {
    let first = daemon.send(Request::delete("/v1/documents/a"));
    let second = daemon.send(Request::delete("/v1/documents/a"));

    assert_reply(&first, JSON, r#"{"id":"a","status":"deleted"}"#);
    let any_wording = "";
    second.assert_error(404, any_wording);
}

fn assert_stats(daemon: &Daemon) {
    let reply = daemon.get("/v1/stats");

    assert_reply(&reply, JSON, STATS);
    assert!(reply.json()["memory_bytes"].is_u64());
}

fn assert_metrics(daemon: &Daemon) {
    let metrics = daemon.get("/metrics").body;

    for metric in METRICS {
        let is_there = metrics.lines().any(|line| line.starts_with(metric));
        assert!(is_there, "no `{metric}`: {metrics}");
    }
}

#[test]
fn the_description_has_the_released_version_of_openapi() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    assert_reply(&daemon.get("/openapi.json"), JSON, r#"{"openapi":"3.1.0"}"#);
}

#[test]
fn the_health_check_replies_as_released() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    assert_eq!(daemon.get("/healthz").body, "ok\n");
}
