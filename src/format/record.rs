//! What every format hands on for each record.

use std::ops::Range;

/// Why a record cannot be used, or cannot be used in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ProblemKind {
    Malformed,
    NoText,
    NotText,
    /// A vector or a sketch that is not valid, or not like the others.
    BadNumbers,
    TooLarge,
    /// The record is still deduplicated, at the time of the records around it.
    NoTime,
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub kind: ProblemKind,
    pub cause: String,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, cause: impl Into<String>) -> Self {
        Self {
            kind,
            cause: cause.into(),
        }
    }

    pub(crate) fn too_large(limit: usize) -> Self {
        let limit = bytesize::ByteSize(limit as u64);
        Self::new(
            ProblemKind::TooLarge,
            format!("the record is larger than {limit}; raise --max-record-size"),
        )
    }
}

/// Where a record is in its chunk.
#[derive(Clone, Debug)]
pub(crate) struct RecordSpan {
    pub range: Range<usize>,
    /// The lines before it.
    pub line: u32,
}

pub(crate) enum Parsed<'a> {
    Record(&'a super::fields::FieldValues),
    Problem(Problem),
    /// Something that only belongs to the file, such as a WARC request. It passes through.
    NoDocument,
}
