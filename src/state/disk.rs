//! Every operation that changes a state folder, in one place so that tests can make each fail.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, sys};

pub(super) const SNAPSHOT: &str = "snapshot";
pub(super) const LOCK: &str = "lock";
pub(super) const UNFINISHED: &str = ".tmp";

pub(super) fn log_name(number: u64) -> String {
    format!("log-{number:08}")
}

#[derive(Clone)]
pub(super) struct Disk {
    pub folder: PathBuf,
    #[cfg(test)]
    pub faults: std::sync::Arc<super::tests::Faults>,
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
        self.faults.strike().map_err(Error::io(action, &path))?;
        operation(&path).map_err(Error::io(action, &path))
    }

    /// The lock lasts until the file is closed, however the process ends.
    pub(super) fn lock(&self) -> Result<File, Error> {
        self.attempt("create", "", |folder| {
            fs::create_dir_all(folder)?;
            sys::sync_folder(&folder.join(".."))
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

    pub(super) fn open(&self, name: &str) -> Result<File, Error> {
        self.attempt("write", name, |path| File::options().write(true).open(path))
    }

    pub(super) fn write(
        &self,
        file: &File,
        name: &str,
        bytes: &[u8],
        offset: u64,
    ) -> Result<(), Error> {
        let written = self.attempt("write", name, |_| sys::write_all_at(file, bytes, offset));
        #[cfg(test)]
        if written.is_err() {
            let _ = sys::write_all_at(file, &bytes[..bytes.len() / 2], offset);
        }
        written
    }

    pub(super) fn sync(&self, file: &File, name: &str) -> Result<(), Error> {
        self.attempt("sync", name, |_| file.sync_data())
    }

    pub(super) fn sync_folder(&self) -> Result<(), Error> {
        self.attempt("sync", "", sys::sync_folder)
    }

    pub(super) fn truncate(&self, file: &File, name: &str, len: u64) -> Result<(), Error> {
        self.attempt("truncate", name, |_| file.set_len(len))
    }

    pub(super) fn remove(&self, name: &str) -> Result<(), Error> {
        self.attempt("remove", name, |path| fs::remove_file(path))
    }

    /// The file appears whole or not at all. `fill` gets a function that appends to it.
    pub(super) fn create(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<(), Error>) -> Result<(), Error>,
    ) -> Result<File, Error> {
        /// One sync of a whole snapshot would hold up the log's syncs for long.
        const SYNC_EVERY: u64 = 8 << 20;
        let (unfinished, mut len) = (format!("{name}{UNFINISHED}"), 0);
        let file = self.attempt("create", &unfinished, |path| File::create(path))?;
        let filled = fill(&mut |bytes| {
            self.write(&file, &unfinished, bytes, len)?;
            let before = len;
            len += bytes.len() as u64;
            if before / SYNC_EVERY < len / SYNC_EVERY {
                self.sync(&file, &unfinished)
            } else {
                Ok(())
            }
        });
        let renamed = filled
            .and_then(|()| self.sync(&file, &unfinished))
            .and_then(|()| {
                self.attempt("rename", &unfinished, |path| {
                    fs::rename(path, self.folder.join(name))
                })
            });
        renamed.inspect_err(|_| _ = self.remove(&unfinished))?;
        self.sync_folder()?;
        Ok(file)
    }
}
