//! `--against`: fills a reference set from files and states.

use std::path::{Path, PathBuf};

use super::file_names;
use super::listing::{Lister, Listing};
use super::options::ReferenceOptions;
use super::paths::target_of;
use crate::dedup::{ReferenceSet, ReferenceUse};
use crate::engine::{CheckedSettings, ContentKind, Records};
use crate::failure::{Failure, Result};
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector};
use crate::format::input::{InputPath, InputRole, Opener};
use crate::format::layout::Format;
use crate::named::Named;
use crate::passage::{DEFAULT_SHARE, ReferenceTexts, ReferenceTextsBuilder};
use crate::pipeline::{Batch, InputChecker, Keep, OnError, Parser, Pipeline, Stages, Warn};
use crate::state::{self, StateReader, Tally, View};
use crate::sys::FileKind;

pub(super) struct ReferenceInputs {
    pub given: ReferenceOptions,
    /// They are numbered before the job's own inputs.
    pub files: Vec<InputPath>,
    pub states: Vec<PathBuf>,
    pub fields: FieldPaths,
    /// For `--contains`: how much of one of its records a text must hold.
    pub share: f64,
    /// They name the files that were passed over.
    pub warnings: Vec<String>,
}

struct ReadSoFar {
    kind: ContentKind,
    count: u64,
}

/// Where the records of a reference set go.
pub(super) trait ReferenceSink: Send {
    fn add_state(&mut self, view: View) -> Result<Tally>;

    fn add_batch(&mut self, batch: &Batch) -> Result<()>;
}

impl ReferenceSink for ReferenceSet {
    fn add_state(&mut self, view: View) -> Result<Tally> {
        let tally = self.add_entries(view)?;
        check_fit(self)?;
        Ok(tally)
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        self.add(batch)?;
        check_fit(self)
    }
}

/// The reference records of `--contains`, on their way in.
struct TextSink {
    builder: ReferenceTextsBuilder,
    memory_limit: Option<u64>,
}

impl ReferenceSink for TextSink {
    fn add_state(&mut self, _: View) -> Result<Tally> {
        unreachable!("listing refuses a state for --contains")
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        self.builder
            .name_file(batch.input.number, &batch.input.name);
        self.builder.add(batch)?;
        if self
            .memory_limit
            .is_some_and(|limit| self.builder.memory_needed() as u64 > limit)
        {
            return Err(Failure::failed(
                "--contains holds the reference set in memory, where it does not fit; \
                 raise --max-memory, or give its files in several runs",
            ));
        }
        Ok(())
    }
}

/// For someone who only wants to know that the reference set can be read.
pub(super) struct Discard;

impl ReferenceSink for Discard {
    fn add_state(&mut self, view: View) -> Result<Tally> {
        Ok(view.for_each_entry(|_, _| Ok(()))?)
    }

    fn add_batch(&mut self, _: &Batch) -> Result<()> {
        Ok(())
    }
}

