//! Turns a list or an object, such as the turns of a chat, into one text.

use super::cursor::Cursor;
use crate::simd::Scalar;

/// What chats put under `role`, `from` and `type`. Other values are content, such as a sender.
const CHAT_WORDS: [&str; 17] = [
    "human",
    "gpt",
    "user",
    "assistant",
    "ai",
    "bot",
    "model",
    "tool",
    "function",
    "function_call",
    "observation",
    "text",
    "input_text",
    "output_text",
    "image",
    "image_url",
    "input_image",
];
const SYSTEM_ROLES: [&str; 2] = ["system", "developer"];

/// An object or a list that has been entered.
struct Open {
    /// Where its content starts in the text.
    start: usize,
    is_system_turn: bool,
}

/// Appends the values at any depth of an array or object, a line each. It leaves out what unrelated
/// records share: roles, system turns, and the keys of strings.
pub(in crate::format) fn append_content(json: &[u8], text: &mut Vec<u8>) {
    let mut cursor = Cursor::new(json);
    let mut open: Vec<Open> = Vec::new();
    // Empty unless the next value has one.
    let mut key = Vec::new();
    while let Some(byte) = cursor.peek() {
        let start = text.len();
        match byte {
            b'{' | b'[' => {
                cursor.skip_byte();
                open.push(Open {
                    start,
                    is_system_turn: false,
                });
            }
            b'}' | b']' => {
                cursor.skip_byte();
                if let Some(turn) = open.pop().filter(|closed| closed.is_system_turn) {
                    text.truncate(turn.start);
                }
            }
            b'"' => {
                if cursor.decode_string(Scalar, text).is_err() {
                    // What cannot be decoded must still tell records apart.
                    text.extend_from_slice(json);
                    return;
                }
                if cursor.eat(b':') {
                    key = text.split_off(start);
                    continue;
                }
                end_string(&key, start, open.last_mut(), text);
            }
            b',' | b':' => cursor.skip_byte(),
            _ => append_scalar(&key, cursor.take_bare_word(), text),
        }
        key.clear();
    }
}

/// Ends the line of the string `text[start..]`, or takes it back.
fn end_string(key: &[u8], start: usize, parent: Option<&mut Open>, text: &mut Vec<u8>) {
    let value = &text[start..];
    let is_among = |words: &[&str]| {
        words
            .iter()
            .any(|word| word.as_bytes().eq_ignore_ascii_case(value))
    };
    if let Some(turn) = parent
        && is_role_key(key)
        && is_among(&SYSTEM_ROLES)
    {
        turn.is_system_turn = true;
    }
    if is_role_key(key) && is_among(&CHAT_WORDS) {
        text.truncate(start);
    } else {
        text.push(b'\n');
    }
}

/// A number says little without its key, as in a map from words to counts.
fn append_scalar(key: &[u8], scalar: &[u8], text: &mut Vec<u8>) {
    if scalar == b"null" {
        return;
    }
    text.extend_from_slice(key);
    text.push(b' ');
    // Signs are no part of a word, so with them `-1.5` would be the same as `1, 5`.
    text.extend(scalar.iter().map(|&byte| match byte {
        b'-' => b'm',
        b'.' => b'p',
        other => other,
    }));
    text.push(b'\n');
}

/// As [`append_content`] under the first text rules: only strings, and all of them but roles.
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
