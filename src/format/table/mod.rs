//! CSV and TSV tables.
//!
//! The *header* is the line that names the columns. It need not come first, because exports often
//! have a *title* above it. The two together are the *preamble*, and each *row* after that is a
//! record. A row takes several lines if a quoted field holds a line feed.

mod annotation;
mod cutting;
mod header;
mod rows;
mod scanner;

pub(super) use header::{Certainty, HEADER_SEARCH_LINES, HeaderSearch};
pub(super) use scanner::RowScanner;

use scanner::Quoting;

/// What the head of a table says about all of its rows.
#[derive(Debug, PartialEq)]
pub(crate) struct TableLayout {
    pub(super) delimiter: u8,
    quoting: Quoting,
    pub(super) column_names: Vec<String>,
    /// The bytes of the file up to and including the header's line.
    pub(super) preamble: Vec<u8>,
    /// Where the header starts in `preamble`.
    header_start: usize,
}

impl TableLayout {
    pub(super) fn scanner(&self) -> RowScanner {
        RowScanner::new(self.delimiter, self.quoting)
    }

    /// Whether any text stands on a line above the header.
    pub(super) fn has_title(&self) -> bool {
        self.preamble.trim_ascii().contains(&b'\n')
    }

    /// The preamble for an output, in which a row can follow it.
    pub(super) fn preamble_with_line_end(&self) -> Vec<u8> {
        let mut preamble = self.preamble.clone();
        if !preamble.ends_with(b"\n") {
            preamble.push(b'\n');
        }
        preamble
    }

    /// Counts a row's fields, or returns `None` if a quoted field goes on after its closing quote.
    ///
    /// The scanner accepts such a field. But it is also what a stray quote looks like once it has
    /// swallowed the rows up to the next quote in the file.
    fn count_fields_strictly(&self, row: &[u8]) -> Option<usize> {
        let mut field_count = 1;
        let mut is_quoted_field = false;
        let mut is_inside_quotes = false;
        let mut previous = self.delimiter;
        for &byte in row {
            let is_quote = byte == b'"' && self.quoting == Quoting::Enabled;
            let starts_field = previous == self.delimiter;
            previous = byte;
            if is_quote && (starts_field || is_quoted_field) {
                is_quoted_field = true;
                is_inside_quotes = !is_inside_quotes;
            } else if is_inside_quotes {
                continue;
            } else if byte == self.delimiter {
                field_count += 1;
                is_quoted_field = false;
            } else if is_quoted_field && !byte.is_ascii_whitespace() {
                return None;
            }
        }
        Some(field_count)
    }
}
