//! Every operation that changes a state folder, in one place so that tests can make each fail.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{LOCK, UNFINISHED_SUFFIX};
use crate::{Error, sys};

/// In place of a file's name: the folder itself.
const FOLDER: &str = "";

#[derive(Clone)]
pub(super) struct Disk {
    pub folder: PathBuf,
    #[cfg(test)]
    pub faults: std::sync::Arc<super::faults::Faults>,
}

/// A file of the folder that is open for writing.
pub(super) struct OpenFile {
    file: File,
    name: String,
}

impl Disk {
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
            #[cfg(test)]
            faults: Default::default(),
        }
    }

    fn attempt<T>(
        &self,
        action: &'static str,
        name: &str,
        operation: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<T, Error> {
        let path = self.folder.join(name);
        #[cfg(test)]
        self.faults
            .before_operation()
            .map_err(Error::io(action, &path))?;
        operation(&path).map_err(Error::io(action, &path))
    }

    /// Creates the folder if need be. The lock lasts until the file is closed, however the
    /// process ends.
    pub(super) fn lock(&self) -> Result<File, Error> {
        self.attempt("create", FOLDER, |folder| {
            if folder.is_dir() {
                return Ok(());
            }
            fs::create_dir_all(folder)?;
            sys::sync_folder_if_readable(&folder.join(".."))
        })?;
        let lock = self.attempt("create", LOCK, |path| {
            File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)
        })?;
        match lock.try_lock() {
            Ok(()) => Ok(lock),
            Err(TryLockError::WouldBlock) => Err(Error::InUse {
                path: self.folder.clone(),
            }),
            Err(TryLockError::Error(error)) => Err(Error::io("lock", &self.folder)(error)),
        }
    }

    pub(super) fn open(&self, name: String) -> Result<OpenFile, Error> {
        let file = self.attempt("write", &name, |path| {
            File::options().write(true).open(path)
        })?;
        Ok(OpenFile { file, name })
    }

    pub(super) fn write(&self, to: &OpenFile, bytes: &[u8], offset: u64) -> Result<(), Error> {
        let written = self.attempt("write", &to.name, |_| {
            sys::write_all_at(&to.file, bytes, offset)
        });
        // A real failure may leave part of the bytes behind, so a simulated one does.
        #[cfg(test)]
        if written.is_err() {
            let _ = sys::write_all_at(&to.file, &bytes[..bytes.len() / 2], offset);
        }
        written
    }

    pub(super) fn sync(&self, open: &OpenFile) -> Result<(), Error> {
        self.attempt("sync", &open.name, |_| open.file.sync_data())
    }

    pub(super) fn sync_folder(&self) -> Result<(), Error> {
        self.attempt("sync", FOLDER, sys::sync_folder)
    }

    pub(super) fn truncate(&self, open: &OpenFile, len: u64) -> Result<(), Error> {
        self.attempt("truncate", &open.name, |_| open.file.set_len(len))
    }

    pub(super) fn remove(&self, name: &str) -> Result<(), Error> {
        self.attempt("remove", name, |path| fs::remove_file(path))
    }

    /// Makes a file that appears whole or not at all.
    pub(super) fn create(
        &self,
        name: String,
        fill: impl FnOnce(&mut NewFile) -> Result<(), Error>,
    ) -> Result<OpenFile, Error> {
        let unfinished_name = format!("{name}{UNFINISHED_SUFFIX}");
        let file = self.attempt("create", &unfinished_name, |path| File::create(path))?;
        let mut new = NewFile {
            disk: self,
            open: OpenFile {
                file,
                name: unfinished_name,
            },
            len: 0,
        };
        if let Err(error) = fill(&mut new).and_then(|()| new.rename_to(&name)) {
            // If this fails too, the file goes when the state is next opened.
            let _ = self.remove(&new.open.name);
            return Err(error);
        }
        self.sync_folder()?;
        Ok(OpenFile {
            file: new.open.file,
            name,
        })
    }
}

/// A file that is being filled under a temporary name.
pub(super) struct NewFile<'a> {
    disk: &'a Disk,
    open: OpenFile,
    len: u64,
}

impl NewFile<'_> {
    /// One sync of a whole snapshot would hold up the log's syncs for long.
    const SYNC_EVERY_BYTES: u64 = 8 << 20;

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.disk.write(&self.open, bytes, self.len)?;
        let syncs_before = self.len / Self::SYNC_EVERY_BYTES;
        self.len += bytes.len() as u64;
        if self.len / Self::SYNC_EVERY_BYTES > syncs_before {
            self.disk.sync(&self.open)?;
        }
        Ok(())
    }

    fn rename_to(&self, name: &str) -> Result<(), Error> {
        self.disk.sync(&self.open)?;
        let finished = self.disk.folder.join(name);
        self.disk
            .attempt("rename", &self.open.name, |path| fs::rename(path, finished))
    }
}
