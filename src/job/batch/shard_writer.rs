//! Writes each shard under a hidden name, and gives it its own once it is whole and on disk.

use std::fs::File;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::workspace::Workspace;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputRole;
use crate::format::sink::Sink;
use crate::job::listing::Shard;
use crate::job::whole_file::WholeFile;
use crate::pipeline::{Batch, Renderer};
use crate::sys;

/// How many whole shards may wait for the disk.
const MAX_WAITING: usize = 4;

pub(super) struct ShardWriter<'a> {
    workspace: &'a Workspace,
    shards: &'a [Shard],
    renderer: Renderer,
    /// The shard that is being written.
    sink: Option<Sink>,
    /// Waiting for the disk is left to a thread, so that the next shard need not.
    to_placer: Sender<WholeFile>,
    placer: JoinHandle<Result<()>>,
}

impl<'a> ShardWriter<'a> {
    pub(super) fn new(workspace: &'a Workspace, shards: &'a [Shard], renderer: Renderer) -> Self {
        let (to_placer, whole_files) = bounded(MAX_WAITING);
        let placer = std::thread::spawn(move || place_all(whole_files));
        Self {
            workspace,
            shards,
            renderer,
            sink: None,
            to_placer,
            placer,
        }
    }

    pub(super) fn write(&mut self, batch: &mut Batch) -> Result<()> {
        let started = Instant::now();
        let shard = &self.shards[batch.input.number - self.shards[0].input.number];
        let unfinished_path = self.workspace.unfinished_path(shard);
        let path = self.workspace.output_path(shard);

        let mut sink = match self.sink.take() {
            Some(sink) => sink,
            // A document that is dropped leaves no file.
            None if shard.input.role == InputRole::Document && batch.output.is_empty() => {
                return Ok(());
            }
            None => {
                let file = File::create(&unfinished_path).cannot("write", path.display())?;
                sys::copy_permissions(std::iter::once(shard.input.path.as_path()), &file);
                self.renderer.sink(file, 1)
            }
        };
        sink.write(&batch.input, &batch.chunk, &batch.output)
            .cannot("write", path.display())?;
        if batch.completes_input() {
            let file = sink.finish().cannot("write", path.display())?;
            if self
                .to_placer
                .send(WholeFile {
                    file,
                    unfinished_path,
                    path,
                })
                .is_err()
            {
                // The thread has failed, and `finish` says why.
                return Err(Failure::Interrupted);
            }
        } else {
            self.sink = Some(sink);
        }
        batch.times.write = started.elapsed();
        Ok(())
    }

    /// Waits until every whole shard is in place, and removes one that is not whole.
    pub(super) fn finish(self) -> Result<()> {
        drop(self.sink);
        drop(self.to_placer);
        let placed = self
            .placer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let removed = self.workspace.remove_unfinished();
        placed.and(removed)
    }
}

fn place_all(whole_files: Receiver<WholeFile>) -> Result<()> {
    for whole in whole_files {
        whole.put_in_place().cannot("write", whole.path.display())?;
    }
    Ok(())
}
