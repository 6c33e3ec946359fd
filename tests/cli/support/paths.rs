//! Paths in the repository, and paths in messages.

use std::path::{MAIN_SEPARATOR_STR, Path, PathBuf};

/// The full path of a file in the repository.
pub fn project_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The text of a file in the repository.
pub fn read_project_text(path: &str) -> String {
    std::fs::read_to_string(project_path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// `path` with this system's separator, as `dyft` prints a file that it found in a folder.
pub fn native_path(path: &str) -> String {
    path.replace('/', MAIN_SEPARATOR_STR)
}
