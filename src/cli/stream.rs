//! `dyft stream`.

use std::path::PathBuf;

use super::console::Console;
use super::flags::{DedupFlags, InputFlags, OutputFlags, ParagraphsFlag, RunFlag};
use crate::failure::Result;
use crate::format::compression::Compression;
use crate::job::stream::{self, StreamOptions};
use crate::job::{Job, JobKind};

/// Filter standard input, or files in order, to standard output or a file
///
/// Kept records leave byte for byte and in input order. The input can be JSON Lines, JSON, CSV,
/// TSV, WARC, WET, Parquet, Arrow or plain lines, and compressed with gzip, zstd, bzip2 or xz. For
/// documents, such as a folder of Markdown, it writes the paths of those that are kept.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  zcat crawl.jsonl.gz | dyft stream --window 1000000 > unique.jsonl
  dyft stream a.jsonl.gz b.jsonl.gz --matches dropped.jsonl > unique.jsonl
  tail -F feed.jsonl | dyft stream --window-time 7d --time-field published --emit annotated
  dyft stream today.csv --text-field title --ngram 1 --threshold 0.6 --state seen/ -o new.csv
  fetch-feed | dyft stream --state seen/ --run 2025-06-01 --output new.jsonl.zst")]
pub(super) struct StreamCommand {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// Write to this file, which appears only once it is whole and is compressed as its name says
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Read the state, and do not change it
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    writing: OutputFlags,
    #[command(flatten)]
    dedup: DedupFlags,
    #[command(flatten)]
    run: RunFlag,
    #[command(flatten)]
    cutting: ParagraphsFlag,
}

impl StreamCommand {
    pub(super) fn run(self) -> Result<()> {
        let console = match self.output {
            Some(_) => Console::new(&self.dedup.general),
            None => Console::beside_output(&self.dedup.general),
        };
        let output = self.output.filter(|path| path.as_os_str() != "-");
        let mut options = self.dedup.into_options();
        options.run = self.run.run;
        options.fields.has_paragraphs = self.cutting.paragraphs;
        self.input.apply_to(&mut options);
        let reports = self.writing.apply_to(&mut options);
        if let (None, Some(path)) = (options.output.compression, &output) {
            options.output.compression = Compression::named_by(path);
        }
        let job = Job::resolve(options, JobKind::Stream)?;

        let options = StreamOptions {
            inputs: self.files,
            output,
            is_dry_run: self.dry_run,
            reports,
        };
        stream::run(job, &options, &console)
    }
}
