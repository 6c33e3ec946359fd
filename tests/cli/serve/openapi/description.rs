//! Reads the OpenAPI description, and compares replies with it.

use std::collections::BTreeSet;

use serde_json::Value;

use super::schema::{check, resolve};
use crate::support::{Daemon, Reply, Sandbox, parse_json_lines};

/// The document at `/openapi.json`. An operation in it is named like `DELETE /v1/documents/{id}`.
pub struct Description {
    pub document: Value,
}

impl Description {
    /// Gets the description from a daemon of its own.
    pub fn fetch() -> Self {
        let sandbox = Sandbox::new();
        let reply = Daemon::start(&sandbox, "").get("/openapi.json");
        reply.assert_status(200);
        Self {
            document: reply.json(),
        }
    }

    /// The names of all operations.
    pub fn operations(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for (path, methods) in self.document["paths"].as_object().unwrap() {
            for method in methods.as_object().unwrap().keys() {
                names.insert(format!("{} {path}", method.to_uppercase()));
            }
        }
        names
    }

    /// Whether an operation is described as open to all, even if the daemon has a token.
    pub fn needs_no_token(&self, operation: &str) -> bool {
        let requirements = self.operation(operation)["security"].as_array();
        requirements.is_some_and(Vec::is_empty)
    }

    /// Asserts that the status, the content type and the body of `reply` are as described.
    #[track_caller]
    pub fn assert_describes(&self, operation: &str, reply: &Reply) {
        if let Err(fault) = self.check_reply(operation, reply) {
            panic!(
                "{operation}: {fault}\nthe reply was {}: {}",
                reply.status, reply.body
            );
        }
    }

    fn check_reply(&self, operation: &str, reply: &Reply) -> Result<(), String> {
        let response = self.response(operation, reply.status)?;

        let content_type = reply.headers["content-type"].to_str().unwrap();
        let without_parameters = content_type.split(';').next().unwrap();
        let Some(content) = response["content"].get(without_parameters) else {
            return Err(format!("the content type {content_type} is not described"));
        };

        // For JSON Lines, the schema describes each line.
        let values = match without_parameters {
            "application/json" => vec![reply.json()],
            "application/x-ndjson" => parse_json_lines(&reply.body),
            _ => vec![Value::from(reply.body.as_str())],
        };
        for value in values {
            check(&self.document, &content["schema"], &value)?;
        }
        Ok(())
    }

    /// What an operation says of a status. Errors share the default, whose text lists them.
    fn response(&self, operation: &str, status: u16) -> Result<&Value, String> {
        let responses = &self.operation(operation)["responses"];
        let status = status.to_string();
        if let Some(response) = responses.get(&status) {
            return Ok(resolve(&self.document, response));
        }
        let default = resolve(&self.document, &responses["default"]);
        let listed_statuses = default["description"].as_str().unwrap_or_default();
        if listed_statuses.contains(&status) {
            return Ok(default);
        }
        Err(format!("the status {status} is not described"))
    }

    fn operation(&self, name: &str) -> &Value {
        let (method, path) = name.split_once(' ').unwrap();
        let operation = self.document["paths"][path].get(method.to_lowercase());
        operation.unwrap_or_else(|| panic!("{name} is not described"))
    }
}
