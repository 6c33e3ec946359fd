//! Bytes to records and back.

pub(crate) mod chunker;
pub(crate) mod compression;
pub(crate) mod encoding;
pub(crate) mod fields;
pub(crate) mod html;
pub(crate) mod input;
pub(crate) mod json;
pub(crate) mod jsonl;
pub(crate) mod layout;
pub(crate) mod numbers;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
pub(crate) mod record;
pub(crate) mod sink;
pub(crate) mod source;
pub(crate) mod table;
pub(crate) mod time;
mod warc;
