//! Jobs that are retried, or fail: `--run`, `--output` and `--dry-run` with a state.

mod batches;
mod histories;
mod history_model;
mod proving;
mod streams;
mod times;

use std::ops::Range;

use serde_json::{Value, json};

use crate::support::{Sandbox, json_lines};

/// Different numbers give texts that share no word.
fn text_of(number: usize) -> String {
    format!("a{number} b{number} c{number}")
}

/// A record for each number, which is also its id.
fn distinct(numbers: Range<usize>) -> String {
    json_lines(numbers.map(|number| json!({"id": number, "text": text_of(number)})))
}

/// What `dyft inspect` says of the folder `state`.
#[track_caller]
fn inspect(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.run("inspect state").text()).unwrap()
}

#[track_caller]
fn entries(sandbox: &Sandbox) -> u64 {
    inspect(sandbox)["entries"].as_u64().unwrap()
}

/// The name and the bytes of each file under a folder.
fn contents(sandbox: &Sandbox, folder: &str) -> Vec<(String, Vec<u8>)> {
    let read = |name: String| {
        let bytes = sandbox.read(&format!("{folder}/{name}"));
        (name, bytes)
    };
    sandbox.files_in(folder).into_iter().map(read).collect()
}
