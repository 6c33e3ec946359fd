//! The names of the files in a state folder.

use std::io;
use std::path::Path;

use crate::Error;

pub(super) const SNAPSHOT: &str = "snapshot";
pub(super) const LOCK: &str = "lock";
/// Ends the name of a file that is still being written.
pub(super) const UNFINISHED_SUFFIX: &str = ".tmp";
pub(super) const LOG_PREFIX: &str = "log-";

/// Logs are numbered from one, in the order in which they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LogNumber(pub u64);

impl LogNumber {
    pub(super) const FIRST: Self = Self(1);

    pub(super) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub(super) fn file_name(self) -> String {
        format!("{LOG_PREFIX}{:08}", self.0)
    }

    pub(super) fn of_file(name: &str) -> Option<Self> {
        name.strip_prefix(LOG_PREFIX)?.parse().ok().map(Self)
    }
}

/// A state that has lost its snapshot counts too, so that the loss is reported.
pub(crate) fn is_state(folder: &Path) -> bool {
    if folder.join(SNAPSHOT).is_file() {
        return true;
    }
    folder.join(LOCK).exists() && last_log(folder).is_ok_and(|last| last.is_some())
}

pub(super) fn file_names(folder: &Path) -> Result<Vec<String>, Error> {
    let list = || -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in folder.read_dir()? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        Ok(names)
    };
    list().map_err(Error::io("read", folder))
}

pub(super) fn last_log(folder: &Path) -> Result<Option<LogNumber>, Error> {
    let names = file_names(folder)?;
    Ok(names
        .iter()
        .filter_map(|name| LogNumber::of_file(name))
        .max())
}

pub(super) fn is_unfinished(name: &str) -> bool {
    match name.strip_suffix(UNFINISHED_SUFFIX) {
        Some(finished) => finished == SNAPSHOT || LogNumber::of_file(finished).is_some(),
        None => false,
    }
}

/// Whether a folder that has this name in it still counts as empty.
pub(super) fn is_ignored(name: &str) -> bool {
    name.starts_with('.') || name == "lost+found"
}

/// A mistyped path must not turn someone's folder into a state.
pub(super) fn check_is_ours_or_empty(folder: &Path) -> Result<(), Error> {
    if !folder.exists() || folder.join(LOCK).exists() || folder.join(SNAPSHOT).exists() {
        return Ok(());
    }
    if file_names(folder)?.iter().all(|name| is_ignored(name)) {
        return Ok(());
    }
    Err(Error::Unusable {
        path: folder.into(),
        cause: "it holds other files and no state; name a new or empty folder".into(),
    })
}
