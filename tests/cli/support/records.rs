//! Writes and reads JSON Lines.

use serde::Serialize;
use serde_json::{Value, json};

/// JSON Lines with one line for each of `records`.
pub fn json_lines(records: impl IntoIterator<Item = Value>) -> String {
    let mut lines = String::new();
    for record in records {
        lines += &format!("{record}\n");
    }
    lines
}

/// JSON Lines of `{"id": ..., "text": ...}`, with ids that count from zero.
pub fn numbered<T: Serialize>(texts: impl IntoIterator<Item = T>) -> String {
    numbered_in_field("text", texts)
}

/// Like [`numbered`], with each value in `field` in place of `text`.
pub fn numbered_in_field<T: Serialize>(field: &str, values: impl IntoIterator<Item = T>) -> String {
    let mut records = Vec::new();
    for (id, value) in values.into_iter().enumerate() {
        records.push(json!({ "id": id, field: value }));
    }
    json_lines(records)
}

/// The value on each line. It panics unless every line is whole JSON.
pub fn parse_json_lines(bytes: impl AsRef<[u8]>) -> Vec<Value> {
    let text = str::from_utf8(bytes.as_ref()).unwrap();
    let mut values = Vec::new();
    for line in text.lines() {
        values.push(serde_json::from_str(line).unwrap());
    }
    values
}

/// The id of each record in some JSON Lines.
pub fn ids_of(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let records = parse_json_lines(bytes);
    records
        .iter()
        .map(|record| unquoted(&record["id"]))
        .collect()
}

/// A string without its quotes, or any other value as JSON.
pub fn unquoted(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
