//! Cuts lines out of one field of a row.

use std::ops::Range;

use memchr::{memchr, memchr2};

use super::TableLayout;
use super::scanner::Quoting;
use crate::format::fields::{BestField, BodyPath, FieldSelector};
use crate::format::line_ends::LineEnds;
use crate::passage::LineCut;

/// A field as it is written in its row.
pub(in crate::format) struct WrittenField {
    /// With its quotes, and without the row's line end.
    whole: Range<usize>,
    /// Where its closing quote is, if it is quoted.
    closing_quote: Option<usize>,
}

impl TableLayout {
    /// The field that has given the value of `path`.
    pub(in crate::format) fn text_field(
        &self,
        row: &[u8],
        selector: &FieldSelector,
        path: BodyPath,
    ) -> Option<WrittenField> {
        let root = selector.root_of_columns(&self.column_names);
        let mut best = BestField::new();
        let mut start = 0;
        for name in &self.column_names {
            let mut field = self.field_at(row, start)?;
            start = field.whole.end + 1;
            if start == row.len() && row[field.whole.clone()].ends_with(b"\r") {
                field.whole.end -= 1;
            }
            best.offer(selector.match_name(root, name.as_bytes()).fit(path), field);
            if start == row.len() {
                break;
            }
        }
        best.chosen()
    }

    fn field_at(&self, row: &[u8], start: usize) -> Option<WrittenField> {
        let mut closing_quote = None;
        let mut end = start;
        // Two quotes in a row read like one field that closes and another that opens.
        while self.quoting == Quoting::Enabled && row.get(end) == Some(&b'"') {
            end += 1 + memchr(b'"', &row[end + 1..])?;
            closing_quote = Some(end);
            end += 1;
        }
        end += memchr2(self.delimiter, b'\n', &row[end..])?;
        Some(WrittenField {
            whole: start..end,
            closing_quote,
        })
    }

    pub(in crate::format) fn cut_field(
        &self,
        row: &[u8],
        field: WrittenField,
        cuts: &[LineCut],
    ) -> Vec<u8> {
        let WrittenField {
            whole,
            closing_quote,
        } = field;
        if closing_quote == Some(whole.end - 1) {
            return LineEnds::of_plain(row, whole.start + 1..whole.end - 1).cut(row, cuts);
        }
        if closing_quote.is_none() {
            let kept = LineEnds::of_plain(row, whole.clone()).cut(row, cuts);
            if self.quoting == Quoting::Disabled || kept[whole.start] != b'"' {
                return kept;
            }
        }
        // What is left would be read with other quotes than before, so it is quoted afresh.
        let mut scanner = self.scanner();
        scanner.read_row(&[&row[whole.clone()], &[self.delimiter, b'\n']].concat());
        let text = scanner.fields().next().unwrap_or_default();
        let kept = LineEnds::of_plain(text, 0..text.len()).cut(text, cuts);
        let pieces: Vec<&[u8]> = kept.split(|&byte| byte == b'"').collect();
        let inside = pieces.join(b"\"\"".as_slice());
        [
            &row[..whole.start],
            b"\"",
            &inside,
            b"\"",
            &row[whole.end..],
        ]
        .concat()
    }
}
