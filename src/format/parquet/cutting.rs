//! Cuts lines out of the strings of a column.

use std::collections::BTreeMap;

use parquet::basic::Type;

use super::cells::{Cells, Cursor, Values};
use super::layout::{ParquetLayout, ParquetRows};
use super::tree::{Field, Shape};
use crate::format::fields::{BestField, BodyPath, FieldSelector, PathPrefix};
use crate::format::line_ends::LineEnds;
use crate::format::rendered::Rewritten;

/// The column that gives the value of `path`. It fails with the cause if that cannot be rewritten.
pub(in crate::format) fn text_column(
    layout: &ParquetLayout,
    selector: &FieldSelector,
    path: BodyPath,
) -> Result<usize, &'static str> {
    let mut best = BestField::new();
    offer_columns(&layout.fields, selector, PathPrefix::ROOT, path, &mut best);
    let is_string =
        |&column: &usize| layout.schema().column(column).physical_type() == Type::BYTE_ARRAY;
    let Some(column) = best.chosen().filter(is_string) else {
        return Err("its text is in a list or a map, and must be a column of strings");
    };
    let first_group = layout.footer.row_groups().first();
    let sort_keys = first_group.and_then(|group| group.sorting_columns());
    if sort_keys
        .into_iter()
        .flatten()
        .any(|key| key.column_idx as usize == column)
    {
        return Err("the file is sorted by its text; save it without that order");
    }
    Ok(column)
}

fn offer_columns(
    fields: &[Field],
    selector: &FieldSelector,
    prefix: PathPrefix,
    path: BodyPath,
    best: &mut BestField<usize>,
) {
    for field in fields {
        let name = field.name.as_bytes();
        let matched = selector.match_name(prefix, name);
        match &field.shape {
            Shape::Leaf(_) => best.offer(matched.fit(path), field.columns.start),
            Shape::Struct(members) if matched.leads_to(path) => {
                offer_columns(members, selector, prefix.descend(name, matched), path, best);
            }
            _ => {}
        }
    }
}

/// A copy of each column that has a cut, by its number. `rewritten` is by row.
pub(super) fn cut_columns(
    rows: &ParquetRows,
    rewritten: &BTreeMap<usize, Rewritten>,
) -> BTreeMap<usize, Cells> {
    let mut columns = BTreeMap::new();
    let mut places: BTreeMap<usize, Cursor> = BTreeMap::new();
    for (&row, change) in rewritten {
        let Rewritten::Cell { column, cuts } = change else {
            unreachable!("a row has no bytes of its own");
        };
        let original = &rows.columns[*column];
        // The column is in no list, so each row is one cell.
        let place = places.entry(*column).or_default();
        original.skip_rows(place, row - place.cell);
        let cells = columns.entry(*column).or_insert_with(|| original.clone());
        let Values::Bytes(strings) = &mut cells.values else {
            unreachable!("`text_column` takes only strings");
        };
        let text = strings[place.value].data();
        strings[place.value] = LineEnds::of_plain(text, 0..text.len())
            .cut(text, cuts)
            .into();
    }
    columns
}
