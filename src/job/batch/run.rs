//! A batch from its start to its commit.

use std::path::PathBuf;

use super::corpus::Corpus;
use super::manifest::Manifest;
use super::options::BatchOptions;
use super::tries::Tries;
use super::workspace::{Claim, Workspace};
use crate::dedup::{Run, Saver};
use crate::engine::Holding;
use crate::failure::{Failure, Result};
use crate::job::content_name;
use crate::job::files_in_use::FilesInUse;
use crate::job::listing::{Lister, Listing, Shard, rename_outputs};
use crate::job::observer::{Ending, Observer};
use crate::job::reports::Reports;
use crate::job::resolved::{Job, StartOptions};
use crate::job::warnings::{self, Standing};
use crate::pipeline::Stats;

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
    let is_past_memory = workspace.as_ref().is_some_and(Workspace::is_past_memory);
    let start = StartOptions {
        run: run.as_deref(),
        is_dry_run: options.is_dry_run,
        keeps_locations: options.reports.page.is_some() || job.renderer.counts_copies,
        holding: if is_past_memory {
            Holding::OnDisk
        } else {
            Holding::AllOrNone
        },
    };
    let mut tries = Tries::new(&corpus, start, observer);
    let mut dedup = tries.start(&mut job)?;
    let mut reports = Reports::open(&job, &options.reports, &mut files_in_use, observer)?;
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
        if standing.replaces_output {
            tries.check_references(&job)?;
        }
        if standing.risks_earlier_output(&job) && !standing.is_repeat {
            dedup = tries.check_some_record_is_new(&mut job, dedup, &mut files_in_use)?;
        }
        let may_be_refused =
            |run: &Run| run.must_equal_first_try() || (run.is_repeat() && starts_without_records);
        if dedup.saver.run().is_some_and(may_be_refused) {
            (dedup, _) = tries.rehearse(&mut job, dedup, &mut files_in_use)?;
        }
        workspace.begin(dedup.saver.run())?;
    }
    warnings::note_repeat(&dedup.saver, observer);

    // 4. Write the shards, and then commit.
    observer.begin(&job.opener.monitor, Some(corpus.bytes()))?;
    let passed = tries.pass(&mut job, workspace.as_mut(), dedup, &mut reports);
    let outcome = passed.as_ref().map(|_| ()).map_err(Failure::clone);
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
        commit(workspace, passed?.saver, &reports.stats, observer)?;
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
