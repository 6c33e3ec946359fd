//! The passes of a batch over its shards.
//!
//! Usually there is one, which decides and writes. With `--keep`, with `--count-copies` or past
//! memory, a first pass only sketches, the records are decided on from the checkpoint, and a second
//! pass writes. Either way, shards that an earlier try has written are replayed from the checkpoint
//! and not read.

use std::path::Path;

use super::checkpoint::Checkpoint;
use super::on_disk::OnDisk;
use super::ranking::RankedHits;
use super::shard_writer::ShardWriter;
use super::spill_folder::SpillFolder;
use super::workspace::Workspace;
use crate::dedup::Saver;
use crate::failure::{Failure, Result};
use crate::format::input::InputPath;
use crate::job::deciding::BatchDecider;
use crate::job::listing::Shard;
use crate::job::observer::Extent;
use crate::job::reports::{ReportOptions, Reports};
use crate::job::resolved::Job;
use crate::job::revisits::RevisitTargets;
use crate::job::spill::VerdictReader;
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
    pub revisited: &'a RevisitTargets,
    pub saver: &'a mut Saver,
    pub report_options: &'a ReportOptions,
    pub reports: &'a mut Reports<'r>,
}

/// Where the verdicts on a batch of records come from.
enum Verdicts<'a> {
    /// It is decided on in its turn.
    Now,
    Ranked(Box<RankedHits>),
    OnDisk(VerdictReader<'a>),
}

