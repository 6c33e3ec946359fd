//! Turns Parquet rows into records.

use super::assembly::Assembler;
use super::cells::Cursor;
use super::layout::{ParquetLayout, ParquetRows};
use super::tree::{Field, Shape};
use crate::format::fields::{FieldSelector, FieldValues, PathMatch, PathPrefix};
use crate::format::json;
use crate::format::record::{Parsed, RecordSpan};

/// A field that one of the selector's paths needs.
struct WantedField<'a> {
    field: &'a Field,
    purpose: Purpose,
    /// Where the current row starts in each of the field's columns.
    row_starts: Vec<Cursor>,
}

#[derive(Clone, Copy)]
enum Purpose {
    /// Paths end at it.
    Value(PathMatch),
    /// It is a map or a list that paths lead into, and its items differ from row to row.
    Items(PathPrefix),
}

/// Visits each row, and returns how many there are.
pub(in crate::format) fn for_each_record(
    layout: &ParquetLayout,
    rows: &ParquetRows,
    selector: &FieldSelector,
    max_record_size: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let root = selector.root_of_columns(&layout.field_names());
    let mut wanted = wanted_fields(&layout.fields, selector, root);
    let mut assembler = Assembler::new(&rows.columns);
    let mut values = FieldValues::default();
    for row in 0..rows.len {
        values.clear();
        for one in &mut wanted {
            // A column may be needed twice, as part of a struct and by itself.
            let columns = one.field.columns.clone();
            assembler.cursors[columns.clone()].copy_from_slice(&one.row_starts);
            one.read(&mut assembler, selector, &mut values);
            for (cells, start) in rows.columns[columns].iter().zip(&mut one.row_starts) {
                cells.skip_rows(start, 1);
            }
        }
        visit(
            RecordSpan::of_row(row),
            Parsed::row(&values, max_record_size),
        );
    }
    rows.len as u32
}

impl WantedField<'_> {
    fn read(&self, assembler: &mut Assembler, selector: &FieldSelector, values: &mut FieldValues) {
        match self.purpose {
            Purpose::Value(matched) => {
                let start = values.bytes.len();
                let kind = assembler.append_value(self.field, &mut values.bytes);
                values.commit(matched, kind, start);
            }
            Purpose::Items(prefix) => {
                let mut nested = Vec::new();
                assembler.append_value(self.field, &mut nested);
                json::extract_nested(&nested, selector, prefix, values);
            }
        }
    }
}

/// Finds the wanted fields among those at `prefix`, and inside any struct that a path leads into.
fn wanted_fields<'a>(
    fields: &'a [Field],
    selector: &FieldSelector,
    prefix: PathPrefix,
) -> Vec<WantedField<'a>> {
    let mut wanted = Vec::new();
    for field in fields {
        let wanted_for = |purpose| WantedField {
            field,
            purpose,
            row_starts: vec![Cursor::default(); field.columns.len()],
        };
        let name = field.name.as_bytes();
        let matched = selector.match_name(prefix, name);
        if matched.wants_value() {
            wanted.push(wanted_for(Purpose::Value(matched)));
        }
        if !matched.wants_nested() {
            continue;
        }
        let inside = prefix.descend(name, matched);
        match &field.shape {
            Shape::Struct(members) => wanted.extend(wanted_fields(members, selector, inside)),
            Shape::Map { .. } | Shape::List { .. } => {
                wanted.push(wanted_for(Purpose::Items(inside)))
            }
            Shape::Leaf(_) => {}
        }
    }
    wanted
}
