//! The flags that several commands share, in the groups that `--help` shows.
//!
//! Each group only copies its values into the job's options. Defaults and checks belong further
//! down, where Python and Ray get them too.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use encoding_rs::Encoding;

use super::choices::{self, named};
use crate::dedup::{GivenSettings, Limit, ReferenceUse};
use crate::engine::Verify;
use crate::format::compression::Compression;
use crate::format::encoding::encoding_named;
use crate::format::layout::Format;
use crate::job::{JobOptions, ReferenceOptions, ReportOptions};
use crate::pipeline::{Emit, OnError};
use crate::{Extract, Remember, Scheme, Tokens, units};

/// The flags of every command that deduplicates.
#[derive(Args)]
pub(super) struct DedupFlags {
    #[command(flatten)]
    similarity: SimilarityFlags,
    #[command(flatten)]
    fields: FieldFlags,
    #[command(flatten)]
    matching: MatchingFlags,
    #[command(flatten)]
    memory: MemoryFlags,
    #[command(flatten)]
    pub general: GeneralFlags,
}

impl DedupFlags {
    pub(super) fn into_options(self) -> JobOptions {
        let mut options = JobOptions::default();
        self.similarity.apply_to(&mut options.settings);
        self.fields.apply_to(&mut options);
        self.matching.apply_to(&mut options);
        self.memory.apply_to(&mut options);
        self.general.apply_to(&mut options);
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Similarity")]
pub(super) struct SimilarityFlags {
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
    /// What a token is [default: words; for chat records symbols]
    #[arg(long, value_name = "KIND", value_parser = named::<Tokens>())]
    tokens: Option<Tokens>,
    /// Tokens in a shingle, up to 64 [default: 5]
    #[arg(long, value_name = "N")]
    ngram: Option<usize>,
    /// Which text of a web page counts [default: main]
    #[arg(long, value_name = "WHICH", value_parser = choices::extract())]
    extract: Option<Extract>,
}

impl SimilarityFlags {
    pub(super) fn apply_to(self, settings: &mut GivenSettings) {
        let Self {
            sketch,
            threshold,
            radius,
            sketch_len,
            bits,
            tokens,
            ngram,
            extract,
        } = self;
        settings.scheme = sketch;
        settings.threshold = threshold;
        settings.radius = radius;
        settings.sketch_len = sketch_len;
        settings.bits = bits;
        settings.tokens = tokens;
        settings.ngram = ngram;
        settings.extract = extract;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Fields")]
pub(super) struct FieldFlags {
    /// The text, as a dotted path. Repeat it to join fields [default: the first of text, content,
    /// raw_content and body; else the fields of a chat or an instruction]
    #[arg(long, value_name = "PATH")]
    text_field: Vec<String>,
    /// The text is a web page, of which --extract says what counts
    #[arg(long)]
    html: bool,
    /// Sketch this array of numbers, such as an embedding, in place of text
    #[arg(long, value_name = "PATH", conflicts_with_all = ["text_field", "html"])]
    vector_field: Option<String>,
    /// Take a ready sketch from this field, as hex, a number or an array of symbols
    #[arg(long, value_name = "PATH", conflicts_with_all = ["text_field", "html", "vector_field"])]
    sketch_field: Option<String>,
    /// What names a record. One that lacks it is FILE:LINE, or in the daemon gets a random id [default: id]
    #[arg(long, value_name = "PATH")]
    id_field: Option<String>,
}

impl FieldFlags {
    pub(super) fn apply_to(self, options: &mut JobOptions) {
        let Self {
            text_field,
            html,
            vector_field,
            sketch_field,
            id_field,
        } = self;
        options.fields.text = text_field;
        options.fields.is_html = html;
        options.fields.vector = vector_field;
        options.fields.sketch = sketch_field;
        options.fields.id = id_field;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Matching")]
pub(super) struct MatchingFlags {
    /// Records match only when this field is equal (a host, a language)
    #[arg(long, value_name = "PATH")]
    scope_field: Option<String>,
    /// How a match is decided [default: off]
    #[arg(long, value_name = "HOW", value_parser = choices::verify())]
    verify: Option<Verify>,
    /// Where temporary files go [default: the output folder of batch, else the system's]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    /// A reference set, matched against but never written: files, folders or state. Repeatable
    #[arg(long, value_name = "PATH")]
    against: Vec<PathBuf>,
    /// Drop only what is near the reference set
    #[arg(long)]
    against_only: bool,
    /// Drop a record that holds a reference record: at least --threshold of it, here 0.6 by default
    #[arg(long)]
    contains: bool,
    /// The reference set's text, if its field is another. Repeatable
    #[arg(long, value_name = "PATH")]
    against_text_field: Vec<String>,
}

impl MatchingFlags {
    pub(super) fn apply_to(self, options: &mut JobOptions) {
        let Self {
            scope_field,
            verify,
            temp_dir,
            against,
            against_only,
            contains,
            against_text_field,
        } = self;
        options.fields.scope = scope_field;
        options.settings.verify = verify;
        options.settings.temp_dir = temp_dir;
        options.reference = ReferenceOptions {
            paths: against,
            usage: if against_only {
                ReferenceUse::Only
            } else {
                ReferenceUse::First
            },
            is_contained: contains,
            text_fields: against_text_field,
            has_files_elsewhere: false,
        };
    }
}

#[derive(Args)]
#[command(next_help_heading = "Memory")]
pub(super) struct MemoryFlags {
    /// Remember only the newest N entries
    #[arg(long, value_name = "N", value_parser = units::count)]
    window: Option<u64>,
    /// Forget entries older than this, such as 90s, 12h or 7d
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    window_time: Option<Duration>,
    /// A record's time, or `auto` for that of a well-known dump [default: the clock]
    #[arg(long, value_name = "PATH")]
    time_field: Option<String>,
    /// A hit makes the matched entry the newest
    #[arg(long)]
    refresh: bool,
    /// Whether duplicates are remembered too [default: unique]
    #[arg(long, value_name = "WHICH", value_parser = named::<Remember>())]
    remember: Option<Remember>,
    /// Memory limit, such as 8GiB [default: 80% of what the machine or cgroup has]
    #[arg(long, value_name = "SIZE", value_parser = units::memory_size)]
    max_memory: Option<u64>,
    /// Work limit for one query among records that share much text, or `unlimited` [default: 1000]
    #[arg(long, value_name = "N", value_parser = units::limit)]
    max_candidates: Option<Limit>,
    /// Remember across runs, in this folder
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl MemoryFlags {
    pub(super) fn apply_to(self, options: &mut JobOptions) {
        let Self {
            window,
            window_time,
            time_field,
            refresh,
            remember,
            max_memory,
            max_candidates,
            state,
        } = self;
        options.settings.window = window;
        options.settings.window_time = window_time;
        options.settings.refresh = refresh;
        options.settings.remember = remember;
        options.settings.max_memory = max_memory;
        options.settings.max_candidates = max_candidates;
        options.fields.time = time_field;
        options.state = state;
    }
}

#[derive(Args)]
#[command(next_help_heading = "Memory")]
pub(super) struct RunFlag {
    /// The state takes this run whole or not at all, and the same name again writes the same output
    /// [default: with --output, a name made from the input files' content]
    #[arg(long, value_name = "NAME")]
    pub run: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Matching")]
pub(super) struct ParagraphsFlag {
    /// Also cut from a kept record each paragraph that is near one kept earlier
    #[arg(long)]
    pub paragraphs: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct CountCopiesFlag {
    /// Give each kept record "dedup": {"copies": N}, the number of drops that name it
    #[arg(long)]
    pub count_copies: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Which records are written
    #[arg(long, value_name = "WHICH", value_parser = choices::emit(), default_value = "unique")]
    emit: Emit,
    /// Write a JSON line for each duplicate: id, duplicate_of, similarity, distance
    #[arg(long, value_name = "FILE")]
    matches: Option<PathBuf>,
    /// Write the run's counts as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// The output's codec [default: as the name of stream's --output says; for batch, each input's own]
    #[arg(long, value_name = "CODEC", value_parser = named::<Compression>())]
    compression: Option<Compression>,
    /// The codec's level [default: that of its own tool]
    #[arg(long, value_name = "N")]
    level: Option<u32>,
    /// Print the time that each stage took
    #[arg(long)]
    timings: bool,
}

impl OutputFlags {
    /// Returns the flags for reports, which are no options of the job itself.
    pub(super) fn apply_to(self, options: &mut JobOptions) -> ReportOptions {
        let Self {
            emit,
            matches,
            stats,
            compression,
            level,
            timings,
        } = self;
        options.output.emit = emit;
        options.output.compression = compression;
        options.output.level = level;
        ReportOptions {
            matches,
            stats,
            page: None,
            shows_timings: timings,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputFlags {
    /// For input that its content and name do not identify
    #[arg(long, value_name = "FORMAT", value_parser = choices::format())]
    format: Option<Format>,
    /// The text's encoding, such as gbk or windows-1251. Kept records stay in it [default: detected]
    #[arg(long, value_name = "LABEL", value_parser = encoding_named)]
    encoding: Option<&'static Encoding>,
    /// What an unreadable record gets
    #[arg(long, value_name = "ACTION", value_parser = choices::on_error(), default_value = "keep")]
    on_error: OnError,
}

impl InputFlags {
    pub(super) fn apply_to(self, options: &mut JobOptions) {
        let Self {
            format,
            encoding,
            on_error,
        } = self;
        options.encoding = encoding;
        options.format = format;
        options.on_error = on_error;
    }
}

// `config.rs` has read the file before the flags get here.
#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct ConfigFlag {
    /// A TOML file whose keys are these options. A flag wins over the file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct GeneralFlags {
    /// A larger record stops the run
    #[arg(long, value_name = "SIZE", value_parser = units::record_size, default_value = "256MiB")]
    max_record_size: u64,
    /// Worker threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print no progress and no summary
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    config: ConfigFlag,
}

impl GeneralFlags {
    pub(super) fn apply_to(self, options: &mut JobOptions) {
        let Self {
            max_record_size,
            threads,
            quiet: _,
            config,
        } = self;
        options.config = config.config;
        options.max_record_size = max_record_size as usize;
        options.threads = threads.map(usize::from);
    }
}
