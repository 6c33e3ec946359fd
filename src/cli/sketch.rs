//! `dyft sketch` and `dyft text`, which show what is made of each record.

use std::path::PathBuf;

use super::console::Console;
use super::flags::{FieldFlags, GeneralFlags, InputFlags, SimilarityFlags};
use crate::failure::Result;
use crate::job::sketch::{self, Shown};
use crate::job::{Job, JobKind, JobOptions};

/// Write each record's id and sketch as JSON Lines
///
/// The sketch is in hex, the form that --sketch-field reads. It is null for a record that is
/// empty or unreadable.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft sketch crawl.jsonl.gz > sketches.jsonl
  dyft stream sketches.jsonl --sketch-field sketch --threshold 0.7 --matches m.jsonl > /dev/null")]
pub(super) struct SketchCommand {
    #[command(flatten)]
    flags: ShowingFlags,
}

/// Write each record's id and the text that it is compared by, as JSON Lines
///
/// For a web page that is its main content, and for a chat its turns. It is null for a record
/// that is unreadable.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft text page.html | jq -r .text
  dyft text crawl.warc.gz --id-field WARC-Target-URI > texts.jsonl")]
pub(super) struct TextCommand {
    #[command(flatten)]
    flags: ShowingFlags,
}

impl SketchCommand {
    pub(super) fn run(self) -> Result<()> {
        self.flags.show(Shown::Sketch)
    }
}

impl TextCommand {
    pub(super) fn run(self) -> Result<()> {
        self.flags.show(Shown::Text)
    }
}

#[derive(clap::Args)]
struct ShowingFlags {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    similarity: SimilarityFlags,
    #[command(flatten)]
    fields: FieldFlags,
    #[command(flatten)]
    general: GeneralFlags,
}

impl ShowingFlags {
    fn show(self, shown: Shown) -> Result<()> {
        let console = Console::beside_output(&self.general);
        let mut options = JobOptions::default();
        self.input.apply_to(&mut options);
        self.similarity.apply_to(&mut options.settings);
        self.fields.apply_to(&mut options);
        self.general.apply_to(&mut options);
        sketch::run(
            &Job::resolve(options, JobKind::Sketch)?,
            &self.files,
            shown,
            &console,
        )
    }
}
