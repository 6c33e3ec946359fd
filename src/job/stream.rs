//! `dyft stream`: filters inputs in order to one output.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::content_name;
use super::deciding::{AtMemoryLimit, BatchDecider};
use super::observer::{Ending, Observer, Silent};
use super::reports::{ReportOptions, Reports};
use super::resolved::{Job, StartOptions};
use super::revisits::RevisitTargets;
use super::stream_ends::{StreamEnds, output_failure};
use super::stream_saver::{Commits, StreamSaver};
use super::warnings::{self, Standing};
use super::whole_file::UnfinishedOutput;
use crate::dedup::{Deduplication, Run};
use crate::failure::{Failure, Result};
use crate::format::encoding::TextEncoding;
use crate::format::input::{Input, InputPath};
use crate::format::sink::Sink;
use crate::pipeline::{Batch, Stages};

pub(crate) struct StreamOptions {
    pub inputs: Vec<PathBuf>,
    /// `None` for standard output.
    pub output: Option<PathBuf>,
    /// The state is only read.
    pub is_dry_run: bool,
    pub reports: ReportOptions,
}

pub(crate) fn run(mut job: Job, options: &StreamOptions, observer: &dyn Observer) -> Result<()> {
    let ends = StreamEnds::check(&job, &options.inputs, options.output.as_deref(), observer)?;
    options.reports.check_paths(&ends.files_in_use)?;
    let run = run_name(&job, &ends)?;
    let start = StartOptions {
        run: run.as_deref(),
        is_dry_run: options.is_dry_run,
        ..StartOptions::default()
    };
    let mut dedup = job.start(start, &observer.warner())?;
    if let Some(sought) = &mut job.parser.sought {
        sought.needs_places = options.reports.matches.is_some();
    }

    let can_read_twice = ends.inputs.iter().all(|input| input.path.is_file());
    let may_be_refused = dedup.saver.run().is_some_and(Run::must_equal_first_try);
    if may_be_refused && can_read_twice && !options.is_dry_run {
        rehearse(&job, &ends.inputs, dedup)?;
        dedup = job.start(start, &Silent.warner())?;
    }
    warnings::before_stream(&job, &dedup.saver, ends.unfinished.is_some(), observer);
    filter(&job, options, ends, dedup, observer)
}

/// From files to a file, a stream is a run even if it was given no name.
fn run_name(job: &Job, ends: &StreamEnds) -> Result<Option<String>> {
    let are_all_files = ends.total_bytes.is_some();
    if job.run.is_none() && job.state.is_some() && ends.unfinished.is_some() && are_all_files {
        return content_name::name_of(&ends.inputs, &job.workers).map(Some);
    }
    Ok(job.run.clone())
}

/// Goes through a repeat without writing, so that one which the state would refuse at its end
/// writes no output and no reports.
fn rehearse(job: &Job, inputs: &[InputPath], dedup: Deduplication) -> Result<()> {
    let Deduplication {
        mut decider,
        mut saver,
    } = dedup;
    let mut checker = job.checker(inputs, decider.content_kind(), Silent.warner());
    let mut deciding = BatchDecider {
        decider: &mut decider,
        at_memory_limit: AtMemoryLimit::Evict,
        warn: Silent.warner(),
    };
    let stages = Stages {
        decide: &mut |batch| checker.check(batch).and_then(|()| deciding.decide(batch)),
        render: &|_| {},
        write: &mut |batch| Ok(saver.stage(batch.changes.take())?),
    };
    job.pipeline().run(inputs, stages)?;
    job.opener.monitor.restart();
    Ok(saver.check_run()?)
}

