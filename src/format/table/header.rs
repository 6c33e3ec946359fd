//! Finds a table's header among its first lines, and with it the delimiter and the quoting.
//!
//! Each line is tried as a *candidate* for the header. Its *width* is the number of columns that it
//! gives a name. A title is narrower than the header below it, and no row is wider.

use std::ops::Range;

use super::TableLayout;
use super::scanner::{Quoting, RowScanner};
use crate::format::encoding::{lenient_text, without_byte_order_mark};
use crate::format::fields::FieldSelector;

/// The header must be among this many lines. That leaves room for a title and a few notes.
pub(in crate::format) const HEADER_SEARCH_LINES: usize = 20;

/// How sure the caller is that an input is a table.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) enum Certainty {
    /// If no line names a text field, the widest is taken as the header.
    IsTable,
    /// Only a line of several columns that names a text field is taken as the header.
    MayBeTable,
}

impl TableLayout {
    /// Takes as the header the first line that names a text field and is wider than all above it.
    /// `delimiters` are in order of preference.
    pub(in crate::format) fn find(
        head: &[u8],
        delimiters: &[u8],
        selector: &FieldSelector,
        certainty: Certainty,
    ) -> Option<Self> {
        let mut widest: Option<Self> = None;
        let mut line_start = 0;
        let lines = head.split_inclusive(|&byte| byte == b'\n');
        for line in lines.take(HEADER_SEARCH_LINES) {
            let line_range = line_start..line_start + line.len();
            line_start = line_range.end;
            let candidate = Self::with_best_delimiter(head, line_range, delimiters, selector)?;
            if let Some(widest) = &widest
                && widest.width() >= candidate.width()
            {
                continue;
            }
            let is_credible = certainty == Certainty::IsTable || candidate.column_names.len() > 1;
            if is_credible && candidate.has_text_column(selector) {
                return Some(candidate);
            }
            widest = Some(candidate);
        }
        match certainty {
            Certainty::IsTable => widest,
            Certainty::MayBeTable => None,
        }
    }

    /// Splits a line by each delimiter. One that reveals a text column wins, and then the widest.
    fn with_best_delimiter(
        head: &[u8],
        line: Range<usize>,
        delimiters: &[u8],
        selector: &FieldSelector,
    ) -> Option<Self> {
        // Among equals `max_by_key` returns the last, so the preferred delimiter has to come last.
        delimiters
            .iter()
            .rev()
            .map(|&delimiter| Self::with_header(head, line.clone(), delimiter))
            .max_by_key(|candidate| (candidate.has_text_column(selector), candidate.width()))
    }

    /// The layout that the table has if `head[line]` is its header.
    fn with_header(head: &[u8], line: Range<usize>, delimiter: u8) -> Self {
        Self {
            delimiter,
            quoting: detect_quoting(head, delimiter),
            preamble: head[..line.end].to_vec(),
            column_names: column_names(&head[line], delimiter),
        }
    }

    fn width(&self) -> usize {
        let names = self.column_names.iter();
        names.filter(|name| !name.is_empty()).count()
    }

    fn has_text_column(&self, selector: &FieldSelector) -> bool {
        let mut names = self.column_names.iter();
        names.any(|name| selector.is_text_field(name.as_bytes()))
    }
}

fn column_names(header: &[u8], delimiter: u8) -> Vec<String> {
    // The header may be the last line of the head, and then have no line feed of its own.
    let row = [without_byte_order_mark(header), b"\n"].concat();
    let mut scanner = RowScanner::new(delimiter, Quoting::Enabled);
    scanner.read_row(&row);
    let mut repaired = String::new();
    let mut names = Vec::new();
    for field in scanner.fields() {
        names.push(lenient_text(field, &mut repaired).trim().to_owned());
    }
    names
}

/// CSV always has quoting. Many TSV files have none, which shows in a field that starts with a
/// quote and then breaks the rules for quoted fields.
fn detect_quoting(head: &[u8], delimiter: u8) -> Quoting {
    if delimiter != b'\t' {
        return Quoting::Enabled;
    }
    for field in head.split(|&byte| byte == delimiter || byte == b'\n') {
        if has_stray_quote(field.trim_ascii_end()) {
            return Quoting::Disabled;
        }
    }
    Quoting::Enabled
}

/// Whether a field starts with a quote, and has another that is neither doubled nor at its end.
fn has_stray_quote(field: &[u8]) -> bool {
    let Some(inside) = field.strip_prefix(b"\"") else {
        return false;
    };
    let mut quote_runs = inside.split(|&byte| byte != b'"');
    // The run at the very end may hold the closing quote, so any length is fine there.
    quote_runs.next_back();
    quote_runs.any(|run| run.len() % 2 == 1)
}
