//! The folder for the temporary files of a batch that is past memory.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::failure::{Context, Result};
use crate::job::paths::{SPILL_FOLDER_PREFIX, absolute};

/// In a folder that passes with its job, this file is locked for as long as that runs.
pub(super) const LOCK: &str = "lock";

pub(super) struct SpillFolder {
    pub path: PathBuf,
    /// Only for a passing one.
    _guards: Option<(File, tempfile::TempDir)>,
}

impl SpillFolder {
    /// It is named after the output, so that many batches can share a `temp_dir`.
    pub(super) fn path_for(temp_dir: &Path, output: &Path) -> PathBuf {
        let output = absolute(output);
        // Within the output it needs no such name, and so is found after that has been moved.
        let hash = if temp_dir.starts_with(&output) {
            0
        } else {
            xxh3_64(output.as_os_str().as_encoded_bytes())
        };
        temp_dir.join(format!("{SPILL_FOLDER_PREFIX}{hash:016x}"))
    }

    /// One that stays after a failure, for the next try.
    pub(super) fn lasting(path: PathBuf) -> Result<Self> {
        fs::create_dir_all(&path).cannot("create", path.display())?;
        Ok(Self {
            path,
            _guards: None,
        })
    }

    /// One that is removed when it is dropped. If its job is killed, the next one removes it.
    pub(super) fn passing(temp_dir: &Path) -> Result<Self> {
        remove_abandoned(temp_dir);
        let create = || {
            fs::create_dir_all(temp_dir)?;
            let folder = tempfile::TempDir::with_prefix_in(SPILL_FOLDER_PREFIX, temp_dir)?;
            // It gets its name only once it is locked.
            let unnamed = tempfile::NamedTempFile::new_in(&folder)?;
            let lock = match unnamed.as_file().try_lock() {
                Ok(()) => unnamed.persist(folder.path().join(LOCK))?,
                Err(_) => unnamed.into_file(),
            };
            Ok::<_, std::io::Error>(Self {
                path: folder.path().into(),
                _guards: Some((lock, folder)),
            })
        };
        create().cannot("write to", temp_dir.display())
    }

    pub(super) fn remove(path: &Path) -> Result<()> {
        match fs::remove_dir_all(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.cannot("remove", path.display()),
        }
    }
}

/// What cannot be removed is another user's, and no concern of this job.
fn remove_abandoned(temp_dir: &Path) {
    let Ok(entries) = temp_dir.read_dir() else {
        return;
    };
    for entry in entries.flatten() {
        let name = entry.file_name();
        if name.to_string_lossy().starts_with(SPILL_FOLDER_PREFIX)
            && File::open(entry.path().join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok())
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
