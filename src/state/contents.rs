//! Reading a state folder.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::disk::{LOCK, SNAPSHOT, UNFINISHED, log_name};
use super::frame::Frames;
use super::header::{Header, Step};
use crate::engine::entry::{Marks, Stored, Unpacker, unpack};
use crate::engine::{Engine, Rules};
use crate::{Error, Settings};

pub(crate) fn is_state(folder: &Path) -> bool {
    folder.join(SNAPSHOT).is_file()
        || names(folder).is_ok_and(|names| {
            names.contains(&LOCK.into()) && names.iter().any(|name| log_number(name).is_some())
        })
}

pub(crate) fn stored_settings(folder: &Path) -> Result<Option<Settings>, Error> {
    if !folder.join(SNAPSHOT).exists() {
        return Ok(None);
    }
    let header = Header::read(&mut Frames::open(&folder.join(SNAPSHOT))?)?;
    Ok(Some(Settings {
        verify_exact: header.has_shingles,
        ..header.recipe.settings()
    }))
}

pub(super) fn names(folder: &Path) -> Result<Vec<String>, Error> {
    let list = || {
        folder
            .read_dir()?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect()
    };
    std::io::Result::map_err(list(), Error::io("read", folder))
}

pub(super) fn log_number(name: &str) -> Option<u64> {
    name.strip_prefix("log-")?.parse().ok()
}

pub(super) fn is_unfinished(name: &str) -> bool {
    name.strip_suffix(UNFINISHED)
        .is_some_and(|name| name == SNAPSHOT || log_number(name).is_some())
}

pub(crate) struct StateFile {
    pub path: PathBuf,
    /// Up to the last commit.
    pub committed: u64,
    pub len: u64,
}

/// What a first pass over the files has found, every checksum checked.
pub(crate) struct Contents {
    pub header: Header,
    /// The snapshot, then the logs.
    pub files: Vec<StateFile>,
    pub marks: Marks,
    /// The serial that the snapshot's oldest entry had, or a lower one.
    pub(super) first_floor: u64,
    removed: HashSet<u64>,
    pub(super) last_log: u64,
}

impl Contents {
    pub(crate) fn read(folder: &Path) -> Result<Self, Error> {
        Self::read_up_to(
            folder,
            names(folder)?
                .iter()
                .filter_map(|name| log_number(name))
                .max()
                .unwrap_or(0),
        )
    }

    pub(super) fn read_up_to(folder: &Path, last_log: u64) -> Result<Self, Error> {
        let missing = |path: PathBuf| Error::Damaged {
            path,
            cause: "it is missing".into(),
        };
        let open = |path: PathBuf| {
            if path.exists() {
                Frames::open(&path)
            } else {
                Err(missing(path))
            }
        };
        let mut snapshot = open(folder.join(SNAPSHOT))?;
        let header = Header::read(&mut snapshot)?;
        let (files, marks, removed) = Default::default();
        let mut contents = Self {
            header,
            files,
            marks,
            first_floor: 0,
            removed,
            last_log: last_log.max(header.number),
        };
        contents.survey(snapshot, true)?;
        contents.first_floor = contents.marks.floor;
        for number in header.number..=contents.last_log {
            let mut log = open(folder.join(log_name(number)))?;
            if Header::read(&mut log)? != (Header { number, ..header }) {
                return Err(log.damaged("it belongs to another state"));
            }
            contents.survey(log, false)?;
        }
        Ok(contents)
    }

