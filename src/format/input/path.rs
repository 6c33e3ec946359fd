//! Where an input is, and what its file name says about it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::failure::{Context, Result};
use crate::format::compression::Compression;
use crate::sys::{self, FileInfo};

/// The path that stands for standard input.
const STDIN_PATH: &str = "-";

/// An input that has not been opened yet.
#[derive(Clone, Debug)]
pub(crate) struct InputPath {
    pub path: PathBuf,
    /// The name in messages.
    pub name: String,
    /// Its position among all the inputs of a run.
    pub number: usize,
    pub role: InputRole,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum InputRole {
    /// It holds records, in some format.
    Records,
    /// It is one record.
    Document,
    /// It describes other inputs, and is copied with them.
    Companion,
}

impl InputPath {
    pub(crate) fn new(path: PathBuf, number: usize) -> Self {
        let name = if is_stdin(&path) {
            "stdin".into()
        } else {
            name_of(&path)
        };
        Self {
            path,
            name,
            number,
            role: InputRole::Records,
        }
    }

    /// Opens it for reading.
    pub(crate) fn file(&self) -> io::Result<File> {
        if is_stdin(&self.path) {
            sys::stdin_file()
        } else {
            File::open(&self.path)
        }
    }

    pub(crate) fn info(&self) -> Result<FileInfo> {
        let info = if is_stdin(&self.path) {
            self.file().and_then(|file| sys::file_info(&file))
        } else {
            sys::path_info(&self.path)
        };
        info.cannot("read", &self.name)
    }

    /// The extension that names its format, in lower case: `jsonl` for `a.jsonl.gz`.
    pub(crate) fn extension(&self) -> String {
        if self.has_codec_extension() {
            last_extension(&self.path.with_extension(""))
        } else {
            last_extension(&self.path)
        }
    }

    /// Whether its name ends in the extension of a kind of compression, such as `.gz`.
    pub(crate) fn has_codec_extension(&self) -> bool {
        Compression::named_by(&self.path).is_some()
    }
}

/// A byte that is not UTF-8 is written as `\xNN`, so that no two paths get the same name.
fn name_of(path: &Path) -> String {
    let mut name = String::new();
    for piece in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        name += piece.valid();
        name += &piece.invalid().escape_ascii().to_string();
    }
    name
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new(STDIN_PATH)
}

/// The last extension in lower case, or an empty string if there is none.
fn last_extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
