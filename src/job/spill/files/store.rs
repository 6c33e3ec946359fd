//! Where temporary files are kept.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use crate::failure::{Context, Failure, Result};
use crate::format::source::ReadMonitor;
use crate::sys;

const SCRATCH_PREFIX: &str = "part-";

/// Files that are written once, and that every task can reach by name.
///
/// Nothing is synced, since all of it can be made again. Checksums tell what a power cut has lost.
pub(crate) trait Store: Sync {
    /// An empty file on this machine, to be filled and then given to [`Store::put`].
    fn scratch(&self) -> Result<NamedTempFile>;

    /// Makes a file appear whole, in place of any other of its name.
    fn put(&self, file: NamedTempFile, name: &str) -> Result<()>;

    /// Fills all of `buffer`.
    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// For small files. `None` if it is missing.
    fn read_whole(&self, name: &str) -> Result<Option<Vec<u8>>>;

    /// Names that are missing are passed over.
    fn remove(&self, names: &[String]) -> Result<()>;
}

impl dyn Store + '_ {
    /// A note that cannot be read counts as missing, so its work is done again.
    pub(crate) fn read_note<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let json = self.read_whole(name)?.unwrap_or_default();
        Ok(serde_json::from_slice(&json).ok())
    }

    pub(crate) fn write_note(&self, name: &str, note: &impl Serialize) -> Result<()> {
        let json = serde_json::to_vec(note).expect("a note is plain data");
        let mut file = self.scratch()?;
        file.write_all(&json).map_err(cannot_write)?;
        self.put(file, name)
    }

    /// Does some work, unless an earlier try has left its result under this name.
    pub(crate) fn once<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(result) = self.read_note(name)? {
            return Ok(result);
        }
        let result = work()?;
        self.write_note(name, &result)?;
        Ok(result)
    }
}

pub(in crate::job::spill) fn damaged(name: &str) -> Failure {
    Failure::TemporaryFileDamaged(name.into())
}

pub(super) fn cannot_write(error: impl Display) -> Failure {
    Failure::Failed(format!(
        "cannot write a temporary file: {error}. \
         Make room or name another --temp-dir, and give the same command to go on"
    ))
}

/// A folder on this machine. Reading from it fails once the job is asked to stop.
pub(crate) struct FolderStore {
    folder: PathBuf,
    /// A file elsewhere that is read as if it were in the folder, with its name there.
    guest: Option<(&'static str, PathBuf)>,
    monitor: ReadMonitor,
}

impl FolderStore {
    pub(crate) fn new(folder: &Path, monitor: ReadMonitor) -> Self {
        Self {
            folder: folder.into(),
            guest: None,
            monitor,
        }
    }

    pub(crate) fn add_guest(&mut self, name: &'static str, path: &Path) {
        self.guest = Some((name, path.into()));
    }

    /// Removes the files that a killed try was writing.
    pub(crate) fn remove_scratch(&self) -> Result<()> {
        self.remove_where(|name| name.starts_with(SCRATCH_PREFIX))
    }

    pub(crate) fn remove_where(&self, is_removed: impl Fn(&str) -> bool) -> Result<()> {
        self.remove(&self.names_where(is_removed)?)
    }

    pub(crate) fn has_any(&self, is_wanted: impl Fn(&str) -> bool) -> Result<bool> {
        Ok(!self.names_where(is_wanted)?.is_empty())
    }

    fn names_where(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<String>> {
        let entries = self.folder.read_dir();
        let names = entries
            .cannot("read", self.folder.display())?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .filter(|name| is_wanted(name));
        Ok(names.collect())
    }

    fn path_of(&self, name: &str) -> PathBuf {
        match &self.guest {
            Some((guest, path)) if *guest == name => path.clone(),
            _ => self.folder.join(name),
        }
    }
}

impl Store for FolderStore {
    fn scratch(&self) -> Result<NamedTempFile> {
        NamedTempFile::with_prefix_in(SCRATCH_PREFIX, &self.folder)
            .cannot("write to", self.folder.display())
    }

    fn put(&self, file: NamedTempFile, name: &str) -> Result<()> {
        let path = self.folder.join(name);
        file.persist(&path).cannot("write", path.display())?;
        Ok(())
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if self.monitor.is_stopped() {
            return Err(Failure::Interrupted);
        }
        // A merge reads from more files than a process may have open.
        let path = self.path_of(name);
        match File::open(&path).and_then(|file| sys::read_exact_at(&file, buffer, offset)) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::UnexpectedEof) =>
            {
                Err(damaged(name))
            }
            other => other.cannot("read", path.display()),
        }
    }

    fn read_whole(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let path = self.folder.join(name);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            other => other.map(Some).cannot("read", path.display()),
        }
    }

    fn remove(&self, names: &[String]) -> Result<()> {
        for name in names {
            let path = self.folder.join(name);
            match fs::remove_file(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                other => other.cannot("remove", path.display())?,
            }
        }
        Ok(())
    }
}
