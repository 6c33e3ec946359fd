//! The Rust library: a deduplication behind a few plain types.

mod against;
mod deduplicator;
mod document;
mod retry_watch;
mod sketched;
mod verdict;

pub use against::Against;
pub use deduplicator::Deduplicator;
pub use document::Document;
pub use verdict::{Match, Verdict};
