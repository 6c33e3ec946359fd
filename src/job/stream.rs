//! `dyft stream`: filters inputs in order to standard output.

use std::path::PathBuf;
use std::time::Instant;

use super::deciding::{AtMemoryLimit, BatchDecider};
use super::observer::{Ending, Observer};
use super::reports::{ReportOptions, Reports};
use super::resolved::{Job, StartOptions};
use super::stream_ends::StreamEnds;
use super::stream_saver::StreamSaver;
use crate::dedup::Deduplication;
use crate::failure::{Failure, Result};
use crate::format::sink::Sink;
use crate::pipeline::{Batch, Stages};

pub(crate) struct StreamOptions {
    pub inputs: Vec<PathBuf>,
    pub reports: ReportOptions,
}

pub(crate) fn run(job: &Job, options: &StreamOptions, observer: &dyn Observer) -> Result<()> {
    let warn = observer.warner();
    let mut ends = StreamEnds::check(job, &options.inputs)?;
    let Deduplication { mut decider, saver } = job.start(StartOptions::default(), &warn)?;
    let mut reports = Reports::create(&options.reports, &mut ends.files_in_use, observer)?;
    let mut writer = StreamWriter {
        saver: StreamSaver::new(saver, &ends.stdout)?,
        sink: job.renderer.sink(ends.stdout),
        has_failed: false,
    };
    let mut checker = job.checker(&ends.inputs, decider.content_kind(), warn.clone());
    let mut deciding = BatchDecider {
        decider: &mut decider,
        at_memory_limit: AtMemoryLimit::Evict,
        warn,
    };
    observer.begin(&job.opener.monitor, ends.total_bytes)?;

    let stages = Stages {
        decide: &mut |batch| {
            // The records before a bad one still get their verdicts.
            let checked = checker.check(batch);
            let decided = deciding.decide(batch);
            checked.and(decided)
        },
        render: &|batch| {
            job.renderer.render(batch);
            options.reports.render(batch);
        },
        write: &mut |batch| writer.write(batch, &mut reports),
    };
    let filtered = job.pipeline().run(&ends.inputs, stages);

    // What was written is remembered, also when the input has failed or was interrupted.
    let outcome = writer.finish(observer).and(filtered);
    reports.stats.set_usage(decider.usage());
    match outcome {
        Ok(()) => observer.end(&reports.stats, Ending::Finished),
        Err(Failure::Interrupted) => observer.end(&reports.stats, Ending::Interrupted),
        Err(_) => {}
    }
    let reported = reports.write_totals();
    outcome.and(reported)
}

/// The writing stage: output first, and only then the state.
struct StreamWriter {
    sink: Sink,
    saver: StreamSaver,
    /// After a failed write, nothing says which records have arrived.
    has_failed: bool,
}

impl StreamWriter {
    fn write(&mut self, batch: &mut Batch, reports: &mut Reports) -> Result<()> {
        let started = Instant::now();
        if let Err(error) = self.sink.write(&batch.input, &batch.chunk, &batch.output) {
            self.has_failed = true;
            return Err(Failure::of_stdout(error));
        }
        batch.times.write = started.elapsed();
        reports.add(batch)?;
        self.saver.add(batch, &self.sink)
    }

    fn finish(self, observer: &dyn Observer) -> Result<()> {
        if self.has_failed {
            return Ok(());
        }
        self.sink.finish().map_err(Failure::of_stdout)?;
        for warning in self.saver.finish()? {
            observer.warn(&warning);
        }
        Ok(())
    }
}
