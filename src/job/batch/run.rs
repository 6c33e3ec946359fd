//! A batch from its start to its commit.

use std::path::PathBuf;

use super::manifest::Manifest;
use super::options::BatchOptions;
use super::passes::Passes;
use super::workspace::{Claim, Workspace};
use crate::dedup::{Deduplication, Run, Saver};
use crate::engine::Record;
use crate::failure::{Context, Failure, Result};
use crate::format::input::InputPath;
use crate::job::content_name;
use crate::job::deciding::{AtMemoryLimit, BatchDecider};
use crate::job::files_in_use::FilesInUse;
use crate::job::listing::{Lister, Listing, Shard, rename_outputs};
use crate::job::observer::{Ending, Observer, Silent};
use crate::job::reports::{ReportOptions, Reports};
use crate::job::resolved::{Job, StartOptions};
use crate::job::revisits::RevisitTargets;
use crate::job::warnings::{self, Standing};
use crate::pipeline::{Batch, Stats};

pub(crate) fn run(mut job: Job, options: &BatchOptions, observer: &dyn Observer) -> Result<()> {
    // 1. Check the options and the paths.
    options.check(&job)?;
    let own_paths = options.own_paths(&job);
    let listing = list_shards(&job, options, &own_paths)?;
    let corpus = Corpus::of(&listing.shards);
    let mut files_in_use = FilesInUse::of(&job, &corpus.inputs)?;
    options.check_paths(&job, corpus.shards, &files_in_use)?;
    if let Some(warning) = listing.passed_over_warning() {
        observer.warn(&warning);
    }

    // 2. Lock the output folder, and see what an earlier try has left in it.
    let mut workspace = claim_output(&job, options, corpus.shards, &own_paths)?;
    if let Some(workspace) = &mut workspace {
        if let Some(stats) = workspace.finished_stats(job.state.as_deref())? {
            return tell_it_is_finished(&stats, options, observer);
        }
        let temp_dir = &mut job.settings.given.temp_dir;
        temp_dir.get_or_insert_with(|| workspace.work_folder());
    }

    // 3. Do all else that can fail at once. Only then is anything deleted.
    let run = run_name(&job, &corpus, workspace.as_ref())?;
    let start = StartOptions {
        run: run.as_deref(),
        is_dry_run: options.is_dry_run,
        keeps_locations: options.reports.page.is_some(),
    };
    let mut dedup = job.start(start, &observer.warner())?;
    let mut reports = Reports::open(&options.reports, &mut files_in_use, observer)?;
    let standing = Standing {
        is_run: run.is_some(),
        is_repeat: dedup.saver.run().is_some_and(Run::is_repeat),
        replaces_output: workspace
            .as_ref()
            .is_some_and(|claimed| claimed.would_delete_shards(dedup.saver.run())),
    };
    if let Some(workspace) = &mut workspace {
        workspace.check_shards_would_come_back(&job, dedup.saver.run())?;
        let starts_without_records =
            standing.replaces_output && !corpus.probe(&job, &dedup, workspace)?;
        if standing.risks_earlier_output(&job)
            && !standing.is_repeat
            && !corpus.has_new_record(&job, &dedup)?
        {
            return Err(warnings::would_empty_output());
        }
        let may_be_refused =
            |run: &Run| run.must_equal_first_try() || (run.is_repeat() && starts_without_records);
        if dedup.saver.run().is_some_and(may_be_refused) {
            corpus.rehearse(&job, dedup, &mut files_in_use)?;
            dedup = job.start(start, &Silent.warner())?;
        }
        workspace.begin(dedup.saver.run())?;
    }
    warnings::note_repeat(&dedup.saver, observer);

    // 4. Write the shards, and then commit.
    observer.begin(&job.opener.monitor, Some(corpus.bytes()))?;
    let outcome = corpus.pass(&job, workspace.as_ref(), &mut dedup, &mut reports);
    if outcome == Err(Failure::Interrupted) {
        observer.end(&reports.stats, Ending::Interrupted);
        if workspace.is_some() {
            observer.note("give the same command to go on");
        }
    }
    reports.show_times();
    let reported = reports.write_totals(&outcome);
    outcome.and(reported)?;
    reports.write_page(&job, &corpus.inputs)?;
    if let Some(workspace) = &mut workspace {
        commit(workspace, dedup.saver, &reports.stats, observer)?;
    }
    warnings::after_verdicts(&job, &reports.stats, standing, observer);
    observer.end(&reports.stats, Ending::Finished);
    Ok(())
}

fn list_shards(job: &Job, options: &BatchOptions, own_paths: &[PathBuf]) -> Result<Listing> {
    let lister = Lister {
        opener: &job.opener,
        selector: &job.parser.selector,
        own_paths,
    };
    let mut listing = lister.list(&options.inputs, job.reference.files.len())?;
    rename_outputs(job.renderer.compression.compression, &mut listing.shards)?;
    if listing.shards.is_empty() {
        let mut message = String::from("the inputs hold no data files");
        if let Some(warning) = listing.passed_over_warning() {
            message += &format!("; {warning}");
        }
        return Err(Failure::Failed(message));
    }
    Ok(listing)
}

