//! Limits on bodies, on slow clients and on connections.

use std::io::Read;

use super::START_OF_POST;
use crate::support::{Daemon, Reply, Request, Sandbox, assert_lacks, gzip};

#[test]
fn a_body_that_expands_past_the_limit_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-body-size 100KB");

    let reply = daemon.send(Request::post("/v1/documents", gzip(vec![b' '; 200_000])));

    reply.assert_error(413, "--max-body-size");
}

#[test]
fn a_body_that_is_announced_as_too_large_is_refused_before_it_is_sent() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-body-size 100KB");

    let connection = daemon.send_raw(&format!("{START_OF_POST}Content-Length: 200000\r\n\r\n"));

    Reply::read_from(connection).assert_status(413);
}

#[test]
fn a_body_that_stalls_gets_a_timeout() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--client-timeout 2s");

    let one_byte_of_nine = format!("{START_OF_POST}Content-Length: 9\r\n\r\n{{");
    let connection = daemon.send_raw(&one_byte_of_nine);

    Reply::read_from(connection).assert_status(408);
}

#[test]
fn a_head_that_stalls_has_its_connection_closed() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--client-timeout 300ms");

    let mut connection = daemon.send_raw(START_OF_POST);

    let mut received = String::new();
    if let Err(error) = connection.read_to_string(&mut received) {
        // A reset is also a way to close. A timeout means that the connection stayed open.
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
    assert_lacks(&received, "200");
}

#[test]
fn a_connection_past_the_limit_is_told_to_try_again() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-connections 1");
    let _the_only_connection = daemon.send_raw(START_OF_POST);

    let reply = daemon.get("/v1/stats");

    reply.assert_error(503, "overloaded");
    assert_eq!(reply.headers["Retry-After"], "1");
    assert_eq!(daemon.metric("dyft_refused_connections_total"), 1);
    assert_eq!(daemon.metric("dyft_refusals_total{code=\"503\"}"), 1);
}

#[test]
fn a_head_just_past_the_limit_is_refused() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    let padding = "a".repeat(66_000);
    let connection = daemon.send_raw(&format!("{START_OF_POST}X: {padding}\r\n\r\n"));

    Reply::read_from(connection).assert_status(431);
}
