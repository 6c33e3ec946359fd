//! JSON and Python can hold half of a surrogate pair, and UTF-8 cannot. Python also uses such
//! halves for bytes that it could not decode. Each gets a private-use character of its own, so that
//! different texts stay different.

use std::ops::RangeInclusive;

const STAND_INS: RangeInclusive<char> = '\u{FD800}'..='\u{FDFFF}';
const OFFSET: u32 = 0xF_0000;

/// The character with this code, or else the stand-in for that surrogate.
#[inline(always)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) fn char_or_stand_in(code: u32) -> char {
    char::from_u32(code)
        .or_else(|| char::from_u32(OFFSET + code))
        .unwrap_or(char::REPLACEMENT_CHARACTER)
}

pub(super) fn is_stand_in(character: char) -> bool {
    STAND_INS.contains(&character)
}
