//! Writing to a state folder.

use std::fs::File;
use std::path::Path;
use std::thread::JoinHandle;

use super::compaction::{compact, tidy, write_snapshot};
use super::contents::{Contents, is_unfinished, names};
use super::disk::{Disk, LOCK, SNAPSHOT, log_name};
use super::header::{Header, append_step};
use crate::Error;
use crate::engine::Engine;
use crate::engine::entry::{Changes, Marks};

/// Fewer dead entries than this are not worth a compaction.
const SLACK: u64 = if cfg!(test) { 20 } else { 4096 };
/// Changes that are not committed wait for this many bytes before they are written.
const BUFFER: usize = 1 << 20;

/// Changes are appended, and count from the next commit. After a failure nothing is lost: the
/// next call writes again all that was not known to be on disk.
pub(crate) struct Log {
    disk: Disk,
    _lock: File,
    header: Header,
    file: File,
    /// Where `unwritten` belongs.
    len: u64,
    unwritten: Vec<u8>,
    /// The file may have bytes past `len`.
    has_failed: bool,
    is_synced: bool,
    /// Of the last step, and whether it is a commit.
    marks: Marks,
    is_committed: bool,
    /// Entries with lower serials are not in the files, but for those counted in `carried`.
    since_serial: u64,
    /// Those entries, and the frames written since.
    carried: u64,
    compaction: Option<JoinHandle<Result<(), Error>>>,
    pub compactions: u64,
    /// Things worth a warning that have stopped nothing.
    pub notes: Vec<String>,
}

impl Log {
    /// Creates the state if there is none, and loads it into a new engine.
    pub(crate) fn open(folder: &Path, engine: &mut Engine) -> Result<Self, Error> {
        Self::open_on(Disk::new(folder), engine)
    }

    pub(super) fn open_on(disk: Disk, engine: &mut Engine) -> Result<Self, Error> {
        let header = Header {
            recipe: engine.rules.recipe,
            has_shingles: engine.rules.settings.verify_exact,
            number: 1,
        };
        check_is_ours(&disk.folder)?;
        let lock = disk.lock()?;
        if is_blank(&disk.folder, header)? {
            disk.create(&log_name(1), |append| append(&header.to_bytes()))?;
            write_snapshot(&disk, header, &Marks::default(), None)?;
        }
        let contents = Contents::read(&disk.folder)?;
        contents.check(&engine.rules, true)?;
        engine.resume(&contents.marks);
        contents.load_into(engine)?;
        tidy(&disk, contents.header.number)?;

        let (header, last) = (
            Header {
                number: contents.last_log,
                ..header
            },
            &contents.files[contents.files.len() - 1],
        );
        let torn = last.len - last.committed;
        let notes = Vec::from_iter((torn > 0).then(|| {
            format!(
                "{}: dropped {torn} bytes that a run did not finish",
                last.path.display()
            )
        }));
        let mut log = Self {
            file: disk.open(&log_name(header.number))?,
            disk,
            _lock: lock,
            header,
            len: last.committed,
            unwritten: Vec::new(),
            has_failed: torn > 0,
            // A killed run may have left it in the system's cache only.
            is_synced: false,
            since_serial: contents.first_floor,
            carried: 0,
            marks: contents.marks,
            is_committed: true,
            compaction: None,
            compactions: 0,
            notes,
        };
        log.write(true)?;
        Ok(log)
    }

    /// Rises with every change to the entries.
    pub(crate) fn marks(&self) -> &Marks {
        &self.marks
    }

    /// Adds changes that count only from the next commit.
    pub(crate) fn append(&mut self, changes: &Changes) -> Result<(), Error> {
        self.push(changes, false);
        if self.unwritten.len() < BUFFER {
            Ok(())
        } else {
            self.write(false)
        }
    }

    /// Adds changes and commits them. Without `sync` they outlive the process, but perhaps not a
    /// power cut.
    pub(crate) fn commit_with(&mut self, changes: &Changes, sync: bool) -> Result<(), Error> {
        self.commit_all([changes], sync)
    }