    fn survey(&mut self, mut frames: Frames, is_snapshot: bool) -> Result<(), Error> {
        // Only the last log may have been cut off by a crash.
        let must_be_whole =
            is_snapshot || self.header.number + self.files.len() as u64 <= self.last_log;
        let (mut committed, mut removed) =
            (if is_snapshot { 0 } else { frames.offset }, Vec::new());
        while let Some(payload) = frames.next()? {
            let Some(step) = Step::parse(payload) else {
                return Err(frames.damaged("a record is malformed"));
            };
            removed.extend(unpack(step.removed));
            if step.is_commit {
                self.removed.extend(removed.drain(..));
                (self.marks, committed) = (step.marks, frames.offset);
            }
        }
        if must_be_whole && committed < frames.len {
            return Err(frames.damaged("it is cut short, or a checksum does not match,"));
        }
        self.files.push(StateFile {
            path: frames.path,
            committed,
            len: frames.len,
        });
        Ok(())
    }

    /// Visits the live entries, oldest first and some at a time, each with its bytes.
    pub(crate) fn for_each(
        &self,
        mut visit: impl FnMut(&[(Stored, &[u8])]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (words, mut count) = (self.header.recipe.shape.words(), 0);
        for file in &self.files {
            let mut frames = Frames::open(&file.path)?;
            Header::read(&mut frames)?;
            while frames.offset < file.committed {
                let malformed = frames.damaged("a record is malformed");
                let Some(step) = frames.next()?.and_then(Step::parse) else {
                    return Err(malformed);
                };
                let (mut rest, mut live) = (Unpacker(step.added), Vec::new());
                while let bytes @ [_, ..] = rest.0 {
                    let is_whole =
                        |entry: &Stored| entry.shingles.is_empty() != self.header.has_shingles;
                    let Some(entry) = rest.entry(words).filter(is_whole) else {
                        return Err(malformed);
                    };
                    if entry.serial >= self.marks.floor && !self.removed.contains(&entry.serial) {
                        live.push((entry, &bytes[..bytes.len() - rest.0.len()]));
                    }
                }
                count += live.len() as u64;
                visit(&live)?;
            }
        }
        if count != self.marks.len {
            let cause = format!("it has {count} entries and should have {}", self.marks.len);
            return Err(Error::Damaged {
                path: self.files[0].path.clone(),
                cause,
            });
        }
        Ok(())
    }

    /// Fails unless sketches made under `rules` compare with the stored ones.
    pub(super) fn check(&self, rules: &Rules, is_writing: bool) -> Result<(), Error> {
        let verify = |is_exact| {
            (
                "verify",
                String::from(if is_exact { "exact" } else { "off" }),
            )
        };
        let (stored, given) = (self.header.has_shingles, rules.settings.verify_exact);
        let stored = self
            .header
            .recipe
            .options()
            .into_iter()
            .chain([verify(stored && (is_writing || given))]);
        match stored
            .zip(rules.recipe.options().into_iter().chain([verify(given)]))
            .find(|(stored, given)| stored != given)
        {
            Some(((name, stored), (_, given))) => Err(Error::Conflict {
                path: self.files[0].path.with_file_name(""),
                name,
                stored,
                given,
            }),
            None => Ok(()),
        }
    }

    /// Adds the entries to an engine that will not save its changes here.
    pub(crate) fn lend_to(&self, engine: &mut Engine) -> Result<(), Error> {
        self.check(&engine.rules, false)?;
        engine.basis.admit(self.marks.basis)?;
        self.load_into(engine)
    }

    pub(super) fn load_into(&self, engine: &mut Engine) -> Result<(), Error> {
        // A daemon's frames have few entries each, and the index is quicker with many at once.
        const TOGETHER: usize = 512 << 10;
        let (words, mut pending) = (self.header.recipe.shape.words(), Vec::new());
        let mut flush = |pending: &mut Vec<u8>| {
            let mut rest = Unpacker(pending);
            engine
                .restore(std::iter::from_fn(|| rest.entry(words)))
                .map(|()| pending.clear())
        };
        self.for_each(|entries| {
            entries
                .iter()
                .for_each(|entry| pending.extend_from_slice(entry.1));
            if pending.len() < TOGETHER {
                Ok(())
            } else {
                flush(&mut pending)
            }
        })?;
        flush(&mut pending)
    }
}