impl ReferenceInputs {
    /// `own_fields` are those of the job's own inputs.
    pub(super) fn list(
        given: ReferenceOptions,
        own_fields: &FieldPaths,
        opener: &Opener,
    ) -> Result<Self> {
        let has_other_options = given.usage == ReferenceUse::Only
            || given.is_contained
            || !given.text_fields.is_empty();
        if given.paths.is_empty() && !given.has_files_elsewhere && has_other_options {
            return Err(Failure::usage(
                "--against-only, --against-text-field and --contains need --against",
            ));
        }
        let mut fields = FieldPaths {
            time: None,
            has_paragraphs: false,
            ..own_fields.clone()
        };
        if given.is_contained {
            // An item counts in whichever scope it turns up, and in a page as in a chat.
            fields.scope = None;
            fields.insists_on_words = true;
            // `--html` is about the pages in which the items are sought.
            fields.content = FieldContent::Text;
        }
        if !given.text_fields.is_empty() {
            // Records with other text fields are unlikely to have the same id field.
            fields.id = None;
            fields.text = given.text_fields.clone();
            fields.text.truncate(FieldPaths::MAX_TEXT_FIELDS);
        }

        let mut files = Vec::new();
        let mut states = Vec::new();
        let mut warnings = Vec::new();
        for path in &given.paths {
            if state::is_state(path) && given.is_contained {
                return Err(Failure::Usage(format!(
                    "--contains needs the reference records' texts, and {} is a state; name their files",
                    path.display()
                )));
            } else if state::is_state(path) {
                states.push(path.clone());
            } else {
                let mut given = InputPath::new(path.clone(), files.len());
                if given.info()?.kind != FileKind::Folder {
                    if is_one_document(path, opener) {
                        given.role = InputRole::Document;
                    }
                    files.push(given);
                    continue;
                }
                let listing = list_folder(&given, &fields, opener)?;
                if let Some(warning) = listing.passed_over_warning() {
                    warnings.push(format!("--against: {warning}; to use one, name it itself"));
                }
                files.extend(listing.shards.into_iter().map(|shard| shard.input));
            }
        }
        Ok(Self {
            given,
            files,
            states,
            fields,
            share: DEFAULT_SHARE,
            warnings,
        })
    }

    /// A run that was repeated would find its own records in such a reference set.
    pub(super) fn check_is_apart_from(&self, own_state: &Path) -> Result<()> {
        let own = target_of(own_state);
        if self.states.iter().any(|state| target_of(state) == own) {
            return Err(Failure::Usage(format!(
                "{} is both --state and --against, so a retry would drop every record; \
                 --state alone matches against it too",
                own_state.display()
            )));
        }
        Ok(())
    }

    pub(super) fn parser(&self, settings: &CheckedSettings, opener: &Opener) -> Parser {
        let mut parser = Parser::new(
            settings,
            self.fields.clone(),
            Keep::First,
            opener.max_record_size,
        );
        if self.given.is_contained {
            parser.sketcher = parser.sketcher.for_shingles_alone();
        }
        parser
    }

    /// Whether records are matched against its sketches.
    pub(super) fn has_sketches(&self) -> bool {
        !self.given.paths.is_empty() && !self.given.is_contained
    }

    /// For `--contains`. `pipeline` is the job's own.
    pub(super) fn load_texts(
        &self,
        settings: &CheckedSettings,
        pipeline: Pipeline,
        warn: &Warn,
    ) -> Result<ReferenceTexts> {
        let mut sink = TextSink {
            builder: ReferenceTextsBuilder::new(settings.sketch),
            memory_limit: settings.given.max_memory,
        };
        self.read_into(&mut sink, settings, pipeline, warn)?;
        let references = pipeline.workers.install(|| sink.builder.finish(self.share));
        for warning in references.warnings() {
            warn(&format!("--contains: {warning}"));
        }
        Ok(references)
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
        // Under `--contains` it stays empty, and only says what becomes of the other records.
        let mut set = ReferenceSet::new(settings, self.given.usage)?;
        if self.has_sketches() {
            let kind = self.read_into(&mut set, settings, pipeline, warn)?;
            set.expect_content(kind)?;
        }
        Ok(Some(set))
    }

