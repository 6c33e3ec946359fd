//! The library's error type.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or an argument is out of its range.
    #[error("{name} must be {expected}, not {found}")]
    #[non_exhaustive]
    Invalid {
        /// What was given, by the name of its command-line option where it has one.
        name: &'static str,
        /// The values that are allowed.
        expected: String,
        /// The value that was given.
        found: String,
    },
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A state file is not as it was written.
    #[error("{} is damaged: {cause}; restore the folder from a backup, or start a new one", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A folder holds no state that this version can use.
    #[error("cannot use {}: {cause}", path.display())]
    #[non_exhaustive]
    Unusable {
        /// The folder or file.
        path: PathBuf,
        /// Why not.
        cause: String,
    },
    /// Someone else has the state folder open.
    #[error("{} is locked: it is in use by another process or deduplicator; close that, or use another folder", path.display())]
    #[non_exhaustive]
    InUse {
        /// The folder.
        path: PathBuf,
    },
    /// The state was made with other sketch settings.
    #[error("the state in {} has {name} {stored}, not {given}; leave that setting out, or use another folder", path.display())]
    #[non_exhaustive]
    Conflict {
        /// The folder.
        path: PathBuf,
        /// The setting, by the name of its command-line option.
        name: &'static str,
        /// Its value in the state.
        stored: String,
        /// The value that was given.
        given: String,
    },
}

impl Error {
    pub(crate) fn invalid(name: &'static str, expected: impl Display, found: impl Display) -> Self {
        Self::Invalid {
            name,
            expected: expected.to_string(),
            found: found.to_string(),
        }
    }

    pub(crate) fn cannot_repeat(folder: &Path, run: &str, cause: &str) -> Self {
        Self::Unusable {
            path: folder.into(),
            cause: format!(
                "it has the run {run:?}, which cannot be repeated: {cause}. Keep that run's output, \
                 or restore the state from before it. For new records, give the run a new name"
            ),
        }
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io {
            action,
            path: path.into(),
            source,
        }
    }
}