fn filter(
    job: &Job,
    options: &StreamOptions,
    mut ends: StreamEnds,
    dedup: Deduplication,
    observer: &dyn Observer,
) -> Result<()> {
    let commits = Commits::of(&dedup, ends.unfinished.as_ref());
    let Deduplication { mut decider, saver } = dedup;
    let standing = Standing {
        is_run: saver.run().is_some(),
        is_repeat: saver.run().is_some_and(Run::is_repeat),
        replaces_output: ends
            .unfinished
            .as_ref()
            .is_some_and(UnfinishedOutput::replaces_something),
    };
    let mut reports = Reports::open(job, &options.reports, &mut ends.files_in_use, observer)?;
    let mut writer = StreamWriter {
        saver: StreamSaver::new(saver, commits, &ends.output, ends.unfinished)?,
        sink: job.renderer.sink(ends.output, ends.inputs.len()),
        path: options.output.as_deref(),
        has_failed: false,
        encodings: Vec::new(),
    };
    let mut checker = job.checker(&ends.inputs, decider.content_kind(), observer.warner());
    let mut deciding = BatchDecider {
        decider: &mut decider,
        at_memory_limit: AtMemoryLimit::Evict,
        warn: observer.warner(),
    };
    let revisited = RevisitTargets::find(job, &ends.inputs, observer.warner());
    observer.begin(&job.opener.monitor, ends.total_bytes)?;

    let stages = Stages {
        decide: &mut |batch| {
            // The records before a bad one still get their verdicts.
            let checked = checker.check(batch);
            let decided = deciding.decide(batch);
            revisited.spare(batch);
            checked.and(decided)
        },
        render: &|batch| {
            job.render(batch);
            options.reports.render(batch);
        },
        write: &mut |batch| writer.write(batch, &mut reports),
    };
    let mut filtered = job.pipeline().run(&ends.inputs, stages);
    if filtered.is_ok() && standing.risks_earlier_output(job) && !reports.stats.has_new_records() {
        filtered = Err(warnings::would_empty_output());
    }

    // The reports come before the commit, so that a run that fails on them remembers nothing.
    reports.stats.set_usage(decider.usage());
    let reported = reports.write_totals(&filtered);
    let filtered = filtered.and(reported);
    let outcome = writer.finish(&filtered, observer).and(filtered);
    if outcome.is_ok() || commits != Commits::AtTheEnd {
        warnings::after_verdicts(job, &reports.stats, standing, observer);
    }
    match outcome {
        Ok(()) => observer.end(&reports.stats, Ending::Finished),
        Err(Failure::Interrupted) => observer.end(&reports.stats, Ending::Interrupted),
        Err(_) => {}
    }
    reports.show_times();
    match outcome {
        // A filter may end quietly when its reader has had enough, but a run has then failed.
        Err(Failure::OutputClosed) if standing.is_run && !options.is_dry_run => {
            Err(Failure::failed(
                "the output was closed before it had all been read, so the run is not remembered",
            ))
        }
        outcome => outcome,
    }
}

/// The writing stage: output first, and only then the state.
struct StreamWriter<'a> {
    sink: Sink,
    path: Option<&'a Path>,
    saver: StreamSaver,
    /// After a failed write, nothing says which records have arrived.
    has_failed: bool,
    /// Those of the inputs so far.
    encodings: Vec<TextEncoding>,
}

impl StreamWriter<'_> {
    fn write(&mut self, batch: &mut Batch, reports: &mut Reports) -> Result<()> {
        let started = Instant::now();
        if let Err(error) = self.sink.write(&batch.input, &batch.chunk, &batch.output) {
            self.has_failed = true;
            return Err(output_failure(self.path, error));
        }
        batch.times.write = started.elapsed();
        self.warn_of_second_encoding(&batch.input, reports.observer);
        reports.add(batch)?;
        self.saver.add(batch, &self.sink)
    }

    fn warn_of_second_encoding(&mut self, input: &Input, observer: &dyn Observer) {
        if input.is_blank || self.encodings.contains(&input.encoding) {
            return;
        }
        self.encodings.push(input.encoding);
        if self.encodings.len() == 2 {
            observer.warn(&format!(
                "{} seems to be in another encoding than the inputs before it, and records keep \
                 their bytes, so the output mixes the two; `dyft batch` keeps them apart",
                input.name
            ));
        }
    }

    fn finish(self, filtered: &Result<()>, observer: &dyn Observer) -> Result<()> {
        if self.has_failed {
            self.saver.give_up(observer);
            return Ok(());
        }
        self.sink
            .finish()
            .map_err(|error| output_failure(self.path, error))?;
        self.saver.finish(filtered, observer)
    }
}
