//! The scanner against serde_json.

use fastrand::Rng;
use serde_json::{Value, json};

use super::*;
use crate::format::fields::FieldPaths;

fn text_of(json: &[u8], path: &str) -> Option<Vec<u8>> {
    let selector = FieldSelector::new(FieldPaths {
        text: vec![path.into()],
        ..FieldPaths::default()
    });
    let mut values = FieldValues::default();
    dispatch!(|k| extract(k, json, &selector, &mut values)).ok()?;
    selector
        .text(&values, &mut Vec::new())
        .ok()
        .map(<[u8]>::to_vec)
}

fn random_string(rng: &mut Rng) -> String {
    (0..rng.usize(..150))
        .filter_map(|_| "ab \"\\/\n\t\u{1}{}[]:,é中😀".chars().nth(rng.usize(..18)))
        .collect()
}

fn random_value(rng: &mut Rng, depth: usize) -> Value {
    match rng.u8(..if depth == 0 { 4 } else { 6 }) {
        0 => json!(rng.bool()),
        1 => json!(rng.f64() * 10f64.powi(rng.i32(-30..30)) - 1.0),
        2 => Value::Null,
        3 => json!(random_string(rng)),
        4 => (0..rng.u8(..3))
            .map(|_| random_value(rng, depth - 1))
            .collect(),
        _ => json!({ "text": random_value(rng, depth - 1), random_string(rng): 1 }),
    }
}

fn escape_all(json: &str) -> String {
    let units = json.encode_utf16();
    units
        .map(|unit| {
            if unit < 128 {
                char::from(unit as u8).into()
            } else {
                format!("\\u{unit:04x}")
            }
        })
        .collect()
}

#[test]
fn finds_what_a_full_parser_finds() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let text = random_string(rng);
        let record = json!({ "a": random_value(rng, 3), "m": { "b": random_value(rng, 2), "text": text }, "z": random_value(rng, 3) });
        for json in [record.to_string(), escape_all(&format!("{record:#}"))] {
            assert_eq!(
                text_of(json.as_bytes(), "m.text").as_deref(),
                Some(text.as_bytes()),
                "{json}"
            );
            assert_eq!(
                text_of(&json.as_bytes()[..rng.usize(..json.len())], "m.text"),
                None
            );

            let mut damaged = json.into_bytes();
            let position = rng.usize(..damaged.len());
            damaged[position] = rng.choice(*b"\"\\{}[],:0 u").unwrap();
            let found = text_of(&damaged, "m.text");
            if let Ok(parsed) = serde_json::from_slice::<Value>(&damaged) {
                assert_eq!(
                    found.as_deref(),
                    parsed["m"]["text"].as_str().map(str::as_bytes)
                );
            }
        }
    }
}

#[test]
fn numbers_follow_the_grammar() {
    for number in [
        "0", "-0.5", "1e999", "12E+3", "01", "1.", ".5", "1e", "-", "+1", "0x1", "1.5.2",
    ] {
        let accepted = text_of(format!(r#"{{"n":{number},"t":""}}"#).as_bytes(), "t").is_some();
        assert_eq!(
            accepted,
            number == "1e999" || serde_json::from_str::<Value>(number).is_ok(),
            "{number}"
        );
    }
}
