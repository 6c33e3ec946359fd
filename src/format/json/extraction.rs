//! Copies the wanted fields out of a JSON object. Every JSON Lines record passes through here.

use super::cursor::{Cursor, SyntaxError};
use crate::format::fields::{FieldSelector, FieldValues, PathMatch, PathPrefix, ValueKind};
use crate::simd::{Kernels, dispatch};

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
        let first_byte = cursor.peek();
        if matched.wants_value() && first_byte == Some(b'"') {
            let start = values.bytes.len();
            cursor.decode_string(kernels, &mut values.bytes)?;
            values.commit(matched, ValueKind::Text, start);
        } else {
            let value_start = cursor.position();
            if matched.wants_nested() && first_byte == Some(b'{') {
                read_nested_object(cursor, selector, prefix.descend(name, matched), values)?;
            } else {
                cursor.skip_value()?;
            }
            if matched.wants_value() {
                store_json(cursor.read_since(value_start), matched, values);
            }
        }
        has_member = cursor.next_member()?;
    }
    Ok(())
}

/// A function that is always inlined cannot call itself, so the recursion goes through this one,
/// which has to choose the instruction set again. It goes no deeper than the longest path.
#[inline(never)]
fn read_nested_object(
    cursor: &mut Cursor,
    selector: &FieldSelector,
    prefix: PathPrefix,
    values: &mut FieldValues,
) -> Result<(), SyntaxError> {
    dispatch!(|kernels| read_object(kernels, cursor, selector, prefix, values))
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
