//! A store in memory, in which a test can make things go wrong.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};
use crate::job::spill::files::{Store, damaged};

#[derive(Default)]
pub struct MemoryStore {
    pub files: Mutex<BTreeMap<String, Vec<u8>>>,
    pub changes: AtomicUsize,
    /// Of this many changes, the last fails. Zero for none.
    pub fails_every: AtomicUsize,
}

impl MemoryStore {
    fn change(&self) -> Result<()> {
        let count = self.changes.fetch_add(1, Ordering::Relaxed) + 1;
        match count.checked_rem(self.fails_every.load(Ordering::Relaxed)) {
            Some(0) => Err(Failure::failed("the disk is full")),
            _ => Ok(()),
        }
    }
}

impl Store for MemoryStore {
    fn scratch(&self) -> Result<NamedTempFile> {
        Ok(NamedTempFile::new().unwrap())
    }

    fn put(&self, file: NamedTempFile, name: &str) -> Result<()> {
        self.change()?;
        let bytes = std::fs::read(file.path()).unwrap();
        self.files.lock().unwrap().insert(name.into(), bytes);
        Ok(())
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let files = self.files.lock().unwrap();
        let range = offset as usize..offset as usize + buffer.len();
        let bytes = files.get(name).and_then(|file| file.get(range));
        buffer.copy_from_slice(bytes.ok_or_else(|| damaged(name))?);
        Ok(())
    }

    fn read_whole(&self, name: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.files.lock().unwrap().get(name).cloned())
    }

    fn remove(&self, names: &[String]) -> Result<()> {
        for name in names {
            if self.files.lock().unwrap().remove(name).is_some() {
                self.change()?;
            }
        }
        Ok(())
    }
}
