//! Commits what a stream remembers as it goes, but never ahead of its output.

use std::fs::File;
use std::time::{Duration, Instant};

use crate::dedup::Saver;
use crate::failure::{Failure, Result};
use crate::format::chunker::CHUNK_BYTES;
use crate::format::sink::Sink;
use crate::pipeline::Batch;
use crate::state::Durability;
use crate::sys::{self, FileKind, PipeState};

const SYNC_EVERY: Duration = Duration::from_secs(1);
/// How long a pipe's reader is waited for, during the stream and at its end. One that is alive and
/// takes longer is trusted, since it may be waiting for us.
const PATIENCE: Duration = Duration::from_millis(100);
const FINAL_PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct StreamSaver {
    saver: Saver,
    output: File,
    last_sync: Instant,
}

impl StreamSaver {
    pub(super) fn new(saver: Saver, output: &File) -> Result<Self> {
        let output = output.try_clone().map_err(Failure::of_stdout)?;
        Ok(Self {
            saver,
            output,
            last_sync: Instant::now(),
        })
    }

    /// Takes the changes of a batch that has been written to `sink`.
    pub(super) fn add(&mut self, batch: &mut Batch, sink: &Sink) -> Result<()> {
        if !self.saver.has_state() {
            return Ok(());
        }
        let changes = batch.changes.take();
        let is_sync_due = self.last_sync.elapsed() > SYNC_EVERY;
        // After a short batch the input is quiet, and the next may be long in coming.
        let is_input_quiet = batch.chunk.size() < CHUNK_BYTES / 2;
        let commits = changes.is_some() && sink.is_readable() && (is_sync_due || is_input_quiet);
        if !commits {
            return Ok(self.saver.stage(changes)?);
        }

        self.wait_until_output_is_safe(PATIENCE)?;
        if is_sync_due {
            self.saver.commit(changes, Durability::Synced)?;
            self.last_sync = Instant::now();
        } else {
            self.saver.commit(changes, Durability::Written)?;
        }
        Ok(())
    }

    /// Commits the rest, once the output is complete. Returns warnings.
    pub(super) fn finish(self) -> Result<Vec<String>> {
        if self.saver.has_state() {
            self.wait_until_output_is_safe(FINAL_PATIENCE)?;
        }
        Ok(self.saver.commit_and_close()?)
    }

    /// A file is safe once it is on disk, and a pipe once it has been read.
    fn wait_until_output_is_safe(&self, patience: Duration) -> Result<()> {
        match sys::file_info(&self.output)
            .map_err(Failure::of_stdout)?
            .kind
        {
            FileKind::Regular => self.output.sync_data().map_err(Failure::of_stdout),
            FileKind::Pipe => self.wait_for_reader(patience),
            FileKind::Folder | FileKind::Other => Ok(()),
        }
    }

    fn wait_for_reader(&self, patience: Duration) -> Result<()> {
        let started = Instant::now();
        while started.elapsed() < patience {
            match sys::pipe_state(&self.output, Duration::from_millis(1)) {
                PipeState::AllRead => break,
                PipeState::Unread => {}
                PipeState::Abandoned => return Err(Failure::OutputClosed),
            }
        }
        Ok(())
    }
}
