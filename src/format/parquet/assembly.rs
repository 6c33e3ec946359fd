//! Puts a field's value together from the cells of its columns.

use super::cells::{Cells, Cursor};
use super::scalars;
use super::tree::{Field, Levels, Shape};
use crate::format::fields::ValueKind;
use crate::format::json::{append_key, append_string, close};

/// Goes through the rows of some columns. Each method moves past the cells that it has used.
pub(super) struct Assembler<'a> {
    columns: &'a [Cells],
    /// One for each column.
    pub cursors: Vec<Cursor>,
}

impl<'a> Assembler<'a> {
    pub(super) fn new(columns: &'a [Cells]) -> Self {
        Self {
            columns,
            cursors: vec![Cursor::default(); columns.len()],
        }
    }

    /// Appends a whole field value: a null is empty, a string is bare, and all else is JSON.
    #[inline]
    pub(super) fn append_value(&mut self, field: &Field, out: &mut Vec<u8>) -> ValueKind {
        if self.skip_if_below(field, field.definition) {
            return ValueKind::Null;
        }
        if let Some(string) = self.take_string(field) {
            out.extend_from_slice(string);
            return ValueKind::Text;
        }
        self.append_json(field, out);
        ValueKind::Json
    }

    fn append_json(&mut self, field: &Field, out: &mut Vec<u8>) {
        if self.skip_if_below(field, field.definition) {
            out.extend_from_slice(b"null");
            return;
        }
        if let Some(string) = self.take_string(field) {
            append_string(string, out);
            return;
        }
        match &field.shape {
            Shape::Leaf(meaning) => {
                let cells = &self.columns[field.columns.start];
                let cursor = &mut self.cursors[field.columns.start];
                scalars::append_json(&cells.values, cursor.value, *meaning, out);
                cells.skip_cell(cursor);
            }
            Shape::Struct(members) => {
                out.push(b'{');
                for member in members {
                    append_key(member.name.as_bytes(), out);
                    self.append_json(member, out);
                    out.push(b',');
                }
                close(b'}', out);
            }
            Shape::List { items, item } => {
                out.push(b'[');
                self.for_each_item(field, *items, |this| {
                    this.append_json(item, out);
                    out.push(b',');
                });
                close(b']', out);
            }
            Shape::Map { items, key, value } => {
                out.push(b'{');
                self.for_each_item(field, *items, |this| {
                    append_key(&this.take_key(key), out);
                    this.append_json(value, out);
                    out.push(b',');
                });
                close(b'}', out);
            }
        }
    }

    /// A map's key as a name, whatever its type.
    fn take_key(&mut self, key: &Field) -> Vec<u8> {
        let mut name = Vec::new();
        self.append_value(key, &mut name);
        name
    }

    /// `visit` must use the cells of one item of a list or a map. A null one has no items.
    fn for_each_item(
        &mut self,
        collection: &Field,
        items: Levels,
        mut visit: impl FnMut(&mut Self),
    ) {
        if self.skip_if_below(collection, items.definition) {
            return;
        }
        let first = collection.columns.start;
        loop {
            visit(self);
            if self.columns[first].repetition(self.cursors[first]) != items.repetition {
                return;
            }
        }
    }

    /// A field that is null or empty still has one cell in each of its columns.
    #[inline]
    fn skip_if_below(&mut self, field: &Field, definition: i16) -> bool {
        let first = field.columns.start;
        if self.columns[first].definition(self.cursors[first]) >= definition {
            return false;
        }
        for column in field.columns.clone() {
            self.columns[column].skip_cell(&mut self.cursors[column]);
        }
        true
    }

    /// For a field that is not null.
    #[inline]
    fn take_string(&mut self, field: &Field) -> Option<&'a [u8]> {
        let Shape::Leaf(meaning) = field.shape else {
            return None;
        };
        let cells = &self.columns[field.columns.start];
        let cursor = &mut self.cursors[field.columns.start];
        let string = scalars::string(&cells.values, cursor.value, meaning)?;
        cells.skip_cell(cursor);
        Some(string)
    }
}
