//! The short escapes of JSON strings.
//!
//! A *short escape* is a backslash and one more byte, such as `\n`. The only other valid kind is
//! `\u` with four digits, which is rare enough to be left to the JSON parser.

/// The length of a short escape in bytes.
pub(super) const SHORT_ESCAPE_LEN: usize = 2;

/// What [`SHORT_ESCAPES`] holds for a byte that makes no short escape.
pub(super) const NO_ESCAPE: u8 = 0;

/// For each ASCII byte, the byte that it stands for after a backslash.
pub(super) static SHORT_ESCAPES: [u8; 128] = {
    let mut table = [NO_ESCAPE; 128];
    table[b'"' as usize] = b'"';
    table[b'\\' as usize] = b'\\';
    table[b'/' as usize] = b'/';
    table[b'b' as usize] = b'\x08';
    table[b'f' as usize] = b'\x0C';
    table[b'n' as usize] = b'\n';
    table[b'r' as usize] = b'\r';
    table[b't' as usize] = b'\t';
    table
};

/// Decodes the short escape at the start of `json`, if there is one.
#[inline(always)]
pub(super) fn decode_short_escape(json: &[u8]) -> Option<u8> {
    let [b'\\', letter, ..] = json else {
        return None;
    };
    let decoded = *SHORT_ESCAPES.get(usize::from(*letter))?;
    if decoded == NO_ESCAPE {
        return None;
    }
    Some(decoded)
}
