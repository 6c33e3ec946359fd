//! A batch from its start to its commit.

use super::manifest::Manifest;
use super::options::BatchOptions;
use super::passes::Passes;
use super::workspace::{Claim, Workspace};
use crate::dedup::{Deduplication, Saver};
use crate::failure::{Failure, Result};
use crate::format::input::InputPath;
use crate::job::deciding::{AtMemoryLimit, BatchDecider};
use crate::job::files_in_use::FilesInUse;
use crate::job::listing::{Lister, Listing, Shard, rename_outputs};
use crate::job::observer::{Ending, Observer};
use crate::job::reports::Reports;
use crate::job::resolved::{Job, StartOptions};
use crate::pipeline::Stats;

pub(crate) fn run(mut job: Job, options: &BatchOptions, observer: &dyn Observer) -> Result<()> {
    options.check(&job)?;
    let own_paths = options.own_paths(&job);
    let listing = list_shards(&job, options, &own_paths)?;
    options.check_paths(&job, &listing.shards)?;
    if let Some(warning) = listing.passed_over_warning() {
        observer.warn(&warning);
    }

    let mut workspace = None;
    if let Some(folder) = &options.output
        && !options.is_dry_run
    {
        let manifest = Manifest::new(&job, options, &listing.shards)?;
        let claim = Claim {
            folder,
            manifest,
            own_paths: &own_paths,
            overwrites: options.overwrites,
        };
        let claimed = Workspace::claim(claim)?;
        if let Some(stats) = claimed.finished_stats() {
            return tell_it_is_finished(stats, options, observer);
        }
        job.settings
            .given
            .temp_dir
            .get_or_insert_with(|| claimed.work_folder());
        workspace = Some(claimed);
    }

    let start = StartOptions {
        is_dry_run: options.is_dry_run,
        keeps_locations: options.reports.page.is_some(),
    };
    let mut dedup = job.start(start, &observer.warner())?;
    if let (Some(workspace), Some(summary)) = (&mut workspace, dedup.saver.summary()) {
        workspace.check_state(summary)?;
        if let Some(stats) = workspace.finished_stats() {
            return tell_it_is_finished(stats, options, observer);
        }
    }

    let shards = &listing.shards;
    let stats = write_shards_and_reports(
        &job,
        options,
        shards,
        workspace.as_ref(),
        &mut dedup,
        observer,
    )?;
    if let Some(workspace) = &mut workspace {
        commit(workspace, dedup.saver, &stats, observer)?;
    }
    observer.end(&stats, Ending::Finished);
    Ok(())
}

fn list_shards(
    job: &Job,
    options: &BatchOptions,
    own_paths: &[std::path::PathBuf],
) -> Result<Listing> {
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

/// Afterwards every change to the state is staged, and none is committed.
fn write_shards_and_reports(
    job: &Job,
    options: &BatchOptions,
    shards: &[Shard],
    workspace: Option<&Workspace>,
    dedup: &mut Deduplication,
    observer: &dyn Observer,
) -> Result<Stats> {
    let inputs: Vec<InputPath> = shards.iter().map(|shard| shard.input.clone()).collect();
    let mut files_in_use = FilesInUse::of_inputs(job.reference.files.iter().chain(&inputs))?;
    let mut reports = Reports::create(&options.reports, &mut files_in_use, observer)?;
    observer.begin(
        &job.opener.monitor,
        Some(shards.iter().map(|shard| shard.size).sum()),
    )?;

    let passes = Passes {
        job,
        shards,
        inputs: &inputs,
        workspace,
        checker: job.checker(&inputs, dedup.decider.content_kind(), observer.warner()),
        deciding: BatchDecider {
            decider: &mut dedup.decider,
            at_memory_limit: AtMemoryLimit::Stop,
            warn: observer.warner(),
        },
        saver: &mut dedup.saver,
        report_options: &options.reports,
        reports: &mut reports,
    };
    let outcome = passes.run();
    reports.stats.set_usage(dedup.decider.usage());
    if outcome == Err(Failure::Interrupted) {
        observer.end(&reports.stats, Ending::Interrupted);
        if workspace.is_some() {
            observer.note("give the same command to go on");
        }
    }
    let reported = reports.write_totals();
    outcome.and(reported)?;

    dedup.stage_changes()?;
    reports.write_page(job, &inputs)?;
    Ok(reports.stats)
}

/// The order makes a crash safe at any point. Before the second step, the next try finds the state
/// as it was and replays the shards. After it, the next try finds the counts and a changed state,
/// and takes only the third step.
fn commit(
    workspace: &mut Workspace,
    saver: Saver,
    stats: &Stats,
    observer: &dyn Observer,
) -> Result<()> {
    workspace.mark_shards_written(stats)?;
    for warning in saver.commit_and_close()? {
        observer.warn(&warning);
    }
    workspace.mark_finished()
}
