//! Checks field extraction against serde_json, on valid, truncated and damaged records.

use fastrand::Rng;
use serde_json::{Value, json};

use super::extract;
use crate::format::fields::{FieldPaths, FieldSelector, FieldValues};
use crate::simd::dispatch;

/// Characters that need escapes, that look like syntax, or that take several bytes.
const AWKWARD_CHARACTERS: &str = "ab \"\\/\n\t\u{1}{}[]:,é中😀";
/// Where [`random_record`] puts its text.
const TEXT_PATH: &str = "m.text";

/// The text at `path`, or `None` if the record is malformed or has none.
fn text_of(json: &[u8], path: &str) -> Option<Vec<u8>> {
    let selector = FieldSelector::new(FieldPaths {
        text: vec![path.into()],
        ..FieldPaths::default()
    });
    let mut values = FieldValues::default();
    dispatch!(|kernels| extract(kernels, json, &selector, &mut values)).ok()?;
    let mut joined = Vec::new();
    let text = selector.text(&values, &mut joined).ok()?;
    Some(text.to_vec())
}

fn random_string(rng: &mut Rng) -> String {
    let alphabet: Vec<char> = AWKWARD_CHARACTERS.chars().collect();
    let mut string = String::new();
    for _ in 0..rng.usize(..150) {
        string.push(alphabet[rng.usize(..alphabet.len())]);
    }
    string
}

fn random_value(rng: &mut Rng, depth: usize) -> Value {
    // The last two kinds are nested.
    let kinds = if depth == 0 { 4 } else { 6 };
    match rng.u8(..kinds) {
        0 => json!(rng.bool()),
        1 => json!(rng.f64() * 10f64.powi(rng.i32(-30..30)) - 1.0),
        2 => Value::Null,
        3 => json!(random_string(rng)),
        4 => (0..rng.u8(..3))
            .map(|_| random_value(rng, depth - 1))
            .collect(),
        // The key `text` is a decoy, because it is not at the wanted path.
        _ => json!({ "text": random_value(rng, depth - 1), random_string(rng): 1 }),
    }
}

/// A record with `text` at [`TEXT_PATH`], and values to skip before and after it.
fn random_record(rng: &mut Rng, text: &str) -> Value {
    json!({
        "a": random_value(rng, 3),
        "m": { "b": random_value(rng, 2), "text": text },
        "z": random_value(rng, 3),
    })
}

fn escape_non_ascii(json: &str) -> String {
    let mut escaped = String::new();
    for unit in json.encode_utf16() {
        if unit < 128 {
            escaped.push(char::from(unit as u8));
        } else {
            escaped.push_str(&format!("\\u{unit:04x}"));
        }
    }
    escaped
}

/// Overwrites one byte. If the record is still valid, both parsers must find the same text.
fn check_damaged(rng: &mut Rng, mut json: Vec<u8>) {
    let position = rng.usize(..json.len());
    json[position] = rng.choice(*b"\"\\{}[],:0 u").unwrap();
    let found = text_of(&json, TEXT_PATH);
    if let Ok(parsed) = serde_json::from_slice::<Value>(&json) {
        let expected = parsed["m"]["text"].as_str().map(str::as_bytes);
        assert_eq!(found.as_deref(), expected);
    }
}

#[test]
fn finds_what_a_full_parser_finds() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let text = random_string(rng);
        let record = random_record(rng, &text);
        let compact = record.to_string();
        let pretty_and_escaped = escape_non_ascii(&format!("{record:#}"));
        for json in [compact, pretty_and_escaped] {
            let found = text_of(json.as_bytes(), TEXT_PATH);
            assert_eq!(found.as_deref(), Some(text.as_bytes()), "{json}");

            let truncated = &json.as_bytes()[..rng.usize(..json.len())];
            assert_eq!(text_of(truncated, TEXT_PATH), None);

            check_damaged(rng, json.into_bytes());
        }
    }
}

#[test]
fn numbers_follow_the_grammar() {
    for number in [
        "0", "-0.5", "1e999", "12E+3", "01", "1.", ".5", "1e", "-", "+1", "0x1", "1.5.2",
    ] {
        let record = format!(r#"{{"n":{number},"t":""}}"#);
        let is_accepted = text_of(record.as_bytes(), "t").is_some();
        // The grammar allows 1e999, but serde_json refuses it as too large for an `f64`.
        let is_valid = number == "1e999" || serde_json::from_str::<Value>(number).is_ok();
        assert_eq!(is_accepted, is_valid, "{number}");
    }
}
