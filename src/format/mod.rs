//! Bytes to records and back.

pub(crate) mod chunker;
pub(crate) mod compression;
pub(crate) mod encoding;
pub(crate) mod fields;
pub(crate) mod input;
pub(crate) mod json;
pub(crate) mod jsonl;
pub(crate) mod record;
pub(crate) mod source;
pub(crate) mod time;
