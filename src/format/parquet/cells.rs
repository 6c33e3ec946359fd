//! The values in a row.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type, UInt64Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, RecordBatch, downcast_dictionary_array,
    downcast_primitive_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, Fields, TimeUnit};

use crate::format::fields::{FieldSelector, FieldValues, PathMatch, ValueKind};
use crate::format::record::{Parsed, Problem, RecordSpan};

pub(in crate::format) fn for_each(
    rows: &RecordBatch,
    selector: &FieldSelector,
    limit: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let (mut wanted, mut values) = (Vec::new(), FieldValues::default());
    find_columns(
        rows.schema_ref().fields(),
        rows.columns(),
        selector,
        (u64::MAX, 0),
        &mut wanted,
    );
    for row in 0..rows.num_rows() {
        values.clear();
        for &(step, column) in &wanted {
            let start = values.bytes.len();
            let kind = append(column, row, &mut values.bytes, false);
            values.set(step, kind, start);
        }
        let found = if values.bytes.len() > limit {
            Parsed::Problem(Problem::too_large(limit))
        } else {
            Parsed::Record(&values)
        };
        visit(
            RecordSpan {
                range: row..row + 1,
                line: row as u32,
            },
            found,
        );
    }
    rows.num_rows() as u32
}

fn find_columns<'a>(
    fields: &Fields,
    columns: &'a [ArrayRef],
    selector: &FieldSelector,
    (active, offset): (u64, usize),
    wanted: &mut Vec<(PathMatch, &'a dyn Array)>,
) {
    for (field, column) in fields.iter().zip(columns) {
        let step = selector.step(active, offset, field.name().as_bytes());
        wanted.extend(step.is_wanted().then_some((step, &**column)));
        if let Some(inner) = column.as_struct_opt().filter(|_| step.inner != 0) {
            find_columns(
                inner.fields(),
                inner.columns(),
                selector,
                (step.inner, offset + field.name().len() + 1),
                wanted,
            );
        }
    }
}

/// Appends a string as it is, unless it `is_nested`, and anything else as JSON.
fn append(column: &dyn Array, row: usize, out: &mut Vec<u8>, is_nested: bool) -> ValueKind {
    if column.is_null(row) || *column.data_type() == DataType::Null {
        out.extend_from_slice(if is_nested { b"null" } else { b"" });
        return ValueKind::Null;
    }
    let text = match column.data_type() {
        DataType::Utf8 => column.as_string::<i32>().value(row).as_bytes(),
        DataType::LargeUtf8 => column.as_string::<i64>().value(row).as_bytes(),
        DataType::Utf8View => column.as_string_view().value(row).as_bytes(),
        DataType::Binary => column.as_binary::<i32>().value(row),
        DataType::LargeBinary => column.as_binary::<i64>().value(row),
        DataType::BinaryView => column.as_binary_view().value(row),
        DataType::FixedSizeBinary(_) => {
            let _ = write!(
                out,
                "\"{}\"",
                String::from_iter(
                    column
                        .as_fixed_size_binary()
                        .value(row)
                        .iter()
                        .map(|byte| format!("{byte:02x}"))
                )
            );
            return ValueKind::Json;
        }
        DataType::Dictionary(..) => downcast_dictionary_array!(
            column => return append(column.values(), column.keys().value(row).as_usize(), out, is_nested),
            _ => &[],
        ),
        _ => {
            append_json(column, row, out);
            return ValueKind::Json;
        }
    };
    if is_nested {
        let _ = serde_json::to_writer(out, &String::from_utf8_lossy(text));
    } else {
        out.extend_from_slice(text);
    }
    ValueKind::Text
}

fn append_json(column: &dyn Array, row: usize, out: &mut Vec<u8>) {
    let items = match column.data_type() {
        DataType::List(_) => column.as_list::<i32>().value(row),
        DataType::LargeList(_) => column.as_list::<i64>().value(row),
        DataType::FixedSizeList(..) => column.as_fixed_size_list().value(row),
        DataType::Struct(fields) => {
            out.push(b'{');
            for (position, (field, inner)) in
                fields.iter().zip(column.as_struct().columns()).enumerate()
            {
                let _ = write!(
                    out,
                    "{}{}:",
                    if position == 0 { "" } else { "," },
                    serde_json::Value::from(field.name().as_str())
                );
                append(inner, row, out, true);
            }
            return out.push(b'}');
        }
        _ => return out.extend_from_slice(scalar(column, row).as_bytes()),
    };
    out.push(b'[');
    for item in 0..items.len() {
        out.extend((item > 0).then_some(b','));
        append(&items, item, out, true);
    }
    out.push(b']');
}

/// Times become seconds.
fn scalar(column: &dyn Array, row: usize) -> String {
    fn whole<T: ArrowPrimitiveType>(column: &PrimitiveArray<T>, row: usize) -> Option<i64> {
        column.value(row).to_i64()
    }
    let whole = downcast_primitive_array!(column => whole(column, row), _ => None);
    let seconds = |per_second: f64| whole.map(|count| (count as f64 / per_second).to_string());
    let written = match column.data_type() {
        DataType::Boolean => Some(column.as_boolean().value(row).to_string()),
        DataType::UInt64 => Some(column.as_primitive::<UInt64Type>().value(row).to_string()),
        DataType::Float16 => Some(
            column
                .as_primitive::<Float16Type>()
                .value(row)
                .to_f32()
                .to_string(),
        ),
        DataType::Float32 => Some(column.as_primitive::<Float32Type>().value(row).to_string()),
        DataType::Float64 => Some(column.as_primitive::<Float64Type>().value(row).to_string()),
        DataType::Date32 => whole.map(|days| (days * 86_400).to_string()),
        DataType::Date64 | DataType::Timestamp(TimeUnit::Millisecond, _) => seconds(1e3),
        DataType::Timestamp(TimeUnit::Microsecond, _) => seconds(1e6),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => seconds(1e9),
        _ => whole.map(|number| number.to_string()),
    };
    written.unwrap_or_else(|| format!("({})", column.data_type()))
}
