//! A batch first tries in memory. At the limit it lets go of all that, and starts again on disk.
//! The shards that it has sketched by then are in the checkpoint, and are not sketched again.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use super::corpus::Corpus;
use super::passes::Passes;
use super::spill_folder::SpillFolder;
use super::workspace::Workspace;
use crate::dedup::{Deduplication, Run};
use crate::engine::Holding;
use crate::failure::{Failure, Result};
use crate::job::deciding::{AtMemoryLimit, BatchDecider};
use crate::job::files_in_use::FilesInUse;
use crate::job::observer::{Observer, Silent};
use crate::job::reference::Discard;
use crate::job::reports::{ReportOptions, Reports};
use crate::job::resolved::{Job, StartOptions};
use crate::job::revisits::RevisitTargets;
use crate::job::warnings;
use crate::pipeline::{Stats, Warn};
use crate::sys::allocator;

/// Under a larger memory limit, what the allocator keeps hardly counts.
const SMALL_LIMIT: u64 = 128 << 20;
/// Under a lower one, the program and its buffers may leave no room for the work.
const LEAST_SURE_LIMIT: u64 = 64_000_000;

pub(super) struct Tries<'a> {
    corpus: &'a Corpus<'a>,
    start: StartOptions<'a>,
    observer: &'a dyn Observer,
    /// It gives no warning twice.
    warn: Warn,
}

impl<'a> Tries<'a> {
    pub(super) fn new(
        corpus: &'a Corpus,
        start: StartOptions<'a>,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            corpus,
            start,
            observer,
            warn: without_repeats(observer.warner()),
        }
    }

    fn is_on_disk(&self) -> bool {
        self.start.holding == Holding::OnDisk
    }

    /// Loads the reference set and the state, if they fit.
    pub(super) fn start(&mut self, job: &mut Job) -> Result<Deduplication> {
        if job.memory_limit <= SMALL_LIMIT {
            allocator::suit_to_limit(job.memory_limit);
        }
        match job.start(self.start, &self.warn) {
            Err(Failure::MemoryLimit(cause)) if !self.is_on_disk() => {
                self.move_to_disk(job, &cause)?;
                job.start(self.start, &self.warn)
            }
            started => started,
        }
    }

    fn move_to_disk(&mut self, job: &Job, cause: &str) -> Result<()> {
        if let Some(option) = job.option_that_needs_memory() {
            return Err(Failure::MemoryLimit(format!(
                "{cause}. Without {option}, a batch goes on from disk"
            )));
        }
        self.observer
            .note("this does not fit within --max-memory, so it goes on from disk");
        if job.memory_limit < LEAST_SURE_LIMIT {
            self.observer
                .note("the program itself needs up to 35 MB, so a limit this small may be passed");
        }
        self.start.holding = Holding::OnDisk;
        Ok(())
    }

    /// The state is unlocked in between, so another run could slip in.
    fn start_again(&mut self, job: &mut Job, used: Deduplication) -> Result<Deduplication> {
        let position = used.saver.run().map(Run::start_position);
        drop(used);
        job.opener.monitor.restart();
        let dedup = self.start(job)?;
        if dedup.saver.run().map(Run::start_position) != position {
            return Err(Failure::failed(
                "another run has changed the state meanwhile; give the same command again",
            ));
        }
        Ok(dedup)
    }

    /// On disk, starting has not read the reference set, which may have faults.
    pub(super) fn check_references(&self, job: &Job) -> Result<()> {
        if self.is_on_disk() && job.reference.has_sketches() {
            job.reference
                .read_into(&mut Discard, &job.settings, job.pipeline(), &self.warn)?;
        }
        Ok(())
    }

    pub(super) fn check_some_record_is_new(
        &mut self,
        job: &mut Job,
        mut dedup: Deduplication,
        files_in_use: &mut FilesInUse,
    ) -> Result<Deduplication> {
        let has_new_record = if self.is_on_disk() {
            let stats;
            (dedup, stats) = self.rehearse(job, dedup, files_in_use)?;
            stats.has_new_records()
        } else {
            self.corpus.has_new_record(job, &dedup)?
        };
        if !has_new_record {
            return Err(warnings::would_empty_output());
        }
        Ok(dedup)
    }

    /// Goes through the batch without writing, so that one which would be refused at its end does
    /// not replace earlier shards. Returns a fresh deduplication, and the counts.
    pub(super) fn rehearse(
        &mut self,
        job: &mut Job,
        dedup: Deduplication,
        files_in_use: &mut FilesInUse,
    ) -> Result<(Deduplication, Stats)> {
        let no_reports = ReportOptions::default();
        let mut reports = Reports::open(job, &no_reports, files_in_use, &Silent)?;
        let used = self.pass(job, None, dedup, &mut reports)?;
        Ok((self.start_again(job, used)?, reports.stats))
    }

    /// Afterwards every change to the state is staged, and none is committed.
    pub(super) fn pass(
        &mut self,
        job: &mut Job,
        mut workspace: Option<&mut Workspace>,
        mut dedup: Deduplication,
        reports: &mut Reports,
    ) -> Result<Deduplication> {
        let revisited = RevisitTargets::find(job, &self.corpus.inputs, self.warn.clone());
        let mut has_met_damage = false;
        loop {
            match self.try_pass(
                job,
                workspace.as_deref_mut(),
                &mut dedup,
                &revisited,
                reports,
            ) {
                Ok(()) => return Ok(dedup),
                Err(Failure::MemoryLimit(cause)) if !self.is_on_disk() => {
                    self.move_to_disk(job, &cause)?;
                }
                // After a power cut that is to be expected. A second time it is not.
                Err(Failure::TemporaryFileDamaged(name)) if !has_met_damage => {
                    has_met_damage = true;
                    (self.warn)(&format!(
                        "the temporary file {name} is missing or damaged, so all are made again"
                    ));
                }
                Err(failure) => return Err(failure),
            }
            reports.start_again()?;
            dedup = self.start_again(job, dedup)?;
        }
    }

    fn try_pass(
        &self,
        job: &Job,
        mut workspace: Option<&mut Workspace>,
        dedup: &mut Deduplication,
        revisited: &RevisitTargets,
        reports: &mut Reports,
    ) -> Result<()> {
        let spill_folder = match &mut workspace {
            _ if !self.is_on_disk() => None,
            Some(workspace) => Some(workspace.claim_spill_folder(&job.temp_dir())?),
            None => Some(SpillFolder::passing(&job.temp_dir())?),
        };
        let inputs = &self.corpus.inputs;
        let passes = Passes {
            job,
            shards: self.corpus.shards,
            inputs,
            workspace: workspace.as_deref(),
            checker: job.checker(inputs, dedup.decider.content_kind(), self.warn.clone()),
            revisited,
            deciding: BatchDecider {
                decider: &mut dedup.decider,
                at_memory_limit: AtMemoryLimit::Stop,
                warn: self.warn.clone(),
            },
            saver: &mut dedup.saver,
            report_options: reports.options,
            reports,
        };
        passes.run(spill_folder.as_ref())?;
        dedup.stage_changes()?;
        Ok(dedup.saver.check_run()?)
    }
}

fn without_repeats(warn: Warn) -> Warn {
    const MAX_REMEMBERED: usize = 1000;

    let given = Mutex::new(HashSet::new());
    Arc::new(move |warning| {
        let mut given = given.lock().expect("nothing here panics");
        if !given.contains(warning) {
            warn(warning);
            if given.len() < MAX_REMEMBERED {
                given.insert(warning.to_owned());
            }
        }
    })
}
