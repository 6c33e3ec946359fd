//! The runs that a state has taken.

use std::collections::VecDeque;

use xxhash_rust::xxh3::xxh3_64;

use super::summary;
use crate::bytes::{ByteReader, put_list, put_text, put_word};
use crate::engine::{Position, Serial, Summary, Timestamp};

/// How many of the latest runs can be repeated.
const MAX_RUNS: usize = if cfg!(test) { 4 } else { 1000 };
/// Of this many before those, a hash of the name is kept, so that a repeat can be refused.
const MAX_RETIRED: usize = if cfg!(test) { 8 } else { 1 << 16 };

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredRun {
    /// Runs are numbered from one. One that replaces the last has the same number.
    pub number: u64,
    pub name: String,
    pub started_at: Timestamp,
    /// The state as the run found it.
    pub start: Summary,
    pub end: Position,
    /// How many entries it added.
    pub added: u64,
    /// Equal for two tries that changed the state in the same way.
    pub digest: u64,
}

pub(crate) enum Lookup<'a> {
    Unknown,
    Known(&'a StoredRun),
    /// It is too long ago for more than its name to be known.
    Retired,
}

/// Oldest first.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunList {
    runs: VecDeque<StoredRun>,
    retired: VecDeque<u64>,
}

impl RunList {
    pub(super) fn of_one(run: StoredRun) -> Self {
        Self {
            runs: [run].into(),
            retired: VecDeque::new(),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &StoredRun> {
        self.runs.iter()
    }

    pub(crate) fn look_up(&self, name: &str) -> Lookup<'_> {
        match self.runs.iter().find(|run| run.name == name) {
            Some(run) => Lookup::Known(run),
            None if self.retired.contains(&xxh3_64(name.as_bytes())) => Lookup::Retired,
            None => Lookup::Unknown,
        }
    }

    /// Zero if there has been none.
    pub(crate) fn last_number(&self) -> u64 {
        self.runs.back().map_or(0, |run| run.number)
    }

    /// The last run, if the entries have not changed since.
    pub(super) fn last_if_at(&self, position: Position) -> Option<&StoredRun> {
        self.runs.back().filter(|run| run.end == position)
    }

    /// Adds the runs of a commit, and returns the one that they replace, if any.
    pub(super) fn extend(&mut self, later: Self) -> Option<StoredRun> {
        let first_number = later.runs.front()?.number;
        let mut replaced = None;
        if first_number == self.last_number() {
            replaced = self.runs.pop_back();
        }
        self.retired.extend(later.retired);
        self.runs.extend(later.runs);

        let excess = self.runs.len().saturating_sub(MAX_RUNS);
        for run in self.runs.drain(..excess) {
            self.retired.push_back(xxh3_64(run.name.as_bytes()));
        }
        let excess = self.retired.len().saturating_sub(MAX_RETIRED);
        self.retired.drain(..excess);
        replaced
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        put_list(out, self.retired.iter().copied());
        put_word(out, self.runs.len() as u64);
        for run in &self.runs {
            put_word(out, run.number);
            put_text(out, &run.name);
            put_word(out, run.started_at.to_word());
            summary::write(&run.start, out);
            put_word(out, run.end.next_serial.0);
            put_word(out, run.end.len);
            put_word(out, run.added);
            put_word(out, run.digest);
        }
    }

    pub(super) fn read(payload: &mut ByteReader, version: u64) -> Option<Self> {
        let retired = payload.list()?.iter().collect();
        let mut runs = VecDeque::new();
        for _ in 0..payload.word()? {
            runs.push_back(StoredRun {
                number: payload.word()?,
                name: payload.text()?.into(),
                started_at: Timestamp::from_word(payload.word()?),
                start: summary::read(payload, version)?,
                end: Position {
                    next_serial: Serial(payload.word()?),
                    len: payload.word()?,
                },
                added: payload.word()?,
                digest: payload.word()?,
            });
        }
        Some(Self { runs, retired })
    }
}
