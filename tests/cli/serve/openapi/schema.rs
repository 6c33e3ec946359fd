//! Checks a JSON value against the small part of JSON Schema that the description uses.
//!
//! It is stricter than the standard in two ways. An object whose schema lists `properties` may have
//! no others, and a keyword that is not implemented here is an error, so none is skipped unseen.

use serde_json::{Value, json};

/// What `node` stands for: the target of its `$ref` in `document`, or else itself.
pub fn resolve<'a>(document: &'a Value, node: &'a Value) -> &'a Value {
    let Some(reference) = node["$ref"].as_str() else {
        return node;
    };
    let pointer = reference.trim_start_matches('#');
    match document.pointer(pointer) {
        Some(target) => resolve(document, target),
        None => panic!("{reference} refers to nothing"),
    }
}

/// Says how `value` breaks `schema`, if it does. References are looked up in `document`.
pub fn check(document: &Value, schema: &Value, value: &Value) -> Result<(), String> {
    let Value::Object(keywords) = resolve(document, schema) else {
        return Err(format!("{schema} is no schema"));
    };
    for (keyword, argument) in keywords {
        match keyword.as_str() {
            "description" => {}
            "type" => check_type(one_or_many(argument), value)?,
            "enum" => check_is_among(one_or_many(argument), value)?,
            "const" => check_is_among(std::slice::from_ref(argument), value)?,
            "required" => check_required(one_or_many(argument), value)?,
            "properties" => check_members(document, argument, value)?,
            "items" => check_elements(document, argument, value)?,
            "oneOf" => check_one_of(document, one_or_many(argument), value)?,
            _ => return Err(format!("the keyword `{keyword}` is not implemented")),
        }
    }
    Ok(())
}

fn one_or_many(argument: &Value) -> &[Value] {
    match argument {
        Value::Array(many) => many,
        one => std::slice::from_ref(one),
    }
}

fn check_type(allowed: &[Value], value: &Value) -> Result<(), String> {
    let names: &[&str] = match value {
        Value::Null => &["null"],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["number"],
        Value::Number(_) => &["integer", "number"],
        Value::String(_) => &["string"],
        Value::Array(_) => &["array"],
        Value::Object(_) => &["object"],
    };
    if names.iter().any(|name| allowed.contains(&json!(name))) {
        return Ok(());
    }
    Err(format!("{value} is not of type {}", json!(allowed)))
}

fn check_is_among(allowed: &[Value], value: &Value) -> Result<(), String> {
    if allowed.contains(value) {
        return Ok(());
    }
    Err(format!("{value} is not among {}", json!(allowed)))
}

fn check_required(names: &[Value], value: &Value) -> Result<(), String> {
    for name in names {
        if value.get(name.as_str().unwrap()).is_none() {
            return Err(format!("{name} is missing"));
        }
    }
    Ok(())
}

fn check_members(document: &Value, schemas: &Value, value: &Value) -> Result<(), String> {
    let Value::Object(members) = value else {
        return Ok(());
    };
    for (name, member) in members {
        let Some(schema) = schemas.get(name) else {
            return Err(format!("\"{name}\" is not documented"));
        };
        check(document, schema, member).map_err(|fault| format!("in \"{name}\": {fault}"))?;
    }
    Ok(())
}

fn check_elements(document: &Value, schema: &Value, value: &Value) -> Result<(), String> {
    let mut elements = value.as_array().into_iter().flatten();
    elements.try_for_each(|element| check(document, schema, element))
}

fn check_one_of(document: &Value, schemas: &[Value], value: &Value) -> Result<(), String> {
    let fits = |schema: &&Value| check(document, schema, value).is_ok();
    match schemas.iter().filter(fits).count() {
        1 => Ok(()),
        count => Err(format!("{value} fits {count} of the schemas")),
    }
}

/// A check that let everything pass would make the other tests worthless.
#[test]
fn the_check_finds_each_kind_of_fault() {
    let document = json!({ "colour": { "enum": ["red", "green"] } });
    let schema = json!({
        "type": "object",
        "required": ["size"],
        "properties": {
            "size": { "type": ["integer", "null"] },
            "colour": { "$ref": "#/colour" },
            "kind": { "const": "hat" },
            "name": { "maxLength": 9 },
            "tags": { "items": { "oneOf": [{ "const": 1 }, { "const": 2 }] } },
        },
    });
    let valid = json!({ "size": null, "colour": "red", "kind": "hat" });
    assert_eq!(check(&document, &schema, &valid), Ok(()));

    for (invalid, phrase) in [
        (json!({}), "\"size\" is missing"),
        (json!({ "size": 1.5 }), "not of type"),
        (json!({ "size": 1, "colour": "blue" }), "not among"),
        (json!({ "size": 1, "kind": "shoe" }), "not among"),
        (
            json!({ "size": 1, "price": 2 }),
            "\"price\" is not documented",
        ),
        (json!({ "size": 1, "tags": [1, 3] }), "fits 0"),
        (json!({ "size": 1, "name": "cap" }), "not implemented"),
    ] {
        let fault = check(&document, &schema, &invalid).unwrap_err();
        crate::support::assert_contains(&fault, phrase);
    }
}
