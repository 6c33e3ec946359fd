//! The options that several commands share, and their resolution into checked settings.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};

use super::choices::{self, named};
use super::units::{self, Limit};
use crate::failure::{Failure, Result};
use crate::format::compression::{Compression, OutputCompression};
use crate::format::fields::{FieldContent, FieldPaths};
use crate::format::input::Opener;
use crate::format::layout::Format;
use crate::pipeline::render::{Emit, Renderer};
use crate::pipeline::vetting::OnError;
use crate::{Remember, Scheme, Settings, Tokens};

#[derive(Args)]
#[command(next_help_heading = "Similarity")]
pub(super) struct SimilarityOptions {
    /// minhash for Jaccard similarity, simhash for cosine, cws for the min-max kernel [default: minhash]
    #[arg(long, value_name = "SCHEME", value_parser = named::<Scheme>(), hide_possible_values = true)]
    sketch: Option<Scheme>,
    /// Similarity from which a record is a duplicate [default: 0.8; for simhash 0.9]
    #[arg(long, value_name = "J")]
    threshold: Option<f64>,
    /// The Hamming radius itself, in place of a threshold
    #[arg(long, value_name = "R", conflicts_with = "threshold")]
    radius: Option<u32>,
    /// Symbols in a sketch, up to 512. More are more accurate and take more memory [default: 128; for simhash 256]
    #[arg(long, value_name = "M")]
    sketch_len: Option<usize>,
    /// Bits in a symbol, from 1 to 8 [default: 8; for simhash 1]
    #[arg(long, value_name = "B")]
    bits: Option<u32>,
    /// What a token is [default: words]
    #[arg(long, value_name = "KIND", value_parser = named::<Tokens>())]
    tokens: Option<Tokens>,
    /// Tokens in a shingle, up to 64 [default: 5]
    #[arg(long, value_name = "N")]
    ngram: Option<usize>,
}

