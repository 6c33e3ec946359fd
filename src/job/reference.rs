//! `--against`: fills a reference set from files and states.

use std::path::PathBuf;

use super::listing::Lister;
use super::options::ReferenceOptions;
use crate::dedup::{ReferenceSet, ReferenceUse};
use crate::engine::CheckedSettings;
use crate::failure::{Failure, Result};
use crate::format::fields::{FieldPaths, FieldSelector};
use crate::format::input::{InputPath, Opener};
use crate::pipeline::{Batch, InputChecker, Keep, OnError, Parser, Pipeline, Stages, Warn};
use crate::state;
use crate::sys::FileKind;

pub(super) struct ReferenceInputs {
    pub given: ReferenceOptions,
    /// They are numbered before the job's own inputs.
    pub files: Vec<InputPath>,
    pub states: Vec<PathBuf>,
    pub fields: FieldPaths,
}

impl ReferenceInputs {
    /// `own_fields` are those of the job's own inputs.
    pub(super) fn list(
        given: ReferenceOptions,
        own_fields: &FieldPaths,
        opener: &Opener,
    ) -> Result<Self> {
        let has_other_options = given.usage == ReferenceUse::Only || !given.text_fields.is_empty();
        if given.paths.is_empty() && has_other_options {
            return Err(Failure::usage(
                "--against-only and --against-text-field need --against",
            ));
        }
        let mut fields = FieldPaths {
            time: None,
            ..own_fields.clone()
        };
        if !given.text_fields.is_empty() {
            // Records with other text fields are unlikely to have the same id field.
            fields.id = None;
            fields.text = given.text_fields.clone();
            fields.text.truncate(FieldPaths::MAX_TEXT_FIELDS);
        }

        let mut files = Vec::new();
        let mut states = Vec::new();
        for path in &given.paths {
            if state::is_state(path) {
                states.push(path.clone());
            } else {
                files.extend(list_files(
                    InputPath::new(path.clone(), files.len()),
                    &fields,
                    opener,
                )?);
            }
        }
        Ok(Self {
            given,
            files,
            states,
            fields,
        })
    }

    pub(super) fn parser(&self, settings: &CheckedSettings, opener: &Opener) -> Parser {
        Parser::new(
            settings,
            self.fields.clone(),
            Keep::First,
            opener.max_record_size,
        )
    }

    /// `None` if none was asked for. `pipeline` is the job's own.
    pub(super) fn load(
        &self,
        settings: &CheckedSettings,
        pipeline: Pipeline,
        warn: &Warn,
    ) -> Result<Option<ReferenceSet>> {
        if self.given.paths.is_empty() {
            return Ok(None);
        }
        let mut set = ReferenceSet::new(settings, self.given.usage)?;
        set.expect_content(pipeline.parser.content_kind())?;
        for folder in &self.states {
            pipeline.workers.install(|| set.add_state(folder))?;
        }
        let parser = self.parser(settings, pipeline.opener);
        let pipeline = Pipeline {
            parser: &parser,
            ..pipeline
        };
        self.add_files(&mut set, pipeline, warn)
            .map_err(blame_reference)?;
        check_fit(&set)?;
        if set.is_empty() {
            return Err(Failure::failed(
                "--against holds no documents, so nothing could match it",
            ));
        }
        // Progress counts the job's own inputs only.
        pipeline.opener.monitor.restart();
        Ok(Some(set))
    }

    fn add_files(&self, set: &mut ReferenceSet, pipeline: Pipeline, warn: &Warn) -> Result<()> {
        let kind = set.content_kind();
        let mut checker = InputChecker::new(
            pipeline.parser,
            OnError::Skip,
            warn.clone(),
            kind,
            &self.files,
        );
        let mut add = |batch: &mut Batch| {
            checker.check(batch)?;
            set.expect_content(batch.content_kind)?;
            set.add(batch)?;
            check_fit(set)
        };
        pipeline.run(
            &self.files,
            Stages {
                decide: &mut add,
                render: &|_| {},
                write: &mut |_| Ok(()),
            },
        )
    }
}

/// A file itself, or the data files in a folder, numbered from its own number on.
fn list_files(given: InputPath, fields: &FieldPaths, opener: &Opener) -> Result<Vec<InputPath>> {
    if given.info()?.kind != FileKind::Folder {
        return Ok(vec![given]);
    }
    let lister = Lister {
        opener,
        selector: &FieldSelector::new(fields.clone()),
        own_paths: &[],
    };
    let shards = lister
        .list(std::slice::from_ref(&given.path), given.number)?
        .shards;
    if shards.is_empty() {
        return Err(Failure::Failed(format!(
            "--against: {} holds no documents",
            given.name
        )));
    }
    Ok(shards.into_iter().map(|shard| shard.input).collect())
}

fn check_fit(set: &ReferenceSet) -> Result<()> {
    if !set.is_whole() {
        return Err(Failure::failed(
            "the reference set does not fit; raise --max-memory",
        ));
    }
    Ok(())
}

/// Words a failure of reading so that it names the reference set's options.
fn blame_reference(failure: Failure) -> Failure {
    let Failure::Failed(cause) = failure else {
        return failure;
    };
    let cause = cause.replace("--text-field", "--against-text-field");
    Failure::Failed(format!("--against: {cause}"))
}
