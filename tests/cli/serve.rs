//! The daemon's routes, guards and limits.

use std::io::{Read, Write};
use std::time::Duration;

use serde_json::json;

use crate::daemon::*;
use crate::support::*;

fn record(id: &str, text: &str) -> String {
    jsonl([json!({ "id": id, "text": text })])
}

#[test]
fn an_id_is_a_key() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state s");
    assert_eq!(daemon.query(record("a", "x")), "new");
    let reply = daemon.ask(
        "POST /v1/documents",
        &[],
        record("a", "x") + &record("b", "x"),
    );
    assert_eq!(
        lines(reply.body.as_bytes())[1],
        json!({ "id": "b", "status": "duplicate", "duplicate_of": "a", "similarity": 1.0 })
    );
    assert_eq!(daemon.add(record("a", "X!")), "seen");
    assert_eq!(
        daemon.add([record("a", "y"), record("b", "x"), record("c", "y")].concat()),
        "new new >a"
    );
    assert_eq!(
        daemon.add([record("d", "z"), record("d", " "), record("e", "z")].concat()),
        "new empty new"
    );
    assert_eq!(daemon.add("{\"text\":\"p\"}\n{\"text\":\"q\"}"), "new new");

    assert_eq!(daemon.add(record("http://x/?a=é %", "url")), "new");
    assert_eq!(
        daemon
            .ask(
                "DELETE /v1/documents/http%3A%2F%2Fx%2F%3Fa%3D%C3%A9%20%25",
                &[],
                ""
            )
            .status,
        200
    );
    daemon
        .ask("DELETE /v1/documents/c", &[], "")
        .refuses(404, "no document");
    assert_eq!(daemon.stop(), Some(0));
    let daemon = Daemon::start(&sandbox, "--state s");
    assert_eq!(
        daemon.query([record("a", "y"), record("n", "x"), record("n", "url")].concat()),
        "seen >b new"
    );
    assert_eq!(daemon.stats()["remembered"], 5);
}

#[test]
fn bodies_in_every_form() {
    let daemon = Daemon::start(&Sandbox::new(), "");
    assert_eq!(daemon.add("{\n \"id\": 1,\n \"text\": \"é b\"\n}"), "new");
    assert_eq!(
        daemon.add("[{\"id\": 2,\n\"text\": \"é b\"}, 5, {\"id\": 3}, {\"text\": null}]"),
        ">1 error error empty"
    );
    assert_eq!(
        daemon.add("{broken\n\n{\"id\":\"1\",\"text\":\"é b\"}"),
        "error seen"
    );
    assert_eq!(
        daemon
            .ask(
                "POST /v1/query",
                &[("Content-Encoding", "gzip")],
                gzip(record("z", "é b"))
            )
            .verdicts(),
        ">1"
    );
    let html = [("Content-Type", "text/html; charset=iso-8859-1")];
    assert_eq!(
        daemon
            .ask(
                "POST /v1/documents?id=page",
                &html,
                b"<script>x</script><p>\xC9<p>b"
            )
            .verdicts(),
        ">1"
    );
    assert_eq!(
        daemon
            .ask(
                "POST /v1/documents?id=t",
                &[("Content-Type", "text/plain")],
                "é b"
            )
            .verdicts(),
        ">1"
    );
    assert_eq!(daemon.add(""), "");
    daemon
        .ask("POST /v1/documents", &html, "a")
        .refuses(400, "?id=");
    daemon
        .ask("POST /v1/documents", &[], "[{}")
        .refuses(400, "JSON");
    daemon
        .ask("POST /v1/documents", &[("Content-Encoding", "br")], "")
        .refuses(415, "gzip");
    daemon
        .ask("GET /v1/documents", &[], "")
        .refuses(405, "method");
    daemon.ask("GET /nowhere", &[], "").refuses(404, "route");
}

#[test]
fn concurrent_posts_of_one_text_give_exactly_one_new() {
    let sandbox = Sandbox::new();
    let daemon = &Daemon::start(&sandbox, "--state s");
    let post_all = |client: usize| {
        (0..30)
            .filter(|text| {
                daemon.add(record(&format!("{client}-{text}"), &paragraph(*text))) == "new"
            })
            .count()
    };
    let new: usize = std::thread::scope(|scope| {
        Vec::from_iter((0..16).map(|client| scope.spawn(move || post_all(client))))
            .into_iter()
            .map(|client| client.join().unwrap())
            .sum()
    });
    assert_eq!(new, 30);
}

#[test]
fn a_window_of_time_expires_while_idle() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--state s --window-time 100ms");
    daemon.add(record("a", "x"));
    let has_expired = |_| {
        std::thread::sleep(Duration::from_millis(50));
        daemon.stats()["evicted"] == 1
    };
    assert!((0..200).any(has_expired));
}

