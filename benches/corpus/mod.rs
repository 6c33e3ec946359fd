//! Real text for the benchmarks `end_to_end`, `index` and `paper`.
//!
//! A corpus is any set of JSON Lines files with a `text` field. One that is too small is *grown*:
//! it is repeated, with each copy under its own [`cipher::Cipher`].

pub mod cipher;
#[allow(dead_code, reason = "the end-to-end benchmark needs only the texts")]
pub mod sketches;
pub mod texts;

/// The default corpus, with which a benchmark runs in a fresh checkout.
pub const SAMPLE_PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/articles.jsonl");
