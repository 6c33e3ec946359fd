//! A run: changes that a state takes whole, under a name, or not at all.
//!
//! A run that the state already has is a *repeat*. It starts from the entries that the first try
//! started from, so the same records get the same verdicts. Whether they were the same shows at
//! its end, from a digest of the changes.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::Xxh3Default;

use crate::bytes::{ByteReader, put_text, put_word};
use crate::engine::{Changes, Id, PackedEntry, Position, Timestamp};
use crate::state::{Start, StoredRun};
use crate::{Error, Shape};

const MAX_NAME_BYTES: usize = 200;

pub(crate) struct Run {
    name: String,
    folder: PathBuf,
    shape: Shape,
    start: Start,
    time: Timestamp,
    // What it has changed so far.
    end: Position,
    added: u64,
    decided: u64,
    matched: u64,
    has_removed: bool,
    /// It is boxed because it needs a stricter alignment than Python gives its objects.
    hasher: Box<Xxh3Default>,
}

/// What a run that has come to its end does to the state.
pub(super) enum Outcome {
    /// It was empty, or the same as its first try.
    Nothing,
    Add(StoredRun),
    /// It differs from its first try, on which nothing depends yet.
    Replace(StoredRun),
}

impl Run {
    pub(crate) fn check_name(name: &str) -> Result<(), Error> {
        if name.trim().is_empty() || name.len() > MAX_NAME_BYTES {
            let expected = format!("a name of 1 to {MAX_NAME_BYTES} bytes");
            return Err(Error::invalid("run", expected, format!("{name:?}")));
        }
        Ok(())
    }

    pub(super) fn new(name: &str, folder: &Path, shape: Shape, start: Start) -> Self {
        let first_try = start.first_try.as_ref();
        Self {
            name: name.into(),
            folder: folder.into(),
            shape,
            time: first_try.map_or_else(Timestamp::now, |run| run.started_at),
            end: start.summary.position(),
            start,
            added: 0,
            decided: 0,
            matched: 0,
            has_removed: false,
            hasher: Box::default(),
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The time of its records that have none of their own: when its first try began.
    pub(crate) fn time(&self) -> Timestamp {
        self.time
    }

    /// Where the state stood for it.
    pub(crate) fn start_position(&self) -> Position {
        self.start.summary.position()
    }

    pub(crate) fn is_repeat(&self) -> bool {
        self.start.first_try.is_some()
    }

    /// Whether it is a repeat that cannot change the state, because later verdicts rest on its
    /// first try.
    pub(crate) fn must_equal_first_try(&self) -> bool {
        self.start.has_moved_on
    }

    pub(super) fn note(&mut self, changes: &Changes) {
        self.end = changes.summary.position();
        self.decided += changes.decided;
        self.matched += changes.matched;
        self.has_removed |= !changes.removed.is_empty();

        // Serials, times and the names of files may differ between two tries on the same records.
        let mut lasting = Vec::with_capacity(changes.added.len());
        let mut added = ByteReader::new(&changes.added);
        while let Some(PackedEntry { record, .. }) = PackedEntry::read(&mut added, self.shape) {
            self.added += 1;
            if let Id::Text(id) | Id::Json(id) = record.info.id {
                put_text(&mut lasting, id);
            }
            // The sketch depends on the scope too.
            for word in record.sketch.iter() {
                put_word(&mut lasting, word);
            }
        }
        self.hasher.update(&lasting);
    }

    /// Of the changes and the verdicts so far.
    pub(crate) fn digest(&self) -> u64 {
        let mut hasher = self.hasher.clone();
        for count in [self.end.len, self.decided, self.matched] {
            hasher.update(&count.to_le_bytes());
        }
        hasher.digest()
    }

    pub(super) fn has_ended_error(&self) -> Error {
        Error::Unusable {
            path: self.folder.clone(),
            cause: format!(
                "the run {:?} has been saved, which ended it; save once, after the last document",
                self.name
            ),
        }
    }

    /// What it would do if it ended now. Fails if the state cannot take it.
    pub(super) fn outcome(&self) -> Result<Outcome, Error> {
        let stored = |number| StoredRun {
            number,
            name: self.name.clone(),
            started_at: self.time,
            start: self.start.summary.clone(),
            end: self.end,
            added: self.added,
            digest: self.digest(),
        };
        let is_empty = self.decided == 0 && !self.has_removed;
        match &self.start.first_try {
            // An empty input is often a download that failed, so the name stays free.
            None if is_empty => Ok(Outcome::Nothing),
            Some(_) if is_empty => Err(Error::cannot_repeat(
                &self.folder,
                &self.name,
                "this try has no usable record, and the first had some",
            )),
            None => Ok(Outcome::Add(stored(self.start.last_run_number + 1))),
            Some(first) if first.digest == self.digest() => Ok(Outcome::Nothing),
            Some(_) if self.must_equal_first_try() => Err(Error::cannot_repeat(
                &self.folder,
                &self.name,
                "its records or options differ from the first time, and later runs rest on that",
            )),
            Some(first) => Ok(Outcome::Replace(stored(first.number))),
        }
    }
}