#[test]
fn web_pages_and_strangers_are_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    for header in [
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Host", "rebound.example:80"),
    ] {
        assert_eq!(
            daemon
                .ask("POST /v1/documents", &[header], record("a", "x"))
                .status,
            403
        );
    }
    assert_eq!(daemon.stats()["remembered"], 0);
    sandbox
        .run("serve --listen 0.0.0.0:0")
        .exits(2, &["--token-file"]);

    let daemon = Daemon::start(sandbox.write("token", "secret\n"), "--token-file token");
    daemon
        .ask("GET /metrics", &[("Authorization", "Bearer secrets")], "")
        .refuses(401, "Bearer");
    assert_eq!(
        daemon
            .ask("GET /metrics", &[("Authorization", "bearer secret")], "")
            .status,
        200
    );
    assert_eq!(daemon.ask("GET /healthz", &[], "").status, 200);
}

#[test]
fn a_unix_socket_serves_and_is_taken_over_after_a_kill() {
    let sandbox = Sandbox::new();
    for _ in 0..2 {
        let _daemon = Daemon::of(sandbox.command("serve --listen unix:socket"));
        let mut stream = std::os::unix::net::UnixStream::connect(sandbox.path("socket")).unwrap();
        stream
            .write_all(b"GET /v1/stats HTTP/1.1\r\nHost: any\r\nConnection: close\r\n\r\n")
            .unwrap();
        assert!(read_all(stream).contains("\"remembered\":0"));
    }
}

#[test]
fn limits_on_bodies_connections_and_slow_clients() {
    const POST: &str = "POST /v1/documents HTTP/1.1\r\nHost: localhost\r\n";
    let daemon = Daemon::start(
        &Sandbox::new(),
        "--max-body-size 100KB --client-timeout 300ms",
    );
    daemon
        .ask("POST /v1/documents", &[], gzip(vec![b' '; 200_000]))
        .refuses(413, "--max-body-size");
    assert!(
        read_all(daemon.open(&format!("{POST}Content-Length: 200000\r\n\r\n")))
            .starts_with("HTTP/1.1 413")
    );
    assert!(
        read_all(daemon.open(&format!("{POST}Content-Length: 9\r\n\r\n{{")))
            .starts_with("HTTP/1.1 408")
    );
    assert!(!read_all(daemon.open(POST)).contains("200"));

    let daemon = Daemon::start(&Sandbox::new(), "--max-connections 1");
    let _only = daemon.open(POST);
    let reply = daemon.ask("GET /healthz", &[], "");
    reply.refuses(503, "overloaded");
    assert_eq!(reply.headers["Retry-After"], "1");
}

#[test]
fn a_stop_answers_the_requests_that_are_open() {
    let (sandbox, body) = (Sandbox::new(), record("a", "x"));
    let daemon = Daemon::start(&sandbox, "--state s");
    let mut stream = daemon.open(&format!("POST /v1/documents HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n", body.len()));
    stream.read_exact(&mut [0; 25]).unwrap();
    daemon.signal(rustix::process::Signal::TERM);
    std::thread::sleep(Duration::from_millis(100));
    stream.write_all(body.as_bytes()).unwrap();
    assert!(read_all(stream).contains("\"new\""));
    assert_eq!(daemon.stop(), Some(0));
    assert_eq!(sandbox.pipe("stream --state s", body).text(), "");
}

#[test]
fn metrics_count_and_the_description_is_true() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.toml",
        std::fs::read(project("pipelines/crawl-daemon.toml")).unwrap(),
    );
    let daemon = Daemon::start(&sandbox, "--config c.toml --state s");
    daemon.add(r#"[{"url":"a","text":"x"},{"url":"b","text":"x"}]"#);
    let metrics = daemon.ask("GET /metrics", &[], "").body;
    for line in [
        "dyft_documents_total{status=\"duplicate\"} 1\n",
        "dyft_entries 1\n",
        "dyft_request_seconds_count 1\n",
        "# EOF\n",
    ] {
        assert!(metrics.contains(line), "{metrics}");
    }
    let description: serde_json::Value =
        serde_json::from_str(&daemon.ask("GET /openapi.json", &[], "").body).unwrap();
    for (path, methods) in description["paths"].as_object().unwrap() {
        let line = format!(
            "{} {}",
            methods
                .as_object()
                .unwrap()
                .keys()
                .next()
                .unwrap()
                .to_uppercase(),
            path.replace("{id}", "a")
        );
        assert_eq!(daemon.ask(&line, &[], "").status, 200, "{line}");
    }
}
