//! Paths as a job compares them.

use std::path::{Component, Path, PathBuf};

/// The hidden folder in a batch's output, which says whose output it is.
pub(super) const WORK_FOLDER: &str = ".dyft";

/// An absolute path, with the links among its folders resolved as far as they exist. A link at its
/// end stays, since an output is named after the link and not after its target.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    if !path.is_dir()
        && let Some(parent) = path.parent()
        && let Some(Component::Normal(name)) = path.components().next_back()
    {
        // The dot stands in for the empty parent of a bare name.
        return absolute(&Path::new(".").join(parent)).join(name);
    }
    path.canonicalize().unwrap_or_else(|_| path.into())
}
