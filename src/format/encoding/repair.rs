//! Makes text of bytes that should be UTF-8 and are not.
//!
//! A *stray* is an invalid byte that is most likely an accented letter or a sign of Windows-1252.
//! Text in other scripts has runs of invalid bytes. Read as Windows-1252, many of those would be
//! punctuation or differ only in case, and so different texts would match.

use std::fmt::Write;

use encoding_rs::WINDOWS_1252;
use xxhash_rust::xxh3::xxh3_128;

/// Legacy text with this many bytes beyond ASCII is hardly ever valid UTF-8.
const HIGH_BYTES_THAT_PROVE_UTF8: usize = 16;
/// A word of a Western language has no more accented letters and quotes in a row than this.
const MAX_STRAYS_IN_A_ROW: usize = 3;
/// A doubtful byte is compared as the private-use character with this number added.
const FIRST_STAND_IN: u32 = 0xF700;

/// What has become of some bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Decoding {
    #[default]
    Read,
    /// They could not be read, so they are one token that only the same bytes give.
    Digested,
}

/// Reads bytes as UTF-8, and any that are not as Windows-1252. That suits ids and names, which are
/// compared as they are. Valid UTF-8 is borrowed, and other text is built in `repaired`.
#[inline]
pub(crate) fn lenient_text<'a>(bytes: &'a [u8], repaired: &'a mut String) -> &'a str {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text;
    }
    repaired.clear();
    for piece in bytes.utf8_chunks() {
        repaired.push_str(piece.valid());
        repaired.extend(piece.invalid().iter().copied().map(as_windows_1252));
    }
    repaired
}

/// As [`lenient_text`], for a text that is split into words. If it `may_be_legacy`, a short text is
/// not believed even if it is valid.
#[inline(always)]
pub(crate) fn comparable_text<'a>(
    bytes: &'a [u8],
    may_be_legacy: bool,
    repaired: &'a mut String,
) -> (&'a str, Decoding) {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes)
        && (!may_be_legacy || text.is_ascii() || is_surely_utf8(bytes))
    {
        return (text, Decoding::Read);
    }
    repaired.clear();
    if may_be_legacy || !has_only_strays(bytes) {
        append_digest(bytes, repaired);
        return (repaired, Decoding::Digested);
    }
    replace_strays(bytes, repaired);
    (repaired, Decoding::Read)
}

/// Appends one word that stands for these bytes and no others.
pub(crate) fn append_digest(bytes: &[u8], text: &mut String) {
    write!(text, "{:032x}", xxh3_128(bytes)).expect("writing to memory cannot fail");
}

#[cold]
fn replace_strays(bytes: &[u8], repaired: &mut String) {
    let mut position = 0;
    for piece in bytes.utf8_chunks() {
        repaired.push_str(piece.valid());
        position += piece.valid().len();
        for &byte in piece.invalid() {
            // These are signs in Windows-1252, and letters in Polish, Czech or Baltic text.
            let may_be_letter = matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D | 0xA1..=0xBF);
            if may_be_letter && touches_letter(bytes, position, position + 1) {
                repaired.extend(char::from_u32(FIRST_STAND_IN + u32::from(byte)));
            } else {
                repaired.push(as_windows_1252(byte));
            }
            position += 1;
        }
    }
}

fn as_windows_1252(byte: u8) -> char {
    let bytes = [byte];
    let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(&bytes);
    text.chars().next().expect("each byte is a character")
}

/// Whether all invalid bytes are strays, or the remains of a few damaged characters.
#[cold]
pub(super) fn has_only_strays(bytes: &[u8]) -> bool {
    if is_mostly_utf8(bytes) {
        return true;
    }
    // In Shift JIS and Big5 every second byte may look like a letter.
    if 5 * count_high_bytes(bytes) > 2 * bytes.len() {
        return false;
    }
    let mut start = 0;
    bytes.split(u8::is_ascii).all(|run| {
        let is_in_word = touches_letter(bytes, start, start + run.len());
        start += run.len() + 1;
        let longest = if is_in_word { MAX_STRAYS_IN_A_ROW } else { 1 };
        (run.len() <= longest && !is_double_byte_sign(run)) || str::from_utf8(run).is_ok()
    })
}

/// GBK, Big5 and EUC-KR start their punctuation and accented letters with these bytes. In
/// Windows-1252 they are signs, which hardly ever stand just before another byte beyond ASCII.
fn is_double_byte_sign(run: &[u8]) -> bool {
    matches!(
        run,
        [0xA1, 0xA1..=0xBF, ..] | [0xA2..=0xA8, 0xA1..=0xFE, ..]
    )
}

/// Whether an ASCII letter stands just before `start`, or at `end`.
fn touches_letter(bytes: &[u8], start: usize, end: usize) -> bool {
    let neighbours = [bytes[..start].last(), bytes.get(end)];
    neighbours
        .into_iter()
        .flatten()
        .any(u8::is_ascii_alphabetic)
}

/// Whether most of the bytes beyond ASCII are valid. In legacy text under half are, by chance.
pub(super) fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let invalid: usize = bytes.utf8_chunks().map(|piece| piece.invalid().len()).sum();
    5 * invalid <= count_high_bytes(bytes)
}

pub(super) fn is_surely_utf8(bytes: &[u8]) -> bool {
    simdutf8::basic::from_utf8(bytes).is_ok()
        && count_high_bytes(bytes) >= HIGH_BYTES_THAT_PROVE_UTF8
}

pub(super) fn count_high_bytes(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| !byte.is_ascii()).count()
}
