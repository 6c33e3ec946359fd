//! Every option that decides a batch's output, in words, for its manifest.
//!
//! A batch goes on from an earlier one only if these are the same. Each struct here is taken apart
//! without `..`, so a new option does not compile until it is described or is given a reason not to
//! be. An option that is not set is left out, so older manifests agree with a new one's default.
//! Manifests store these words: changing one needs a migration.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::options::BatchOptions;
use crate::dedup::ReferenceUse;
use crate::engine::CheckedSettings;
use crate::failure::Result;
use crate::format::compression::OutputCompression;
use crate::format::fields::{FieldContent, FieldPaths};
use crate::format::input::Opener;
use crate::job::options::ReferenceOptions;
use crate::job::paths::absolute;
use crate::job::reference::ReferenceInputs;
use crate::job::resolved::Job;
use crate::named::Named;
use crate::pipeline::{Keep, Parser, Renderer};
use crate::state::StateReader;
use crate::text::TextRules;
use crate::{Extract, Settings};

const NOT_GIVEN: &str = "not given";

/// Each option's value, under its flag.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct DescribedOptions(BTreeMap<String, String>);

impl DescribedOptions {
    pub(super) fn of(job: &Job, options: &BatchOptions) -> Result<Self> {
        // The manifest lists the inputs themselves. The others change no shard's bytes.
        let BatchOptions {
            inputs: _,
            output: _,
            is_dry_run: _,
            overwrites: _,
            reports: _,
        } = options;
        // The output does not depend on the threads, or on where an option was written.
        let Job {
            settings,
            parser,
            opener,
            renderer,
            reference,
            state,
            run,
            config: _,
            kind: _,
            memory_limit: _,
            workers: _,
        } = job;

        let mut described = Self::default();
        described.add_settings(settings);
        described.add_reading(parser, opener);
        described.add_writing(renderer);
        described.add_reference(reference)?;
        if let Some(folder) = state {
            described.set("--state", absolute(folder).display());
        }
        described.set_given("--run", run.as_deref().map(quoted));
        Ok(described)
    }

    fn add_settings(&mut self, settings: &CheckedSettings) {
        // The last two follow from the first.
        let CheckedSettings {
            given,
            sketch: _,
            radius: _,
        } = settings;
        let Settings {
            scheme,
            threshold,
            radius,
            sketch_len,
            bits,
            tokens,
            ngram,
            extract,
            verify_exact,
            window,
            window_time,
            refresh,
            remember,
            max_candidates,
            ids_are_keys,
            // A batch never evicts for lack of memory, so it can go on with another limit.
            max_memory: _,
            temp_dir: _,
            text_rules,
        } = given;
        // The first rules come from a state, and allow no choice.
        let has_chosen_visible = *extract == Extract::Visible && *text_rules != TextRules::First;
        self.set_given("--extract", has_chosen_visible.then_some("visible"));
        self.set("--sketch", scheme.name());
        self.set("--threshold", threshold);
        self.set_given("--radius", *radius);
        self.set("--sketch-len", sketch_len);
        self.set("--bits", bits);
        self.set("--tokens", tokens.name());
        self.set("--ngram", ngram);
        self.set_given("--verify", verify_exact.then_some("exact"));
        self.set_given("--window", *window);
        self.set_given("--window-time", window_time.map(|span| format!("{span:?}")));
        self.set_switch("--refresh", *refresh);
        self.set("--remember", remember.name());
        self.set_switch("ids as keys", *ids_are_keys);
        match max_candidates {
            Some(limit) => self.set("--max-candidates", limit),
            None => self.set("--max-candidates", "unlimited"),
        }
    }

    fn add_reading(&mut self, parser: &Parser, opener: &Opener) {
        // A record that is too large stops the batch, so it can go on with a higher limit.
        let Opener {
            format,
            encoding,
            max_record_size: _,
            read_ahead: _,
            monitor: _,
        } = opener;
        self.set_given("--format", format.map(Named::name));
        self.set_given("--encoding", encoding.map(|encoding| encoding.name()));

        // The sketcher follows from the settings, and the time from the run. The problems are
        // only warnings.
        let Parser {
            selector,
            keep,
            sketcher: _,
            max_record_size: _,
            problems_described: _,
            run_time: _,
            // It follows from the reference set.
            sought: _,
        } = parser;
        match keep {
            Keep::First => self.set("--keep", "first"),
            Keep::Longest => self.set("--keep", "longest"),
            Keep::Max(path) => self.set("--keep", format!("max:{}", quoted(path))),
            Keep::Min(path) => self.set("--keep", format!("min:{}", quoted(path))),
        }

        // The score's field is that of `--keep`, and two more are settings. Manifests of
        // version 1 cannot tell whether `--tokens words` was given, which matters to chats alone.
        let FieldPaths {
            text,
            content,
            id,
            // Only a daemon has it.
            ids_are_keys: _,
            time,
            scope,
            score: _,
            text_rules: _,
            extract: _,
            insists_on_words: _,
            has_paragraphs,
        } = &selector.fields;
        self.set_list(content.flag(), text);
        self.set_switch("--html", *content == FieldContent::Html);
        self.set_switch("--paragraphs", *has_paragraphs);
        self.set_given("--id-field", id.as_deref().map(quoted));
        self.set_given("--time-field", time.as_deref().map(quoted));
        self.set_given("--scope-field", scope.as_deref().map(quoted));
    }

