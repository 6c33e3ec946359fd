//! Writes each shard under a hidden name, and gives it its own once it is whole and on disk.

use std::fs::File;
use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Sender, bounded};

use super::Shard;
use super::workspace::{Workspace, put_in_place};
use crate::failure::{Context, Result};
use crate::format::sink::Sink;
use crate::pipeline::batch::Batch;
use crate::pipeline::render::Renderer;

pub(super) struct ShardWriter<'a> {
    workspace: &'a Workspace,
    shards: &'a [Shard],
    renderer: Renderer,
    sink: Option<Sink>,
    /// Waiting for the disk is left to a thread, so that the next shard need not.
    whole: Option<Sender<(File, PathBuf, PathBuf)>>,
    placer: JoinHandle<Result<()>>,
}

impl<'a> ShardWriter<'a> {
    pub(super) fn new(workspace: &'a Workspace, shards: &'a [Shard], renderer: Renderer) -> Self {
        let (whole, to_place) = bounded::<(File, PathBuf, PathBuf)>(4);
        let placer = std::thread::spawn(move || {
            to_place.iter().try_for_each(|(file, unfinished, path)| {
                put_in_place(&file, &unfinished, &path).cannot("write", path.display())
            })
        });
        Self {
            workspace,
            shards,
            renderer,
            sink: None,
            whole: Some(whole),
            placer,
        }
    }

    pub(super) fn write(&mut self, batch: &mut Batch) -> Result<()> {
        let (started, shard) = (
            Instant::now(),
            &self.shards[batch.input.number - self.shards[0].origin.number],
        );
        let (unfinished, path) = (
            self.workspace.unfinished(batch.input.number),
            self.workspace.output(shard),
        );
        let mut sink = match self.sink.take() {
            Some(sink) => sink,
            None => self
                .renderer
                .sink(File::create(&unfinished).cannot("write", path.display())?),
        };
        sink.write(&batch.input, &batch.chunk, &batch.output)
            .cannot("write", path.display())?;
        if batch.is_complete() {
            let file = sink.finish().cannot("write", path.display())?;
            // If the thread has failed, `finish` says why.
            self.whole = self
                .whole
                .take()
                .filter(|whole| whole.send((file, unfinished, path)).is_ok());
        } else {
            self.sink = Some(sink);
        }
        batch.times.write = started.elapsed();
        self.whole
            .as_ref()
            .map(drop)
            .ok_or(crate::failure::Failure::Interrupted)
    }

    pub(super) fn finish(self) -> Result<()> {
        drop((self.whole, self.sink));
        let placed = self
            .placer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        placed.and(self.workspace.clear_unfinished())
    }
}
