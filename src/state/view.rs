//! A state's entries at one moment: now, or as a run found them.

use super::folder::SNAPSHOT;
use super::reader::StateReader;
use super::runs::{Lookup, StoredRun};
use crate::Error;
use crate::bytes::ByteReader;
use crate::engine::{CheckedSettings, ContentKind, Engine, PackedEntry, Scope, Serial, Summary};

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    state: &'a StateReader,
    /// `None` for the latest entries.
    before: Option<&'a StoredRun>,
}

/// What a deduplication has found in its state.
#[derive(Default)]
pub(crate) struct Start {
    /// Of the entries that it was given.
    pub summary: Summary,
    pub tally: Tally,
    pub last_run_number: u64,
    /// The run that it repeats.
    pub first_try: Option<StoredRun>,
    /// Whether the entries have changed since that run.
    pub has_moved_on: bool,
}

/// Counts of entries.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    /// In the files, dead or alive.
    pub stored: u64,
    pub in_view: u64,
    /// The part of `in_view` that has a scope.
    pub scoped: u64,
}

impl<'a> View<'a> {
    pub(crate) fn latest(state: &'a StateReader) -> Self {
        Self {
            state,
            before: None,
        }
    }

    pub(super) fn before(state: &'a StateReader, run: &'a StoredRun) -> Self {
        Self {
            state,
            before: Some(run),
        }
    }

    /// What a deduplication starts from: the latest entries, unless it repeats a run.
    pub(crate) fn for_run(state: &'a StateReader, name: Option<&str>) -> Result<Self, Error> {
        let Some(name) = name else {
            return Ok(Self::latest(state));
        };
        match state.runs.look_up(name) {
            Lookup::Unknown => Ok(Self::latest(state)),
            Lookup::Known(run) => Ok(Self::before(state, run)),
            Lookup::Retired => Err(Error::cannot_repeat(
                &state.folder,
                name,
                "too many runs have followed it",
            )),
        }
    }

    fn summary(self) -> &'a Summary {
        self.before.map_or(&self.state.summary, |run| &run.start)
    }

    pub(super) fn has(self, serial: Serial) -> bool {
        let summary = self.summary();
        if serial < summary.oldest_serial || serial >= summary.next_serial {
            return false;
        }
        if self.state.void.iter().any(|void| void.contains(&serial)) {
            return false;
        }
        match self.state.removed.get(&serial) {
            Some(&removed_in) => self.before.is_some_and(|run| removed_in >= run.number),
            None => true,
        }
    }

    /// Visits the entries, oldest first, each with the bytes that it was read from.
    pub(crate) fn for_each_entry(
        self,
        visit: impl FnMut(&PackedEntry, &[u8]) -> Result<(), Error>,
    ) -> Result<Tally, Error> {
        self.try_each_entry(visit)
    }

    /// [`View::for_each_entry`] for a visitor that has errors of its own.
    pub(crate) fn try_each_entry<E: From<Error>>(
        self,
        mut visit: impl FnMut(&PackedEntry, &[u8]) -> Result<(), E>,
    ) -> Result<Tally, E> {
        let mut tally = Tally::default();
        self.state.for_each_stored(|entry, bytes| {
            tally.stored += 1;
            if !self.has(entry.serial) {
                return Ok(());
            }
            tally.in_view += 1;
            tally.scoped += u64::from(entry.record.info.scope != Scope::NONE);
            visit(entry, bytes)
        })?;
        self.check_count(tally.in_view)?;
        Ok(tally)
    }

    /// The files can lack an entry of a view but never have one too many, so a count proves it.
    pub(super) fn check_count(self, count: u64) -> Result<(), Error> {
        let expected = self.summary().len;
        if count == expected {
            return Ok(());
        }
        let folder = &self.state.folder;
        Err(match self.before {
            Some(run) => Error::cannot_repeat(
                folder,
                &run.name,
                "the window has moved on, and entries that it started from are gone",
            ),
            None => Error::Damaged {
                path: folder.join(SNAPSHOT),
                cause: format!("it has {count} entries and should have {expected}"),
            },
        })
    }

    /// Fails unless the entries can be matched under these settings. Returns their kind.
    pub(crate) fn check_suits(self, settings: &CheckedSettings) -> Result<ContentKind, Error> {
        self.state.check_sketch_settings(settings)?;
        // Stored shingles can be ignored, but missing ones cannot be made up.
        if settings.given.verify_exact {
            self.state.check_verify(settings)?;
        }
        Ok(self.summary().content_kind)
    }

    /// Adds the entries to an engine that may have others.
    pub(crate) fn copy_into(self, engine: &mut Engine) -> Result<Tally, Error> {
        /// A daemon's steps have few entries each, and the index is quicker with many at once.
        const BYTES_AT_ONCE: usize = 512 << 10;

        engine.expect_content(self.check_suits(engine.settings())?)?;

        let mut restore = |packed: &[u8]| {
            let mut packed = ByteReader::new(packed);
            let shape = self.state.header.sketch.shape;
            engine.restore(std::iter::from_fn(|| PackedEntry::read(&mut packed, shape)))
        };
        let mut gathered = Vec::new();
        let tally = self.for_each_entry(|_, bytes| {
            gathered.extend_from_slice(bytes);
            if gathered.len() >= BYTES_AT_ONCE {
                restore(&gathered)?;
                gathered.clear();
            }
            Ok(())
        })?;
        restore(&gathered)?;
        Ok(tally)
    }

    /// Makes a new engine what the one that saved these entries was.
    pub(crate) fn continue_in(self, engine: &mut Engine) -> Result<Start, Error> {
        self.state.check_extract(engine.settings())?;
        engine.continue_from(self.summary());
        let last_run = self.state.runs.last_if_at(self.state.summary.position());
        Ok(Start {
            tally: self.copy_into(engine)?,
            summary: self.summary().clone(),
            last_run_number: self.state.runs.last_number(),
            first_try: self.before.cloned(),
            has_moved_on: self.before.is_some() && self.before != last_run,
        })
    }
}
