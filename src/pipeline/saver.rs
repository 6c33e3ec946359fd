//! Saves what a stream remembers, but never ahead of its output.

use std::fs::File;
use std::time::{Duration, Instant};

use super::batch::Batch;
use crate::failure::{Failure, Result};
use crate::format::chunker::CHUNK;
use crate::state::Log;
use crate::sys::{self, FileKind, PipeState};

const SYNC_EVERY: Duration = Duration::from_secs(1);

pub(crate) struct Saver {
    log: Log,
    output: File,
    last_sync: Instant,
}

impl Saver {
    pub(crate) fn new(log: Log, output: &File) -> Result<Self> {
        Ok(Self {
            log,
            output: output.try_clone().map_err(Failure::of_stdout)?,
            last_sync: Instant::now(),
        })
    }

    /// Waits until a file is on disk, or a pipe has been read. A reader that is alive but takes
    /// longer than `patience` is trusted, since it may be waiting for us to end.
    fn secure_output(&self, patience: Duration) -> Result<()> {
        let kind = sys::file_info(&self.output)
            .map_err(Failure::of_stdout)?
            .kind;
        let started = Instant::now();
        while kind == FileKind::Pipe && started.elapsed() < patience {
            match sys::pipe_state(&self.output, Duration::from_millis(1)) {
                PipeState::AllRead => break,
                PipeState::Unread => {}
                PipeState::Abandoned => return Err(Failure::OutputClosed),
            }
        }
        if kind == FileKind::Regular {
            self.output.sync_data().map_err(Failure::of_stdout)
        } else {
            Ok(())
        }
    }

    /// `is_readable` says whether the output is of use as far as it has been written.
    pub(crate) fn add(&mut self, batch: &Batch, is_readable: bool) -> Result<()> {
        let Some(changes) = &batch.changes else {
            return Ok(());
        };
        let (is_due, is_quiet) = (
            self.last_sync.elapsed() > SYNC_EVERY,
            batch.chunk.size() < CHUNK / 2,
        );
        if !is_readable || !(is_due || is_quiet) {
            return Ok(self.log.append(changes)?);
        }
        self.secure_output(SYNC_EVERY / 10)?;
        self.log.commit_with(changes, is_due)?;
        if is_due {
            self.last_sync = Instant::now();
        }
        Ok(())
    }

    /// Returns warnings.
    pub(crate) fn finish(self) -> Result<Vec<String>> {
        self.secure_output(SYNC_EVERY)?;
        Ok(self.log.close()?)
    }
}
