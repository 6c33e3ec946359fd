//! Writes pieces of JSON.
#![cfg_attr(not(feature = "parquet"), allow(dead_code))]

use std::io::Write;

/// Appends a string as our own parser reads it. Bytes that are not UTF-8 stay as they are, so that
/// they are dealt with once, where the text is compared.
pub(in crate::format) fn append_string(string: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for piece in string.split_inclusive(needs_escape) {
        match piece.split_last() {
            Some((last, plain)) if needs_escape(last) => {
                out.extend_from_slice(plain);
                append_escape(u16::from(*last), out);
            }
            _ => out.extend_from_slice(piece),
        }
    }
    out.push(b'"');
}

fn needs_escape(byte: &u8) -> bool {
    matches!(byte, b'"' | b'\\' | ..b' ')
}

fn append_escape(code_unit: u16, out: &mut Vec<u8>) {
    write!(out, "\\u{code_unit:04x}").expect("writing to memory cannot fail");
}

pub(in crate::format) fn append_key(name: &[u8], out: &mut Vec<u8>) {
    append_string(name, out);
    out.push(b':');
}

/// Ends a list or an object, each of whose items has a comma after it.
pub(in crate::format) fn close(bracket: u8, out: &mut Vec<u8>) {
    out.pop_if(|last| *last == b',');
    out.push(bracket);
}

/// Appends JSON in UTF-8 with an escape for each character beyond ASCII, so that it fits into a
/// file of any encoding.
pub(in crate::format) fn append_as_ascii(json: &[u8], out: &mut Vec<u8>) {
    for code_unit in String::from_utf8_lossy(json).encode_utf16() {
        match u8::try_from(code_unit) {
            Ok(byte) if byte.is_ascii() => out.push(byte),
            _ => append_escape(code_unit, out),
        }
    }
}
