//! What a user can ask of a job, as it was given.

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::dedup::{GivenSettings, ReferenceUse, Run};
use crate::failure::{Failure, Result};
use crate::format::compression::Compression;
use crate::format::fields::{AUTO_TIME_PATH, FieldContent, FieldPaths};
use crate::format::jsonl::ANNOTATION_KEY;
use crate::format::layout::Format;
use crate::pipeline::{Emit, Keep, OnError};
use crate::{Scheme, Settings, Tokens};

/// Some defaults differ between the kinds of job.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum JobKind {
    Stream,
    Batch,
    Sketch,
    #[cfg_attr(not(feature = "server"), allow(dead_code))]
    Serve,
    /// One task of a batch that is spread over machines.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Cluster,
}

impl JobKind {
    /// Whether each input has an output of its own, which is compressed as the input is.
    pub(super) fn mirrors_inputs(self) -> bool {
        matches!(self, Self::Batch | Self::Cluster)
    }

    /// On a cluster no engine evicts, and the plan bounds each task.
    pub(super) fn limits_memory(self) -> bool {
        self != Self::Cluster
    }
}

#[derive(Default)]
pub(crate) struct JobOptions {
    pub settings: GivenSettings,
    pub fields: FieldOptions,
    pub reference: ReferenceOptions,
    pub state: Option<PathBuf>,
    pub run: Option<String>,
    /// The file that some of these came from, which must not be written over.
    pub config: Option<PathBuf>,
    pub keep: Keep,
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub on_error: OnError,
    pub max_record_size: usize,
    pub threads: Option<usize>,
    pub output: OutputOptions,
}

/// Dotted paths into a record.
#[derive(Default)]
pub(crate) struct FieldOptions {
    pub text: Vec<String>,
    pub is_html: bool,
    pub vector: Option<String>,
    pub sketch: Option<String>,
    pub id: Option<String>,
    pub time: Option<String>,
    pub scope: Option<String>,
    /// Whether the text's paragraphs are matched too, and cut.
    pub has_paragraphs: bool,
}

#[derive(Default)]
pub(crate) struct ReferenceOptions {
    /// Files, folders and state folders.
    pub paths: Vec<PathBuf>,
    pub usage: ReferenceUse,
    /// Whether its records are looked for inside texts.
    pub is_contained: bool,
    /// Where its text is, if that is not where the job's own is.
    pub text_fields: Vec<String>,
    /// Whether it has files beside `paths`, which the tasks of a cluster read.
    pub has_files_elsewhere: bool,
}

#[derive(Default)]
pub(crate) struct OutputOptions {
    pub emit: Emit,
    pub counts_copies: bool,
    pub compression: Option<Compression>,
    pub level: Option<u32>,
}

impl JobOptions {
    /// Refuses options for a state that can do nothing.
    pub(super) fn check_state(&self) -> Result<()> {
        if let Some(name) = &self.run {
            Run::check_name(name)?;
            if self.state.is_none() {
                return Err(Failure::usage(
                    "--run names a run in a state, so it needs --state",
                ));
            }
        }
        if self.state.is_some() && self.reference.usage == ReferenceUse::Only {
            return Err(Failure::usage(
                "--against-only remembers nothing and matches only the reference set, so --state \
                 would do nothing; leave one out, or give the state to --against",
            ));
        }
        Ok(())
    }

    /// Refuses what cannot go with `--contains`, `--paragraphs` or `--count-copies`.
    pub(super) fn check_passages(&self) -> Result<()> {
        let fields = &self.fields;
        let is_numbers = fields.vector.is_some() || fields.sketch.is_some();
        let is_only = self.reference.usage == ReferenceUse::Only;
        let cuts = fields.has_paragraphs;
        let counts = self.output.counts_copies;
        let is_in_annotation = |path: &String| path.split('.').next() == Some(ANNOTATION_KEY);
        let conflicts = [
            (
                counts && fields.text.iter().any(is_in_annotation),
                "--count-copies would replace the field `dedup`, which has the text",
            ),
            (
                self.reference.is_contained && is_numbers,
                "--contains needs text",
            ),
            (cuts && is_numbers, "--paragraphs needs text"),
            (
                cuts && fields.is_html,
                "--paragraphs cannot rewrite a web page; `dyft text --html` gives its text as JSON Lines",
            ),
            (
                cuts && fields.text.len() > 1,
                "--paragraphs rewrites one field, so give one --text-field",
            ),
            (
                cuts && is_only,
                "--against-only remembers nothing, so --paragraphs would cut nothing; leave one out",
            ),
            (
                counts && is_only,
                "under --against-only no drop names a kept record, so --count-copies would count none",
            ),
            (
                counts && self.output.emit == Emit::Duplicates,
                "--count-copies marks the kept records, which --emit duplicates does not write",
            ),
        ];
        match conflicts.into_iter().find(|(applies, _)| *applies) {
            Some((_, message)) => Err(Failure::usage(message)),
            None => Ok(()),
        }
    }

    /// The fields to read from each record.
    pub(super) fn field_paths(&self, settings: &Settings, kind: JobKind) -> Result<FieldPaths> {
        let given = &self.fields;
        let (text, content) = match (&given.vector, &given.sketch) {
            (Some(path), _) => (vec![path.clone()], FieldContent::Vector),
            (None, Some(path)) => (vec![path.clone()], FieldContent::Sketch),
            (None, None) if given.is_html => (given.text.clone(), FieldContent::Html),
            (None, None) => (given.text.clone(), FieldContent::Text),
        };
        if text.len() > FieldPaths::MAX_TEXT_FIELDS {
            return Err(Failure::usage("--text-field can be given at most 32 times"));
        }
        if content == FieldContent::Vector && settings.scheme == Scheme::MinHash {
            return Err(Failure::usage(
                "--vector-field needs --sketch simhash or --sketch cws",
            ));
        }
        let is_numbers = matches!(content, FieldContent::Vector | FieldContent::Sketch);
        if is_numbers && settings.verify_exact {
            return Err(Failure::usage("--verify exact needs text"));
        }
        Ok(FieldPaths {
            text,
            content,
            id: given.id.clone(),
            ids_are_keys: kind == JobKind::Serve,
            time: self.time_field(settings, kind),
            scope: given.scope.clone(),
            // The parser takes it from `keep`.
            score: None,
            text_rules: settings.text_rules,
            extract: settings.extract,
            has_paragraphs: given.has_paragraphs,
            insists_on_words: self.settings.tokens == Some(Tokens::Words),
        })
    }

    /// A time is read only if it matters to a window, now or in a later run on the state.
    fn time_field(&self, settings: &Settings, kind: JobKind) -> Option<String> {
        let has_window = settings.window_time.is_some();
        match &self.fields.time {
            Some(path) if has_window || self.state.is_some() => Some(path.clone()),
            // The moment at which a dump is read says nothing of its records.
            None if has_window && kind == JobKind::Batch => Some(AUTO_TIME_PATH.into()),
            _ => None,
        }
    }
}