/// `None` for a dry run.
fn claim_output(
    job: &Job,
    options: &BatchOptions,
    shards: &[Shard],
    own_paths: &[PathBuf],
) -> Result<Option<Workspace>> {
    let (Some(folder), false) = (&options.output, options.is_dry_run) else {
        return Ok(None);
    };
    let claim = Claim {
        folder,
        manifest: Manifest::new(job, options, shards)?,
        own_paths,
        overwrites: options.overwrites,
    };
    Workspace::claim(claim).map(Some)
}

/// The reports of a finished batch are left as they are.
fn tell_it_is_finished(
    stats: &Stats,
    options: &BatchOptions,
    observer: &dyn Observer,
) -> Result<()> {
    if options.reports.paths().any(|path| !path.exists()) {
        return Err(Failure::usage(
            "this run is finished already; \
             for a report that it did not write, add --dry-run or --overwrite",
        ));
    }
    observer.note(&format!("finished already, and left as it is: {stats}"));
    Ok(())
}

/// With a state, every batch is a run.
fn run_name(job: &Job, corpus: &Corpus, workspace: Option<&Workspace>) -> Result<Option<String>> {
    if job.state.is_none() || job.run.is_some() {
        return Ok(job.run.clone());
    }
    match workspace.and_then(Workspace::run_name) {
        Some(name) => Ok(Some(name.into())),
        None => content_name::name_of(&corpus.inputs, &job.workers).map(Some),
    }
}

struct Corpus<'a> {
    shards: &'a [Shard],
    /// The shards' inputs.
    inputs: Vec<InputPath>,
}

impl<'a> Corpus<'a> {
    fn of(shards: &'a [Shard]) -> Self {
        let inputs = shards.iter().map(|shard| shard.input.clone()).collect();
        Self { shards, inputs }
    }

    fn bytes(&self) -> u64 {
        self.shards.iter().map(|shard| shard.size).sum()
    }

    /// Checks the first records of each shard, and returns whether any is usable.
    fn probe(&self, job: &Job, dedup: &Deduplication, workspace: &Workspace) -> Result<bool> {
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
    fn has_new_record(&self, job: &Job, dedup: &Deduplication) -> Result<bool> {
        let checker = job.checker(&self.inputs, dedup.decider.content_kind(), Silent.warner());
        let is_new = |record: &Record| Ok(dedup.decider.query(record)?.hit.is_none());
        job.pipeline().any_record(&self.inputs, checker, is_new)
    }

    /// Afterwards every change to the state is staged, and none is committed.
    fn pass(
        &self,
        job: &Job,
        workspace: Option<&Workspace>,
        dedup: &mut Deduplication,
        reports: &mut Reports,
    ) -> Result<()> {
        let warn = reports.observer.warner();
        let passes = Passes {
            job,
            shards: self.shards,
            inputs: &self.inputs,
            workspace,
            checker: job.checker(&self.inputs, dedup.decider.content_kind(), warn.clone()),
            revisited: RevisitTargets::find(job, &self.inputs, warn.clone()),
            deciding: BatchDecider {
                decider: &mut dedup.decider,
                at_memory_limit: AtMemoryLimit::Stop,
                warn,
            },
            saver: &mut dedup.saver,
            report_options: reports.options,
            reports,
        };
        let outcome = passes.run();
        reports.stats.set_usage(dedup.decider.usage());
        outcome?;
        dedup.stage_changes()?;
        Ok(dedup.saver.check_run()?)
    }

    /// Goes through a repeat without writing, so that one which the state would refuse at its end
    /// does not replace the shards of the first try.
    fn rehearse(
        &self,
        job: &Job,
        mut dedup: Deduplication,
        files_in_use: &mut FilesInUse,
    ) -> Result<()> {
        let no_reports = ReportOptions::default();
        let mut reports = Reports::open(&no_reports, files_in_use, &Silent)?;
        self.pass(job, None, &mut dedup, &mut reports)?;
        job.opener.monitor.restart();
        Ok(())
    }
}

/// The order makes a crash safe at any point. Before the second step, the next try finds that the
/// state lacks the run, and replays the shards. After it, the next try finds the counts, and the
/// run in the state, and takes only the third step.
fn commit(
    workspace: &mut Workspace,
    saver: Saver,
    stats: &Stats,
    observer: &dyn Observer,
) -> Result<()> {
    workspace.mark_shards_written(stats, saver.run())?;
    for warning in saver.commit_and_close()? {
        observer.warn(&warning);
    }
    workspace.mark_finished()
}
