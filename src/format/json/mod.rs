//! Finds a few fields in a JSON object without building the rest.
//!
//! It accepts what real dumps hold though JSON forbids it: `NaN` and `Infinity`, control
//! characters and bytes that are not UTF-8 in strings, and lone surrogates. Values that are not
//! wanted are only checked for balanced brackets and closed strings, at any depth.

mod cursor;
mod string;
#[cfg(test)]
mod tests;

use std::ops::Range;

use cursor::Cursor;
pub(crate) use cursor::Syntax;

use super::fields::{FieldSelector, FieldValues, ValueKind};
use crate::simd::{Kernels, Scalar, dispatch};

/// Fills `values` from one object.
#[inline(always)]
pub(crate) fn extract(
    kernels: impl Kernels,
    json: &[u8],
    selector: &FieldSelector,
    values: &mut FieldValues,
) -> Result<(), Syntax> {
    values.clear();
    let mut cursor = Cursor::new(json);
    object(kernels, &mut cursor, selector, (u64::MAX, 0), values)?;
    cursor.expect_end()
}

#[inline(always)]
fn object(
    kernels: impl Kernels,
    cursor: &mut Cursor,
    selector: &FieldSelector,
    (active, offset): (u64, usize),
    values: &mut FieldValues,
) -> Result<(), Syntax> {
    let (mut more, mut decoded) = (cursor.open_object()?, Vec::new());
    while more {
        let name = cursor.key(&mut decoded)?;
        let step = selector.step(active, offset, name);
        let (first, from, start) = (cursor.peek(), cursor.at, values.bytes.len());
        if step.is_wanted() && first == Some(b'"') {
            cursor.decode_string(kernels, &mut values.bytes)?;
            values.set(step, ValueKind::Text, start);
        } else {
            if step.inner != 0 && first == Some(b'{') {
                inner_object(
                    cursor,
                    selector,
                    (step.inner, offset + name.len() + 1),
                    values,
                )?;
            } else {
                cursor.skip_value()?;
            }
            match &cursor.json[from..cursor.at] {
                _ if !step.is_wanted() => {}
                b"null" | b"NaN" => values.set(step, ValueKind::Null, start),
                raw => values.push(step, ValueKind::Json, raw),
            }
        }
        more = cursor.next_member()?;
    }
    Ok(())
}

/// Recursion ends with the longest path.
#[inline(never)]
fn inner_object(
    cursor: &mut Cursor,
    selector: &FieldSelector,
    paths: (u64, usize),
    values: &mut FieldValues,
) -> Result<(), Syntax> {
    dispatch!(|k| object(k, cursor, selector, paths, values))
}

/// Whether a value is JSON by the letter, and so may be written out as it is.
pub(crate) fn is_valid(json: &str) -> bool {
    cursor::is_number(json.as_bytes())
        || (!json.contains('\n') && serde_json::from_str::<serde::de::IgnoredAny>(json).is_ok())
}

pub(crate) struct Member {
    pub name: Vec<u8>,
    /// From the key's opening quote to the end of the value.
    pub span: Range<usize>,
    pub value: usize,
}

/// The members of an object.
pub(crate) fn members(json: &[u8]) -> Result<Vec<Member>, Syntax> {
    let (mut cursor, mut members) = (Cursor::new(json), Vec::new());
    let mut more = cursor.open_object()?;
    while more {
        cursor.peek();
        let start = cursor.at;
        let name = cursor.key(&mut Vec::new())?.to_vec();
        cursor.peek();
        let value = cursor.at;
        cursor.skip_value()?;
        members.push(Member {
            name,
            span: start..cursor.at,
            value,
        });
        more = cursor.next_member()?;
    }
    cursor.expect_end().map(|()| members)
}

/// Where the elements of an array are.
#[cfg(feature = "server")]
pub(crate) fn elements(json: &[u8]) -> Result<Vec<Range<usize>>, Syntax> {
    let (mut cursor, mut elements) = (Cursor::new(json), Vec::new());
    let mut more = cursor.eat(b'[') && !cursor.eat(b']');
    while more {
        cursor.peek();
        let start = cursor.at;
        cursor.skip_value()?;
        elements.push(start..cursor.at);
        more = cursor.eat(b',');
        if !more && !cursor.eat(b']') {
            return cursor.fail("`,` or `]`");
        }
    }
    cursor.expect_end().map(|()| elements)
}

/// The dotted names of an object's fields, two levels deep.
pub(crate) fn field_names(json: &[u8]) -> Vec<String> {
    let mut names = Vec::new();
    for Member { name, span, value } in members(json).unwrap_or_default() {
        let name = String::from_utf8_lossy(&name);
        match members(&json[value..span.end]).unwrap_or_default() {
            inner if inner.is_empty() => names.push(name.into_owned()),
            inner => names.extend(
                inner
                    .iter()
                    .map(|inner| format!("{name}.{}", String::from_utf8_lossy(&inner.name))),
            ),
        }
    }
    names
}

/// Appends the strings of an array or object, a line each, without keys and chat roles.
pub(crate) fn append_strings(json: &[u8], text: &mut Vec<u8>) {
    let mut cursor = Cursor::new(json);
    let mut is_role = false;
    while let Some(byte) = cursor.peek() {
        if byte != b'"' {
            is_role &= byte == b':';
            cursor.at += 1;
            continue;
        }
        let start = text.len();
        if cursor.decode_string(Scalar, text).is_err() {
            return;
        }
        let is_key = cursor.peek() == Some(b':');
        let is_text = !is_key && !is_role;
        is_role = is_key && matches!(&text[start..], b"role" | b"from" | b"type");
        if is_text {
            text.push(b'\n')
        } else {
            text.truncate(start)
        }
    }
}
