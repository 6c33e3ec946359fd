//! The formats that an input can have, and the one way to go through the records of any of them.

use super::chunk::Chunk;
use super::document::DocumentLayout;
use super::encoding::TextEncoding;
use super::fields::{FieldSelector, ID_FIELD, TEXT_FIELD};
use super::json_file::JsonLayout;
use super::record::{Parsed, Problem, RecordSpan};
use super::table::TableLayout;
#[cfg(feature = "parquet")]
use super::{
    arrow::{self, ArrowLayout},
    chunk::Rows,
    pandas::RangeIndex,
    parquet::{self, ParquetLayout},
};
use super::{json, jsonl, lines, warc};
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
    /// An array of records, or objects over several lines.
    Json,
    /// Each file is a record.
    Files,
    /// Arrow's IPC file or stream.
    Arrow,
}

impl Named for Format {
    const NAMES: &[(&str, Self)] = &[
        ("jsonl", Self::Jsonl),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("lines", Self::Lines),
        ("json", Self::Json),
        ("files", Self::Files),
        ("arrow", Self::Arrow),
    ];
}

/// The format of one input, with all that is needed to parse any chunk of it.
#[derive(Debug, PartialEq)]
pub(crate) enum Layout {
    Jsonl,
    Lines,
    Table(TableLayout),
    Json(JsonLayout),
    Warc,
    Document(DocumentLayout),
    #[cfg(feature = "parquet")]
    Parquet(ParquetLayout),
    #[cfg(feature = "parquet")]
    Arrow(ArrowLayout),
}

/// How the records of a chunk are read.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub selector: &'a FieldSelector,
    pub encoding: TextEncoding,
    pub max_record_size: usize,
}

impl Layout {
    /// Parses and visits each record of a chunk, and returns how many lines the chunk has. In a
    /// format without lines, each record counts as one.
    #[inline(always)]
    pub(super) fn for_each_record(
        &self,
        chunk: &Chunk,
        reading: Reading,
        mut visit: impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let Reading {
            selector,
            encoding,
            max_record_size,
        } = reading;
        let visit = &mut |span: RecordSpan, parsed: Parsed| {
            // The span includes a line feed, which does not count towards the limit.
            if span.range.len() > max_record_size + 1 {
                visit(span, Parsed::Problem(Problem::too_large(max_record_size)));
            } else {
                visit(span, parsed);
            }
        };
        let bytes = chunk.bytes();
        #[cfg(feature = "parquet")]
        match (self, &chunk.rows) {
            (Self::Parquet(layout), Some(Rows::Parquet(rows))) => {
                return parquet::for_each_record(layout, rows, selector, max_record_size, visit);
            }
            (_, Some(Rows::Arrow(rows))) => {
                return arrow::for_each_record(rows, selector, max_record_size, visit);
            }
            _ => {}
        }
        match self {
            Self::Jsonl => jsonl::for_each_record(bytes, selector, encoding, visit),
            Self::Lines => lines::for_each_record(bytes, selector, encoding, visit),
            Self::Table(table) => table.for_each_record(bytes, selector, encoding, visit),
            Self::Json(json) => json.for_each_record(bytes, selector, encoding, visit),
            Self::Warc => warc::for_each_record(bytes, selector, max_record_size, visit),
            Self::Document(file) => file.for_each_record(bytes, selector, max_record_size, visit),
            // Their last chunk has no rows.
            #[cfg(feature = "parquet")]
            Self::Parquet(_) | Self::Arrow(_) => 0,
        }
    }

    /// The names of a record's fields, for a message.
    pub(crate) fn field_names(&self, chunk: &Chunk, span: &RecordSpan) -> Vec<String> {
        match self {
            Self::Jsonl | Self::Json(_) => json::field_names(&chunk.bytes()[span.range.clone()]),
            Self::Lines => vec![TEXT_FIELD.into()],
            Self::Table(table) => table.column_names.clone(),
            Self::Warc => warc::field_names(&chunk.bytes()[span.range.clone()]),
            Self::Document(_) => vec![TEXT_FIELD.into(), ID_FIELD.into()],
            #[cfg(feature = "parquet")]
            Self::Parquet(layout) => layout.field_names(),
            #[cfg(feature = "parquet")]
            Self::Arrow(layout) => layout.field_names(),
        }
    }

    /// What a user should know of an output that lacks some of its records.
    pub(crate) fn warning(&self) -> Option<&'static str> {
        #[cfg(feature = "parquet")]
        if let Some(RangeIndex::Shifted) = self.range_index() {
            return Some(
                "pandas has stored its row numbers as a range, so it will number the output from 0; \
                 to keep them, save the file after `reset_index()`",
            );
        }
        None
    }

    #[cfg(feature = "parquet")]
    pub(super) fn range_index(&self) -> Option<RangeIndex> {
        match self {
            Self::Parquet(layout) => layout.range_index(),
            Self::Arrow(layout) => layout.range_index(),
            _ => None,
        }
    }

    /// Whether the records of two inputs can go into one output.
    pub(super) fn can_share_output_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Document(_), Self::Document(_)) => true,
            (Self::Json(ours), Self::Json(theirs)) => ours.is_array == theirs.is_array,
            (Self::Table(ours), Self::Table(theirs)) => {
                ours.column_names == theirs.column_names && ours.delimiter == theirs.delimiter
            }
            _ => self == other,
        }
    }
}
