//! Opens an input and works out what it holds.
//!
//! An [`InputPath`] says where an input is. [`Opener::open`] turns it into an [`Input`], which
//! describes it, and a chunker, which reads it. All is decided from the *head*, the first bytes of
//! the input, because a pipe can be read only once.

mod detect;
mod opener;
mod path;
mod peek;
mod text;

pub(crate) use opener::Opener;
pub(crate) use path::InputPath;

use super::compression::Compression;
use super::layout::Layout;

/// What is known of an open input.
#[derive(Debug)]
pub(crate) struct Input {
    /// The name in messages, and in ids of the form `FILE:LINE`.
    pub name: String,
    /// Its position among all the inputs of a run.
    pub number: usize,
    pub compression: Compression,
    pub layout: Layout,
    /// The number of lines before the first chunk, which are a table's header and any title.
    pub lines_skipped: u64,
    /// Whether it holds nothing but white space.
    pub is_blank: bool,
    /// Whether its layout was identified. If not, JSON Lines is only a guess.
    pub is_recognised: bool,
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
            lines_skipped: 0,
            is_blank: false,
            is_recognised: true,
        }
    }
}
