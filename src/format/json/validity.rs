//! Strict checks against JSON's grammar, for values that are written out again as they came.

use serde::de::IgnoredAny;

/// Whether a value is strictly valid JSON on one line, and so may be copied into JSON Lines.
pub(crate) fn is_valid(json: &str) -> bool {
    if is_number(json.as_bytes()) {
        return true;
    }
    !json.contains('\n') && serde_json::from_str::<IgnoredAny>(json).is_ok()
}

/// Whether all of `text` is one JSON number.
pub(super) fn is_number(text: &[u8]) -> bool {
    skip_number(text).is_some_and(<[u8]>::is_empty)
}

/// Returns what follows the number that `text` starts with, or `None` if it is malformed.
fn skip_number(text: &[u8]) -> Option<&[u8]> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let after_integer = match unsigned {
        // No digit may follow a leading zero.
        [b'0', rest @ ..] => rest,
        _ => skip_digits(unsigned)?,
    };
    let after_fraction = match after_integer {
        [b'.', fraction @ ..] => skip_digits(fraction)?,
        _ => after_integer,
    };
    match after_fraction {
        [b'e' | b'E', b'+' | b'-', exponent @ ..] => skip_digits(exponent),
        [b'e' | b'E', exponent @ ..] => skip_digits(exponent),
        _ => Some(after_fraction),
    }
}

/// Returns what follows the digits that `text` starts with, or `None` if there are none.
fn skip_digits(text: &[u8]) -> Option<&[u8]> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if digits == 0 {
        return None;
    }
    Some(&text[digits..])
}