    /// As [`Log::commit_with`], for any number of changes.
    pub(crate) fn commit_all<'a>(
        &mut self,
        all: impl IntoIterator<Item = &'a Changes>,
        sync: bool,
    ) -> Result<(), Error> {
        let mut all = all.into_iter().peekable();
        while let Some(changes) = all.next() {
            self.push(changes, all.peek().is_none());
        }
        self.write(sync)?;
        self.maintain();
        Ok(())
    }

    pub(crate) fn commit(&mut self) -> Result<(), Error> {
        self.commit_with(
            &Changes {
                marks: self.marks.clone(),
                ..Changes::default()
            },
            true,
        )
    }

    /// Commits, and waits for a compaction. An empty step at the end means that damage to the last
    /// real one is never taken for a torn write.
    pub(crate) fn close(mut self) -> Result<Vec<String>, Error> {
        self.commit()?;
        self.finish_compaction();
        if self.len > self.header.to_bytes().len() as u64 {
            append_step(&mut self.unwritten, true, &self.marks, &[], &[]);
            self.write(true)?;
        }
        Ok(std::mem::take(&mut self.notes))
    }

    fn push(
        &mut self,
        Changes {
            marks,
            removed,
            added,
        }: &Changes,
        is_commit: bool,
    ) {
        if *marks != self.marks || !added.is_empty() || (is_commit && !self.is_committed) {
            append_step(&mut self.unwritten, is_commit, marks, removed, added);
            (self.marks, self.is_committed) = (marks.clone(), is_commit);
            self.carried += 1;
        }
    }

    fn write(&mut self, sync: bool) -> Result<(), Error> {
        let name = log_name(self.header.number);
        if std::mem::replace(&mut self.has_failed, true) {
            // Only the last log may be torn, so a next one that was not taken into use must go.
            let next = log_name(self.header.number + 1);
            if self.disk.folder.join(&next).exists() {
                self.disk.remove(&next)?;
            }
            self.disk.sync_folder()?;
            self.disk.truncate(&self.file, &name, self.len)?;
            self.is_synced = false;
        }
        if !self.unwritten.is_empty() {
            self.is_synced = false;
            self.disk
                .write(&self.file, &name, &self.unwritten, self.len)?;
        }
        if sync && !self.is_synced {
            self.disk.sync(&self.file, &name)?;
            self.is_synced = true;
        }
        self.len += self.unwritten.len() as u64;
        self.unwritten.clear();
        self.has_failed = false;
        Ok(())
    }

    /// Starts a compaction when over half of what the files hold is dead.
    fn maintain(&mut self) {
        if self
            .compaction
            .as_ref()
            .is_some_and(JoinHandle::is_finished)
        {
            self.finish_compaction();
        }
        let stored = self.carried + (self.marks.next_serial - self.since_serial);
        if self.compaction.is_none() && stored > 2 * self.marks.len + SLACK {
            // Also after a failure, so that the next try waits for as much again.
            (self.since_serial, self.carried) = (self.marks.next_serial, self.marks.len);
            if let Err(error) = self.start_compaction() {
                self.notes.push(format!("compaction is put off: {error}"));
            }
        }
    }

    fn start_compaction(&mut self) -> Result<(), Error> {
        self.write(true)?;
        let (closed, header) = (
            self.header.number,
            Header {
                number: self.header.number + 1,
                ..self.header
            },
        );
        let (name, bytes) = (log_name(header.number), header.to_bytes());
        self.file = self
            .disk
            .create(&name, |append| append(&bytes))
            .inspect_err(|_| self.has_failed = true)?;
        (self.header, self.len) = (header, bytes.len() as u64);
        let disk = self.disk.clone();
        self.compaction = Some(std::thread::spawn(move || compact(&disk, closed)));
        Ok(())
    }

    pub(super) fn finish_compaction(&mut self) {
        match self.compaction.take().map(JoinHandle::join) {
            Some(Ok(Ok(()))) => self.compactions += 1,
            Some(Ok(Err(error))) => self.notes.push(format!("compaction is put off: {error}")),
            Some(Err(_)) | None => {}
        }
    }

    pub(crate) fn is_compacting(&self) -> bool {
        self.compaction
            .as_ref()
            .is_some_and(|thread| !thread.is_finished())
    }
}

impl Drop for Log {
    /// The lock must outlast the compaction.
    fn drop(&mut self) {
        self.finish_compaction();
    }
}

/// A mistyped path must not turn someone's folder into state.
fn check_is_ours(folder: &Path) -> Result<(), Error> {
    let is_ignored = |name: &String| name.starts_with('.') || name == "lost+found";
    if !folder.exists()
        || folder.join(LOCK).exists()
        || folder.join(SNAPSHOT).exists()
        || names(folder)?.iter().all(is_ignored)
    {
        return Ok(());
    }
    Err(Error::Unusable {
        path: folder.into(),
        cause: "it holds other files and no state; name a new or empty folder".into(),
    })
}

/// Whether there is no state yet, or only the start of one that was being created.
fn is_blank(folder: &Path, header: Header) -> Result<bool, Error> {
    let is_first_empty_log = |name: &String| {
        *name == log_name(1)
            && folder
                .join(name)
                .metadata()
                .is_ok_and(|about| about.len() <= header.to_bytes().len() as u64)
    };
    let is_state = |name: &String| {
        (name == SNAPSHOT || name.starts_with("log-"))
            && !is_unfinished(name)
            && !is_first_empty_log(name)
    };
    Ok(!names(folder)?.iter().any(is_state))
}
