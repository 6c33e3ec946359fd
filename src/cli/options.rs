//! The options that several commands share, and their resolution into checked settings.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};

use super::units::{self, Limit};
use crate::dedup::{Rules, Sketcher};
use crate::failure::{Failure, Result};
use crate::format::fields::{Fields, Selector};
use crate::format::input::Reading;
use crate::pipeline::parse::Parser;
use crate::pipeline::render::{Emit, Renderer};
use crate::pipeline::vetting::OnError;
use crate::{Remember, Settings, Tokens};

/// Parses the names of a library type, which knows nothing of clap.
fn named<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let value = |name: String| {
        choices.iter().find(|choice| choice.0 == name).map_or(choices[0].1, |choice| choice.1)
    };
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).map(value)
}

#[derive(Args)]
#[command(next_help_heading = "Similarity")]
pub(super) struct SimilarityOptions {
    /// Jaccard similarity from which a record is a duplicate [default: 0.8]
    #[arg(long, value_name = "J")]
    threshold: Option<f64>,
    /// The Hamming radius itself, in place of a threshold
    #[arg(long, value_name = "R", conflicts_with = "threshold")]
    radius: Option<u32>,
    /// Symbols in a sketch, up to 512. More are more accurate and take more memory [default: 128]
    #[arg(long, value_name = "M")]
    sketch_len: Option<usize>,
    /// Bits in a symbol, from 1 to 8 [default: 8]
    #[arg(long, value_name = "B")]
    bits: Option<u32>,
    /// What a token is [default: words]
    #[arg(long, value_name = "KIND", value_parser = named(&Tokens::NAMES))]
    tokens: Option<Tokens>,
    /// Tokens in a shingle, up to 64 [default: 5]
    #[arg(long, value_name = "N")]
    ngram: Option<usize>,
}

impl SimilarityOptions {
    pub(super) fn over(&self, base: Settings) -> Settings {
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
    /// What names a record; FILE:LINE does for one that lacks it [default: id]
    #[arg(long, value_name = "PATH")]
    id_field: Option<String>,
    /// Records match only when this field is equal (a host, a language)
    #[arg(long, value_name = "PATH")]
    scope_field: Option<String>,
    /// A record's time, for --window-time [default: the clock]
    #[arg(long, value_name = "PATH")]
    time_field: Option<String>,
}

impl FieldOptions {
    /// A time matters only to a window of time.
    pub(super) fn resolve(&self, settings: &Settings) -> Result<Fields> {
        if self.text_field.len() > Fields::MAX_TEXT_FIELDS {
            return Err(Failure::Usage(format!(
                "text-field can be given at most {} times",
                Fields::MAX_TEXT_FIELDS
            )));
        }
        let time = self.time_field.clone().filter(|_| settings.window_time.is_some());
        Ok(Fields {
            text: self.text_field.clone(),
            id: self.id_field.clone(),
            time,
            scope: self.scope_field.clone(),
        })
    }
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
    /// A hit makes the matched entry the newest
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    refresh: Option<bool>,
    /// Whether duplicates are remembered too [default: unique]
    #[arg(long, value_name = "WHICH", value_parser = named(&[("unique", Remember::Unique), ("all", Remember::All)]))]
    remember: Option<Remember>,
    /// Memory limit, such as 8GiB [default: 80% of what the machine or cgroup has]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    max_memory: Option<u64>,
    /// Work limit for one query among records that share much text, or `unlimited` [default: 1000]
    #[arg(long, value_name = "N", value_parser = units::limit)]
    max_candidates: Option<Limit>,
}

impl MemoryOptions {
    pub(super) fn over(&self, base: Settings, threads: usize) -> Settings {
        let limit = self.max_memory.or_else(|| Some(system_memory()? / 5 * 4));
        // The batches in flight need their share.
        let buffers = (16 + 4 * threads as u64) << 20;
        Settings {
            window: self.window,
            window_time: self.window_time,
            refresh: self.refresh.unwrap_or(base.refresh),
            remember: self.remember.unwrap_or(base.remember),
            max_memory: limit.map(|limit| limit - buffers.min(limit / 2)),
            max_candidates: self.max_candidates.map_or(base.max_candidates, |limit| limit.0),
            ..base
        }
    }
}

fn system_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0)?;
    // A service's own group is not the root, which is all that a container sees.
    let own = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = own
        .lines()
        .find_map(|line| line.strip_prefix("0::"))
        .map(|path| PathBuf::from(format!("/sys/fs/cgroup{path}")));
    let groups = own.iter().flat_map(|group| group.ancestors());
    let limits = groups.filter_map(|group| {
        std::fs::read_to_string(group.join("memory.max")).ok()?.trim().parse().ok()
    });
    limits.chain(system.cgroup_limits().map(|limits| limits.total_memory)).chain([machine]).min()
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputOptions {
    /// Which records are written
    #[arg(long, value_name = "WHICH", value_enum, default_value_t)]
    pub emit: Emit,
    /// Write a JSON line for each duplicate: id, duplicate_of, similarity, distance
    #[arg(long, value_name = "FILE")]
    pub matches: Option<PathBuf>,
    /// Write the run's counts as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// What an unreadable record gets
    #[arg(long, value_name = "ACTION", value_enum, default_value_t)]
    pub on_error: OnError,
    /// Print the time that each stage took
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    pub timings: Option<bool>,
}

impl OutputOptions {
    pub(super) fn renderer(&self) -> Renderer {
        Renderer { emit: self.emit, on_error: self.on_error, wants_matches: self.matches.is_some() }
    }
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
    #[arg(long, short, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    quiet: Option<bool>,
    #[command(flatten)]
    config: ConfigOption,
}

impl RunOptions {
    pub(super) fn is_quiet(&self) -> bool {
        self.quiet == Some(true)
    }

    pub(super) fn workers(&self) -> Result<rayon::ThreadPool> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        crate::pipeline::workers(self.threads.map_or_else(cores, usize::from))
    }

    pub(super) fn reading(&self) -> Reading {
        Reading { max_record: self.max_record_size as usize, watch: Default::default() }
    }

    pub(super) fn parser(&self, rules: &Rules, fields: Fields) -> Arc<Parser> {
        let (selector, sketcher) = (Selector::new(fields), Sketcher::following(rules.recipe));
        Arc::new(Parser { selector, sketcher, max_record: self.max_record_size as usize })
    }
}
