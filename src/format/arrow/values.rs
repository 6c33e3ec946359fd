//! Writes one cell of any type as a field value. Strings stay as they are, and all else becomes
//! JSON, just as for Parquet.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type};
use arrow_array::{Array, GenericListViewArray, OffsetSizeTrait, downcast_primitive_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, TimeUnit};

use crate::format::fields::ValueKind;
use crate::format::json::{append_key, append_string, close};
use crate::format::scalars::{Meaning, NANOSECOND_DIGITS, append, append_bytes, append_integer};

/// A value has grown past its limit. Lists may share their items, so it can outgrow its batch.
pub(super) struct TooLarge;

/// A place in a column that holds a value itself.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    column: &'a dyn Array,
    row: usize,
}

impl<'a> Cell<'a> {
    /// Follows dictionaries, runs and unions to the value. `None` if that is null.
    pub(super) fn at(column: &'a dyn Array, row: usize) -> Option<Self> {
        if column.is_null(row) {
            return None;
        }
        match column.data_type() {
            DataType::Null => None,
            DataType::Dictionary(..) => {
                let dictionary = column.as_any_dictionary();
                let key = Self::at(dictionary.keys(), row)?.integer();
                Self::at(dictionary.values(), key as usize)
            }
            DataType::RunEndEncoded(run_ends, _) => {
                let run = match run_ends.data_type() {
                    DataType::Int16 => column.as_run::<Int16Type>().get_physical_index(row),
                    DataType::Int32 => column.as_run::<Int32Type>().get_physical_index(row),
                    _ => column.as_run::<Int64Type>().get_physical_index(row),
                };
                Self::at(column.as_any_ree().values(), run)
            }
            DataType::Union(..) => {
                let union = column.as_union();
                Self::at(union.child(union.type_id(row)), union.value_offset(row))
            }
            _ => Some(Self { column, row }),
        }
    }

    /// Appends a whole field value.
    pub(super) fn append_value(
        self,
        max_size: usize,
        out: &mut Vec<u8>,
    ) -> Result<ValueKind, TooLarge> {
        if let Some(string) = self.string() {
            out.extend_from_slice(string);
            return Ok(ValueKind::Text);
        }
        append_json(Some(self), max_size, out)?;
        Ok(ValueKind::Json)
    }