impl SimilarityOptions {
    pub(super) fn resolve(&self, stored: Option<Settings>) -> Settings {
        let base = Settings::starting_from(stored, self.sketch);
        Settings {
            threshold: self.threshold.unwrap_or(base.threshold),
            radius: self.radius,
            sketch_len: self.sketch_len.unwrap_or(base.sketch_len),
            bits: self.bits.unwrap_or(base.bits),
            tokens: self.tokens.unwrap_or(base.tokens),
            ngram: self.ngram.unwrap_or(base.ngram),
            ..base
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Fields")]
pub(super) struct FieldOptions {
    /// The text, as a dotted path. Repeat it to join fields [default: the first of text, content,
    /// raw_content and body]
    #[arg(long, value_name = "PATH")]
    text_field: Vec<String>,
    /// The text is HTML; use what a reader would see of it
    #[arg(long)]
    html: bool,
    /// Sketch this array of numbers, such as an embedding, in place of text
    #[arg(long, value_name = "PATH", conflicts_with_all = ["text_field", "html"])]
    vector_field: Option<String>,
    /// Take a ready sketch from this field, as hex, a number or an array of symbols
    #[arg(long, value_name = "PATH", conflicts_with_all = ["text_field", "html", "vector_field"])]
    sketch_field: Option<String>,
    /// What names a record; FILE:LINE does for one that lacks it [default: id]
    #[arg(long, value_name = "PATH")]
    id_field: Option<String>,
}

impl FieldOptions {
    pub(super) fn resolve(&self, settings: &Settings) -> Result<FieldPaths> {
        let (text, content) = match (&self.vector_field, &self.sketch_field) {
            (Some(path), _) => (vec![path.clone()], FieldContent::Vector),
            (_, Some(path)) => (vec![path.clone()], FieldContent::Sketch),
            _ => (
                self.text_field.clone(),
                if self.html {
                    FieldContent::Html
                } else {
                    FieldContent::Text
                },
            ),
        };
        let refusal = match content {
            _ if text.len() > FieldPaths::MAX_TEXT_FIELDS => {
                "--text-field can be given at most 32 times"
            }
            FieldContent::Vector if settings.scheme == Scheme::MinHash => {
                "--vector-field needs --sketch simhash or --sketch cws"
            }
            FieldContent::Vector | FieldContent::Sketch if settings.verify_exact => {
                "--verify exact needs text"
            }
            _ => {
                return Ok(FieldPaths {
                    text,
                    content,
                    id: self.id_field.clone(),
                    ..FieldPaths::default()
                });
            }
        };
        Err(Failure::Usage(refusal.into()))
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Verify {
    /// Decide by the sketches
    Off,
    /// Decide by exact Jaccard similarity, on shingles kept on disk
    Exact,
}

#[derive(Args)]
#[command(next_help_heading = "Matching")]
pub(super) struct MatchOptions {
    /// Records match only when this field is equal (a host, a language)
    #[arg(long, value_name = "PATH")]
    pub scope_field: Option<String>,
    /// How a match is decided [default: off]
    #[arg(long, value_name = "HOW")]
    pub verify: Option<Verify>,
    /// Where temporary files go [default: the output folder of batch, else the system's]
    #[arg(long, value_name = "DIR")]
    pub temp_dir: Option<PathBuf>,
    /// A reference set, matched against but never written: files, folders or state. Repeatable
    #[arg(long, value_name = "PATH")]
    pub against: Vec<PathBuf>,
    /// Drop only what is near the reference set
    #[arg(long)]
    pub against_only: bool,
    /// The reference set's text, if its field is another. Repeatable
    #[arg(long, value_name = "PATH")]
    pub against_text_field: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Memory")]
pub(super) struct MemoryOptions {
    /// Remember only the newest N entries
    #[arg(long, value_name = "N", value_parser = units::count)]
    window: Option<u64>,
    /// Forget entries older than this, such as 90s, 12h or 7d
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    window_time: Option<Duration>,
    /// A record's time, or `auto` for that of a well-known dump [default: the clock]
    #[arg(long, value_name = "PATH")]
    pub time_field: Option<String>,
    /// A hit makes the matched entry the newest
    #[arg(long)]
    refresh: bool,
    /// Whether duplicates are remembered too [default: unique]
    #[arg(long, value_name = "WHICH", value_parser = named::<Remember>())]
    remember: Option<Remember>,
    /// Memory limit, such as 8GiB [default: 80% of what the machine or cgroup has]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    max_memory: Option<u64>,
    /// Work limit for one query among records that share much text, or `unlimited` [default: 1000]
    #[arg(long, value_name = "N", value_parser = units::limit)]
    max_candidates: Option<Limit>,
    /// Remember across runs, in this folder
    #[arg(long, value_name = "DIR")]
    pub state: Option<PathBuf>,
}

impl MemoryOptions {
    pub(super) fn limit(&self) -> Option<u64> {
        self.max_memory
            .or_else(|| Some(crate::sys::memory_limit()? / 5 * 4))
    }

    pub(super) fn over(&self, base: Settings) -> Settings {
        Settings {
            window: self.window,
            window_time: self.window_time,
            refresh: self.refresh,
            remember: self.remember.unwrap_or(base.remember),
            max_candidates: self
                .max_candidates
                .map_or(base.max_candidates, |limit| limit.0),
            ..base
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputOptions {
    /// Which records are written
    #[arg(long, value_name = "WHICH", value_parser = choices::emit(), default_value = "unique")]
    pub emit: Emit,
    /// Write a JSON line for each duplicate: id, duplicate_of, similarity, distance
    #[arg(long, value_name = "FILE")]
    pub matches: Option<PathBuf>,
    /// Write the run's counts as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// The output's codec [default: none for stream, each input's own for batch]
    #[arg(long, value_name = "CODEC", value_parser = named::<Compression>())]
    pub compression: Option<Compression>,
    /// The codec's level [default: that of its own tool]
    #[arg(long, value_name = "N")]
    level: Option<u32>,
    /// Print the time that each stage took
    #[arg(long)]
    pub timings: bool,
}

impl OutputOptions {
    pub(super) fn renderer(&self, input: &InputOptions, follows_input: bool) -> Result<Renderer> {
        let output_compression = OutputCompression {
            compression: self.compression,
            level: self.level,
            follows_input,
        };
        output_compression.codec(Compression::None)?;
        Ok(Renderer {
            emit: self.emit,
            on_error: input.on_error,
            output_compression,
        })
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Input")]
pub(super) struct InputOptions {
    /// For input that its content and name do not identify
    #[arg(long, value_name = "FORMAT", value_parser = choices::format())]
    pub format: Option<Format>,
    /// What an unreadable record gets
    #[arg(long, value_name = "ACTION", value_parser = choices::on_error(), default_value = "keep")]
    pub on_error: OnError,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct ConfigOption {
    /// A TOML file whose keys are these options. A flag wins over the file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct RunOptions {
    /// A larger record stops the run
    #[arg(long, value_name = "SIZE", value_parser = units::bytes, default_value = "256MiB")]
    max_record_size: u64,
    /// Worker threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print no progress and no summary
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    config: ConfigOption,
}

impl RunOptions {
    pub(super) fn reading(&self, input: &InputOptions, read_ahead: usize) -> Opener {
        Opener {
            max_record_size: self.max_record_size as usize,
            format: input.format,
            read_ahead,
            monitor: Default::default(),
        }
    }

    pub(super) fn threads(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }
}
