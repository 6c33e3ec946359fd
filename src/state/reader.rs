//! Reads a state folder, in two passes.
//!
//! The first checks every checksum and finds the last commit, and with it which entries are live.
//! The second hands out the entries, of which a `View` picks those of one moment.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::folder::{self, LogNumber, SNAPSHOT};
use super::frame::FrameReader;
use super::header::Header;
use super::runs::RunList;
use super::step::{Step, StepKind};
use crate::bytes::ByteReader;
use crate::engine::{CheckedSettings, PackedEntry, Serial, Summary, Verify};
use crate::named::Named;
use crate::{Error, Settings};

/// The settings that a state fixes, with the defaults for all others. `None` if there is no state.
pub(crate) fn stored_settings(folder: &Path) -> Result<Option<Settings>, Error> {
    let snapshot = folder.join(SNAPSHOT);
    if !snapshot.exists() {
        return Ok(None);
    }
    let header = Header::read(&mut FrameReader::open(&snapshot)?)?;
    let verify_exact = header.verify == Verify::Exact;
    Ok(Some(Settings {
        verify_exact,
        ..header.sketch.with_defaults()
    }))
}

pub(crate) struct StateFile {
    pub path: PathBuf,
    /// It stays open, because a compaction in another process may remove it between the passes.
    pub(super) file: File,
    pub version: u64,
    pub len: u64,
    /// Where its last commit ends.
    pub committed_len: u64,
}

/// What the first pass has found.
pub(crate) struct StateReader {
    pub(super) folder: PathBuf,
    /// The snapshot's.
    pub header: Header,
    /// The snapshot, and then the logs.
    pub files: Vec<StateFile>,
    /// As of the last commit.
    pub summary: Summary,
    pub runs: RunList,
    pub(super) kept_receipts: Range<u64>,
    /// Kept or not.
    pub(super) receipt_bytes: u64,
    pub(super) step_count: u64,
    pub(super) last_log: LogNumber,
    /// For each removed entry, the number of the last run that had begun by then.
    pub(super) removed: HashMap<Serial, u64>,
    /// The entries of runs that were replaced. They count at no moment.
    pub(super) void: Vec<Range<Serial>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Snapshot,
    ClosedLog,
    /// It was being written, so a crash may have cut it off.
    LastLog,
}

impl StateReader {
    /// Takes the first pass over a folder that another process may be writing.
    pub(crate) fn open(folder: &Path) -> Result<Self, Error> {
        /// A compaction may replace the files during an attempt, but hardly during each of these.
        const ATTEMPTS: usize = 4;

        for _ in 1..ATTEMPTS {
            if let Ok(state) = Self::open_locked(folder) {
                return Ok(state);
            }
        }
        Self::open_locked(folder)
    }

    /// For someone who holds the folder's lock.
    pub(super) fn open_locked(folder: &Path) -> Result<Self, Error> {
        let last_log = folder::last_log(folder)?.unwrap_or(LogNumber::FIRST);
        Self::open_up_to(folder, last_log)
    }

    /// Ignores the logs after `last_log`.
    pub(super) fn open_up_to(folder: &Path, last_log: LogNumber) -> Result<Self, Error> {
        let snapshot = StateFile::open(folder.join(SNAPSHOT))?;
        let header = Header::read(&mut snapshot.frames()?)?;
        let last_log = last_log.max(header.log);
        // All are opened before any is read, which leaves a compaction little time to remove one.
        let mut logs = Vec::new();
        for number in (header.log.0..=last_log.0).map(LogNumber) {
            logs.push((number, StateFile::open(folder.join(number.file_name()))?));
        }

        let mut state = Self {
            folder: folder.into(),
            header,
            files: Vec::new(),
            summary: Summary::default(),
            runs: RunList::default(),
            kept_receipts: 0..0,
            receipt_bytes: 0,
            step_count: 0,
            last_log,
            removed: HashMap::new(),
            void: Vec::new(),
        };
        state.survey(snapshot, header.log, Role::Snapshot)?;
        for (number, log) in logs {
            let role = if number == last_log {
                Role::LastLog
            } else {
                Role::ClosedLog
            };
            state.survey(log, number, role)?;
        }
        Ok(state)
    }

    /// Reads a file's steps. `log` is the number that its header must have.
    fn survey(&mut self, mut file: StateFile, log: LogNumber, role: Role) -> Result<(), Error> {
        let mut frames = file.frames()?;
        let header = Header::read(&mut frames)?;
        let version = header.version;
        let expected = Header {
            version,
            log,
            ..self.header
        };
        if header != expected {
            return Err(frames.damaged("it belongs to another state"));
        }
        file.version = version;
        file.len = frames.file_len();
        // A snapshot always ends in a commit, so its header alone does not count as whole.
        if role != Role::Snapshot {
            file.committed_len = frames.offset();
        }

        let mut pending_removals = Vec::new();
        let mut kept_receipts = self.kept_receipts.clone();
        while let Some(payload) = frames.next()? {
            let Some(mut step) = Step::parse(payload, version) else {
                return Err(frames.damaged("a record is malformed"));
            };
            self.step_count += 1;
            pending_removals.append(&mut step.removed);
            if let Some(receipts) = &step.receipts {
                self.receipt_bytes += receipts.bytes.len() as u64;
                kept_receipts = receipts.kept.clone();
            }
            if step.kind == StepKind::Commit {
                self.kept_receipts = kept_receipts.clone();
                self.apply_commit(step, &pending_removals);
                pending_removals.clear();
                file.committed_len = frames.offset();
            }
        }
        if role != Role::LastLog && file.committed_len < file.len {
            return Err(frames.damaged("it is cut short, or a checksum does not match,"));
        }
        self.files.push(file);
        Ok(())
    }

