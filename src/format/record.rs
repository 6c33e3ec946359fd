//! What every format hands on for each record: where it is, and its values or its problem.

use std::ops::Range;

use super::fields::FieldValues;

/// Where a record is in its chunk.
#[derive(Clone, Debug)]
pub(crate) struct RecordSpan {
    /// Its bytes, with the line end. For Parquet and Arrow, this is a range of one row.
    pub range: Range<usize>,
    /// The number of lines before it in the chunk. In a format without lines, each record counts
    /// as one.
    pub line: u32,
}

impl RecordSpan {
    #[cfg(feature = "parquet")]
    pub(super) fn of_row(row: usize) -> Self {
        Self {
            range: row..row + 1,
            line: row as u32,
        }
    }
}

/// The outcome of parsing one record.
pub(crate) enum Parsed<'a> {
    Record(&'a FieldValues),
    Problem(Problem),
    /// The record has no content to compare, as with a WARC request. It is written unchanged.
    NoDocument,
}

impl<'a> Parsed<'a> {
    /// A row has no bytes of its own, so the limit applies to the values that are wanted.
    #[cfg(feature = "parquet")]
    pub(super) fn row(values: &'a FieldValues, max_record_size: usize) -> Self {
        if values.bytes.len() > max_record_size {
            return Self::Problem(Problem::too_large(max_record_size));
        }
        Self::Record(values)
    }

    pub(super) fn malformed(cause: String) -> Self {
        Self::Problem(Problem::new(ProblemKind::Malformed, cause))
    }
}

/// Why a record cannot be used, or cannot be used in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ProblemKind {
    /// It breaks the syntax of its format.
    Malformed,
    /// It has no text field.
    NoText,
    /// Its text field holds something else, such as a number.
    NotText,
    /// Its chat is written in some other way than JSON.
    OtherNotation,
    /// Its vector or sketch is not valid, or differs in size from the others.
    BadNumbers,
    /// It is larger than `--max-record-size`.
    TooLarge,
    /// Going on could harm other records too, so it stops the job.
    Unsupported,
    /// It has no valid time. It is still deduplicated, at the time of the records around it.
    NoTime,
    /// Its text is in no encoding that could be found. It matches only the same bytes.
    Undecoded,
    /// Its text cannot be rewritten, so its paragraphs are not matched.
    Uncuttable,
    /// It lacks the field of `--id-field`. Only the daemon tells of each such record.
    #[cfg(feature = "server")]
    NoId,
    /// The same for `--scope-field`.
    #[cfg(feature = "server")]
    NoScope,
}

/// What is wrong with a record.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub kind: ProblemKind,
    /// The explanation for the user, without the file and line.
    pub cause: String,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, cause: impl Into<String>) -> Self {
        Self {
            kind,
            cause: cause.into(),
        }
    }

    pub(crate) fn too_large(max_record_size: usize) -> Self {
        let limit = bytesize::ByteSize(max_record_size as u64);
        let cause = format!("the record is larger than {limit}; raise --max-record-size");
        Self::new(ProblemKind::TooLarge, cause)
    }
}
