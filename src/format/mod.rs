//! Reads records from files of every supported format, and writes them out again.
//!
//! # From a file to field values
//!
//! 1. [`input::Opener`] looks at the first bytes of an input, its *head*, and finds its
//!    [`compression`], its [`encoding`] and its [`layout::Layout`]. A layout is a format together
//!    with what is needed to parse this file, such as the columns of a table.
//! 2. [`chunker::Chunker`] cuts the input into [`chunk::Chunk`]s of about a megabyte. A chunk
//!    holds only whole records, so workers can parse different chunks at the same time.
//! 3. [`input::Input::for_each_record`] hands a chunk to the module of its format, which finds the
//!    records and copies out the [`fields`] that are wanted.
//! 4. [`html`], [`time`] and [`numbers`] interpret the values of those fields.
//!
//! On the way out, a [`sink::Sink`] writes the chosen records in the format that they came in.
//!
//! # Adding an input format
//!
//! 1. Write a module with a `for_each_record` function. `lines.rs` is the smallest example.
//! 2. Add a variant to [`layout::Layout`]. The compiler then points to the other places that must
//!    handle it, such as `chunker/framer.rs`, which finds where records end, and `sink.rs`.
//! 3. Recognise it in `input/detect.rs`. If `--format` is to name it, add it to
//!    [`layout::Format`] too.
//! 4. Say how it is annotated in `pipeline/render.rs`, list its extension in `job/file_names.rs`,
//!    and describe it in `docs/formats.md`.

#[cfg(feature = "parquet")]
mod arrow;
mod buffer_pool;
mod chunk;
pub(crate) mod chunker;
pub(crate) mod compression;
pub(crate) mod cutting;
pub(crate) mod document;
pub(crate) mod encoding;
pub(crate) mod fields;
mod framed;
pub(crate) mod html;
pub(crate) mod input;
pub(crate) mod json;
pub(crate) mod json_file;
pub(crate) mod jsonl;
pub(crate) mod layout;
mod line_ends;
mod lines;
pub(crate) mod numbers;
#[cfg(feature = "parquet")]
mod pandas;
#[cfg(feature = "parquet")]
mod parquet;
pub(crate) mod record;
pub(crate) mod rendered;
#[cfg(feature = "parquet")]
mod row_writer;
#[cfg(feature = "parquet")]
mod scalars;
pub(crate) mod sink;
pub(crate) mod source;
pub(crate) mod table;
pub(crate) mod time;
pub(crate) mod warc;
