//! `dyft stream`.

use std::fs::File;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Instant;

use super::console::{self, Console};
use super::options::{InputOptions, OutputOptions};
use super::reports::{FilesInUse, Reports};
use super::setup::EngineOptions;
use crate::failure::{Failure, Result};
use crate::format::input::InputPath;
use crate::pipeline::parse::Keep;
use crate::pipeline::render::render_matches;
use crate::pipeline::saver::Saver;
use crate::pipeline::vetting::Vetting;
use crate::sys::{self, FileKind};

/// Filter standard input, or files in order, to standard output
///
/// Kept records leave byte for byte and in input order. The input can be JSON Lines, CSV, TSV,
/// WARC, WET, Parquet or plain lines, and compressed with gzip, zstd, bzip2 or xz.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  zcat crawl.jsonl.gz | dyft stream --window 1000000 > unique.jsonl
  dyft stream a.jsonl.gz b.jsonl.gz --matches dropped.jsonl > unique.jsonl
  tail -F feed.jsonl | dyft stream --window-time 7d --time-field published --emit annotated
  dyft stream today.csv --text-field title --ngram 1 --threshold 0.6 --state seen/")]
pub(super) struct Stream {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    engine: EngineOptions,
}

impl Stream {
    pub(super) fn run(self) -> Result<()> {
        let setup = self.engine.resolve(&self.input, Keep::First, None)?;
        let renderer = self.output.renderer(&self.input, false)?;
        let Ends {
            origins,
            stdout,
            mut files,
            size,
        } = Ends::survey(&self.files, &setup.reference.files)?;
        let console = Console::new(self.engine.run.quiet, !stdout.is_terminal(), size);
        let (mut judge, log) = setup.start(true, console.warner())?;
        let mut reports = Reports::create(&self.output, &mut files)?;
        let mut vetting = Vetting::new(
            &setup.parser,
            self.input.on_error,
            console.warner(),
            judge.engine.basis,
            &origins,
        );
        let mut saver = log.map(|log| Saver::new(log, &stdout)).transpose()?;
        let mut sink = renderer.sink(stdout);
        console::stop_on_signals(&setup.reading.monitor)?;
        console.follow(&setup.reading.monitor);

        let mut is_output_whole = true;
        let outcome = setup.pipeline().run(
            &origins,
            |batch| {
                let vetted = vetting.inspect(batch);
                judge.engine.basis = vetting.basis;
                vetted.and(judge.decide(batch))
            },
            |batch| {
                renderer.render(batch);
                self.output.matches.is_some().then(|| render_matches(batch));
            },
            |batch| {
                let started = Instant::now();
                sink.write(&batch.input, &batch.chunk, &batch.output)
                    .inspect_err(|_| is_output_whole = false)
                    .map_err(Failure::of_stdout)?;
                batch.times.write = started.elapsed();
                reports.add(batch)?;
                console.show_progress(&reports.counts);
                saver
                    .as_mut()
                    .map_or(Ok(()), |saver| saver.add(batch, sink.is_readable()))
            },
        );
        let finished = if is_output_whole {
            sink.finish()
                .map_err(Failure::of_stdout)
                .and_then(|_| saver.map_or(Ok(Vec::new()), Saver::finish))
        } else {
            Ok(Vec::new())
        };
        let outcome = finished
            .map(|notes| notes.iter().for_each(|note| console.warner()(note)))
            .and(outcome);
        reports.counts.take_from(&judge.engine);
        if matches!(outcome, Ok(()) | Err(Failure::Interrupted)) {
            console.summarise(&reports.counts, outcome.is_err());
        }
        outcome.and(reports.finish())
    }
}

/// The inputs and the output of a command that filters, checked before any is used.
pub(super) struct Ends {
    pub origins: Vec<InputPath>,
    pub stdout: File,
    pub files: FilesInUse,
    /// Of all inputs, unless one is a pipe.
    pub size: Option<u64>,
}

impl Ends {
    pub(super) fn survey(paths: &[PathBuf], references: &[InputPath]) -> Result<Self> {
        let origins: Vec<_> = paths
            .iter()
            .cloned()
            .zip(references.len()..)
            .map(|(path, number)| InputPath::new(path, number))
            .collect();
        let (mut files, mut size) = (
            FilesInUse::reading(references.iter().chain(&origins))?,
            Some(0),
        );
        for origin in &origins {
            let about = origin.info()?;
            if about.kind == FileKind::Folder {
                return Err(Failure::Usage(format!(
                    "{} is a folder; name its files, or use `dyft batch`",
                    origin.name
                )));
            }
            size = size
                .filter(|_| about.kind == FileKind::Regular)
                .map(|size| size + about.len);
        }
        let stdout = sys::stdout_file().map_err(Failure::of_stdout)?;
        let about = sys::file_info(&stdout).map_err(Failure::of_stdout)?;
        files.check(&about, "standard output")?;
        files.add(&about, "standard output".into());
        Ok(Self {
            origins,
            stdout,
            files,
            size,
        })
    }
}
