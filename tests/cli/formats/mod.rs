//! What `dyft` reads and writes.

mod annotations;
mod chats;
mod compression;
mod documents;
mod encodings;
mod fields;
mod foreign;
mod json_files;
mod json_lines;
mod legacy_encodings;
mod pages;
#[cfg(feature = "parquet")]
mod parquet;
mod record_size;
mod revisits;
mod tables;
mod text_and_html;
mod warc;

use crate::support::{Run, Sandbox};

/// Runs `dyft stream` on one file, for cases in which the file's name matters.
fn stream_file(name: &str, options: &str, contents: impl AsRef<[u8]>) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write(name, contents);
    sandbox.run(&format!("stream {name} {options}"))
}
