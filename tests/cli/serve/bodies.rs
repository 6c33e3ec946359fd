//! The forms that a request's body may have.

use super::record;
use crate::support::{Daemon, Reply, Request, Sandbox, gzip};

const LATIN_1_HTML: &str = "text/html; charset=iso-8859-1";

/// Sends `request` to a daemon that remembers the text "é b" under the number 1.
fn reply_to(request: Request) -> Reply {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    assert_eq!(daemon.add(r#"{"id":1,"text":"é b"}"#), ["new"]);
    daemon.send(request)
}

#[test]
fn a_body_may_be_one_object_on_many_lines() {
    let body = "{\n \"id\": 2,\n \"text\": \"é b\"\n}";

    let reply = reply_to(Request::post("/v1/documents", body));

    assert_eq!(reply.verdicts(), ["duplicate of 1"]);
}

#[test]
fn each_element_of_an_array_has_its_own_verdict() {
    let body = "[{\"id\": 2,\n\"text\": \"é b\"}, 5, {\"id\": 3}, {\"text\": null}]";

    let reply = reply_to(Request::post("/v1/documents", body));

    assert_eq!(
        reply.verdicts(),
        ["duplicate of 1", "error", "error", "empty"]
    );
}

#[test]
fn a_broken_line_does_not_affect_the_next() {
    let body = "{broken\n\n".to_owned() + &record("1", "é b");

    let reply = reply_to(Request::post("/v1/documents", body));

    // It is seen because the string "1" and the number 1 are one key.
    assert_eq!(reply.verdicts(), ["error", "seen"]);
}

#[test]
fn a_body_may_be_gzipped() {
    let request = Request::post("/v1/query", gzip(record("z", "é b")));

    let reply = reply_to(request.header("Content-Encoding", "gzip"));

    assert_eq!(reply.verdicts(), ["duplicate of 1"]);
}

#[test]
fn a_body_may_be_an_html_page_in_the_charset_of_its_header() {
    let request = Request::post("/v1/documents?id=page", b"<script>x</script><p>\xC9<p>b");

    let reply = reply_to(request.header("Content-Type", LATIN_1_HTML));

    assert_eq!(reply.verdicts(), ["duplicate of 1"]);
}

#[test]
fn a_body_may_be_plain_text() {
    let request = Request::post("/v1/documents?id=page", "é b");

    let reply = reply_to(request.header("Content-Type", "text/plain"));

    assert_eq!(reply.verdicts(), ["duplicate of 1"]);
}

#[test]
fn an_empty_body_has_no_verdicts() {
    let reply = reply_to(Request::post("/v1/documents", ""));

    assert!(reply.verdicts().is_empty());
}

#[test]
fn a_page_without_an_id_is_refused() {
    let request = Request::post("/v1/documents", "a");

    let reply = reply_to(request.header("Content-Type", LATIN_1_HTML));

    reply.assert_error(400, "?id=");
}

#[test]
fn an_array_that_is_not_closed_is_refused() {
    reply_to(Request::post("/v1/documents", "[{}")).assert_error(400, "JSON");
}

#[test]
fn an_encoding_other_than_gzip_is_refused() {
    let request = Request::post("/v1/documents", "");

    let reply = reply_to(request.header("Content-Encoding", "br"));

    reply.assert_error(415, "gzip");
}

#[test]
fn several_verdicts_are_an_array_only_for_a_client_that_prefers_json() {
    let two = record("a", "x") + &record("b", "x");
    for (accept, is_array) in [
        ("application/json", true),
        ("application/json, */*;q=0.5", true),
        ("application/json, text/plain, */*", false),
        ("application/x-ndjson, application/json", false),
    ] {
        let reply = reply_to(Request::post("/v1/documents", &two).header("Accept", accept));

        if is_array {
            assert_eq!(reply.headers["content-type"], "application/json");
            assert_eq!(reply.json()[1]["duplicate_of"], "a");
        } else {
            assert_eq!(reply.verdicts(), ["new", "duplicate of a"], "{accept}");
        }
    }
}

#[test]
fn as_json_one_verdict_is_an_object_and_none_is_an_empty_array() {
    let as_json = |body| Request::post("/v1/documents", body).header("Accept", "application/json");

    assert_eq!(reply_to(as_json(record("a", "x"))).json()["status"], "new");
    assert_eq!(reply_to(as_json(String::new())).body, "[]\n");
}
