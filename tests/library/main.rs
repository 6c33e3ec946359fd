//! The Rust library, as a program that depends on it sees it.

mod deduplicator;
mod released;
mod runs;
