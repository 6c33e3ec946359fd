//! The half of a deduplication that writes its state.
//!
//! One rule keeps records from being lost: **commit a record only once its output is safe.** Until
//! then its changes are only staged, and a crash forgets them. So a crash can make the next run
//! write a record again, but never makes it drop one that was not written.

use crate::Error;
use crate::engine::{Changes, Summary};
use crate::state::{Durability, StateWriter};

/// Without a state to write, every method does nothing.
pub(crate) struct Saver {
    writer: Option<StateWriter>,
}

impl Saver {
    pub(super) fn new(writer: Option<StateWriter>) -> Self {
        Self { writer }
    }

    pub(crate) fn has_state(&self) -> bool {
        self.writer.is_some()
    }

    /// Where the state stands, with what is staged.
    pub(crate) fn summary(&self) -> Option<&Summary> {
        self.writer.as_ref().map(StateWriter::summary)
    }

    /// Takes what [`Decider::take_changes`](super::Decider::take_changes) gave. It counts from
    /// the next commit.
    pub(crate) fn stage(&mut self, changes: Option<Changes>) -> Result<(), Error> {
        match (&mut self.writer, changes) {
            (Some(writer), Some(changes)) => writer.append(changes),
            _ => Ok(()),
        }
    }

    /// Commits what is staged, and `changes` with it. If that fails, the next call tries again.
    pub(crate) fn commit(
        &mut self,
        changes: impl IntoIterator<Item = Changes>,
        durability: Durability,
    ) -> Result<(), Error> {
        match &mut self.writer {
            Some(writer) => writer.commit(changes.into_iter().collect(), durability),
            None => Ok(()),
        }
    }

    /// Commits what is staged and releases the state. Returns the last warnings.
    pub(crate) fn commit_and_close(self) -> Result<Vec<String>, Error> {
        match self.writer {
            Some(writer) => writer.close(),
            None => Ok(Vec::new()),
        }
    }

    /// Things that went wrong since the last call, but have stopped nothing.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        self.writer
            .as_mut()
            .map(StateWriter::take_warnings)
            .unwrap_or_default()
    }

    pub(crate) fn is_compacting(&self) -> bool {
        self.writer.as_ref().is_some_and(StateWriter::is_compacting)
    }

    pub(crate) fn compactions_done(&self) -> u64 {
        self.writer
            .as_ref()
            .map_or(0, StateWriter::compactions_done)
    }
}
