//! Vectors and sketches, as they are written in a field.

use crate::failure::excerpt;
use crate::{Shape, Sketch};

fn items(text: &str) -> impl Iterator<Item = &str> {
    let inside = text.trim().trim_start_matches('[').trim_end_matches(']');
    inside
        .split(|letter: char| letter == ',' || letter.is_ascii_whitespace())
        .filter(|item| !item.is_empty())
}

/// A JSON array, or numbers between spaces.
pub(crate) fn parse_vector(text: &str, vector: &mut Vec<f32>) -> Result<(), String> {
    vector.clear();
    for item in items(text) {
        vector.push(item.parse().map_err(|_| {
            format!(
                "the vector holds {}, not a number",
                excerpt(item.as_bytes())
            )
        })?);
    }
    Ok(())
}

/// How the digits of a ready sketch are meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notation {
    /// They were a JSON number, so they are decimal.
    Number,
    /// They were a string, so they are hex.
    String,
}

/// A list of symbols; or all their bits, the first highest, as hex or as one number. `None` if
/// the text is blank.
pub(crate) fn parse_sketch(
    text: &str,
    notation: Notation,
    shape: Shape,
) -> Result<Option<Sketch>, String> {
    let (text, width) = (text.trim(), shape.bits() as usize);
    let total = shape.symbols() * width;
    let wrong = |found: String| {
        format!("the sketch {found}, and {shape} are expected; set --sketch-len and --bits")
    };
    let symbols: Vec<u8> = if text.is_empty() {
        return Ok(None);
    } else if text.starts_with('[') {
        items(text)
            .map(|item| {
                item.parse()
                    .map_err(|_| wrong(format!("holds {}", excerpt(item.as_bytes()))))
            })
            .collect::<Result<_, _>>()?
    } else {
        let digits = if notation == Notation::Number {
            number_as_hex(text, total)
        } else {
            Some(text.trim_start_matches("0x").to_owned())
        };
        let digits = digits.and_then(|digits| {
            digits
                .chars()
                .map(|digit| digit.to_digit(16))
                .collect::<Option<Vec<_>>>()
        });
        let digits = digits.ok_or_else(|| wrong(format!("is {}", excerpt(text.as_bytes()))))?;
        if digits.len() != total.div_ceil(4) {
            return Err(wrong(format!("has {} bits", 4 * digits.len())));
        }
        let bits: Vec<u8> = (4 * digits.len() - total..4 * digits.len())
            .map(|bit| (digits[bit / 4] >> (3 - bit % 4) & 1) as u8)
            .collect();
        bits.chunks(width)
            .map(|bits| bits.iter().fold(0, |symbol, bit| symbol << 1 | bit))
            .collect()
    };
    if symbols.len() != shape.symbols() {
        return Err(wrong(format!("has {} symbols", symbols.len())));
    }
    Sketch::new(&symbols, shape.bits())
        .map(Some)
        .map_err(|error| error.to_string())
}

/// Databases without unsigned numbers store a 64-bit hash as a signed one.
fn number_as_hex(text: &str, bits: usize) -> Option<String> {
    let number = text
        .parse::<u128>()
        .ok()
        .or_else(|| Some(u128::from(text.parse::<i64>().ok()? as u64)))?;
    (number.checked_shr(bits as u32).unwrap_or(0) == 0)
        .then(|| format!("{number:0digits$x}", digits = bits.div_ceil(4)))
}

/// In the form that [`parse_sketch`] reads.
pub(crate) fn write_hex(shape: Shape, words: &[u64], out: &mut Vec<u8>) {
    let total = shape.symbols() * shape.bits() as usize;
    let (mut pending, mut len) = (0u32, (total.next_multiple_of(4) - total) as u32);
    for position in 0..shape.symbols() {
        (pending, len) = (
            pending << shape.bits() | u32::from(shape.symbol(words, position)),
            len + shape.bits(),
        );
        while len >= 4 {
            len -= 4;
            out.push(b"0123456789abcdef"[(pending >> len & 15) as usize]);
        }
    }
}
