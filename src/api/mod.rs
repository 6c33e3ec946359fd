//! The library's front door: the engine and its state behind a few plain types.

mod deduplicator;
mod document;

pub use deduplicator::Deduplicator;
pub use document::{Document, Match, Verdict};
