//! Commits what a stream remembers, and never ahead of its output.

use std::fs::File;
use std::time::{Duration, Instant};

use super::observer::Observer;
use super::whole_file::UnfinishedOutput;
use crate::dedup::{Deduplication, Saver};
use crate::failure::{Failure, Result};
use crate::format::chunker::CHUNK_BYTES;
use crate::format::sink::Sink;
use crate::pipeline::Batch;
use crate::state::Durability;
use crate::sys::{self, FileKind, PipeState};

const SYNC_EVERY: Duration = Duration::from_secs(1);
/// How long a pipe's reader may read nothing before we stop waiting for it, during the stream and
/// at its end. It may be waiting for us.
const PATIENCE: Duration = Duration::from_millis(100);
const FINAL_PATIENCE: Duration = Duration::from_secs(30);

/// When a stream's changes are committed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Commits {
    AsItGoes,
    /// Loading has evicted entries. That must not last if the first records show a wrong option.
    OnceOptionsAreProven,
    /// Only if it succeeds.
    AtTheEnd,
}

impl Commits {
    pub(super) fn of(dedup: &Deduplication, unfinished: Option<&UnfinishedOutput>) -> Self {
        if dedup.saver.run().is_some() || unfinished.is_some() {
            Self::AtTheEnd
        } else if dedup.decider.usage().evicted.total() > 0 {
            Self::OnceOptionsAreProven
        } else {
            Self::AsItGoes
        }
    }
}

pub(super) struct StreamSaver {
    saver: Saver,
    commits: Commits,
    output: File,
    unfinished: Option<UnfinishedOutput>,
    last_sync: Instant,
    /// Whether some record has been decided on, and whether one has been committed.
    has_staged_records: bool,
    has_committed_records: bool,
}

impl StreamSaver {
    pub(super) fn new(
        saver: Saver,
        commits: Commits,
        output: &File,
        unfinished: Option<UnfinishedOutput>,
    ) -> Result<Self> {
        Ok(Self {
            saver,
            commits,
            output: output.try_clone().map_err(Failure::of_stdout)?,
            unfinished,
            last_sync: Instant::now(),
            has_staged_records: false,
            has_committed_records: false,
        })
    }

    /// Takes the changes of a batch that has been written to `sink`.
    pub(super) fn add(&mut self, batch: &mut Batch, sink: &Sink) -> Result<()> {
        if !self.saver.has_state() {
            return Ok(());
        }
        let Some(changes) = batch.changes.take() else {
            return Ok(());
        };
        self.has_staged_records |= changes.decided > 0;
        if self.commits == Commits::OnceOptionsAreProven && batch.has_proven_options {
            self.commits = Commits::AsItGoes;
        }

        let is_sync_due = self.last_sync.elapsed() > SYNC_EVERY;
        // After a short batch the input is quiet, and the next may be long in coming.
        let is_input_quiet = batch.chunk.size() < CHUNK_BYTES / 2;
        let is_due = self.commits == Commits::AsItGoes
            && self.has_staged_records
            && sink.is_readable()
            && (is_sync_due || is_input_quiet);
        if !is_due {
            return Ok(self.saver.stage(Some(changes))?);
        }

        let mut durability = Durability::Written;
        let is_safe = self.wait_until_output_is_safe(PATIENCE)?;
        if is_sync_due {
            durability = Durability::Synced;
            self.last_sync = Instant::now();
        }
        if is_safe {
            self.saver.commit(Some(changes), durability)?;
            self.has_committed_records = true;
        } else {
            self.saver.stage(Some(changes))?;
        }
        Ok(())
    }

    /// For an output that has all that was staged. It puts that in place and commits the rest,
    /// unless the stream has failed and has to be whole.
    pub(super) fn finish(mut self, filtered: &Result<()>, observer: &dyn Observer) -> Result<()> {
        let commits = match self.commits {
            Commits::AsItGoes => self.has_staged_records,
            Commits::OnceOptionsAreProven => false,
            Commits::AtTheEnd => filtered.is_ok(),
        };
        if !commits {
            return Ok(());
        }
        self.saver.check_run()?;
        let is_run = self.saver.run().is_some();
        if let Some(unfinished) = self.unfinished.take() {
            unfinished.put_in_place()?;
        } else if self.saver.has_state() && !self.wait_until_output_is_safe(FINAL_PATIENCE)? {
            let fact = "the end of the output has not been read from its pipe";
            if is_run {
                return Err(Failure::Failed(format!(
                    "{fact}, so the run is not remembered"
                )));
            }
            observer.warn(&format!("{fact}, so the last records are not remembered"));
            return Ok(());
        }
        if !is_run && !self.has_staged_records {
            return Ok(());
        }

        let remembers_part = self.saver.has_state() && filtered.is_err();
        for warning in self.saver.commit_and_close()? {
            observer.warn(&warning);
        }
        if remembers_part && filtered != &Err(Failure::Interrupted) {
            observer.warn(PART_IS_REMEMBERED);
        }
        Ok(())
    }

    /// For an output that has failed, so that nothing says which records have arrived.
    pub(super) fn give_up(self, observer: &dyn Observer) {
        if self.has_committed_records {
            observer.warn(PART_IS_REMEMBERED);
        }
    }

    /// A file is safe once it is on disk, and a pipe once it has been read.
    fn wait_until_output_is_safe(&self, patience: Duration) -> Result<bool> {
        let info = sys::file_info(&self.output).map_err(Failure::of_stdout)?;
        match info.kind {
            FileKind::Regular => self.output.sync_data().map_err(Failure::of_stdout)?,
            FileKind::Pipe => return self.wait_for_reader(patience),
            FileKind::Folder | FileKind::Other => {}
        }
        Ok(true)
    }

    fn wait_for_reader(&self, patience: Duration) -> Result<bool> {
        let mut least_unread = u64::MAX;
        let mut last_read = Instant::now();
        while last_read.elapsed() < patience {
            match sys::pipe_state(&self.output, Duration::from_millis(1)) {
                PipeState::AllRead => return Ok(true),
                PipeState::Unread { bytes } if bytes < least_unread => {
                    least_unread = bytes;
                    last_read = Instant::now();
                }
                PipeState::Unread { .. } => {}
                PipeState::Abandoned => return Err(Failure::OutputClosed),
            }
        }
        Ok(false)
    }
}

const PART_IS_REMEMBERED: &str = "records that were written are remembered, so a second try will \
    drop them: keep this output. With --run NAME, a failure remembers nothing";
