//! Writes a *cell*, the value of one column in one row, as a field value.
//!
//! Strings stay as they are and all else becomes JSON, so that the code that interprets values
//! needs to know nothing of Arrow's types.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type, UInt64Type};
use arrow_array::{
    Array, ArrowPrimitiveType, PrimitiveArray, StructArray, downcast_dictionary_array,
    downcast_primitive_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, TimeUnit};

use crate::format::fields::ValueKind;

const SECONDS_PER_DAY: i64 = 86_400;
const MILLIS_PER_SECOND: f64 = 1e3;
const MICROS_PER_SECOND: f64 = 1e6;
const NANOS_PER_SECOND: f64 = 1e9;
const CANNOT_FAIL: &str = "writing to memory cannot fail";

/// Where a cell is written, which decides how nulls and strings look.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    /// It is a whole field value, so a null is empty and a string is bare.
    TopLevel,
    /// It is part of a list or struct, so it has to be JSON.
    InsideJson,
}

/// Appends a cell as a field value, and returns the kind of that value.
pub(super) fn append_cell(column: &dyn Array, row: usize, out: &mut Vec<u8>) -> ValueKind {
    append_value(column, row, Nesting::TopLevel, out)
}

fn append_value(column: &dyn Array, row: usize, nesting: Nesting, out: &mut Vec<u8>) -> ValueKind {
    if column.is_null(row) || *column.data_type() == DataType::Null {
        if nesting == Nesting::InsideJson {
            out.extend_from_slice(b"null");
        }
        return ValueKind::Null;
    }
    if let Some(string) = string_cell(column, row) {
        match nesting {
            Nesting::TopLevel => out.extend_from_slice(string),
            Nesting::InsideJson => append_json_string(&String::from_utf8_lossy(string), out),
        }
        return ValueKind::Text;
    }
    downcast_dictionary_array!(
        column => {
            let key = column.keys().value(row).as_usize();
            append_value(column.values(), key, nesting, out)
        },
        _ => {
            append_json(column, row, out);
            ValueKind::Json
        },
    )
}

/// The bytes of a cell, if its column holds strings. Some writers store text as binary.
fn string_cell(column: &dyn Array, row: usize) -> Option<&[u8]> {
    match column.data_type() {
        DataType::Utf8 => Some(column.as_string::<i32>().value(row).as_bytes()),
        DataType::LargeUtf8 => Some(column.as_string::<i64>().value(row).as_bytes()),
        DataType::Utf8View => Some(column.as_string_view().value(row).as_bytes()),
        DataType::Binary => Some(column.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Some(column.as_binary::<i64>().value(row)),
        DataType::BinaryView => Some(column.as_binary_view().value(row)),
        _ => None,
    }
}

/// Appends a cell that is neither null nor a string.
fn append_json(column: &dyn Array, row: usize, out: &mut Vec<u8>) {
    match column.data_type() {
        DataType::List(_) => append_list(&column.as_list::<i32>().value(row), out),
        DataType::LargeList(_) => append_list(&column.as_list::<i64>().value(row), out),
        DataType::FixedSizeList(..) => append_list(&column.as_fixed_size_list().value(row), out),
        DataType::Struct(_) => append_struct(column.as_struct(), row, out),
        // These are UUIDs and hashes, not text.
        DataType::FixedSizeBinary(_) => append_hex(column.as_fixed_size_binary().value(row), out),
        data_type => match scalar_text(column, row) {
            Some(text) => out.extend_from_slice(text.as_bytes()),
            // The name of the type stands in for a value that cannot be written.
            None => write!(out, "({data_type})").expect(CANNOT_FAIL),
        },
    }
}

fn append_json_string(string: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, string).expect(CANNOT_FAIL);
}

/// Appends bytes as a JSON string of hexadecimal digits.
fn append_hex(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for byte in bytes {
        write!(out, "{byte:02x}").expect(CANNOT_FAIL);
    }
    out.push(b'"');
}

fn append_list(items: &dyn Array, out: &mut Vec<u8>) {
    out.push(b'[');
    for position in 0..items.len() {
        if position > 0 {
            out.push(b',');
        }
        append_value(items, position, Nesting::InsideJson, out);
    }
    out.push(b']');
}

fn append_struct(column: &StructArray, row: usize, out: &mut Vec<u8>) {
    out.push(b'{');
    for (position, field) in column.fields().iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        append_json_string(field.name(), out);
        out.push(b':');
        append_value(column.column(position), row, Nesting::InsideJson, out);
    }
    out.push(b'}');
}

/// A boolean or a number as text. Dates and timestamps become seconds since 1970.
fn scalar_text(column: &dyn Array, row: usize) -> Option<String> {
    let seconds = |units_per_second: f64| {
        let units = integer_cell(column, row)?;
        Some((units as f64 / units_per_second).to_string())
    };
    let text = match column.data_type() {
        DataType::Boolean => column.as_boolean().value(row).to_string(),
        DataType::UInt64 => column.as_primitive::<UInt64Type>().value(row).to_string(),
        DataType::Float16 => {
            let half = column.as_primitive::<Float16Type>().value(row);
            half.to_f32().to_string()
        }
        DataType::Float32 => column.as_primitive::<Float32Type>().value(row).to_string(),
        DataType::Float64 => column.as_primitive::<Float64Type>().value(row).to_string(),
        DataType::Date32 => (integer_cell(column, row)? * SECONDS_PER_DAY).to_string(),
        DataType::Date64 => seconds(MILLIS_PER_SECOND)?,
        DataType::Timestamp(TimeUnit::Millisecond, _) => seconds(MILLIS_PER_SECOND)?,
        DataType::Timestamp(TimeUnit::Microsecond, _) => seconds(MICROS_PER_SECOND)?,
        DataType::Timestamp(TimeUnit::Nanosecond, _) => seconds(NANOS_PER_SECOND)?,
        _ => integer_cell(column, row)?.to_string(),
    };
    Some(text)
}

/// The integer that a cell is stored as, if there is one and it fits an `i64`.
fn integer_cell(column: &dyn Array, row: usize) -> Option<i64> {
    fn to_i64<Type: ArrowPrimitiveType>(column: &PrimitiveArray<Type>, row: usize) -> Option<i64> {
        column.value(row).to_i64()
    }
    downcast_primitive_array!(column => to_i64(column, row), _ => None)
}