    fn add_writing(&mut self, renderer: &Renderer) {
        let Renderer {
            emit,
            counts_copies,
            on_error,
            compression,
            // A batch never does.
            lists_documents: _,
            threads: _,
        } = renderer;
        self.set("--emit", emit.name());
        self.set_switch("--count-copies", *counts_copies);
        self.set("--on-error", on_error.name());
        // A batch always follows its inputs.
        let OutputCompression {
            compression,
            level,
            follows_input: _,
        } = compression;
        self.set_given("--compression", compression.map(Named::name));
        self.set_given("--level", *level);
    }

    fn add_reference(&mut self, reference: &ReferenceInputs) -> Result<()> {
        // The manifest lists the files, and the fields follow from other options.
        let ReferenceInputs {
            given,
            states,
            share,
            files: _,
            fields: _,
            warnings: _,
        } = reference;
        let ReferenceOptions {
            paths,
            usage,
            is_contained,
            text_fields,
            has_files_elsewhere: _,
        } = given;
        self.set_list("--against", paths);
        self.set_switch("--against-only", *usage == ReferenceUse::Only);
        self.set_given("--contains", is_contained.then(|| format!("at {share}")));
        self.set_list("--against-text-field", text_fields);
        for folder in states {
            let summary = StateReader::open(folder)?.summary;
            self.set(
                &format!("the state {}", folder.display()),
                format!("{} entries up to {}", summary.len, summary.next_serial.0),
            );
        }
        Ok(())
    }

    fn set(&mut self, flag: &str, value: impl Display) {
        self.0.insert(flag.into(), value.to_string());
    }

    fn set_given(&mut self, flag: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.set(flag, value);
        }
    }

    fn set_switch(&mut self, flag: &str, is_on: bool) {
        self.set_given(flag, is_on.then_some("on"));
    }

    /// The items are quoted, since they may hold commas.
    fn set_list(&mut self, flag: &str, items: &[impl std::fmt::Debug]) {
        if !items.is_empty() {
            self.set(flag, format!("{items:?}"));
        }
    }

    /// The state's folder, as an absolute path.
    pub(super) fn state(&self) -> Option<&str> {
        self.0.get("--state").map(String::as_str)
    }

    /// The first way in which `earlier` differs.
    pub(super) fn difference_from(&self, earlier: &Self) -> Option<String> {
        self.0.keys().chain(earlier.0.keys()).find_map(|flag| {
            let before = earlier.0.get(flag).map_or(NOT_GIVEN, String::as_str);
            let now = self.0.get(flag).map_or(NOT_GIVEN, String::as_str);
            (before != now).then(|| format!("{flag} was {before} and is now {now}"))
        })
    }

    /// Translates the options of a manifest of version 1, which were in Rust's debug notation.
    pub(super) fn migrated_from_version_1(&self) -> Self {
        let mut migrated = Self::default();
        for (flag, old) in &self.0 {
            let value = old
                .strip_prefix("Some(")
                .and_then(|rest| rest.strip_suffix(')'));
            let value = value.unwrap_or(old);
            match (flag.as_str(), old.as_str()) {
                ("--max-candidates", "None") => migrated.set(flag, "unlimited"),
                ("--verify", "true") => migrated.set(flag, "exact"),
                (_, "None" | "[]" | "false" | NOT_GIVEN) => {}
                (_, "true") => migrated.set_switch(flag, true),
                ("--threshold", _) => migrated.set_given(flag, value.parse::<f64>().ok()),
                ("--text-field", _) => migrated.migrate_text_field(old),
                ("--keep", _) => migrated.set(flag, migrate_keep(old)),
                ("--format" | "--compression" | "--emit" | "--on-error" | "--remember", _) => {
                    migrated.set(flag, value.to_lowercase());
                }
                _ => migrated.set(flag, value),
            }
        }
        migrated
    }

    /// `old` is such as `(["title", "body"], Html)`.
    fn migrate_text_field(&mut self, old: &str) {
        let (paths, content) = old
            .trim_matches(['(', ')'])
            .rsplit_once(", ")
            .unwrap_or_default();
        let flag = match content {
            "Vector" => "--vector-field",
            "Sketch" => "--sketch-field",
            _ => "--text-field",
        };
        self.set_given(flag, (paths != "[]").then_some(paths));
        self.set_switch("--html", content == "Html");
    }
}

/// `old` is such as `Longest` or `Max("score")`.
fn migrate_keep(old: &str) -> String {
    match old.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((rule, quoted_path)) => format!("{}:{quoted_path}", rule.to_lowercase()),
        None => old.to_lowercase(),
    }
}

fn quoted(text: &str) -> String {
    format!("{text:?}")
}
