//! `dyft stream`.

use std::fs::File;
use std::io::IsTerminal;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::console::{self, Console};
use super::options::{FieldOptions, MemoryOptions, OutputOptions, RunOptions, SimilarityOptions};
use super::reports::{FilesInUse, Reports};
use crate::Settings;
use crate::dedup::{Engine, Rules};
use crate::failure::{Failure, Result};
use crate::format::input::Origin;
use crate::pipeline::Pipeline;
use crate::pipeline::judge::Judge;
use crate::pipeline::stats::Stats;
use crate::pipeline::vetting::Vetting;

/// Filter standard input, or files in order, to standard output
///
/// Kept records leave byte for byte and in input order. Compression is detected by content.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  zcat crawl.jsonl.gz | dyft stream --window 1000000 > unique.jsonl
  dyft stream a.jsonl.gz b.jsonl.gz --matches dropped.jsonl > unique.jsonl
  tail -F feed.jsonl | dyft stream --window-time 7d --time-field published --emit annotated
  dyft stream titles.jsonl --text-field title --ngram 1 --threshold 0.6")]
pub(super) struct Stream {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    similarity: SimilarityOptions,
    #[command(flatten)]
    fields: FieldOptions,
    #[command(flatten)]
    memory: MemoryOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl Stream {
    pub(super) fn run(self) -> Result<()> {
        let workers = self.run.workers()?;
        let rules = Rules::new(
            self.memory
                .over(self.similarity.over(Settings::default()), workers.current_num_threads()),
        )?;
        let fields = self.fields.resolve(&rules.settings)?;
        let origins: Vec<_> = self.files.iter().cloned().map(Origin).collect();
        let mut stdout =
            File::from(std::io::stdout().as_fd().try_clone_to_owned().map_err(Failure::of_stdout)?);
        let (mut files, size) = survey(&origins, &stdout)?;
        let mut reports = Reports::create(&self.output, &mut files)?;

        let console = Console::new(self.run.is_quiet(), !stdout.is_terminal(), size);
        let (has_time_field, reading) = (fields.time.is_some(), self.run.reading());
        let parser = self.run.parser(&rules, fields);
        let mut vetting = Vetting::new(Arc::clone(&parser), self.output.on_error, console.warner());
        let mut judge = Judge {
            engine: Engine::new(rules),
            has_time_field,
            warn: console.warner(),
            stats: Stats::default(),
        };
        let renderer = self.output.renderer();
        console::stop_on_signals(&reading.watch)?;

        let outcome = Pipeline { reading: &reading, parser: &parser, workers: &workers }.run(
            &origins,
            |batch| {
                let outcome = vetting.inspect(batch);
                judge.decide(batch);
                console.show_progress(&reading.watch, &judge.stats);
                outcome
            },
            move |batch| renderer.render(batch),
            |batch| {
                let started = Instant::now();
                batch
                    .output
                    .write_to(batch.chunk.bytes(), &mut stdout)
                    .map_err(Failure::of_stdout)?;
                batch.times.write = started.elapsed();
                reports.add(batch)
            },
        );
        let outcome = outcome.and_then(|()| vetting.finish());
        if matches!(outcome, Ok(()) | Err(Failure::Interrupted)) {
            console.summarise(&judge.stats, outcome.is_err());
        }
        let reported = reports.finish(&judge.stats);
        outcome.and(reported)
    }
}

/// Checks every input before any is read. Returns the files in use and the size of all inputs.
fn survey(origins: &[Origin], stdout: &File) -> Result<(FilesInUse, Option<u64>)> {
    let (mut files, mut size) = (FilesInUse::default(), Some(0));
    for origin in origins {
        let about = origin.metadata()?;
        if about.is_dir() {
            return Err(Failure::Usage(format!("{} is a folder; name its files", origin.name())));
        }
        files.add(&about, "an input".into());
        size = size.filter(|_| about.is_file()).map(|size| size + about.len());
    }
    let about = stdout.metadata().map_err(Failure::of_stdout)?;
    files.check(&about, "standard output")?;
    files.add(&about, "standard output".into());
    Ok((files, size))
}
