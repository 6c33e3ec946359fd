//! Adds the columns of `--emit annotated` and `--count-copies` to a table.
//!
//! A table that an earlier run annotated has some of them already. Those are then replaced.

use super::TableLayout;
use super::scanner::Quoting;
use crate::format::encoding::TextEncoding;
use crate::format::rendered::Annotation;

const VERDICT_COLUMNS: [&str; 2] = ["dedup.duplicate_of", "dedup.similarity"];
const COPIES_COLUMN: &str = "dedup.copies";

impl TableLayout {
    /// The preamble for an output whose rows go through [`TableLayout::annotate`].
    pub(in crate::format) fn annotated_preamble(
        &self,
        annotation: Annotation,
        encoding: TextEncoding,
    ) -> Vec<u8> {
        let mut columns = Vec::new();
        if annotation.has_verdict {
            columns.extend(VERDICT_COLUMNS);
        }
        if annotation.has_copies {
            columns.push(COPIES_COLUMN);
        }
        let preamble = self.preamble_with_line_end();
        if self.old_annotations() == columns {
            return preamble;
        }
        let (title, header) = preamble.split_at(self.header_start);
        let mut annotated = title.to_vec();
        self.annotate(header, encoding, &columns, &mut annotated);
        annotated
    }

    /// Appends `row`, which ends in a line feed, with `annotations` as its last fields.
    pub(crate) fn annotate(
        &self,
        row: &[u8],
        encoding: TextEncoding,
        annotations: &[impl AsRef<str>],
        out: &mut Vec<u8>,
    ) {
        let line_end_len = if row.ends_with(b"\r\n") { 2 } else { 1 };
        let (unmasked, line_end) = row.split_at(row.len() - line_end_len);
        let masked = encoding.masked(unmasked);
        let fields = self.without_old_annotations(&masked);
        let data_columns = self.column_names.len() - self.old_annotations().len();
        out.extend_from_slice(&unmasked[..fields.len()]);
        // A short row is padded, so that the annotations land in their own columns.
        for _ in 0..self.missing_fields(fields, data_columns) {
            out.push(self.delimiter);
        }
        for annotation in annotations {
            out.push(self.delimiter);
            out.extend_from_slice(&encoding.encode(&self.as_field(annotation.as_ref())));
        }
        out.extend_from_slice(line_end);
    }

    /// Only at the end of a row can an earlier count be replaced.
    pub(in crate::format) fn check_takes_copies(&self) -> Result<(), String> {
        let data = &self.column_names[..self.column_names.len() - self.old_annotations().len()];
        if data.iter().any(|name| name == COPIES_COLUMN) {
            return Err(format!(
                "it has a column {COPIES_COLUMN} already; rename that, or make it the last"
            ));
        }
        Ok(())
    }

    /// The last columns, as far as an earlier run has added them.
    fn old_annotations(&self) -> &[String] {
        let mut data = self.column_names.as_slice();
        if let [before @ .., last] = data
            && last == COPIES_COLUMN
        {
            data = before;
        }
        if let Some((before, last)) = data.split_last_chunk::<2>()
            && *last == VERDICT_COLUMNS
        {
            data = before;
        }
        &self.column_names[data.len()..]
    }

    /// How many fields a row lacks to fill `columns`. A row with broken quoting counts as full.
    fn missing_fields(&self, fields: &[u8], columns: usize) -> usize {
        match self.count_fields_strictly(fields) {
            Some(field_count) => columns.saturating_sub(field_count),
            None => 0,
        }
    }

    /// Cuts off the annotations of an earlier run. A short row lacks some of them or all.
    fn without_old_annotations<'a>(&self, mut fields: &'a [u8]) -> &'a [u8] {
        let old_count = self.old_annotations().len();
        if old_count == 0 {
            return fields;
        }
        let missing = self.missing_fields(fields, self.column_names.len());
        let present = old_count.saturating_sub(missing);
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
