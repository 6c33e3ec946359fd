//! The released routes, with their statuses, types and fields.

use super::assert_keeps;
use crate::daemon::{Daemon, Reply};
use crate::support::Sandbox;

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
    assert_eq!(reply.status, 200, "{}", reply.body);
    assert_eq!(reply.headers["content-type"], content_type);
    assert_keeps(released, &reply.body, "a reply");
}

#[test]
fn each_route_replies_as_released() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state s --time-field t --scope-field host");

    let added = daemon.ask("POST /v1/documents", &[], RECORDS);
    assert_reply(&added, JSON_LINES, VERDICTS);
    let verdicts = crate::support::lines(added.body.as_bytes());
    assert!(verdicts[4]["error"].is_string() && verdicts[5]["warning"].is_string());

    let route = "POST /v1/documents?id=page&scope=north&time=1700000000";
    let page = daemon.ask(route, &[("content-type", "text/html")], "<p>one <b>two</b>");
    assert_reply(&page, JSON_LINES, r#"{"id":"page","status":"new"}"#);

    let queried = daemon.ask("POST /v1/query", &[], r#"{"id":"q","text":"ONE TWO"}"#);
    let duplicate = r#"{"id":"q","status":"duplicate","duplicate_of":"a","similarity":1.0}"#;
    assert_reply(&queried, JSON_LINES, duplicate);

    let deleted = daemon.ask("DELETE /v1/documents/a", &[], "");
    assert_reply(&deleted, JSON, r#"{"id":"a","status":"deleted"}"#);
    daemon
        .ask("DELETE /v1/documents/a", &[], "")
        .refuses(404, "");

    assert_reply(&daemon.ask("GET /v1/stats", &[], ""), JSON, STATS);
    assert!(daemon.stats()["memory_bytes"].is_u64());
    assert_reply(
        &daemon.ask("GET /openapi.json", &[], ""),
        JSON,
        r#"{"openapi":"3.1.0"}"#,
    );
    assert_eq!(daemon.ask("GET /healthz", &[], "").body, "ok\n");

    let metrics = daemon.ask("GET /metrics", &[], "").body;
    for metric in METRICS {
        assert!(
            metrics.lines().any(|line| line.starts_with(metric)),
            "no `{metric}`: {metrics}"
        );
    }
}
