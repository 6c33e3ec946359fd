//! The ways in which reading an input can end.

use std::io;

/// Why an input has no more chunks.
#[derive(Debug)]
pub(crate) enum InputEnd {
    /// All of it was read.
    Complete,
    /// The next record is larger than `--max-record-size`.
    TooLarge,
    /// It could not be read, or it is damaged so that the next record cannot be found.
    Failed(io::Error),
    /// The run was asked to stop. This many bytes of an unfinished record were read and dropped.
    Stopped(usize),
}
