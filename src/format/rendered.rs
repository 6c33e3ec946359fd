//! What a worker has made of a chunk for the output, and the options with which that is written.

use std::ops::Range;

use super::compression::OutputCompression;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SinkOptions {
    pub compression: OutputCompression,
    /// Whether each record carries its verdict, for which tables and Parquet need more columns.
    pub annotates: bool,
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
    /// For rows that are annotated, each one's original. Rows past its end have none.
    pub originals: Vec<Option<Original>>,
    /// Set for the last chunk of a JSON array.
    pub closing: Option<Vec<u8>>,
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
        self.originals.clear();
        self.closing = None;
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.spans.is_empty() && self.bytes.is_empty()
    }
}
