//! Writes one stored value as a field value. Different values never give the same bytes.
//!
//! Strings stay as they are and all else becomes JSON, so that the code that interprets values
//! needs to know nothing of Parquet's types.

use std::fmt::Display;
use std::io::Write;

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::Type;

use super::cells::Values;

const SECONDS_PER_DAY: i64 = 86_400;
const NANOSECOND_DIGITS: u32 = 9;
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

impl Meaning {
    pub(super) fn of(leaf: &Type) -> Self {
        let info = leaf.get_basic_info();
        match (info.converted_type(), info.logical_type_ref()) {
            (ConvertedType::DECIMAL, _) => Self::Decimal {
                digits: leaf.get_scale().max(0) as u32,
            },
            (ConvertedType::DATE, _) => Self::Date,
            (ConvertedType::UINT_32 | ConvertedType::UINT_64, _) => Self::Unsigned,
            (ConvertedType::TIMESTAMP_MILLIS, _) => Self::Timestamp { digits: 3 },
            (ConvertedType::TIMESTAMP_MICROS, _) => Self::Timestamp { digits: 6 },
            (_, Some(LogicalType::Timestamp(timestamp))) => Self::Timestamp {
                digits: match timestamp.unit {
                    TimeUnit::MILLIS => 3,
                    TimeUnit::MICROS => 6,
                    TimeUnit::NANOS => NANOSECOND_DIGITS,
                },
            },
            (_, Some(LogicalType::Float16)) => Self::HalfFloat,
            _ => Self::AsStored,
        }
    }
}

/// The bytes of a value, if it is a string. Some writers store text as plain binary.
#[inline]
pub(super) fn string(values: &Values, index: usize, meaning: Meaning) -> Option<&[u8]> {
    match (values, meaning) {
        (Values::Bytes(all), Meaning::AsStored) => Some(all[index].data()),
        _ => None,
    }
}

/// Appends a value that is no string.
pub(super) fn append_json(values: &Values, index: usize, meaning: Meaning, out: &mut Vec<u8>) {
    match values {
        Values::Bool(all) => append(all[index], out),
        Values::Float(all) => append(all[index], out),
        Values::Double(all) => append(all[index], out),
        Values::Int32(all) if meaning == Meaning::Unsigned => {
            append(all[index].cast_unsigned(), out)
        }
        Values::Int64(all) if meaning == Meaning::Unsigned => {
            append(all[index].cast_unsigned(), out)
        }
        Values::Int32(all) => append_integer(all[index].into(), meaning, out),
        Values::Int64(all) => append_integer(all[index].into(), meaning, out),
        Values::Int96(all) => {
            let meaning = Meaning::Timestamp {
                digits: NANOSECOND_DIGITS,
            };
            append_integer(nanoseconds(&all[index]), meaning, out);
        }
        Values::Bytes(all) => append_bytes(all[index].data(), meaning, out),
        Values::FixedBytes(all) => append_bytes(all[index].data(), meaning, out),
    }
}

fn append(value: impl Display, out: &mut Vec<u8>) {
    write!(out, "{value}").expect("writing to memory cannot fail");
}

fn append_integer(stored: i128, meaning: Meaning, out: &mut Vec<u8>) {
    let with_point = |digits| with_point(stored < 0, &stored.unsigned_abs().to_string(), digits);
    match meaning {
        Meaning::Date => append(stored * i128::from(SECONDS_PER_DAY), out),
        Meaning::Decimal { digits } => append(with_point(digits), out),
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

/// The old form of a timestamp is the nanoseconds within a day, and then a Julian day.
fn nanoseconds(timestamp: &Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    const NANOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * 1_000_000_000;

    let words = timestamp.data();
    let within_day = (u64::from(words[1]) << 32 | u64::from(words[0])).cast_signed();
    let days = i128::from(words[2].cast_signed()) - JULIAN_DAY_OF_1970;
    days * NANOSECONDS_PER_DAY + i128::from(within_day)
}

fn append_bytes(bytes: &[u8], meaning: Meaning, out: &mut Vec<u8>) {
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