    /// Reads and checks the states and then the files. Returns the kind of their records.
    pub(super) fn read_into(
        &self,
        sink: &mut dyn ReferenceSink,
        settings: &CheckedSettings,
        pipeline: Pipeline,
        warn: &Warn,
    ) -> Result<ContentKind> {
        for warning in &self.warnings {
            warn(warning);
        }
        let mut read = ReadSoFar {
            kind: pipeline.parser.content_kind(),
            count: 0,
        };
        for folder in &self.states {
            let state = StateReader::open(folder)?;
            let view = View::latest(&state);
            read.kind = read.kind.joined_by(view.check_suits(settings)?)?;
            let tally = pipeline.workers.install(|| sink.add_state(view))?;
            read.count += tally.in_view;
            self.check_scopes(folder, tally)?;
            let extract = state.header.sketch.extract;
            if extract != settings.sketch.extract {
                warn(&format!(
                    "--against: {} was made with --extract {}, so any web pages in it may be missed",
                    folder.display(),
                    extract.name()
                ));
            }
        }
        let parser = self.parser(settings, pipeline.opener);
        let pipeline = Pipeline {
            parser: &parser,
            ..pipeline
        };
        let added = self.add_files(sink, &mut read, pipeline, warn);
        // Progress counts the job's own inputs only.
        pipeline.opener.monitor.restart();
        added.map_err(blame_reference)?;
        if read.count == 0 && !self.given.has_files_elsewhere {
            return Err(holds_no_documents());
        }
        Ok(read.kind)
    }

    /// Records match only within one scope, and having none counts as one.
    fn check_scopes(&self, folder: &Path, entries: Tally) -> Result<()> {
        let remedy = match self.fields.scope {
            _ if entries.in_view == 0 => return Ok(()),
            Some(_) if entries.scoped == 0 => "without --scope-field; leave that out",
            None if entries.scoped == entries.in_view => "with --scope-field; give that too",
            _ => return Ok(()),
        };
        Err(Failure::Usage(format!(
            "--against: nothing could match the state in {}, which was made {remedy}",
            folder.display()
        )))
    }

    fn add_files(
        &self,
        sink: &mut dyn ReferenceSink,
        read: &mut ReadSoFar,
        pipeline: Pipeline,
        warn: &Warn,
    ) -> Result<()> {
        let mut checker = InputChecker::new(
            pipeline.parser,
            OnError::Skip,
            warn.clone(),
            read.kind,
            &self.files,
        );
        let mut add = |batch: &mut Batch| {
            checker.check(batch)?;
            if batch.input.is_blank && batch.completes_input() {
                warn(&format!("--against: {} is empty", batch.input.name));
            }
            read.kind = read.kind.joined_by(batch.content_kind)?;
            read.count += batch.len() as u64;
            sink.add_batch(batch)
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

/// `--format files` is meant for the job's own inputs, so a file of records is still read as that.
fn is_one_document(path: &Path, opener: &Opener) -> bool {
    match opener.format {
        None => file_names::is_markup(path),
        Some(Format::Files) => {
            file_names::is_document(path) || file_names::is_data_by_name(path) != Some(true)
        }
        Some(_) => false,
    }
}

/// The data files in a folder, numbered from its own number on.
fn list_folder(folder: &InputPath, fields: &FieldPaths, opener: &Opener) -> Result<Listing> {
    let lister = Lister {
        opener,
        selector: &FieldSelector::new(fields.clone()),
        own_paths: &[],
    };
    let listing = lister.list(std::slice::from_ref(&folder.path), folder.number)?;
    if listing.shards.is_empty() {
        let mut message = format!("--against: {} holds no documents", folder.name);
        if let Some(warning) = listing.passed_over_warning() {
            message += &format!("; {warning}");
        }
        return Err(Failure::Failed(message));
    }
    Ok(listing)
}

pub(super) fn holds_no_documents() -> Failure {
    Failure::failed("--against holds no documents, so nothing could match it")
}

fn check_fit(set: &ReferenceSet) -> Result<()> {
    if !set.is_whole() {
        return Err(Failure::MemoryLimit(
            "the reference set does not fit; raise --max-memory".into(),
        ));
    }
    Ok(())
}

/// Words a failure of reading so that it names the reference set's options.
pub(super) fn blame_reference(failure: Failure) -> Failure {
    let Failure::Failed(cause) = failure else {
        return failure;
    };
    let cause = cause.replace("--text-field", "--against-text-field");
    Failure::Failed(format!("--against: {cause}"))
}
