//! Adds the two columns of `--emit annotated` to a table.
//!
//! A table that an earlier run annotated has these columns already. Their values are then replaced.

use super::TableLayout;
use super::scanner::Quoting;
use crate::format::encoding::TextEncoding;

const ANNOTATION_COLUMNS: [&str; 2] = ["dedup.duplicate_of", "dedup.similarity"];

impl TableLayout {
    /// The preamble for an output whose rows go through [`TableLayout::annotate`].
    pub(in crate::format) fn annotated_preamble(&self, encoding: TextEncoding) -> Vec<u8> {
        let preamble = self.preamble_with_line_end();
        if self.is_annotated() {
            return preamble;
        }
        let mut annotated = Vec::new();
        self.annotate(&preamble, encoding, ANNOTATION_COLUMNS, &mut annotated);
        annotated
    }

    /// Appends `row`, which ends in a line feed, with `annotations` as its last two fields.
    pub(crate) fn annotate(
        &self,
        row: &[u8],
        encoding: TextEncoding,
        annotations: [&str; 2],
        out: &mut Vec<u8>,
    ) {
        let line_end_len = if row.ends_with(b"\r\n") { 2 } else { 1 };
        let (unmasked, line_end) = row.split_at(row.len() - line_end_len);
        let masked = encoding.masked(unmasked);
        let mut fields = &*masked;
        let mut data_columns = self.column_names.len();
        if self.is_annotated() {
            fields = self.without_old_annotations(fields);
            data_columns -= ANNOTATION_COLUMNS.len();
        }
        out.extend_from_slice(&unmasked[..fields.len()]);
        // A short row is padded, so that the annotations land in their own columns.
        for _ in 0..self.missing_fields(fields, data_columns) {
            out.push(self.delimiter);
        }
        for annotation in annotations {
            out.push(self.delimiter);
            out.extend_from_slice(&encoding.encode(&self.as_field(annotation)));
        }
        out.extend_from_slice(line_end);
    }

    fn is_annotated(&self) -> bool {
        let last_columns: Option<&[String; 2]> = self.column_names.last_chunk();
        last_columns.is_some_and(|last_columns| *last_columns == ANNOTATION_COLUMNS)
    }

    /// How many fields a row lacks to fill `columns`. A row with broken quoting counts as full.
    fn missing_fields(&self, fields: &[u8], columns: usize) -> usize {
        match self.count_fields_strictly(fields) {
            Some(field_count) => columns.saturating_sub(field_count),
            None => 0,
        }
    }

    /// Cuts off the annotations of an earlier run. A short row lacks one of them or both.
    fn without_old_annotations<'a>(&self, mut fields: &'a [u8]) -> &'a [u8] {
        let missing = self.missing_fields(fields, self.column_names.len());
        let present = ANNOTATION_COLUMNS.len().saturating_sub(missing);
        for _ in 0..present {
            fields = self.without_last_field(fields);
        }
        fields
    }

    /// Cuts at the last delimiter outside quotes, if there is one.
    fn without_last_field<'a>(&self, fields: &'a [u8]) -> &'a [u8] {
        let mut is_inside_quotes = false;
        for (position, &byte) in fields.iter().enumerate().rev() {
            if byte == b'"' && self.quoting == Quoting::Enabled {
                is_inside_quotes = !is_inside_quotes;
            } else if byte == self.delimiter && !is_inside_quotes {
                return &fields[..position];
            }
        }
        fields
    }

    fn as_field(&self, text: &str) -> String {
        let ends_field = [char::from(self.delimiter), '\r', '\n'];
        match self.quoting {
            Quoting::Enabled if text.contains(ends_field) || text.contains('"') => {
                format!("\"{}\"", text.replace('"', "\"\""))
            }
            Quoting::Enabled => text.into(),
            Quoting::Disabled => text.replace(ends_field, " "),
        }
    }
}
