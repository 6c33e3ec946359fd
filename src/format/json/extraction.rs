//! Copies the wanted fields out of a JSON object. Every JSON Lines record passes through here.

use super::cursor::{Cursor, SyntaxError};
use crate::format::fields::{
    FieldSelector, FieldValues, PathMatch, PathPrefix, TEXT_FIELD, ValueKind,
};
use crate::simd::{Kernels, Scalar, dispatch};

/// Fills `values` from `json`, which must be one object.
#[inline(always)]
pub(crate) fn extract(
    kernels: impl Kernels,
    json: &[u8],
    selector: &FieldSelector,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    values.clear();
    let mut cursor = Cursor::new(json);
    read_object(kernels, &mut cursor, selector, PathPrefix::ROOT, values)?;
    cursor.expect_end()
}

/// Reads the object at the cursor, whose fields' paths start with `prefix`.
#[inline(always)]
fn read_object(
    kernels: impl Kernels,
    cursor: &mut Cursor,
    selector: &FieldSelector,
    prefix: PathPrefix,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    let mut key_buffer = Vec::new();
    let mut has_member = cursor.open_object()?;
    while has_member {
        let name = cursor.read_key(&mut key_buffer)?;
        let matched = selector.match_name(prefix, name);
        let inside = prefix.descend(name, matched);
        read_value(kernels, cursor, selector, matched, inside, values)?;
        has_member = cursor.next_member()?;
    }
    Ok(())
}

/// Reads the value of a field whose name has `matched`. The paths within it start with `inside`.
#[inline(always)]
fn read_value(
    kernels: impl Kernels,
    cursor: &mut Cursor,
    selector: &FieldSelector,
    matched: PathMatch,
    inside: PathPrefix,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    let first_byte = cursor.peek();
    if matched.wants_value() && first_byte == Some(b'"') {
        let start = values.bytes.len();
        cursor.decode_string(kernels, &mut values.bytes)?;
        values.commit(matched, ValueKind::Text, start);
        return Ok(());
    }
    let value_start = cursor.position();
    if matched.wants_nested() && matches!(first_byte, Some(b'{' | b'[')) {
        read_nested(cursor, selector, inside, values)?;
    } else {
        cursor.skip_value()?;
    }
    if matched.wants_value() {
        store_json(cursor.read_since(value_start), matched, values);
    }
    Ok(())
}

/// Reads an object, or a list, whose items are named by their numbers from zero.
///
/// A function that is always inlined cannot call itself, so the recursion goes through this one,
/// which has to choose the instruction set again. It goes no deeper than the longest path.
#[inline(never)]
fn read_nested(
    cursor: &mut Cursor,
    selector: &FieldSelector,
    prefix: PathPrefix,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    if !cursor.eat(b'[') {
        return dispatch!(|kernels| read_object(kernels, cursor, selector, prefix, values));
    }
    let mut number = 0u64;
    while !cursor.eat(b']') {
        if number > 0 && !cursor.eat(b',') {
            return Err(cursor.expected("`,` or `]`"));
        }
        let name = number.to_string();
        let matched = selector.match_name(prefix, name.as_bytes());
        let inside = prefix.descend(name.as_bytes(), matched);
        read_value(Scalar, cursor, selector, matched, inside, values)?;
        number += 1;
    }
    Ok(())
}

/// Fills `values` from a value that is no object, as if it were a record's text field.
pub(in crate::format) fn extract_as_text(
    json: &[u8],
    selector: &FieldSelector,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    values.clear();
    let mut cursor = Cursor::new(json);
    let name = TEXT_FIELD.as_bytes();
    let matched = selector.match_top_level(name);
    let inside = PathPrefix::ROOT.descend(name, matched);
    read_value(Scalar, &mut cursor, selector, matched, inside, values)?;
    cursor.expect_end()
}

/// Adds to `values` the wanted fields within a list or an object that another format has written.
#[cfg(feature = "parquet")]
pub(in crate::format) fn extract_nested(
    json: &[u8],
    selector: &FieldSelector,
    prefix: PathPrefix,
    values: &mut FieldValues,
) {
    // Anything else, such as a null, has no fields.
    let _ = read_nested(&mut Cursor::new(json), selector, prefix, values);
}

/// Stores a value that is not a string.
#[inline(always)]
fn store_json(json: &[u8], matched: PathMatch, values: &mut FieldValues) {
    match json {
        // Python writes a missing value from pandas as `NaN`.
        b"null" | b"NaN" => values.commit(matched, ValueKind::Null, values.bytes.len()),
        _ => values.push(matched, ValueKind::Json, json),
    }
}
