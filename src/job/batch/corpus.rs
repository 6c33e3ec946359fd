//! A batch's shards, and the looks that it takes at them before it deletes anything.

use super::workspace::Workspace;
use crate::dedup::Deduplication;
use crate::engine::Record;
use crate::failure::{Context, Result};
use crate::format::input::InputPath;
use crate::job::listing::Shard;
use crate::job::observer::{Observer, Silent};
use crate::job::resolved::Job;
use crate::pipeline::Batch;

pub(super) struct Corpus<'a> {
    pub shards: &'a [Shard],
    /// The shards' inputs.
    pub inputs: Vec<InputPath>,
}

impl<'a> Corpus<'a> {
    pub(super) fn of(shards: &'a [Shard]) -> Self {
        let inputs = shards.iter().map(|shard| shard.input.clone()).collect();
        Self { shards, inputs }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.shards.iter().map(|shard| shard.size).sum()
    }

    /// Checks the first records of each shard, and returns whether any is usable.
    pub(super) fn probe(
        &self,
        job: &Job,
        dedup: &Deduplication,
        workspace: &Workspace,
    ) -> Result<bool> {
        let checker = job.checker(&self.inputs, dedup.decider.content_kind(), Silent.warner());
        // Some options, such as a codec, go with some formats only.
        let try_output = |batch: &Batch| {
            let folder = workspace.work_folder();
            let scratch = tempfile::tempfile_in(&folder).cannot("write to", folder.display())?;
            let mut sink = job.renderer.sink(scratch, 1);
            let written = sink.write(&batch.input, &batch.chunk, &batch.output);
            written.cannot("write the output for", &batch.input.name)
        };
        job.pipeline()
            .check_first_records(&self.inputs, checker, try_output)
    }

    /// Reads on until it finds a record that matches nothing so far.
    pub(super) fn has_new_record(&self, job: &Job, dedup: &Deduplication) -> Result<bool> {
        let checker = job.checker(&self.inputs, dedup.decider.content_kind(), Silent.warner());
        let is_new = |record: &Record| Ok(dedup.decider.query(record)?.hit.is_none());
        job.pipeline().any_record(&self.inputs, checker, is_new)
    }
}
