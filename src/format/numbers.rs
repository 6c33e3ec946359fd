//! Parses the vectors and ready-made sketches that a field can hold, and writes sketches as hex.
//!
//! A sketch is a fixed number of *symbols* of a few bits each. It is written either as a list of
//! its symbols or *packed*: all their bits in a row, with the first symbol highest. Packed bits are
//! padded with leading zeros to a whole number of hexadecimal digits.

use crate::failure::excerpt;
use crate::{Shape, Sketch};

const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";
const BITS_PER_DIGIT: usize = 4;
const DIGIT_MASK: u32 = 0xF;

/// How the digits of a packed sketch are to be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notation {
    /// As in a JSON number.
    Decimal,
    /// As in a string.
    Hex,
}

/// Replaces `vector` with the numbers in `text`, which is a JSON array or numbers between spaces.
pub(crate) fn parse_vector(text: &str, vector: &mut Vec<f32>) -> Result<(), String> {
    vector.clear();
    for item in list_items(text) {
        let Ok(number) = item.parse() else {
            let found = excerpt(item.as_bytes());
            return Err(format!("the vector holds {found}, not a number"));
        };
        vector.push(number);
    }
    Ok(())
}

/// Parses a sketch that is a list of symbols or is packed. Returns `None` if the text is blank.
pub(crate) fn parse_sketch(
    text: &str,
    notation: Notation,
    shape: Shape,
) -> Result<Option<Sketch>, String> {
    let text = text.trim();
    if text.is_empty() {
        return Ok(None);
    }
    let symbols = if text.starts_with('[') {
        parse_symbol_list(text, shape)?
    } else {
        parse_packed_symbols(text, notation, shape)?
    };
    if symbols.len() != shape.symbols() {
        let finding = format!("has {} symbols", symbols.len());
        return Err(mismatch_message(&finding, shape));
    }
    let sketch = Sketch::new(&symbols, shape.bits()).map_err(|error| error.to_string())?;
    Ok(Some(sketch))
}

/// Appends the sketch in `words` as packed hexadecimal digits, which [`parse_sketch`] reads.
pub(crate) fn write_hex(shape: Shape, words: &[u64], out: &mut Vec<u8>) {
    // The lowest `pending_len` bits of `pending` have yet to be written. The padding comes first.
    let mut pending = 0u32;
    let mut pending_len = padding_bits(shape);
    for position in 0..shape.symbols() {
        pending = (pending << shape.bits()) | u32::from(shape.symbol(words, position));
        pending_len += shape.bits() as usize;
        while pending_len >= BITS_PER_DIGIT {
            pending_len -= BITS_PER_DIGIT;
            let digit = (pending >> pending_len) & DIGIT_MASK;
            out.push(HEX_DIGITS[digit as usize]);
        }
    }
}

/// The items between commas or white space, without any brackets around the list.
fn list_items(text: &str) -> impl Iterator<Item = &str> {
    let inside = text.trim().trim_start_matches('[').trim_end_matches(']');
    inside
        .split(|character: char| character == ',' || character.is_ascii_whitespace())
        .filter(|item| !item.is_empty())
}

fn parse_symbol_list(text: &str, shape: Shape) -> Result<Vec<u8>, String> {
    let mut symbols = Vec::new();
    for item in list_items(text) {
        let Ok(symbol) = item.parse::<u8>() else {
            let finding = format!("holds {}", excerpt(item.as_bytes()));
            return Err(mismatch_message(&finding, shape));
        };
        symbols.push(symbol);
    }
    Ok(symbols)
}

fn parse_packed_symbols(text: &str, notation: Notation, shape: Shape) -> Result<Vec<u8>, String> {
    let digits = match notation {
        Notation::Decimal => decimal_to_hex_digits(text, shape),
        Notation::Hex => parse_hex_digits(text.trim_start_matches("0x")),
    };
    let Some(digits) = digits else {
        let finding = format!("is {}", excerpt(text.as_bytes()));
        return Err(mismatch_message(&finding, shape));
    };
    if digits.len() != digit_count(shape) {
        let finding = format!("has {} bits", BITS_PER_DIGIT * digits.len());
        return Err(mismatch_message(&finding, shape));
    }
    Ok(unpack_symbols(&digits, shape))
}

/// The value of each hexadecimal digit, or `None` if `text` holds anything else.
fn parse_hex_digits(text: &str) -> Option<Vec<u32>> {
    text.chars().map(|digit| digit.to_digit(16)).collect()
}

/// The hexadecimal digits of a decimal number, or `None` if it does not fit the shape's bits.
fn decimal_to_hex_digits(text: &str, shape: Shape) -> Option<Vec<u32>> {
    let number = match text.parse::<u128>() {
        Ok(number) => number,
        // Databases without unsigned numbers store a 64-bit hash as a signed one.
        Err(_) => u128::from(text.parse::<i64>().ok()?.cast_unsigned()),
    };
    let excess_bits = number.checked_shr(total_bits(shape) as u32).unwrap_or(0);
    if excess_bits != 0 {
        return None;
    }
    let width = digit_count(shape);
    parse_hex_digits(&format!("{number:0width$x}"))
}

/// Regroups the bits of the digits into symbols. The padding is ignored.
fn unpack_symbols(digits: &[u32], shape: Shape) -> Vec<u8> {
    let mut symbols = Vec::with_capacity(shape.symbols());
    let mut bit_position = padding_bits(shape);
    for _ in 0..shape.symbols() {
        let mut symbol = 0;
        for _ in 0..shape.bits() {
            symbol = (symbol << 1) | bit_at(digits, bit_position);
            bit_position += 1;
        }
        symbols.push(symbol);
    }
    symbols
}

/// The bit at `position`, counted from the highest bit of the first digit.
fn bit_at(digits: &[u32], position: usize) -> u8 {
    let digit = digits[position / BITS_PER_DIGIT];
    let shift = BITS_PER_DIGIT - 1 - position % BITS_PER_DIGIT;
    ((digit >> shift) & 1) as u8
}

fn total_bits(shape: Shape) -> usize {
    shape.symbols() * shape.bits() as usize
}

fn digit_count(shape: Shape) -> usize {
    total_bits(shape).div_ceil(BITS_PER_DIGIT)
}

fn padding_bits(shape: Shape) -> usize {
    digit_count(shape) * BITS_PER_DIGIT - total_bits(shape)
}

/// `finding` continues the words "the sketch", as in "has 12 bits".
fn mismatch_message(finding: &str, shape: Shape) -> String {
    format!("the sketch {finding}, and {shape} are expected; set --sketch-len and --bits")
}
