//! Parses the rows in a chunk of a table into records.

use super::TableLayout;
use super::scanner::RowScanner;
use crate::format::encoding::{DOS_END_OF_FILE, TextEncoding};
use crate::format::fields::{FieldSelector, FieldValues, PathMatch, ValueKind};
use crate::format::record::{Parsed, Problem, ProblemKind, RecordSpan};

impl TableLayout {
    /// Visits each row, and returns the number of lines. Blank lines are counted but not visited.
    pub(in crate::format) fn for_each_record(
        &self,
        bytes: &[u8],
        selector: &FieldSelector,
        encoding: TextEncoding,
        visit: &mut impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let root = selector.root_of_columns(&self.column_names);
        let column_matches: Vec<PathMatch> = self
            .column_names
            .iter()
            .map(|name| selector.match_name(root, name.as_bytes()))
            .collect();
        let mut scanner = self.scanner();
        let mut values = FieldValues::default();
        let mut decoded = String::new();
        let mut start = 0;
        let mut line = 0;
        while start < bytes.len() {
            let rest = &bytes[start..];
            if let Some(blank_len) = blank_line_len(rest) {
                start += blank_len;
                line += 1;
                continue;
            }
            let row_len = scanner.read_row(rest);
            let row = &rest[..row_len.unwrap_or(rest.len())];
            let row_lines = memchr::memchr_iter(b'\n', row).count() as u32;
            let utf8_row = encoding.decode(row, &mut decoded);
            if row_len.is_some() && utf8_row.as_ptr() != row.as_ptr() {
                scanner.read_row(utf8_row);
            }
            let parsed = if row_len.is_none() {
                Parsed::malformed("a quote is never closed".into())
            } else if scanner.has_text_after_quote && is_torn_by_backslash(utf8_row) {
                let cause = "a cell has \\\" for a quote and goes on in the next line, so its rows cannot be \
                             told apart; save the table with doubled quotes";
                Parsed::Problem(Problem::new(ProblemKind::Unsupported, cause))
            } else if let Err(cause) = self.check_row(utf8_row, row_lines, &scanner) {
                Parsed::malformed(cause)
            } else {
                store_fields(&scanner, &column_matches, &mut values);
                Parsed::Record(&values)
            };
            let range = start..start + row.len();
            visit(RecordSpan { range, line }, parsed);
            start += row.len();
            line += row_lines;
        }
        line
    }

    /// Looks for signs of broken quoting in the row that `scanner` has just read.
    #[inline]
    fn check_row(&self, row: &[u8], row_lines: u32, scanner: &RowScanner) -> Result<(), String> {
        if row_lines > 1
            && scanner.has_text_after_quote
            && self.count_fields_strictly(row).is_none()
        {
            let lines_below = row_lines - 1;
            return Err(format!(
                "a stray quote joins this row with those up to {lines_below} lines below; \
                 double it, in a quoted field"
            ));
        }
        // Extra fields are harmless if they are blank, as they are after a trailing delimiter.
        let column_count = self.column_names.len();
        let mut extra_fields = scanner.fields().skip(column_count);
        if extra_fields.any(|field| !field.trim_ascii().is_empty()) {
            let field_count = scanner.field_count();
            return Err(format!(
                "{field_count} fields under a header of {column_count}; \
                 quote fields that hold the separator"
            ));
        }
        Ok(())
    }
}

/// Whether a row would end inside quotes if a backslash escaped a quote, as Spark and MySQL write
/// it. The rest of that cell would be read as rows, which could be dropped.
#[cold]
fn is_torn_by_backslash(row: &[u8]) -> bool {
    let mut has_escaped_quote = false;
    let mut is_inside_quotes = false;
    let mut bytes = row.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => has_escaped_quote |= bytes.next() == Some(&b'"'),
            b'"' => is_inside_quotes = !is_inside_quotes,
            _ => {}
        }
    }
    has_escaped_quote && is_inside_quotes
}

/// The length of the first line with its line feed, if that line is blank. A tab is not blank,
/// because it may be the delimiter.
#[inline]
fn blank_line_len(bytes: &[u8]) -> Option<usize> {
    let padding = bytes
        .iter()
        .take_while(|&&byte| matches!(byte, b' ' | b'\r' | DOS_END_OF_FILE))
        .count();
    match bytes.get(padding) {
        Some(b'\n') => Some(padding + 1),
        _ => None,
    }
}

/// Fills `values` from the row that `scanner` has just read.
#[inline]
fn store_fields(scanner: &RowScanner, column_matches: &[PathMatch], values: &mut FieldValues) {
    values.clear();
    for (field, &matched) in scanner.fields().zip(column_matches) {
        if !matched.wants_value() {
            continue;
        }
        let kind = if field.is_empty() {
            ValueKind::Null
        } else {
            ValueKind::Text
        };
        values.push(matched, kind, field);
    }
}
