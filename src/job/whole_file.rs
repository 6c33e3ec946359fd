//! Files that appear whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::sys;

/// A file that has been written to its end under a temporary name.
pub(super) struct WholeFile {
    pub file: File,
    pub unfinished_path: PathBuf,
    pub path: PathBuf,
}

impl WholeFile {
    /// After this it is whole under its own name, even through a power cut.
    pub(super) fn put_in_place(&self) -> io::Result<()> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        self.file.sync_data()?;
        fs::create_dir_all(folder)?;
        fs::rename(&self.unfinished_path, &self.path)?;
        sys::sync_folder_if_readable(folder)
    }
}

/// The file of `stream --output` while it is written. Dropping it removes it.
pub(super) struct UnfinishedOutput {
    whole: WholeFile,
    is_in_place: bool,
}

impl UnfinishedOutput {
    /// The name is always the same, so that a retry clears up after a try that was killed.
    pub(super) fn path_for(path: &Path) -> PathBuf {
        let mut name = std::ffi::OsString::from(".");
        name.push(path.file_name().unwrap_or_default());
        name.push(".dyft-part");
        path.with_file_name(name)
    }

    /// `path` is absolute. A file that it replaces passes on its permissions, and otherwise the
    /// `inputs` do.
    pub(super) fn create(path: &Path, inputs: &[InputPath]) -> Result<Self> {
        let unfinished_path = Self::path_for(path);
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&unfinished_path)
            .cannot("write", path.display())?;
        // Where the file system has no locks, it goes on without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Failure::Failed(format!(
                "{} is being written by another run",
                path.display()
            )));
        }
        file.set_len(0).cannot("write", path.display())?;
        if let Ok(replaced) = path.metadata() {
            file.set_permissions(replaced.permissions())
                .cannot("write", path.display())?;
        } else {
            sys::copy_permissions(inputs.iter().map(|input| input.path.as_path()), &file);
        }
        let whole = WholeFile {
            file,
            unfinished_path,
            path: path.into(),
        };
        Ok(Self {
            whole,
            is_in_place: false,
        })
    }

    pub(super) fn replaces_something(&self) -> bool {
        self.whole
            .path
            .metadata()
            .is_ok_and(|earlier| earlier.len() > 0)
    }

    pub(super) fn file(&self) -> Result<File> {
        self.whole
            .file
            .try_clone()
            .cannot("write", self.whole.path.display())
    }

    pub(super) fn put_in_place(mut self) -> Result<()> {
        self.whole
            .put_in_place()
            .cannot("write", self.whole.path.display())?;
        self.is_in_place = true;
        Ok(())
    }
}

impl Drop for UnfinishedOutput {
    fn drop(&mut self) {
        if !self.is_in_place {
            // If it stays, the next try uses it again.
            let _ = fs::remove_file(&self.whole.unfinished_path);
        }
    }
}
