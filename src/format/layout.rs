//! The formats that an input can have, and the one way to go through the records of any of them.

use super::chunk::Chunk;
use super::fields::FieldSelector;
#[cfg(feature = "parquet")]
use super::parquet::{self, ParquetLayout};
use super::record::{Parsed, Problem, RecordSpan};
use super::table::TableLayout;
use super::warc::{self, WarcLayout};
use super::{json, jsonl, lines};
use crate::named::Named;

/// A format that the user can name with `--format`. WARC and Parquet are not among them, because
/// their first bytes always identify them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// Each line is a JSON object.
    Jsonl,
    /// A table with a header, separated by commas, semicolons or bars.
    Csv,
    /// A table with a header, separated by tabs.
    Tsv,
    /// Each line is a text.
    Lines,
}

impl Named for Format {
    const NAMES: &[(&str, Self)] = &[
        ("jsonl", Self::Jsonl),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("lines", Self::Lines),
    ];
}

/// The format of one input, with all that is needed to parse any chunk of it.
#[derive(Debug, PartialEq)]
pub(crate) enum Layout {
    Jsonl,
    Lines,
    Table(TableLayout),
    Warc(WarcLayout),
    #[cfg(feature = "parquet")]
    Parquet(ParquetLayout),
}

impl Layout {
    /// Parses and visits each record of a chunk, and returns how many lines the chunk has. WARC
    /// records and Parquet rows count as a line each.
    #[inline(always)]
    pub(crate) fn for_each_record(
        &self,
        chunk: &Chunk,
        selector: &FieldSelector,
        max_record_size: usize,
        mut visit: impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let visit_within_limit = &mut |span: RecordSpan, parsed: Parsed| {
            // The span includes a line feed, which does not count towards the limit.
            if span.range.len() > max_record_size + 1 {
                visit(span, Parsed::Problem(Problem::too_large(max_record_size)));
            } else {
                visit(span, parsed);
            }
        };
        let bytes = chunk.bytes();
        match self {
            Self::Jsonl => jsonl::for_each_record(bytes, selector, visit_within_limit),
            Self::Lines => lines::for_each_record(bytes, selector, visit_within_limit),
            Self::Table(table) => table.for_each_record(bytes, selector, visit_within_limit),
            Self::Warc(layout) => warc::for_each_record(
                *layout,
                bytes,
                selector,
                max_record_size,
                visit_within_limit,
            ),
            #[cfg(feature = "parquet")]
            Self::Parquet(layout) => {
                let Some(rows) = &chunk.rows else {
                    return 0;
                };
                parquet::for_each_record(
                    layout,
                    rows,
                    selector,
                    max_record_size,
                    visit_within_limit,
                )
            }
        }
    }

    /// The names of a record's fields, for a message.
    pub(crate) fn field_names(&self, chunk: &Chunk, span: &RecordSpan) -> Vec<String> {
        match self {
            Self::Jsonl => json::field_names(&chunk.bytes()[span.range.clone()]),
            Self::Lines => vec![lines::TEXT_FIELD.into()],
            Self::Table(table) => table.column_names.clone(),
            Self::Warc(_) => warc::field_names(&chunk.bytes()[span.range.clone()]),
            #[cfg(feature = "parquet")]
            Self::Parquet(layout) => layout.field_names(),
        }
    }

    /// Whether the records of two inputs can go into one output.
    pub(super) fn can_share_output_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Warc(_), Self::Warc(_)) => true,
            (Self::Table(ours), Self::Table(theirs)) => {
                ours.column_names == theirs.column_names && ours.delimiter == theirs.delimiter
            }
            _ => self == other,
        }
    }
}
