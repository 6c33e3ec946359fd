//! `dyft stream`.

use std::path::PathBuf;

use super::console::Console;
use super::flags::{DedupFlags, InputFlags, OutputFlags};
use crate::failure::Result;
use crate::job::stream::{self, StreamOptions};
use crate::job::{Job, JobKind};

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
pub(super) struct StreamCommand {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    dedup: DedupFlags,
}

impl StreamCommand {
    pub(super) fn run(self) -> Result<()> {
        let console = Console::beside_output(&self.dedup.general);
        let mut options = self.dedup.into_options();
        self.input.apply_to(&mut options);
        let reports = self.output.apply_to(&mut options);
        let job = Job::resolve(options, JobKind::Stream)?;
        stream::run(
            &job,
            &StreamOptions {
                inputs: self.files,
                reports,
            },
            &console,
        )
    }
}
