//! `dyft sketch`.

use std::io::Write;
use std::path::PathBuf;

use super::console::Console;
use super::options::{FieldOptions, InputOptions, RunOptions, SimilarityOptions};
use super::stream::Ends;
use crate::Shape;
use crate::engine::{Basis, Rules};
use crate::failure::{Failure, Result};
use crate::format::numbers::write_hex;
use crate::pipeline::batch::{Batch, Status};
use crate::pipeline::parse::{Keep, Parser};
use crate::pipeline::render::write_id;
use crate::pipeline::vetting::{OnError, Vetting};
use crate::pipeline::{self, Pipeline};

/// Write each record's id and sketch as JSON Lines
///
/// The sketch is in hex, the form that --sketch-field reads. It is null for a record that is
/// empty or unreadable.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft sketch crawl.jsonl.gz > sketches.jsonl
  dyft stream sketches.jsonl --sketch-field sketch --threshold 0.7 --matches m.jsonl > /dev/null")]
pub(super) struct Sketch {
    /// Files to read; `-` is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    similarity: SimilarityOptions,
    #[command(flatten)]
    fields: FieldOptions,
    #[command(flatten)]
    run: RunOptions,
}

impl Sketch {
    pub(super) fn run(self) -> Result<()> {
        let (rules, reading) = (
            Rules::new(self.similarity.resolve(None))?,
            self.run.reading(&self.input, self.run.threads() << 24),
        );
        let parser = Parser::new(
            &rules,
            self.fields.resolve(&rules.settings)?,
            Keep::First,
            reading.max_record_size,
        );
        let Ends {
            origins,
            mut stdout,
            size,
            ..
        } = Ends::survey(&self.files, &[])?;
        let console = Console::new(
            self.run.quiet,
            !std::io::IsTerminal::is_terminal(&stdout),
            size,
        );
        let mut vetting = Vetting::new(
            &parser,
            self.input.on_error,
            console.warner(),
            Basis::Unknown,
            &origins,
        );
        console.follow(&reading.monitor);
        Pipeline {
            reading: &reading,
            parser: &parser,
            workers: &pipeline::workers(self.run.threads())?,
        }
        .run(
            &origins,
            |batch| vetting.inspect(batch),
            |batch| render(batch, rules.recipe.shape, self.input.on_error),
            |batch| {
                stdout
                    .write_all(&batch.output.bytes)
                    .map_err(Failure::of_stdout)
            },
        )
    }
}

fn render(batch: &mut Batch, shape: Shape, on_error: OnError) {
    let mut out = std::mem::take(&mut batch.output.bytes);
    let mut sketches = batch.contents.sketches.words.chunks(shape.words());
    for (number, record) in batch.contents.records.iter().enumerate() {
        if record.status == Status::NoDocument
            || (record.status, on_error) == (Status::Unreadable, OnError::Skip)
        {
            continue;
        }
        out.extend_from_slice(br#"{"id":"#);
        write_id(batch.id(number), &mut out);
        if let Some(sketch) = (record.status == Status::Kept)
            .then(|| sketches.next())
            .flatten()
        {
            out.extend_from_slice(br#","sketch":""#);
            write_hex(shape, sketch, &mut out);
            out.extend_from_slice(b"\"}\n");
        } else {
            out.extend_from_slice(b",\"sketch\":null}\n");
        }
    }
    batch.output.bytes = out;
}
