//! What a worker has made of a chunk for the output, and the options with which that is written.

use std::collections::BTreeMap;
use std::ops::Range;

use super::compression::OutputCompression;
#[cfg(feature = "parquet")]
use crate::passage::LineCut;

/// What each record gets under the key `dedup`. Tables and Parquet need more columns for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Annotation {
    /// `duplicate_of` and `similarity`. Then no record is left out for being a duplicate.
    pub has_verdict: bool,
    pub has_copies: bool,
}

impl Annotation {
    pub(crate) fn is_some(self) -> bool {
        self.has_verdict || self.has_copies
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SinkOptions {
    pub compression: OutputCompression,
    pub annotation: Annotation,
    /// Whether all its records come from one input. If not, the first one's sort order is lost.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    pub has_one_input: bool,
    /// Whether a file that is a record is written as its path, and not as its bytes.
    pub lists_documents: bool,
    /// How many threads may compress Parquet's pages.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    pub threads: usize,
}

/// What is to be written for one chunk: first the `spans`, and then the `bytes`.
#[derive(Default)]
pub(crate) struct Rendered {
    /// Ranges of the chunk's bytes or rows that are written unchanged, without being copied.
    pub spans: Vec<Range<usize>>,
    /// Records that were annotated, converted or compressed.
    pub bytes: Vec<u8>,
    /// For rows that are annotated, each one's note. Rows past its end have empty ones.
    pub notes: Vec<RowNote>,
    /// The records that have lost paragraphs, by the start of their ranges.
    pub rewritten: BTreeMap<usize, Rewritten>,
    /// Set for the last chunk of a JSON array.
    pub closing: Option<Vec<u8>>,
}

/// A record without some of its paragraphs.
pub(crate) enum Rewritten {
    Record(Vec<u8>),
    /// For a row, whose writer makes the cuts.
    #[cfg(feature = "parquet")]
    Cell {
        column: usize,
        cuts: Vec<LineCut>,
    },
}

/// The values of a row's annotation.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub(crate) struct RowNote {
    pub original: Option<Original>,
    pub copies: u64,
}

/// The record that a row duplicates.
#[derive(Clone)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub(crate) struct Original {
    pub id: String,
    pub similarity: f64,
}

impl Rendered {
    /// Keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.spans.clear();
        self.bytes.clear();
        self.notes.clear();
        self.rewritten.clear();
        self.closing = None;
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.spans.is_empty() && self.bytes.is_empty()
    }
}
