//! Writes one stored value as a field value. Strings stay as they are, and all else becomes JSON.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::Type;

use super::cells::Values;
use crate::format::scalars::{
    Meaning, NANOSECOND_DIGITS, SECONDS_PER_DAY, append, append_bytes, append_integer,
};

pub(super) fn meaning_of(leaf: &Type) -> Meaning {
    let info = leaf.get_basic_info();
    match (info.converted_type(), info.logical_type_ref()) {
        (ConvertedType::DECIMAL, _) => Meaning::Decimal {
            digits: leaf.get_scale().max(0) as u32,
        },
        (ConvertedType::DATE, _) => Meaning::Date,
        (ConvertedType::UINT_32 | ConvertedType::UINT_64, _) => Meaning::Unsigned,
        (ConvertedType::TIMESTAMP_MILLIS, _) => Meaning::Timestamp { digits: 3 },
        (ConvertedType::TIMESTAMP_MICROS, _) => Meaning::Timestamp { digits: 6 },
        (_, Some(LogicalType::Timestamp(timestamp))) => Meaning::Timestamp {
            digits: match timestamp.unit {
                TimeUnit::MILLIS => 3,
                TimeUnit::MICROS => 6,
                TimeUnit::NANOS => NANOSECOND_DIGITS,
            },
        },
        (_, Some(LogicalType::Float16)) => Meaning::HalfFloat,
        _ => Meaning::AsStored,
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

/// The old form of a timestamp is the nanoseconds within a day, and then a Julian day.
fn nanoseconds(timestamp: &Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    const NANOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * 1_000_000_000;

    let words = timestamp.data();
    let within_day = (u64::from(words[1]) << 32 | u64::from(words[0])).cast_signed();
    let days = i128::from(words[2].cast_signed()) - JULIAN_DAY_OF_1970;
    days * NANOSECONDS_PER_DAY + i128::from(within_day)
}
