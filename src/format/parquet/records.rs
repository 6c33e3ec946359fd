//! Turns a batch of Parquet rows into records.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::Fields;

use super::cells::append_cell;
use crate::format::fields::{FieldSelector, FieldValues, PathMatch, PathPrefix};
use crate::format::record::{Parsed, Problem, RecordSpan};

/// A column at which one of the selector's paths ends.
struct WantedColumn<'a> {
    matched: PathMatch,
    cells: &'a dyn Array,
}

/// Visits each row, and returns how many there are.
pub(in crate::format) fn for_each_record(
    rows: &RecordBatch,
    selector: &FieldSelector,
    max_record_size: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let fields = rows.schema_ref().fields();
    let wanted = wanted_columns(fields, rows.columns(), selector, PathPrefix::ROOT);
    let mut values = FieldValues::default();
    for row in 0..rows.num_rows() {
        values.clear();
        for column in &wanted {
            let start = values.bytes.len();
            let kind = append_cell(column.cells, row, &mut values.bytes);
            values.commit(column.matched, kind, start);
        }
        // A row has no bytes of its own, so the limit applies to the values that are wanted.
        let parsed = if values.bytes.len() > max_record_size {
            Parsed::Problem(Problem::too_large(max_record_size))
        } else {
            Parsed::Record(&values)
        };
        let span = RecordSpan {
            range: row..row + 1,
            line: row as u32,
        };
        visit(span, parsed);
    }
    rows.num_rows() as u32
}

/// Finds the wanted columns among those at `prefix`, and inside any struct that a path leads into.
fn wanted_columns<'a>(
    fields: &Fields,
    columns: &'a [ArrayRef],
    selector: &FieldSelector,
    prefix: PathPrefix,
) -> Vec<WantedColumn<'a>> {
    let mut wanted = Vec::new();
    for (field, column) in fields.iter().zip(columns) {
        let name = field.name().as_bytes();
        let matched = selector.match_name(prefix, name);
        if matched.wants_value() {
            let cells = column.as_ref();
            wanted.push(WantedColumn { matched, cells });
        }
        if matched.wants_nested()
            && let Some(nested) = column.as_struct_opt()
        {
            let prefix = prefix.descend(name, matched);
            let inside = wanted_columns(nested.fields(), nested.columns(), selector, prefix);
            wanted.extend(inside);
        }
    }
    wanted
}
