//! `dyft serve`, the daemon.

mod access;
mod backups;
mod bodies;
mod documents;
mod durability;
#[cfg(unix)]
mod full_disk;
mod health;
#[cfg(target_os = "linux")]
mod history;
mod keys;
mod limits;
mod metrics;
mod openapi;
mod retries;
mod slices;
mod status_page;

use serde_json::json;

use crate::support::{Request, json_lines};

/// The start of a request to add documents, for tests that write the rest by hand.
const START_OF_POST: &str = "POST /v1/documents HTTP/1.1\r\nHost: localhost\r\n";

/// Records with the ids `PREFIX0`, `PREFIX1` and so on, whose texts are unlike any others.
fn distinct_records(prefix: &str, count: usize) -> String {
    let of_number = |number| record(&format!("{prefix}{number}"), &format!("{prefix} {number}"));
    (0..count).map(of_number).collect()
}

fn post_with_key(key: &str, body: impl AsRef<[u8]>) -> Request {
    Request::post("/v1/documents", body).header("Idempotency-Key", key)
}

/// One line of JSON Lines.
fn record(id: &str, text: &str) -> String {
    json_lines([json!({ "id": id, "text": text })])
}
