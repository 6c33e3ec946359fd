//! Decodes `\uXXXX` escapes. Some writers use them for every character outside ASCII, so they can
//! make up most of a file.
//!
//! An escape holds one UTF-16 code unit. A character beyond U+FFFF takes two, a high surrogate and
//! then a low one.

use std::ops::Range;

use crate::text::char_or_stand_in;

const ESCAPE_LEN: usize = br"\uXXXX".len();
const HIGH_SURROGATES: Range<u32> = 0xD800..0xDC00;
const LOW_SURROGATES: Range<u32> = 0xDC00..0xE000;
/// Each surrogate carries this many bits of its character.
const SURROGATE_BITS: u32 = 10;
/// The first character that takes two surrogates.
const FIRST_PAIRED: u32 = 0x1_0000;
const MAX_UTF8_LEN: usize = 4;

/// The value of each hexadecimal digit. Other bytes have all bits set, which makes any code unit
/// with such a byte too large, so one check covers its four digits.
static HEX_VALUES: [u32; 256] = {
    let mut table = [u32::MAX; 256];
    let mut value = 0;
    while value < 16 {
        table[b"0123456789abcdef"[value] as usize] = value as u32;
        table[b"0123456789ABCDEF"[value] as usize] = value as u32;
        value += 1;
    }
    table
};

/// Decodes the run of escapes that `json` starts with into `text`, and returns the number of bytes
/// read. A lone surrogate becomes its stand-in.
#[inline(always)]
pub(super) fn decode_unicode_escapes(json: &[u8], text: &mut Vec<u8>) -> usize {
    let mut read = 0;
    while let Some(mut code) = leading_code_unit(&json[read..]) {
        read += ESCAPE_LEN;
        if HIGH_SURROGATES.contains(&code)
            && let Some(low) = leading_code_unit(&json[read..])
            && LOW_SURROGATES.contains(&low)
        {
            code = join_surrogates(code, low);
            read += ESCAPE_LEN;
        }
        let character = char_or_stand_in(code);
        push_utf8(character, text);
        // Taking the space between two escaped words here saves a return to the string kernel.
        if json.get(read) == Some(&b' ') {
            text.push(b' ');
            read += 1;
        }
    }
    read
}

/// The code unit of the escape that `json` starts with, if it starts with a valid one.
#[inline(always)]
fn leading_code_unit(json: &[u8]) -> Option<u32> {
    let [b'\\', b'u', first, second, third, fourth, ..] = *json else {
        return None;
    };
    let mut unit = 0;
    for digit in [first, second, third, fourth] {
        unit = (unit << 4) | HEX_VALUES[usize::from(digit)];
    }
    if unit > u32::from(u16::MAX) {
        return None;
    }
    Some(unit)
}

#[inline(always)]
fn join_surrogates(high: u32, low: u32) -> u32 {
    let high_bits = high - HIGH_SURROGATES.start;
    let low_bits = low - LOW_SURROGATES.start;
    FIRST_PAIRED + ((high_bits << SURROGATE_BITS) | low_bits)
}

#[inline(always)]
fn push_utf8(character: char, text: &mut Vec<u8>) {
    let mut bytes = [0; MAX_UTF8_LEN];
    let len = character.encode_utf8(&mut bytes).len();
    // A copy of a fixed size is a single store, whereas one of `len` bytes would call `memcpy`.
    text.extend_from_slice(&bytes);
    text.truncate(text.len() - MAX_UTF8_LEN + len);
}
