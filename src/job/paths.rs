//! Paths as a job compares them.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

/// The hidden folder in a batch's output, which says whose output it is.
pub(super) const WORK_FOLDER: &str = ".dyft";
/// Starts the name of a batch's folder for temporary files.
pub(super) const SPILL_FOLDER_PREFIX: &str = ".dyft-temp-";

pub(super) fn is_work_folder(name: &OsStr) -> bool {
    name == WORK_FOLDER || name.to_string_lossy().starts_with(SPILL_FOLDER_PREFIX)
}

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

/// Where writing to `path` would land. It follows a link at the end too, even one to nothing.
pub(super) fn target_of(path: &Path) -> PathBuf {
    /// After this many, the system gives up too.
    const MAX_LINKS: usize = 40;

    let mut target = absolute(path);
    for _ in 0..MAX_LINKS {
        let (Ok(next), Some(folder)) = (target.read_link(), target.parent()) else {
            break;
        };
        target = absolute(&folder.join(next));
    }
    target
}
