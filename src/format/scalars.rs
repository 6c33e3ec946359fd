//! Writes the numbers and times of Parquet and Arrow as JSON, so that the code that interprets
//! values needs to know nothing of their types. Different values never give the same bytes.

use std::fmt::Display;
use std::io::Write;

use half::f16;

pub(super) const SECONDS_PER_DAY: i64 = 86_400;
pub(super) const NANOSECOND_DIGITS: u32 = 9;
/// A longer decimal is written in hexadecimal, since converting takes quadratic time.
const MAX_DECIMAL_BYTES: usize = 64;
/// With more digits after the point, a decimal is written with an exponent.
const MAX_FRACTION_DIGITS: u32 = 100;

/// What a column's stored values stand for, where their own type does not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    AsStored,
    Unsigned,
    HalfFloat,
    /// Days since 1970.
    Date,
    /// Seconds since 1970, with this many digits after the point.
    Timestamp {
        digits: u32,
    },
    Decimal {
        digits: u32,
    },
}

pub(super) fn append(value: impl Display, out: &mut Vec<u8>) {
    write!(out, "{value}").expect("writing to memory cannot fail");
}

pub(super) fn append_integer(stored: i128, meaning: Meaning, out: &mut Vec<u8>) {
    let with_point = |digits| with_point(stored < 0, &stored.unsigned_abs().to_string(), digits);
    match meaning {
        Meaning::Date => append(stored * i128::from(SECONDS_PER_DAY), out),
        Meaning::Decimal { digits } => append(with_point(digits), out),
        Meaning::Timestamp { digits: 0 } => append(stored, out),
        Meaning::Timestamp { digits } => {
            append(
                with_point(digits)
                    .trim_end_matches('0')
                    .trim_end_matches('.'),
                out,
            );
        }
        Meaning::AsStored | Meaning::Unsigned | Meaning::HalfFloat => append(stored, out),
    }
}

/// A decimal is big-endian here, and a half float little-endian.
pub(super) fn append_bytes(bytes: &[u8], meaning: Meaning, out: &mut Vec<u8>) {
    match (meaning, bytes) {
        (Meaning::HalfFloat, &[low, high]) => append(f16::from_le_bytes([low, high]).to_f32(), out),
        (Meaning::Decimal { digits }, [first, ..]) if bytes.len() <= MAX_DECIMAL_BYTES => {
            let is_negative = first.cast_signed() < 0;
            append(
                with_point(is_negative, &magnitude(bytes, is_negative), digits),
                out,
            );
        }
        // These are UUIDs, hashes and intervals, not text.
        _ => {
            out.push(b'"');
            for byte in bytes {
                append(format_args!("{byte:02x}"), out);
            }
            out.push(b'"');
        }
    }
}

/// The decimal digits of a big-endian number in two's complement, without its sign.
fn magnitude(bytes: &[u8], is_negative: bool) -> String {
    // The lowest digit comes first.
    let mut digits = vec![0u8];
    let mut multiply_and_add = |factor: u32, addend: u32| {
        let mut carry = addend;
        for digit in &mut digits {
            carry += u32::from(*digit) * factor;
            *digit = (carry % 10) as u8;
            carry /= 10;
        }
        while carry > 0 {
            digits.push((carry % 10) as u8);
            carry /= 10;
        }
    };
    for &byte in bytes {
        multiply_and_add(256, u32::from(if is_negative { !byte } else { byte }));
    }
    multiply_and_add(1, u32::from(is_negative));
    digits
        .iter()
        .rev()
        .map(|digit| char::from(b'0' + digit))
        .collect()
}

/// The number whose last `digits` of `magnitude` are after the point.
fn with_point(is_negative: bool, magnitude: &str, digits: u32) -> String {
    let sign = if is_negative { "-" } else { "" };
    if digits == 0 {
        return format!("{sign}{magnitude}");
    }
    if digits > MAX_FRACTION_DIGITS {
        return format!("{sign}{magnitude}e-{digits}");
    }
    let digits = digits as usize;
    let padded = format!("{magnitude:0>width$}", width = digits + 1);
    let (whole, fraction) = padded.split_at(padded.len() - digits);
    format!("{sign}{whole}.{fraction}")
}
