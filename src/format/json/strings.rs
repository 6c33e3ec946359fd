//! Turns a list of strings or of chat messages into one text.

use super::cursor::Cursor;
use crate::simd::Scalar;

/// Appends the strings at any depth of an array or object, a line each. It leaves out keys and
/// the roles in chat messages, which would make unrelated records look alike.
pub(in crate::format) fn append_strings(json: &[u8], text: &mut Vec<u8>) {
    let mut cursor = Cursor::new(json);
    let mut follows_role_key = false;
    while let Some(byte) = cursor.peek() {
        if byte != b'"' {
            // A string is the value of a key only if nothing but a colon is between them.
            if byte != b':' {
                follows_role_key = false;
            }
            cursor.skip_byte();
            continue;
        }
        let start = text.len();
        if cursor.decode_string(Scalar, text).is_err() {
            return;
        }
        let is_key = cursor.peek() == Some(b':');
        let is_text = !is_key && !follows_role_key;
        follows_role_key = is_key && is_role_key(&text[start..]);
        if is_text {
            text.push(b'\n');
        } else {
            text.truncate(start);
        }
    }
}

/// Whether this key of a chat message says who speaks, or what kind of message it is.
fn is_role_key(key: &[u8]) -> bool {
    matches!(key, b"role" | b"from" | b"type")
}
