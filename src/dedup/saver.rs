//! The half of a deduplication that writes its state.
//!
//! One rule keeps records from being lost: **commit a record only once its output is safe.** Until
//! then its changes are only staged, and a crash forgets them. So a crash can make the next run
//! write a record again, but never makes it drop one that was not written.

use super::run::{Outcome, Run};
use crate::Error;
use crate::engine::Changes;
use crate::state::{Durability, StateWriter};

/// Without a state to write, every method does nothing. Dropping it forgets what is only staged.
pub(crate) struct Saver {
    writer: Option<StateWriter>,
    run: Option<Run>,
    has_run_ended: bool,
    warnings: Vec<String>,
}

impl Saver {
    pub(super) fn new(writer: Option<StateWriter>, run: Option<Run>) -> Self {
        Self {
            writer,
            run,
            has_run_ended: false,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn has_state(&self) -> bool {
        self.writer.is_some()
    }

    pub(crate) fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    /// Fails once a run has been committed, since nothing can be added to it then.
    pub(crate) fn check_takes_changes(&self) -> Result<(), Error> {
        match &self.run {
            Some(run) if self.has_run_ended => Err(run.has_ended_error()),
            _ => Ok(()),
        }
    }

    /// Takes what [`Decider::take_changes`](super::Decider::take_changes) gave. It counts from
    /// the next commit.
    pub(crate) fn stage(&mut self, changes: Option<Changes>) -> Result<(), Error> {
        let (Some(writer), Some(changes)) = (&mut self.writer, changes) else {
            return Ok(());
        };
        if let Some(run) = &mut self.run {
            run.note(&changes);
            if run.must_equal_first_try() {
                return Ok(());
            }
        }
        writer.append(changes)
    }

    /// Fails if the state would refuse what is staged, because it is a repeat that differs.
    pub(crate) fn check_run(&self) -> Result<(), Error> {
        if let (Some(_), Some(run)) = (&self.writer, &self.run) {
            run.outcome()?;
        }
        Ok(())
    }

    /// Commits what is staged, and `changes` with it. If that fails, the next call tries again.
    /// It ends a run.
    pub(crate) fn commit(
        &mut self,
        changes: impl IntoIterator<Item = Changes>,
        durability: Durability,
    ) -> Result<(), Error> {
        let mut changes: Vec<Changes> = changes.into_iter().collect();
        if self.has_run_ended {
            changes.clear();
        } else if self.run.is_some() {
            for staged in changes {
                self.stage(Some(staged))?;
            }
            return self.end_run();
        }
        match &mut self.writer {
            Some(writer) => writer.commit(changes, durability),
            None => Ok(()),
        }
    }

    fn end_run(&mut self) -> Result<(), Error> {
        let (Some(writer), Some(run)) = (&mut self.writer, &self.run) else {
            return Ok(());
        };
        let outcome = run.outcome()?;
        self.has_run_ended = true;
        match outcome {
            Outcome::Nothing => {
                self.warnings = writer.take_warnings();
                self.writer = None;
                Ok(())
            }
            Outcome::Add(stored) => writer.commit_run(stored),
            Outcome::Replace(stored) => {
                self.warnings.push(format!(
                    "the run {:?} differs from its earlier try, and replaces that in the state. \
                     If these are new records, give each run a name of its own",
                    run.name()
                ));
                writer.commit_run(stored)
            }
        }
    }

    /// Commits what is staged and releases the state. Returns the last warnings.
    pub(crate) fn commit_and_close(mut self) -> Result<Vec<String>, Error> {
        self.commit(None, Durability::Synced)?;
        if let Some(writer) = self.writer {
            self.warnings.extend(writer.close()?);
        }
        Ok(self.warnings)
    }

    /// Things that went wrong since the last call, but have stopped nothing.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        if let Some(writer) = &mut self.writer {
            self.warnings.extend(writer.take_warnings());
        }
        std::mem::take(&mut self.warnings)
    }

    /// Lets go of the state without tidying up or unlocking it.
    #[cfg(feature = "python")]
    pub(crate) fn abandon(&mut self) {
        std::mem::forget(self.writer.take());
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

/// For a daemon, which takes back what its disk refuses.
#[cfg(feature = "server")]
impl Saver {
    pub(crate) fn has_receipts(&self) -> bool {
        self.writer.as_ref().is_some_and(StateWriter::has_receipts)
    }

    /// Of all receipts up to and including these, the last `kept_len` bytes are kept.
    pub(crate) fn stage_receipts(&mut self, bytes: &[u8], kept_len: u64) {
        if let Some(writer) = &mut self.writer {
            writer.append_receipts(bytes, kept_len);
        }
    }

    /// Forgets all that is staged, or whose commit has failed.
    pub(crate) fn discard_uncommitted(&mut self) -> Result<(), Error> {
        match &mut self.writer {
            Some(writer) => writer.discard_uncommitted(),
            None => Ok(()),
        }
    }

    /// Fails unless this many bytes can be written now. Nothing may be staged.
    pub(crate) fn check_room(&mut self, bytes: usize) -> Result<(), Error> {
        match &mut self.writer {
            Some(writer) => writer.check_room(bytes),
            None => Ok(()),
        }
    }
}
