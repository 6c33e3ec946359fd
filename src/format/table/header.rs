//! Finds a table's header among its first lines, and with it the delimiter and the quoting.
//!
//! Each line is tried as a *candidate* for the header. Its *width* is the number of columns that it
//! accounts for. A title is narrower than the header below it, and no row is wider.

use std::ops::Range;

use super::TableLayout;
use super::scanner::{Quoting, RowScanner};
use crate::format::encoding::{TextEncoding, lenient_text, without_byte_order_mark};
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

/// What a header is looked for in.
pub(in crate::format) struct HeaderSearch<'a> {
    pub head: &'a [u8],
    pub encoding: TextEncoding,
    pub selector: &'a FieldSelector,
}

impl HeaderSearch<'_> {
    /// Takes as the header the first line that names a text field and is wider than all above it.
    /// `delimiters` are in order of preference.
    pub(in crate::format) fn find(
        &self,
        delimiters: &[u8],
        certainty: Certainty,
    ) -> Option<TableLayout> {
        let mut widest: Option<TableLayout> = None;
        let mut line_start = 0;
        let lines = self.head.split_inclusive(|&byte| byte == b'\n');
        for line in lines.take(HEADER_SEARCH_LINES) {
            let line_range = line_start..line_start + line.len();
            line_start = line_range.end;
            let candidate = self.with_best_delimiter(line_range, delimiters)?;
            if let Some(widest) = &widest
                && widest.width() >= candidate.width()
            {
                continue;
            }
            let is_credible = certainty == Certainty::IsTable || candidate.column_names.len() > 1;
            if is_credible && self.has_text_column(&candidate) {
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
    fn with_best_delimiter(&self, line: Range<usize>, delimiters: &[u8]) -> Option<TableLayout> {
        // Among equals `max_by_key` returns the last, so the preferred delimiter has to come last.
        delimiters
            .iter()
            .rev()
            .map(|&delimiter| self.with_header(line.clone(), delimiter))
            .max_by_key(|candidate| (self.has_text_column(candidate), candidate.width()))
    }

    /// The layout that the table has if its header starts with `head[line]`.
    fn with_header(&self, line: Range<usize>, delimiter: u8) -> TableLayout {
        let head = self.head;
        let mut layout = TableLayout {
            delimiter,
            quoting: detect_quoting(head, delimiter),
            preamble: Vec::new(),
            header_start: line.start,
            column_names: Vec::new(),
        };
        let end = layout.end_of_row(head, line.start).unwrap_or(line.end);
        layout.preamble = head[..end].to_vec();
        let mut decoded = String::new();
        let header = self.encoding.decode(&head[line.start..end], &mut decoded);
        layout.column_names = column_names(header, delimiter);
        layout
    }

    fn has_text_column(&self, candidate: &TableLayout) -> bool {
        self.selector.names_text(&candidate.column_names)
    }
}

impl TableLayout {
    /// Whether `head` has the line end of the header, outside any quotes.
    pub(in crate::format) fn header_ends_in(&self, head: &[u8], selector: &FieldSelector) -> bool {
        // A line that names no text may be in the middle of a name that started on the first.
        let is_sure = selector.names_text(&self.column_names);
        let start = if is_sure { self.header_start } else { 0 };
        let header = without_byte_order_mark(&head[start..]);
        self.scanner().read_row(header).is_some()
    }

    /// A quoted name may hold line feeds. `None` if the row is blank or its quoting is broken.
    fn end_of_row(&self, head: &[u8], start: usize) -> Option<usize> {
        let text = without_byte_order_mark(&head[start..]);
        if text.starts_with(b"\n") {
            return None;
        }
        let len = self.scanner().read_row(text)?;
        self.count_fields_strictly(&text[..len])?;
        Some(head.len() - text.len() + len)
    }

    fn width(&self) -> usize {
        let names = &self.column_names;
        let named = names.iter().filter(|name| !name.is_empty()).count();
        // pandas and R leave the names of index columns out. A title has only one cell.
        let unnamed_indexes = names.iter().take_while(|name| name.is_empty()).count();
        if named > 1 {
            unnamed_indexes + named
        } else {
            named
        }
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
    let mut rest = without_byte_order_mark(head);
    let has_row_on_each_line = has_equally_many_tabs(rest);
    loop {
        if let Some(inside) = rest.strip_prefix(b"\"") {
            // A field that goes on past the head shows nothing.
            let Some(after) = after_closing_quote(inside) else {
                return Quoting::Enabled;
            };
            if has_row_on_each_line && inside[..inside.len() - after.len()].contains(&b'\n') {
                return Quoting::Disabled;
            }
            let next = after.iter().find(|byte| !matches!(byte, b' ' | b'\r'));
            if next.is_some_and(|&byte| byte != delimiter && byte != b'\n') {
                return Quoting::Disabled;
            }
            rest = after;
        }
        match memchr::memchr2(delimiter, b'\n', rest) {
            Some(field_end) => rest = &rest[field_end + 1..],
            None => return Quoting::Enabled,
        }
    }
}

/// Whether every whole line has the same number of tabs, and some. A field of several lines would
/// divide its row's tabs among those.
fn has_equally_many_tabs(text: &[u8]) -> bool {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let mut counts = lines
        .filter(|line| line.ends_with(b"\n"))
        .map(|line| memchr::memchr_iter(b'\t', line).count());
    counts
        .next()
        .is_some_and(|first| first > 0 && counts.all(|count| count == first))
}

/// What follows the first quote that is not doubled.
fn after_closing_quote(mut inside: &[u8]) -> Option<&[u8]> {
    loop {
        let after = &inside[memchr::memchr(b'"', inside)? + 1..];
        match after.strip_prefix(b"\"") {
            Some(after_doubled) => inside = after_doubled,
            None => return Some(after),
        }
    }
}
