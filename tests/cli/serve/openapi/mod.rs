//! `/openapi.json` tells the truth. Clients are generated from it, so real replies must fit it.

mod description;
mod schema;

use std::collections::BTreeSet;

use serde_json::Value;

use self::description::Description;
use super::{START_OF_POST, record};
use crate::support::{
    Daemon, Reply, Request, Sandbox, gzip, parse_json_lines, read_project_text, unquoted,
};

const ADD: &str = "POST /v1/documents";
const QUERY: &str = "POST /v1/query";
const DELETE: &str = "DELETE /v1/documents/{id}";

/// The id that [`request_for`] puts into a path.
const KNOWN_ID: &str = "known";

/// A request without a body for an operation.
fn request_for(operation: &str) -> Request {
    let (method, path) = operation.split_once(' ').unwrap();
    Request::new(method, &path.replace("{id}", KNOWN_ID))
}

/// A request with a body for an operation.
fn request_with_body(operation: &str, body: impl AsRef<[u8]>) -> Request {
    Request::post(&request_for(operation).path, body)
}

/// The first column of the table under "Routes" in the manual.
fn routes_in_manual() -> BTreeSet<String> {
    let manual = read_project_text("docs/daemon.md");
    let mut routes = BTreeSet::new();
    for line in manual.lines() {
        let Some(row) = line.strip_prefix("| `") else {
            continue;
        };
        let (first_cell, _) = row.split_once('`').unwrap();
        // Only a route has a method and then a path.
        if first_cell.contains(" /") {
            routes.insert(first_cell.to_owned());
        }
    }
    routes
}

#[test]
fn the_manual_and_the_description_have_the_same_routes() {
    let routes = routes_in_manual();

    assert!(routes.contains(ADD), "the table of routes was not found");
    assert_eq!(Description::fetch().operations(), routes);
}

/// Follows every `$ref` at or below `node`, which panics if one refers to nothing.
fn follow_references(document: &Value, node: &Value) {
    schema::resolve(document, node);
    let children: Vec<&Value> = match node {
        Value::Array(elements) => elements.iter().collect(),
        Value::Object(members) => members.values().collect(),
        _ => Vec::new(),
    };
    for child in children {
        follow_references(document, child);
    }
}

#[test]
fn every_reference_has_a_target() {
    let document = Description::fetch().document;

    follow_references(&document, &document);
}

#[test]
fn every_operation_succeeds_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    for operation in description.operations() {
        daemon.add(record(KNOWN_ID, "x"));
        let mut request = request_for(&operation);
        if request.method == "POST" {
            request.body = record("other", "x").into_bytes();
        }

        let reply = daemon.send(request);

        assert_eq!(reply.status, 200, "{operation}");
        assert_ne!(reply.body, "", "{operation}");
        description.assert_describes(&operation, &reply);
    }
}

/// For a daemon that remembers the first of them, these give every status, an error, a warning
/// (for the missing time), and ids of each type.
const RECORDS_FOR_EVERY_VERDICT: &str = r#"{"id":"known","text":"x","time":1700000000}
{"id":7,"text":"x","time":1700000000}
{"id":"fresh","text":"y","time":1700000000}
{"id":"undated","text":"z"}
{"text":"without an id","time":1700000000}
{"text":" "}
{"id":"holds an item","text":"Item","time":1700000000}
{"id":"without a text"}"#;