    /// Some writers store text as plain binary.
    fn string(self) -> Option<&'a [u8]> {
        let Self { column, row } = self;
        Some(match column.data_type() {
            DataType::Utf8 => column.as_string::<i32>().value(row).as_bytes(),
            DataType::LargeUtf8 => column.as_string::<i64>().value(row).as_bytes(),
            DataType::Utf8View => column.as_string_view().value(row).as_bytes(),
            DataType::Binary => column.as_binary::<i32>().value(row),
            DataType::LargeBinary => column.as_binary::<i64>().value(row),
            DataType::BinaryView => column.as_binary_view().value(row),
            _ => return None,
        })
    }

    /// If it is a list of any kind, the column that has its items, and their rows in that.
    fn items(self) -> Option<(&'a dyn Array, Range<usize>)> {
        let Self { column, row } = self;
        Some(match column.data_type() {
            DataType::List(_) => {
                let lists = column.as_list::<i32>();
                (lists.values(), between(lists.value_offsets(), row))
            }
            DataType::LargeList(_) => {
                let lists = column.as_list::<i64>();
                (lists.values(), between(lists.value_offsets(), row))
            }
            DataType::ListView(_) => viewed_items(column.as_list_view::<i32>(), row),
            DataType::LargeListView(_) => viewed_items(column.as_list_view::<i64>(), row),
            DataType::FixedSizeList(_, len) => {
                let len = *len as usize;
                (
                    column.as_fixed_size_list().values(),
                    row * len..(row + 1) * len,
                )
            }
            _ => return None,
        })
    }

    /// The bytes of a value of a fixed size. Those of a number are little-endian.
    fn fixed_bytes(self) -> &'a [u8] {
        let Self { column, row } = self;
        let all: &[u8] = downcast_primitive_array!(
            column => column.values().inner(),
            _ => return column.as_fixed_size_binary().value(row)
        );
        let width = all.len() / column.len();
        &all[row * width..][..width]
    }

    fn integer(self) -> i128 {
        let bytes = self.fixed_bytes();
        let is_signed = !self.column.data_type().is_unsigned_integer();
        let is_negative = is_signed && bytes.last().is_some_and(|top| top.cast_signed() < 0);
        let mut extended = [if is_negative { u8::MAX } else { 0 }; 16];
        extended[..bytes.len()].copy_from_slice(bytes);
        i128::from_le_bytes(extended)
    }

    fn append_scalar(self, out: &mut Vec<u8>) {
        let timestamp = |digits| Meaning::Timestamp { digits };
        let meaning = match self.column.data_type() {
            DataType::Boolean => return append(self.column.as_boolean().value(self.row), out),
            DataType::Float16 => return append_bytes(self.fixed_bytes(), Meaning::HalfFloat, out),
            DataType::Float32 => return append(f32::from_bits(self.integer() as u32), out),
            DataType::Float64 => return append(f64::from_bits(self.integer() as u64), out),
            DataType::FixedSizeBinary(_) => {
                return append_bytes(self.fixed_bytes(), Meaning::AsStored, out);
            }
            DataType::Decimal32(_, scale)
            | DataType::Decimal64(_, scale)
            | DataType::Decimal128(_, scale)
            | DataType::Decimal256(_, scale) => {
                let big_endian: Vec<u8> = self.fixed_bytes().iter().rev().copied().collect();
                let digits = (*scale).max(0) as u32;
                return append_bytes(&big_endian, Meaning::Decimal { digits }, out);
            }
            DataType::Date32 => Meaning::Date,
            DataType::Timestamp(TimeUnit::Second, _) => timestamp(0),
            DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => timestamp(3),
            DataType::Timestamp(TimeUnit::Microsecond, _) => timestamp(6),
            DataType::Timestamp(TimeUnit::Nanosecond, _) => timestamp(NANOSECOND_DIGITS),
            _ => Meaning::AsStored,
        };
        append_integer(self.integer(), meaning, out);
    }
}

fn between(offsets: &[impl ArrowNativeType], row: usize) -> Range<usize> {
    offsets[row].as_usize()..offsets[row + 1].as_usize()
}

fn viewed_items(
    lists: &GenericListViewArray<impl OffsetSizeTrait>,
    row: usize,
) -> (&dyn Array, Range<usize>) {
    let start = lists.value_offset(row).as_usize();
    (
        lists.values(),
        start..start + lists.value_size(row).as_usize(),
    )
}

fn append_json(cell: Option<Cell>, max_size: usize, out: &mut Vec<u8>) -> Result<(), TooLarge> {
    if out.len() > max_size {
        return Err(TooLarge);
    }
    let Some(cell) = cell else {
        out.extend_from_slice(b"null");
        return Ok(());
    };
    if let Some(string) = cell.string() {
        append_string(string, out);
    } else if let Some((items, rows)) = cell.items() {
        out.push(b'[');
        for row in rows {
            append_json(Cell::at(items, row), max_size, out)?;
            out.push(b',');
        }
        close(b']', out);
    } else if let Some(members) = cell.column.as_struct_opt() {
        out.push(b'{');
        for (field, member) in members.fields().iter().zip(members.columns()) {
            append_key(field.name().as_bytes(), out);
            append_json(Cell::at(member, cell.row), max_size, out)?;
            out.push(b',');
        }
        close(b'}', out);
    } else if let Some(maps) = cell.column.as_map_opt() {
        out.push(b'{');
        for row in between(maps.value_offsets(), cell.row) {
            let mut name = Vec::new();
            if let Some(key) = Cell::at(maps.keys(), row) {
                key.append_value(max_size, &mut name)?;
            }
            append_key(&name, out);
            append_json(Cell::at(maps.values(), row), max_size, out)?;
            out.push(b',');
        }
        close(b'}', out);
    } else {
        cell.append_scalar(out);
    }
    Ok(())
}
