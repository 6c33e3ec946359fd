//! `dyft serve`, the daemon.

mod access;
mod bodies;
mod documents;
mod durability;
#[cfg(unix)]
mod full_disk;
mod limits;
mod metrics;
mod openapi;

use serde_json::json;

use crate::support::json_lines;

/// The start of a request to add documents, for tests that write the rest by hand.
const START_OF_POST: &str = "POST /v1/documents HTTP/1.1\r\nHost: localhost\r\n";

/// One line of JSON Lines.
fn record(id: &str, text: &str) -> String {
    json_lines([json!({ "id": id, "text": text })])
}
