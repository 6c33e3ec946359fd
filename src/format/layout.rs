//! What an input's records look like, and the one way to go through them.

use super::chunker::Chunk;
use super::fields::{FieldSelector, FieldValues, ValueKind};
use super::record::{Parsed, Problem, ProblemKind, RecordSpan};
use super::table::Table;
use super::{json, jsonl, warc};
use crate::named::Named;
use crate::simd::dispatch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// One JSON object a line
    Jsonl,
    /// Commas, semicolons or bars, with a header
    Csv,
    /// Tabs, with a header
    Tsv,
    /// Each line is a text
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

#[derive(Debug, PartialEq)]
pub(crate) enum Layout {
    Jsonl,
    Lines,
    Table(Table),
    Warc(warc::Framing),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Columns),
}

impl Layout {
    /// Returns how many lines the chunk has. WARC records and Parquet rows count as a line each.
    #[inline(always)]
    pub(crate) fn for_each(
        &self,
        chunk: &Chunk,
        selector: &FieldSelector,
        limit: usize,
        mut visit: impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let (bytes, mut values) = (chunk.bytes(), FieldValues::default());
        values.bytes.reserve(bytes.len().min(1 << 16) + 64);
        let mut visit = |place: RecordSpan, found: Parsed| match found {
            _ if place.range.len() > limit + 1 => {
                visit(place, Parsed::Problem(Problem::too_large(limit)))
            }
            found => visit(place, found),
        };
        match self {
            Self::Jsonl => jsonl::for_each_line(bytes, |place| {
                let line = &bytes[place.range.start..place.range.end - 1];
                match dispatch!(|k| json::extract(k, line, selector, &mut values)) {
                    Ok(()) => visit(place, Parsed::Record(&values)),
                    Err(syntax) => visit(
                        place,
                        Parsed::Problem(Problem::new(ProblemKind::Malformed, syntax.to_string())),
                    ),
                }
            }),
            Self::Lines => {
                let (mut start, step) = (0, selector.text_step());
                memchr::memchr_iter(b'\n', bytes).fold(0, |line, end| {
                    values.clear();
                    values.push(step, ValueKind::Text, &bytes[start..end]);
                    visit(
                        RecordSpan {
                            range: std::mem::replace(&mut start, end + 1)..end + 1,
                            line,
                        },
                        Parsed::Record(&values),
                    );
                    line + 1
                })
            }
            Self::Table(table) => table.for_each(bytes, selector, &mut visit),
            Self::Warc(framing) => warc::for_each(*framing, bytes, selector, limit, &mut visit),
            #[cfg(feature = "parquet")]
            Self::Parquet(_) => chunk.rows.as_ref().map_or(0, |rows| {
                super::parquet::for_each(&rows.batch, selector, limit, &mut visit)
            }),
        }
    }

    /// What a record's fields are called, for a message.
    pub(crate) fn field_names(&self, chunk: &Chunk, place: &RecordSpan) -> Vec<String> {
        match self {
            Self::Jsonl => json::field_names(&chunk.bytes()[place.range.clone()]),
            Self::Lines => vec!["text".into()],
            Self::Table(table) => table.names.clone(),
            Self::Warc(_) => warc::field_names(&chunk.bytes()[place.range.clone()]),
            #[cfg(feature = "parquet")]
            Self::Parquet(columns) => columns.names(),
        }
    }

    /// Whether two inputs' records can share one output.
    pub(super) fn continues(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Warc(_), Self::Warc(_)) => true,
            (Self::Table(a), Self::Table(b)) => (&a.names, a.delimiter) == (&b.names, b.delimiter),
            _ => self == other,
        }
    }
}

/// Finds where whole records end, as bytes arrive.
pub(super) enum Framer {
    Lines,
    Table(Box<super::table::Scanner>),
    Warc(warc::Framing),
}

/// How far a chunk holds whole records.
pub(super) struct Framed {
    pub whole: usize,
    /// The record after them is known to need this many bytes.
    pub needs: u64,
    /// What is wrong with that record.
    pub fault: Option<String>,
}

impl Framer {
    pub(super) fn of(layout: &Layout) -> Self {
        match layout {
            Layout::Table(table) => Self::Table(Box::new(table.scanner())),
            Layout::Warc(framing) => Self::Warc(*framing),
            _ => Self::Lines,
        }
    }

    /// `bytes[..whole]` is known to be whole, and `bytes[fresh..]` has not been seen before.
    pub(super) fn advance(
        &mut self,
        bytes: &[u8],
        whole: usize,
        fresh: usize,
        is_end: bool,
    ) -> Framed {
        let end = match self {
            Self::Warc(framing) => return warc::frame(*framing, bytes, whole, is_end),
            _ if is_end => Some(bytes.len() - fresh),
            Self::Lines => memchr::memrchr(b'\n', &bytes[fresh..]).map(|last| last + 1),
            Self::Table(scanner) => scanner.last_end(&bytes[fresh..]),
        };
        Framed {
            whole: end.map_or(whole, |end| fresh + end),
            needs: 0,
            fault: None,
        }
    }
}