impl<'a> Passes<'a, '_> {
    /// With a `spill_folder` it works past memory.
    pub(super) fn run(mut self, spill_folder: Option<&SpillFolder>) -> Result<()> {
        if let Some(folder) = spill_folder {
            return self.past_memory(folder);
        }
        // A record's copies are known only once all later records have their verdicts.
        let outcome = if self.job.parser.keep == Keep::First && !self.job.renderer.counts_copies {
            self.in_input_order()
        } else {
            self.best_first()
        };
        self.reports.stats.set_usage(self.deciding.decider.usage());
        outcome
    }

    fn in_input_order(&mut self) -> Result<()> {
        let Some(workspace) = self.workspace else {
            return self.read_and_write(0, &mut Verdicts::Now, None);
        };
        let mut checkpoint = self.open_checkpoint(workspace)?;
        // A shard that is sketched but not written is read again, and so sketched again.
        let written = self.written_shards(&checkpoint);
        self.resume_after(written, &mut checkpoint)?;
        self.replay(written, &checkpoint, &mut Verdicts::Now)?;
        self.read_and_write(written, &mut Verdicts::Now, Some(&mut checkpoint))
    }

    fn best_first(&mut self) -> Result<()> {
        let mut checkpoint = match self.workspace {
            Some(workspace) => self.open_checkpoint(workspace)?,
            None => self.temporary_checkpoint(&self.job.temp_dir())?,
        };
        let done = self.shards_done(&checkpoint);
        let sketched = checkpoint.whole_shards();
        self.resume_after(sketched, &mut checkpoint)?;
        self.sketch(sketched, &mut checkpoint, |_| {})?;

        let hits = self.job.workers.install(|| {
            RankedHits::decide(self.job, &checkpoint, &mut self.deciding, self.saver)
        })?;

        self.second_pass(done, &checkpoint, Verdicts::Ranked(hits.into()))
    }

    fn past_memory(&mut self, folder: &SpillFolder) -> Result<()> {
        let mut checkpoint = match self.workspace {
            Some(workspace) => self.open_checkpoint(workspace)?,
            None => self.temporary_checkpoint(&folder.path)?,
        };
        let sketched = checkpoint.whole_shards();
        let is_sketched = sketched == self.shards.len();
        let observer = self.reports.observer;
        let on_disk = OnDisk::open(self.job, observer, folder, &checkpoint, is_sketched)?;
        let outcome = self.pass_through(&on_disk, &mut checkpoint);
        if let Err(Failure::TemporaryFileDamaged(_)) = outcome {
            on_disk.clear()?;
        }
        outcome
    }

    fn pass_through(&mut self, on_disk: &OnDisk, checkpoint: &mut Checkpoint) -> Result<()> {
        let observer = self.reports.observer;
        let corpus_bytes = self.shards.iter().map(|shard| shard.size).sum();
        let earlier = on_disk.export_entries(&mut self.deciding, self.saver)?;
        self.checker
            .expect_content(self.deciding.decider.content_kind());

        let sketched = checkpoint.whole_shards();
        self.resume_after(sketched, checkpoint)?;
        let mut forecast = on_disk.forecast(&earlier, corpus_bytes);
        if sketched < self.shards.len() {
            observer.phase("sketching", Extent::Bytes(corpus_bytes));
            self.count_as_read(sketched);
        }
        self.sketch(sketched, checkpoint, |checkpoint| {
            forecast.tell_when_known(checkpoint)
        })?;

        let verdicts = match on_disk.finished_verdicts()? {
            Some(verdicts) => verdicts,
            None => {
                forecast.tell(checkpoint, 1.0);
                // Where searches are capped, the verdicts behind these shards may have been others.
                if let Some(workspace) = self.workspace {
                    workspace.remove_shards()?;
                }
                on_disk.decide(earlier, checkpoint)?
            }
        };
        let usage = on_disk.usage(&verdicts, checkpoint, self.deciding.decider);
        on_disk.stage_entries(&verdicts, checkpoint, self.deciding.decider, self.saver)?;

        observer.phase("writing", Extent::Bytes(corpus_bytes));
        self.reports.stats.set_usage(usage);
        let reader = VerdictReader::new(&on_disk.site(), &verdicts)?;
        self.second_pass(
            self.shards_done(checkpoint),
            checkpoint,
            Verdicts::OnDisk(reader),
        )
    }

    /// The first `done` shards need not be read again.
    fn second_pass(
        &mut self,
        done: usize,
        checkpoint: &Checkpoint,
        mut verdicts: Verdicts,
    ) -> Result<()> {
        self.job.opener.monitor.restart();
        self.checker.start_again_silently();
        self.replay(done, checkpoint, &mut verdicts)?;
        self.read_and_write(done, &mut verdicts, None)
    }

    fn shards_done(&self, checkpoint: &Checkpoint) -> usize {
        match self.workspace {
            Some(_) => self.written_shards(checkpoint),
            // A dry run writes nothing, so it needs no second reading.
            None => self.shards.len(),
        }
    }

    fn count_as_read(&self, shards: usize) {
        let bytes: u64 = self.shards[..shards].iter().map(|shard| shard.size).sum();
        self.job.opener.monitor.count(bytes as usize);
    }

    fn open_checkpoint(&self, workspace: &Workspace) -> Result<Checkpoint<'a>> {
        Checkpoint::open(
            &workspace.checkpoint_path(),
            self.inputs,
            self.job.settings.sketch.shape,
        )
    }

    fn temporary_checkpoint(&self, folder: &Path) -> Result<Checkpoint<'a>> {
        Checkpoint::temporary(folder, self.inputs, self.job.settings.sketch.shape)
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
    fn sketch(
        &mut self,
        first: usize,
        checkpoint: &mut Checkpoint,
        mut after_batch: impl FnMut(&Checkpoint),
    ) -> Result<()> {
        let stages = Stages {
            decide: &mut |batch| self.checker.check(batch),
            render: &|_| {},
            write: &mut |batch| {
                checkpoint.append(batch)?;
                after_batch(checkpoint);
                Ok(())
            },
        };
        self.job.pipeline().run(&self.inputs[first..], stages)?;
        let kind = self.checker.content_kind();
        Ok(self.deciding.decider.expect_content(kind)?)
    }

    /// Takes the first `shards` from the checkpoint through the verdicts and the reports.
    fn replay(
        &mut self,
        shards: usize,
        checkpoint: &Checkpoint,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let Job {
            workers, opener, ..
        } = self.job;
        workers.install(|| {
            checkpoint.replay(shards, &opener.monitor, |batch| {
                let sought = self.job.parser.sought.clone();
                batch.records.containments.references = sought.map(|sought| sought.references);
                give_verdicts(batch, verdicts, &mut self.deciding, self.revisited)?;
                self.report_options.render(batch);
                self.reports.add(batch)?;
                Ok(self.saver.stage(batch.changes.take())?)
            })
        })?;
        self.count_as_read(shards);
        Ok(())
    }

    /// Reads the shards from `first` on, and writes them unless this is a dry run.
    fn read_and_write(
        &mut self,
        first: usize,
        verdicts: &mut Verdicts,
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
                let decided = give_verdicts(batch, verdicts, &mut self.deciding, self.revisited);
                checked.and(decided)
            },
            render: &|batch| {
                if self.workspace.is_some() {
                    self.job.render(batch);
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
    verdicts: &mut Verdicts,
    deciding: &mut BatchDecider,
    revisited: &RevisitTargets,
) -> Result<()> {
    match verdicts {
        Verdicts::Now => deciding.decide(batch)?,
        Verdicts::Ranked(hits) => hits.give_to(batch),
        Verdicts::OnDisk(reader) => reader.give_hits(batch)?,
    }
    revisited.spare(batch);
    Ok(())
}
