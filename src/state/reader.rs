//! Reads a state folder, in two passes.
//!
//! The first checks every checksum and finds the last commit, and with it which entries are live.
//! The second hands out those entries.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::folder::{self, LogNumber, SNAPSHOT};
use super::frame::FrameReader;
use super::header::Header;
use super::step::{Step, StepKind};
use crate::bytes::ByteReader;
use crate::engine::{CheckedSettings, Engine, PackedEntry, Serial, Summary, Verify};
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
    pub len: u64,
    /// Where its last commit ends.
    pub committed_len: u64,
}

/// What the first pass has found.
pub(crate) struct StateReader {
    folder: PathBuf,
    /// The snapshot's.
    pub header: Header,
    /// The snapshot, and then the logs.
    pub files: Vec<StateFile>,
    /// As of the last commit.
    pub summary: Summary,
    /// The files hold no entry with a lower serial, dead or alive.
    pub(super) first_serial: Serial,
    pub(super) last_log: LogNumber,
    removed: HashSet<Serial>,
}

/// Whether a file may have bytes after its last commit.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Whole,
    /// It was being written, so a crash may have cut it off.
    MayBeTorn,
}

impl StateReader {
    pub(crate) fn open(folder: &Path) -> Result<Self, Error> {
        let last_log = folder::last_log(folder)?.unwrap_or(LogNumber::FIRST);
        Self::open_up_to(folder, last_log)
    }

    /// Takes both passes over a folder that another process may be writing.
    pub(crate) fn verify(folder: &Path) -> Result<Self, Error> {
        let attempt = || {
            let state = Self::open(folder)?;
            state.for_each_entry(|_, _| Ok(()))?;
            Ok(state)
        };
        // A compaction may replace the files during an attempt, but hardly during each of three.
        attempt()
            .or_else(|_: Error| attempt())
            .or_else(|_| attempt())
    }

    /// Ignores the logs after `last_log`.
    pub(super) fn open_up_to(folder: &Path, last_log: LogNumber) -> Result<Self, Error> {
        let mut snapshot = open_required(folder.join(SNAPSHOT))?;
        let header = Header::read(&mut snapshot)?;
        let mut state = Self {
            folder: folder.into(),
            header,
            files: Vec::new(),
            summary: Summary::default(),
            first_serial: Serial::default(),
            last_log: last_log.max(header.log),
            removed: HashSet::new(),
        };
        // A snapshot always ends in a commit, so its header alone does not count as whole.
        state.survey(snapshot, 0, Ending::Whole)?;
        state.first_serial = state.summary.oldest_serial;

        for number in (header.log.0..=state.last_log.0).map(LogNumber) {
            let mut log = open_required(folder.join(number.file_name()))?;
            if Header::read(&mut log)?
                != (Header {
                    log: number,
                    ..header
                })
            {
                return Err(log.damaged("it belongs to another state"));
            }
            let header_len = log.offset();
            let ending = if number == state.last_log {
                Ending::MayBeTorn
            } else {
                Ending::Whole
            };
            state.survey(log, header_len, ending)?;
        }
        Ok(state)
    }

    /// Reads a file's steps. `committed_len` is the length that counts if none is a commit.
    fn survey(
        &mut self,
        mut frames: FrameReader,
        mut committed_len: u64,
        ending: Ending,
    ) -> Result<(), Error> {
        let mut pending_removals = Vec::new();
        while let Some(payload) = frames.next()? {
            let Some(step) = Step::parse(payload) else {
                return Err(frames.damaged("a record is malformed"));
            };
            pending_removals.extend(step.removed);
            if step.kind == StepKind::Commit {
                self.removed.extend(pending_removals.drain(..));
                self.summary = step.summary;
                committed_len = frames.offset();
            }
        }
        let len = frames.file_len();
        if ending == Ending::Whole && committed_len < len {
            return Err(frames.damaged("it is cut short, or a checksum does not match,"));
        }
        self.files.push(StateFile {
            path: frames.path().into(),
            len,
            committed_len,
        });
        Ok(())
    }

    /// Visits the live entries, oldest first, each with the bytes that it was read from.
    pub(crate) fn for_each_entry(
        &self,
        mut visit: impl FnMut(&PackedEntry, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut count = 0;
        for file in &self.files {
            let mut frames = FrameReader::open(&file.path)?;
            Header::read(&mut frames)?;
            while frames.offset() < file.committed_len {
                let malformed = frames.damaged("a record is malformed");
                let Some(step) = frames.next()?.and_then(Step::parse) else {
                    return Err(malformed);
                };
                let mut added = ByteReader::new(step.added);
                while !added.is_at_end() {
                    let Some((entry, bytes)) = self.read_entry(&mut added) else {
                        return Err(malformed);
                    };
                    if self.is_live(entry.serial) {
                        count += 1;
                        visit(&entry, bytes)?;
                    }
                }
            }
        }
        if count != self.summary.len {
            let cause = format!(
                "it has {count} entries and should have {}",
                self.summary.len
            );
            return Err(Error::Damaged {
                path: self.folder.join(SNAPSHOT),
                cause,
            });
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

    fn is_live(&self, serial: Serial) -> bool {
        serial >= self.summary.oldest_serial && !self.removed.contains(&serial)
    }

    /// Adds the entries to an engine that will not save its changes here.
    pub(crate) fn copy_into(&self, engine: &mut Engine) -> Result<(), Error> {
        self.check_sketch_settings(engine.settings())?;
        // Stored shingles can be ignored, but missing ones cannot be made up.
        if engine.settings().given.verify_exact {
            self.check_verify(engine.settings())?;
        }
        engine.expect_content(self.summary.content_kind)?;
        self.load_entries(engine)
    }

    /// Makes a new engine what the last one to save here was.
    pub(super) fn continue_in(&self, engine: &mut Engine) -> Result<(), Error> {
        self.check_sketch_settings(engine.settings())?;
        self.check_verify(engine.settings())?;
        engine.continue_from(&self.summary);
        self.load_entries(engine)
    }

    fn check_sketch_settings(&self, settings: &CheckedSettings) -> Result<(), Error> {
        let stored = self.header.sketch.as_options();
        for ((name, stored), (_, given)) in stored.into_iter().zip(settings.sketch.as_options()) {
            self.check_equal(name, &stored, &given)?;
        }
        Ok(())
    }

    fn check_verify(&self, settings: &CheckedSettings) -> Result<(), Error> {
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

    fn load_entries(&self, engine: &mut Engine) -> Result<(), Error> {
        /// A daemon's steps have few entries each, and the index is quicker with many at once.
        const BYTES_AT_ONCE: usize = 512 << 10;

        let mut restore = |packed: &[u8]| {
            let mut packed = ByteReader::new(packed);
            let shape = self.header.sketch.shape;
            engine.restore(std::iter::from_fn(|| PackedEntry::read(&mut packed, shape)))
        };
        let mut gathered = Vec::new();
        self.for_each_entry(|_, bytes| {
            gathered.extend_from_slice(bytes);
            if gathered.len() >= BYTES_AT_ONCE {
                restore(&gathered)?;
                gathered.clear();
            }
            Ok(())
        })?;
        restore(&gathered)
    }
}

fn open_required(path: PathBuf) -> Result<FrameReader, Error> {
    if !path.exists() {
        return Err(Error::Damaged {
            path,
            cause: "it is missing".into(),
        });
    }
    FrameReader::open(&path)
}
