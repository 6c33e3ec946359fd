//! Shortcuts for a `dyft stream` that needs no files.

use serde_json::Value;

use super::{Run, Sandbox};

/// Pipes `input` through `dyft stream`.
pub fn stream(options: &str, input: impl AsRef<[u8]>) -> Run {
    Sandbox::new().run_with_input(&format!("stream {options}"), input)
}

/// Asserts that `dyft stream` succeeds, and returns each duplicate as `ID copies ORIGINAL`.
#[track_caller]
pub fn stream_matches(options: &str, input: impl AsRef<[u8]>) -> Vec<String> {
    let sandbox = Sandbox::new();
    let arguments = format!("stream --matches matches {options}");
    sandbox.run_with_input(&arguments, input).assert_success();
    sandbox.read_matches("matches")
}

/// Asserts that `dyft stream` succeeds, and returns the counts of `--stats`.
#[track_caller]
pub fn stream_stats(options: &str, input: impl AsRef<[u8]>) -> Value {
    let sandbox = Sandbox::new();
    let arguments = format!("stream --stats stats {options}");
    sandbox.run_with_input(&arguments, input).assert_success();
    sandbox.read_json("stats")
}