    fn apply_commit(&mut self, commit: Step, removals: &[Serial]) {
        if let Some(replaced) = self.runs.extend(commit.runs) {
            self.void
                .push(replaced.start.next_serial..self.summary.next_serial);
            self.removed.retain(|_, run| *run != replaced.number);
        }
        let run = self.runs.last_number();
        self.removed
            .extend(removals.iter().map(|&serial| (serial, run)));
        self.summary = commit.summary;
    }

    /// Visits every committed entry, dead or alive, with the bytes that it was read from.
    pub(super) fn for_each_stored<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&PackedEntry, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.for_each_step(|step, file| {
            let mut added = ByteReader::new(step.added);
            while !added.is_at_end() {
                let Some((entry, bytes)) = self.read_entry(&mut added) else {
                    return Err(file.malformed().into());
                };
                visit(&entry, bytes)?;
            }
            Ok(())
        })
    }

    /// Visits the receipts that are kept, oldest first and some at a time.
    pub(crate) fn for_each_receipts(
        &self,
        mut visit: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.kept_receipts.is_empty() {
            return Ok(());
        }
        self.for_each_step(|step, _| {
            let Some(added) = &step.receipts else {
                return Ok(());
            };
            let kept_len = added.kept.end.saturating_sub(self.kept_receipts.start);
            let first_kept = added.bytes.len().saturating_sub(kept_len as usize);
            visit(&added.bytes[first_kept..])
        })
    }

    /// Visits every committed step, with the file that it is in.
    pub(super) fn for_each_step<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&Step, &StateFile) -> Result<(), E>,
    ) -> Result<(), E> {
        for file in &self.files {
            let mut frames = file.frames()?;
            Header::read(&mut frames)?;
            while frames.offset() < file.committed_len {
                let payload = frames.next()?;
                match payload.and_then(|payload| Step::parse(payload, file.version)) {
                    Some(step) => visit(&step, file)?,
                    None => return Err(file.malformed().into()),
                }
            }
        }
        Ok(())
    }

    fn read_entry<'a>(&self, added: &mut ByteReader<'a>) -> Option<(PackedEntry<'a>, &'a [u8])> {
        let before = added.rest();
        let entry = PackedEntry::read(added, self.header.sketch.shape)?;
        let has_shingles = !entry.record.shingles.is_empty();
        if has_shingles != (self.header.verify == Verify::Exact) {
            return None;
        }
        Some((entry, &before[..before.len() - added.rest().len()]))
    }

    pub(super) fn check_sketch_settings(&self, settings: &CheckedSettings) -> Result<(), Error> {
        let stored = self.header.sketch.as_options();
        for ((name, stored), (_, given)) in stored.into_iter().zip(settings.sketch.as_options()) {
            self.check_equal(name, &stored, &given)?;
        }
        Ok(())
    }

    pub(super) fn check_extract(&self, settings: &CheckedSettings) -> Result<(), Error> {
        let (stored, given) = (self.header.sketch.extract, settings.sketch.extract);
        self.check_equal("extract", stored.name(), given.name())
    }

    pub(super) fn check_verify(&self, settings: &CheckedSettings) -> Result<(), Error> {
        self.check_equal(
            "verify",
            self.header.verify.name(),
            settings.given.verify().name(),
        )
    }

    fn check_equal(&self, name: &'static str, stored: &str, given: &str) -> Result<(), Error> {
        if stored == given {
            return Ok(());
        }
        // The empty name adds a slash, which shows that it is a folder.
        let path = self.folder.join("");
        Err(Error::Conflict {
            path,
            name,
            stored: stored.into(),
            given: given.into(),
        })
    }
}

impl StateFile {
    fn open(path: PathBuf) -> Result<Self, Error> {
        if !path.exists() {
            return Err(Error::Damaged {
                path,
                cause: "it is missing".into(),
            });
        }
        Ok(Self {
            file: File::open(&path).map_err(Error::io("read", &path))?,
            path,
            version: 0,
            len: 0,
            committed_len: 0,
        })
    }

    fn malformed(&self) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            cause: "a record is malformed".into(),
        }
    }

    fn frames(&self) -> Result<FrameReader, Error> {
        let file = self
            .file
            .try_clone()
            .map_err(Error::io("read", &self.path))?;
        FrameReader::of_file(file, &self.path)
    }
}
