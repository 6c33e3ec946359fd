//! Turns Arrow rows into records.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::Fields;

use super::layout::ArrowRows;
use super::values::{Cell, TooLarge};
use crate::format::fields::{FieldSelector, FieldValues, PathMatch, PathPrefix, ValueKind};
use crate::format::json;
use crate::format::record::{Parsed, Problem, RecordSpan};

/// A column that one of the selector's paths needs.
struct WantedColumn<'a> {
    column: &'a dyn Array,
    /// The structs that it is in. Where one of them is null, it has no value.
    parents: Vec<&'a dyn Array>,
    matched: PathMatch,
    /// Set if paths lead into its items, which differ from row to row.
    items: Option<PathPrefix>,
}

/// Visits each row, and returns how many there are.
pub(in crate::format) fn for_each_record(
    rows: &ArrowRows,
    selector: &FieldSelector,
    max_record_size: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let fields = rows.batch.schema_ref().fields();
    let names: Vec<&String> = fields.iter().map(|field| field.name()).collect();
    let root = selector.root_of_columns(&names);
    let wanted = wanted_columns(fields, rows.batch.columns(), selector, root);
    let mut values = FieldValues::default();
    for (number, row) in rows.range.clone().enumerate() {
        values.clear();
        let outcome = wanted
            .iter()
            .try_for_each(|one| one.read(row, selector, max_record_size, &mut values));
        let parsed = match outcome {
            Ok(()) => Parsed::row(&values, max_record_size),
            Err(TooLarge) => Parsed::Problem(Problem::too_large(max_record_size)),
        };
        visit(RecordSpan::of_row(number), parsed);
    }
    rows.range.len() as u32
}

impl WantedColumn<'_> {
    fn read(
        &self,
        row: usize,
        selector: &FieldSelector,
        max_size: usize,
        values: &mut FieldValues,
    ) -> Result<(), TooLarge> {
        let start = values.bytes.len();
        let is_present = self.parents.iter().all(|parent| parent.is_valid(row));
        let kind = match Cell::at(self.column, row).filter(|_| is_present) {
            Some(cell) => cell.append_value(max_size, &mut values.bytes)?,
            None => ValueKind::Null,
        };
        values.commit(self.matched, kind, start);
        if let Some(prefix) = self.items
            && kind == ValueKind::Json
        {
            let nested = values.bytes[start..].to_vec();
            json::extract_nested(&nested, selector, prefix, values);
        }
        Ok(())
    }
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
        let column = column.as_ref();
        let name = field.name().as_bytes();
        let matched = selector.match_name(prefix, name);
        let mut inside = matched
            .wants_nested()
            .then(|| prefix.descend(name, matched));
        if let Some(members) = column.as_struct_opt()
            && let Some(inside) = inside.take()
        {
            for mut member in wanted_columns(members.fields(), members.columns(), selector, inside)
            {
                member.parents.push(column);
                wanted.push(member);
            }
        }
        if matched.wants_value() || inside.is_some() {
            wanted.push(WantedColumn {
                column,
                parents: Vec::new(),
                matched,
                items: inside,
            });
        }
    }
    wanted
}
