//! What the name of a file says of whether a job should read it.

use std::ffi::OsStr;
use std::path::Path;

use crate::format::document::HTML_EXTENSIONS;
use crate::format::input::InputPath;

const DATA_EXTENSIONS: [&str; 13] = [
    "jsonl", "ndjson", "json", "csv", "tsv", "txt", "warc", "wet", "parquet", "arrow", "arrows",
    "feather", "ipc",
];
/// These formats are compressed inside, so their names never get a codec's extension.
const COLUMNAR_EXTENSIONS: [&str; 5] = ["parquet", "arrow", "arrows", "feather", "ipc"];
const MARKDOWN_EXTENSIONS: [&str; 3] = ["md", "markdown", "mdx"];
/// These are documents too, in a folder that has mostly HTML or Markdown.
const PROSE_EXTENSIONS: [&str; 3] = ["txt", "rst", "adoc"];
/// A folder of documents often has a few of these, as settings or indexes.
const INCIDENTAL_EXTENSIONS: [&str; 2] = ["txt", "json"];
/// Hugging Face cannot load a saved data set without these.
const COMPANION_NAMES: [&str; 3] = ["dataset_info.json", "dataset_dict.json", "state.json"];
const OTHER_EXTENSIONS: [&str; 12] = [
    "crc", "md5", "sha1", "sha256", "py", "sh", "yaml", "yml", "toml", "lock", "log", "idx",
];
/// The starts of the names that dumps give to files about themselves.
const METADATA_NAMES: [&str; 11] = [
    "readme",
    "license",
    "licence",
    "dataset_info",
    "dataset_dict",
    "manifest.",
    "metadata.json",
    "state.json",
    "checksum",
    "sha256sum",
    "md5sum",
];

fn extension_of(path: &Path) -> String {
    InputPath::new(path.into(), 0).extension()
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.contains(&extension_of(path).as_str())
}

fn lowercase_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_lowercase()
}

/// By the conventions of Unix and of Hadoop.
pub(crate) fn is_hidden(name: &OsStr) -> bool {
    matches!(name.as_encoded_bytes(), [b'.' | b'_', ..])
}

/// Documents such as `_index.md` are no work files of Hadoop's.
pub(super) fn is_hidden_among_documents(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

/// `None` if only its content can tell. The name comes first so that a damaged data file fails
/// the job, and is not passed over.
pub(crate) fn is_data_by_name(path: &Path) -> Option<bool> {
    let is_compressed = InputPath::new(path.into(), 0).has_codec_extension();
    let is_metadata =
        !is_compressed && has_extension(path, &["", "txt", "json"]) && is_about_the_dump(path);
    if is_metadata || has_extension(path, &OTHER_EXTENSIONS) || is_markup(path) || is_cache(path) {
        return Some(false);
    }
    (is_compressed || has_extension(path, &DATA_EXTENSIONS)).then_some(true)
}

fn is_about_the_dump(path: &Path) -> bool {
    let name = lowercase_name(path);
    METADATA_NAMES.iter().any(|start| name.starts_with(start))
}

/// Hugging Face leaves the results of `map` beside a saved data set. They would pass for its rows,
/// and its own rows for their copies.
fn is_cache(path: &Path) -> bool {
    lowercase_name(path).starts_with("cache-") && is_arrow(path)
}

pub(super) fn is_arrow(path: &Path) -> bool {
    has_extension(path, &["arrow"])
}

pub(super) fn is_columnar(path: &Path) -> bool {
    has_extension(path, &COLUMNAR_EXTENSIONS)
}

pub(super) fn is_companion(path: &Path) -> bool {
    COMPANION_NAMES.contains(&lowercase_name(path).as_str())
}

/// Whether it is HTML or Markdown.
pub(super) fn is_markup(path: &Path) -> bool {
    has_extension(path, &HTML_EXTENSIONS) || has_extension(path, &MARKDOWN_EXTENSIONS)
}

/// A data set has a README too, so that shows nothing.
pub(super) fn suggests_documents(path: &Path) -> bool {
    is_markup(path) && !is_about_the_dump(path)
}

pub(super) fn is_document(path: &Path) -> bool {
    is_markup(path) || has_extension(path, &PROSE_EXTENSIONS)
}

pub(super) fn may_be_incidental(path: &Path) -> bool {
    has_extension(path, &INCIDENTAL_EXTENSIONS)
}

/// WET files do not count, since they have no revisits.
pub(super) fn may_be_warc(input: &InputPath) -> bool {
    input.extension() == "warc" || !has_extension(&input.path, &DATA_EXTENSIONS)
}
