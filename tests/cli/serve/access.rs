//! Where the daemon listens, and whom and what it answers.

use super::record;
use crate::support::{Daemon, Request, Sandbox};

#[test]
fn an_unknown_route_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    daemon.get("/nowhere").assert_error(404, "route");
}

#[test]
fn a_wrong_method_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    daemon.get("/v1/documents").assert_error(405, "method");
}

/// Any page that the user opens can make the browser send a request to loopback.
#[test]
fn a_request_from_a_web_page_is_refused_and_changes_nothing() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    for (name, value) in [
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Host", "rebound.example:80"),
    ] {
        let request = Request::post("/v1/documents", record("a", "x"));

        let reply = daemon.send(request.header(name, value));

        assert_eq!(reply.status, 403, "{name}");
    }
    assert_eq!(daemon.stats()["remembered"], 0);
}

#[test]
fn an_address_beyond_loopback_needs_a_token() {
    let run = Sandbox::new().run("serve --listen 0.0.0.0:0");

    run.assert_usage_error(&["--token-file"]);
}

/// The token is "secret". The line end in its file is no part of it.
fn start_with_token(sandbox: &Sandbox) -> Daemon {
    sandbox.write("token", "secret\n");
    Daemon::start(sandbox, "--token-file token")
}

#[test]
fn a_token_that_only_starts_with_the_right_one_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = start_with_token(&sandbox);

    let reply = daemon.send(Request::get("/metrics").header("Authorization", "Bearer secrets"));

    reply.assert_error(401, "Bearer");
}

#[test]
fn the_right_token_is_accepted_with_bearer_in_any_case() {
    let sandbox = Sandbox::new();
    let daemon = start_with_token(&sandbox);

    let reply = daemon.send(Request::get("/metrics").header("Authorization", "bearer secret"));

    reply.assert_status(200);
}

#[test]
fn the_health_check_needs_no_token() {
    let sandbox = Sandbox::new();
    let daemon = start_with_token(&sandbox);

    daemon.get("/healthz").assert_status(200);
}

#[cfg(unix)]
#[test]
fn a_unix_socket_serves_and_is_taken_over_after_a_kill() {
    use std::io::Write;
    use std::os::unix::net::UnixStream;

    use crate::support::Reply;

    let sandbox = Sandbox::new();
    // The second daemon finds the socket file that the first left behind.
    for _ in 0..2 {
        let daemon = Daemon::spawn(sandbox.command("serve --listen unix:socket"));
        let mut connection = UnixStream::connect(sandbox.path("socket")).unwrap();

        let request = "GET /v1/stats HTTP/1.1\r\nHost: any\r\nConnection: close\r\n\r\n";
        connection.write_all(request.as_bytes()).unwrap();

        assert_eq!(Reply::read_from(connection).json()["remembered"], 0);
        daemon.kill();
    }
}

#[test]
fn a_host_name_is_accepted_if_it_is_local_or_allowed() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(
        &sandbox,
        "--allow-host Host.Docker.Internal --allow-host dyft",
    );
    for (host, status) in [
        ("localhost.", 200),
        ("dyft.localhost:8377", 200),
        ("[::1]:8377", 200),
        ("host.docker.internal:8377", 200),
        ("DYFT", 200),
        ("dyft.example", 403),
        ("localhost.example", 403),
    ] {
        let reply = daemon.send(Request::get("/v1/stats").header("Host", host));

        assert_eq!(reply.status, status, "{host}");
    }
}

#[test]
fn an_allowed_host_must_be_one_name() {
    let run = Sandbox::new().run("serve --allow-host http://dyft");

    run.assert_usage_error(&["one host name"]);
}

#[cfg(unix)]
#[test]
fn a_hangup_reads_the_token_again_and_a_bad_file_leaves_the_old_one() {
    let sandbox = Sandbox::new();
    let daemon = start_with_token(&sandbox);
    let hang_up = || rustix::process::kill_process(daemon.pid(), rustix::process::Signal::HUP);
    let status_with = |token: &str| {
        let request = Request::get("/v1/stats").header("Authorization", &format!("Bearer {token}"));
        daemon.send(request).status
    };

    sandbox.write("token", "");
    hang_up().unwrap();
    daemon.wait_for_log("the old token stays");
    assert_eq!(status_with("secret"), 200);

    sandbox.write("token", "another");
    hang_up().unwrap();
    daemon.wait_for_log("read again");
    assert_eq!(status_with("secret"), 401);
    assert_eq!(status_with("another"), 200);
}
