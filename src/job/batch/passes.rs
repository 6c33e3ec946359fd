//! The passes of a batch over its shards.
//!
//! Usually there is one, which decides and writes. With `--keep`, a first pass only sketches, the
//! records are decided on by rank, and a second pass writes. Either way, shards that an earlier
//! try has written are replayed from the checkpoint and not read.

use super::checkpoint::Checkpoint;
use super::ranking::RankedHits;
use super::shard_writer::ShardWriter;
use super::workspace::Workspace;
use crate::dedup::Saver;
use crate::failure::Result;
use crate::format::input::InputPath;
use crate::job::deciding::BatchDecider;
use crate::job::listing::Shard;
use crate::job::reports::{ReportOptions, Reports};
use crate::job::resolved::Job;
use crate::job::revisits::RevisitTargets;
use crate::pipeline::{Batch, InputChecker, Keep, Stages};

/// It only stages changes to the state. Committing them is left to the caller.
pub(super) struct Passes<'a, 'r> {
    pub job: &'a Job,
    pub shards: &'a [Shard],
    /// The shards' inputs.
    pub inputs: &'a [InputPath],
    /// `None` for a dry run.
    pub workspace: Option<&'a Workspace>,
    pub checker: InputChecker<'a>,
    pub deciding: BatchDecider<'a>,
    pub revisited: RevisitTargets,
    pub saver: &'a mut Saver,
    pub report_options: &'a ReportOptions,
    pub reports: &'a mut Reports<'r>,
}

impl<'a> Passes<'a, '_> {
    pub(super) fn run(mut self) -> Result<()> {
        if self.job.parser.keep == Keep::First {
            self.in_input_order()
        } else {
            self.best_first()
        }
    }

    fn in_input_order(&mut self) -> Result<()> {
        let Some(workspace) = self.workspace else {
            return self.read_and_write(0, None, None);
        };
        let mut checkpoint = self.open_checkpoint(workspace)?;
        // A shard that is sketched but not written is read again, and so sketched again.
        let written = self.written_shards(&checkpoint);
        self.resume_after(written, &mut checkpoint)?;
        self.replay(written, &checkpoint, None)?;
        self.read_and_write(written, None, Some(&mut checkpoint))
    }

    fn best_first(&mut self) -> Result<()> {
        let mut checkpoint = match self.workspace {
            Some(workspace) => self.open_checkpoint(workspace)?,
            None => self.temporary_checkpoint()?,
        };
        let done = match self.workspace {
            Some(_) => self.written_shards(&checkpoint),
            // A dry run writes nothing, so it needs no second reading.
            None => self.shards.len(),
        };
        let sketched = checkpoint.whole_shards();
        self.resume_after(sketched, &mut checkpoint)?;
        self.sketch(sketched, &mut checkpoint)?;

        let Job {
            workers, opener, ..
        } = self.job;
        self.deciding
            .decider
            .expect_content(self.checker.content_kind())?;
        let hits = workers.install(|| {
            RankedHits::decide(&checkpoint, &mut self.deciding, self.saver, &opener.monitor)
        })?;

        opener.monitor.restart();
        self.checker.start_again_silently();
        self.replay(done, &checkpoint, Some(&hits))?;
        self.read_and_write(done, Some(&hits), None)
    }

    fn open_checkpoint(&self, workspace: &Workspace) -> Result<Checkpoint<'a>> {
        Checkpoint::open(
            &workspace.checkpoint_path(),
            self.inputs,
            self.job.settings.sketch.shape,
        )
    }

    fn temporary_checkpoint(&self) -> Result<Checkpoint<'a>> {
        let settings = &self.job.settings;
        let folder = settings
            .given
            .temp_dir
            .clone()
            .unwrap_or_else(std::env::temp_dir);
        Checkpoint::temporary(&folder, self.inputs, settings.sketch.shape)
    }

    /// How many shards, from the first on, are both in the checkpoint and in the output.
    fn written_shards(&self, checkpoint: &Checkpoint) -> usize {
        let Some(workspace) = self.workspace else {
            return 0;
        };
        let sketched = &self.shards[..checkpoint.whole_shards()];
        sketched
            .iter()
            .take_while(|shard| workspace.output_path(shard).is_file())
            .count()
    }

    /// Keeps the first `shards` of the checkpoint, and tells the checker what they held.
    fn resume_after(&mut self, shards: usize, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.truncate(shards)?;
        if let Some(kind) = checkpoint.content_kind()? {
            self.checker.continue_after(kind);
        }
        Ok(())
    }

    /// Reads the shards from `first` on into the checkpoint, without deciding.
    fn sketch(&mut self, first: usize, checkpoint: &mut Checkpoint) -> Result<()> {
        let stages = Stages {
            decide: &mut |batch| self.checker.check(batch),
            render: &|_| {},
            write: &mut |batch| checkpoint.append(batch),
        };
        self.job.pipeline().run(&self.inputs[first..], stages)
    }

    /// Takes the first `shards` from the checkpoint through the verdicts and the reports.
    fn replay(
        &mut self,
        shards: usize,
        checkpoint: &Checkpoint,
        ranked: Option<&RankedHits>,
    ) -> Result<()> {
        let Job {
            workers, opener, ..
        } = self.job;
        workers.install(|| {
            checkpoint.replay(shards, &opener.monitor, |batch| {
                give_verdicts(batch, ranked, &mut self.deciding, &self.revisited)?;
                self.report_options.render(batch);
                self.reports.add(batch)?;
                Ok(self.saver.stage(batch.changes.take())?)
            })
        })?;
        let replayed_bytes: u64 = self.shards[..shards].iter().map(|shard| shard.size).sum();
        opener.monitor.count(replayed_bytes as usize);
        Ok(())
    }

    /// Reads the shards from `first` on, and writes them unless this is a dry run.
    fn read_and_write(
        &mut self,
        first: usize,
        ranked: Option<&RankedHits>,
        mut checkpoint: Option<&mut Checkpoint>,
    ) -> Result<()> {
        let renderer = self.job.renderer;
        let mut writer = self
            .workspace
            .map(|workspace| ShardWriter::new(workspace, self.shards, renderer));
        let stages = Stages {
            decide: &mut |batch| {
                // The records before a bad one still get their verdicts.
                let checked = self.checker.check(batch);
                let decided = give_verdicts(batch, ranked, &mut self.deciding, &self.revisited);
                checked.and(decided)
            },
            render: &|batch| {
                if self.workspace.is_some() {
                    renderer.render(batch);
                }
                self.report_options.render(batch);
            },
            write: &mut |batch| {
                // The checkpoint comes first, so that it has every shard that is in place.
                if let Some(checkpoint) = &mut checkpoint {
                    checkpoint.append(batch)?;
                }
                if let Some(writer) = &mut writer {
                    writer.write(batch)?;
                }
                self.reports.add(batch)?;
                Ok(self.saver.stage(batch.changes.take())?)
            },
        };
        let outcome = self.job.pipeline().run(&self.inputs[first..], stages);
        // The writer's own failure explains that of the pipeline, so it goes first.
        if let Some(writer) = writer {
            writer.finish()?;
        }
        outcome
    }
}

fn give_verdicts(
    batch: &mut Batch,
    ranked: Option<&RankedHits>,
    deciding: &mut BatchDecider,
    revisited: &RevisitTargets,
) -> Result<()> {
    match ranked {
        Some(hits) => batch.look_up_hits(|location| hits.at(location)),
        None => deciding.decide(batch)?,
    }
    revisited.spare(batch);
    Ok(())
}
