//! `dyft batch`.

use std::path::PathBuf;

use super::choices;
use super::console::Console;
use super::flags::{CountCopiesFlag, DedupFlags, InputFlags, OutputFlags, ParagraphsFlag, RunFlag};
use crate::failure::Result;
use crate::job::batch::{self, BatchOptions};
use crate::job::{Job, JobKind};
use crate::pipeline::Keep;

/// Deduplicate files and folders as one corpus
///
/// The output folder mirrors the inputs' names, formats and compression. Each shard appears when
/// it is whole. A run that was stopped goes on when the same command is given again.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft batch dump/ --output clean/
  dyft batch dump/ --dry-run --threshold 0.7 --report report.html
  dyft batch dump/ --output clean/ --keep max:language_score --verify exact
  dyft batch train/ --output clean/ --against test.jsonl --against-only --contains
  dyft batch dump/ --output clean/ --paragraphs --count-copies
  dyft batch today/ --output clean/today/ --state seen/")]
pub(super) struct BatchCommand {
    /// Files and folders, in this order. A folder's files are sorted
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The folder to write to: new, empty, or that of this same run
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Write only statistics and reports
    #[arg(long)]
    dry_run: bool,
    /// Replace the results of an earlier run in the output folder
    #[arg(long)]
    overwrite: bool,
    /// Which of some near duplicates survives: first, longest, max:FIELD or min:FIELD
    #[arg(long, value_name = "RULE", value_parser = choices::keep, default_value = "first")]
    keep: Keep,
    /// Write a page with totals, a histogram and sample pairs, for judging the threshold
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    writing: OutputFlags,
    #[command(flatten)]
    counting: CountCopiesFlag,
    #[command(flatten)]
    dedup: DedupFlags,
    #[command(flatten)]
    run: RunFlag,
    #[command(flatten)]
    cutting: ParagraphsFlag,
}

impl BatchCommand {
    pub(super) fn run(self) -> Result<()> {
        let console = Console::new(&self.dedup.general);
        let mut options = self.dedup.into_options();
        options.run = self.run.run;
        options.fields.has_paragraphs = self.cutting.paragraphs;
        options.keep = self.keep;
        options.output.counts_copies = self.counting.count_copies;
        self.input.apply_to(&mut options);
        let mut reports = self.writing.apply_to(&mut options);
        reports.page = self.report;
        let job = Job::resolve(options, JobKind::Batch)?;

        let options = BatchOptions {
            inputs: self.inputs,
            output: self.output,
            is_dry_run: self.dry_run,
            overwrites: self.overwrite,
            reports,
        };
        batch::run(job, &options, &console)
    }
}
