//! Opens an input and works out what it holds.
//!
//! An [`InputPath`] says where an input is. [`Opener::open`] turns it into an [`Input`], which
//! describes it, and a chunker, which reads it. All is decided from the *head*, the first bytes of
//! the input, because a pipe can be read only once.

mod columnar;
mod detect;
mod foreign;
mod json_shapes;
mod opener;
mod path;
mod peek;
mod text;

pub(crate) use opener::Opener;
pub(crate) use path::{InputPath, InputRole};

use super::chunk::Chunk;
use super::compression::Compression;
use super::encoding::{Conversion, TextEncoding};
use super::fields::FieldSelector;
use super::layout::{Layout, Reading};
use super::record::{Parsed, RecordSpan};

/// What is known of an open input.
#[derive(Debug)]
pub(crate) struct Input {
    /// The name in messages, and in ids of the form `FILE:LINE`.
    pub name: String,
    /// Its position among all the inputs of a run.
    pub number: usize,
    pub compression: Compression,
    pub layout: Layout,
    pub encoding: TextEncoding,
    pub conversion: Conversion,
    /// The number of lines before the first chunk, which are a table's header and any title.
    pub lines_skipped: u64,
    /// Whether it holds nothing but white space.
    pub is_blank: bool,
    /// Whether its layout was identified. If not, JSON Lines is only a guess.
    pub is_recognised: bool,
    /// Whether the user has named its format.
    pub is_format_given: bool,
}

impl Input {
    /// Describes plain JSON Lines without opening anything. It serves for records that come from
    /// no file, and for files that need not be read again.
    pub(crate) fn without_file(name: String, number: usize) -> Self {
        Self {
            name,
            number,
            compression: Compression::None,
            layout: Layout::Jsonl,
            encoding: TextEncoding::Utf8,
            conversion: Conversion::default(),
            lines_skipped: 0,
            is_blank: false,
            is_recognised: true,
            is_format_given: false,
        }
    }

    /// Parses and visits each record of one of its chunks, and returns how many lines that has.
    #[inline(always)]
    pub(crate) fn for_each_record(
        &self,
        chunk: &Chunk,
        selector: &FieldSelector,
        max_record_size: usize,
        visit: impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let reading = Reading {
            selector,
            encoding: self.encoding,
            max_record_size,
        };
        self.layout.for_each_record(chunk, reading, visit)
    }
}