#[test]
fn every_kind_of_verdict_is_as_described_and_all_that_is_described_occurs() {
    let description = Description::fetch();
    let verdict_schema = &description.document["components"]["schemas"]["Verdict"];
    let properties = verdict_schema["properties"].as_object().unwrap();
    let described_members: BTreeSet<String> = properties.keys().cloned().collect();
    let status_values = properties["status"]["enum"].as_array().unwrap();
    let described_statuses: BTreeSet<String> = status_values.iter().map(unquoted).collect();

    for operation in [ADD, QUERY] {
        let sandbox = Sandbox::new();
        // Times are read only if there is a window or a state.
        sandbox.write("items.jsonl", record("item", "item"));
        let options = "--state state --time-field time --against items.jsonl --contains";
        let daemon = Daemon::start(&sandbox, options);
        daemon.add(RECORDS_FOR_EVERY_VERDICT.lines().next().unwrap());

        let reply = daemon.send(request_with_body(operation, RECORDS_FOR_EVERY_VERDICT));

        reply.assert_status(200);
        description.assert_describes(operation, &reply);
        let mut members = BTreeSet::new();
        let mut statuses = BTreeSet::new();
        for verdict in parse_json_lines(&reply.body) {
            members.extend(verdict.as_object().unwrap().keys().cloned());
            statuses.insert(unquoted(&verdict["status"]));
        }
        assert_eq!(members, described_members, "{operation}");
        assert_eq!(statuses, described_statuses, "{operation}");
    }
}

#[test]
fn verdicts_as_json_are_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    for body in ["", &record("one", "x"), RECORDS_FOR_EVERY_VERDICT] {
        let request = request_with_body(ADD, body).header("Accept", "application/json");

        description.assert_describes(ADD, &daemon.send(request));
    }
}

#[test]
fn every_operation_wants_a_token_or_not_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    sandbox.write("token", "secret");
    let daemon = Daemon::start(&sandbox, "--token-file token");
    for operation in description.operations() {
        let reply = daemon.send(request_for(&operation));

        let expected = if description.needs_no_token(&operation) {
            200
        } else {
            401
        };
        assert_eq!(reply.status, expected, "{operation}");
        description.assert_describes(&operation, &reply);
    }
}

#[test]
fn every_operation_but_a_probe_reports_overload_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-connections 1 --client-timeout 600s");
    let _the_only_connection = daemon.send_raw(START_OF_POST);
    for operation in description.operations() {
        let reply = daemon.send(request_for(&operation));

        let is_probe = ["GET /healthz", "GET /readyz", "GET /metrics"].contains(&&*operation);
        let expected = if is_probe { 200 } else { 503 };
        assert_eq!(reply.status, expected, "{operation}");
        description.assert_describes(&operation, &reply);
    }
}

#[test]
fn bad_posts_are_refused_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-body-size 100KB");
    for operation in [ADD, QUERY] {
        for (request, status) in [
            (request_with_body(operation, "[{}"), 400),
            (request_for(operation).header("Origin", "null"), 403),
            (Request::get(&request_for(operation).path), 405),
            (request_with_body(operation, gzip(vec![b' '; 200_000])), 413),
            (request_for(operation).header("Content-Encoding", "br"), 415),
        ] {
            let reply = daemon.send(request);

            reply.assert_status(status);
            description.assert_describes(operation, &reply);
        }
    }
}

#[test]
fn an_unknown_id_is_refused_as_described() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");

    let reply = daemon.send(Request::delete("/v1/documents/unknown"));

    reply.assert_status(404);
    Description::fetch().assert_describes(DELETE, &reply);
}

#[test]
fn a_body_that_stalls_is_refused_as_described() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--client-timeout 2s");

    let connection = daemon.send_raw(&format!("{START_OF_POST}Content-Length: 9\r\n\r\n"));
    let reply = Reply::read_from(connection);

    reply.assert_status(408);
    Description::fetch().assert_describes(ADD, &reply);
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_reported_as_described() {
    let description = Description::fetch();
    let sandbox = Sandbox::new();
    let daemon = Daemon::start_on_small_disk(&sandbox, "");
    super::full_disk::fill_disk(&daemon);
    for (operation, request) in [
        (ADD, request_with_body(ADD, record("one more", "x"))),
        (DELETE, Request::delete("/v1/documents/0")),
    ] {
        let reply = daemon.send(request);

        reply.assert_status(507);
        description.assert_describes(operation, &reply);
    }
}
