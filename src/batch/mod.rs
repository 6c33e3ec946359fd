//! `dyft batch`: files and folders as one corpus, written as the same files without duplicates.
//!
//! Each shard's sketches go to a checkpoint as it is read, and its output appears when it is
//! whole. A run that starts again replays the checkpoint, so it reaches the same verdicts, and
//! the same reports, without reading the finished shards.

mod checkpoint;
pub(crate) mod listing;
#[cfg(feature = "python")]
pub(crate) mod partition;
mod ranking;
pub(crate) mod report;
mod shards;
pub(crate) mod workspace;

use std::path::PathBuf;

use checkpoint::Checkpoint;
pub(crate) use listing::Shard;
use shards::ShardWriter;
use workspace::Workspace;

use crate::failure::Result;
use crate::format::input::InputPath;
use crate::pipeline::Pipeline;
use crate::pipeline::batch::Batch;
use crate::pipeline::judge::Judge;
use crate::pipeline::render::{Renderer, render_matches};
use crate::pipeline::vetting::Vetting;

pub(crate) struct Job<'a> {
    pub pipeline: Pipeline<'a>,
    pub shards: &'a [Shard],
    /// None for a dry run.
    pub workspace: Option<&'a Workspace>,
    pub temp_dir: PathBuf,
    pub renderer: Renderer,
    /// Whether survivors are chosen by rank, which takes a pass of its own.
    pub is_ranked: bool,
    pub wants_matches: bool,
}

impl Job<'_> {
    /// `account` sees every batch once, in order, with its verdicts. A batch from the checkpoint
    /// has no bytes. `save` gets the engine's changes where they belong to no batch.
    pub(crate) fn run(
        &self,
        judge: &mut Judge,
        mut vetting: Vetting,
        mut account: impl FnMut(&mut Batch) -> Result<()> + Send,
        save: impl FnMut(&mut Judge) -> Result<()> + Send,
    ) -> Result<()> {
        let origins: Vec<InputPath> = self
            .shards
            .iter()
            .map(|shard| shard.origin.clone())
            .collect();
        let words = judge.engine.rules.recipe.shape.words();
        let mut checkpoint = match self.workspace {
            Some(workspace) => Some(Checkpoint::open(&workspace.checkpoint(), &origins, words)?),
            None if self.is_ranked => Some(Checkpoint::temporary(&self.temp_dir, &origins, words)?),
            None => None,
        };
        let sketched = checkpoint.as_ref().map_or(0, Checkpoint::shards);
        let is_written = |shard: &&Shard| {
            self.workspace
                .is_some_and(|workspace| workspace.has_output(shard))
        };
        let written = self.shards[..sketched]
            .iter()
            .take_while(is_written)
            .count();
        if let Some(checkpoint) = &mut checkpoint {
            checkpoint.keep(if self.is_ranked { sketched } else { written })?;
            checkpoint.prime(&mut vetting)?;
        }

        let mut ranked = None;
        if let Some(checkpoint) = checkpoint.as_mut().filter(|_| self.is_ranked) {
            self.pipeline.run(
                &origins[sketched..],
                |batch| vetting.inspect(batch),
                |_| {},
                |batch| checkpoint.append(batch),
            )?;
            let monitor = &self.pipeline.reading.monitor;
            ranked = Some(
                self.pipeline
                    .workers
                    .install(|| ranking::decide(checkpoint, judge, monitor, save))?,
            );
            monitor.restart();
            vetting.silence();
        }
        let mut decide = |batch: &mut Batch| match &ranked {
            Some(verdicts) => {
                batch.mark(verdicts.of(batch));
                Ok(())
            }
            None => judge.decide(batch),
        };

        // A dry run with ranks has all that it needs in the checkpoint.
        let replayed = if self.is_ranked && self.workspace.is_none() {
            origins.len()
        } else {
            written
        };
        if let Some(checkpoint) = &checkpoint {
            self.pipeline.workers.install(|| {
                checkpoint.replay(replayed, &self.pipeline.reading.monitor, |batch| {
                    decide(batch)?;
                    self.wants_matches.then(|| render_matches(batch));
                    account(batch)
                })
            })?;
        }
        let done = self.shards[..replayed]
            .iter()
            .map(|shard| shard.size)
            .sum::<u64>();
        self.pipeline.reading.monitor.count(done as usize);

        let mut writer = self
            .workspace
            .map(|workspace| ShardWriter::new(workspace, self.shards, self.renderer));
        let outcome = self.pipeline.run(
            &origins[replayed..],
            |batch| vetting.inspect(batch).and(decide(batch)),
            |batch| {
                self.workspace.inspect(|_| self.renderer.render(batch));
                self.wants_matches.then(|| render_matches(batch));
            },
            |batch| {
                checkpoint
                    .as_mut()
                    .filter(|_| !self.is_ranked)
                    .map_or(Ok(()), |checkpoint| checkpoint.append(batch))?;
                writer
                    .as_mut()
                    .map_or(Ok(()), |writer| writer.write(batch))?;
                account(batch)
            },
        );
        judge.engine.basis = vetting.basis;
        writer.map_or(Ok(()), ShardWriter::finish).and(outcome)
    }
}
