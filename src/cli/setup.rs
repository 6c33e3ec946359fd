//! From options to the parts that `stream`, `batch` and `serve` share.

use std::path::PathBuf;

use super::options::{
    FieldOptions, InputOptions, MatchOptions, MemoryOptions, RunOptions, SimilarityOptions, Verify,
};
use crate::batch::listing::Lister;
use crate::engine::{Basis, Engine, Rules};
use crate::failure::{Failure, Result};
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector};
use crate::format::input::{InputPath, Opener};
use crate::pipeline::judge::Judge;
use crate::pipeline::parse::{Keep, Parser};
use crate::pipeline::reference::Reference;
use crate::pipeline::vetting::Warn;
use crate::pipeline::{self, Pipeline};
use crate::state::{self, Log};

#[derive(clap::Args)]
pub(super) struct EngineOptions {
    #[command(flatten)]
    similarity: SimilarityOptions,
    #[command(flatten)]
    fields: FieldOptions,
    #[command(flatten)]
    pub matching: MatchOptions,
    #[command(flatten)]
    pub memory: MemoryOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

pub(super) struct Setup {
    pub rules: Rules,
    pub parser: Parser,
    pub reading: Opener,
    pub workers: rayon::ThreadPool,
    pub reference: Reference,
    pub state: Option<PathBuf>,
    is_against_only: bool,
}

impl EngineOptions {
    /// `time_field` serves when none is given.
    pub(super) fn resolve(
        &self,
        input: &InputOptions,
        keep: Keep,
        time_field: Option<&str>,
    ) -> Result<Setup> {
        let Self {
            matching,
            memory,
            run,
            ..
        } = self;
        if matching.against.is_empty()
            && (matching.against_only || !matching.against_text_field.is_empty())
        {
            return Err(Failure::Usage(
                "--against-only and --against-text-field need --against".into(),
            ));
        }
        let (states, files): (Vec<_>, Vec<_>) = matching
            .against
            .iter()
            .cloned()
            .partition(|path| state::is_state(path));
        let own = memory
            .state
            .as_deref()
            .map(state::stored_settings)
            .transpose()?
            .flatten();
        let verifies = matching
            .verify
            .map_or(own.as_ref().is_some_and(|own| own.verify_exact), |verify| {
                verify == Verify::Exact
            });
        let stored = own.map_or_else(
            || {
                states
                    .first()
                    .map_or(Ok(None), |folder| state::stored_settings(folder))
            },
            |own| Ok(Some(own)),
        )?;
        let mut settings = memory.over(self.similarity.resolve(stored));
        (settings.verify_exact, settings.temp_dir) = (verifies, matching.temp_dir.clone());

        // The batches in flight, and those read ahead, need their share.
        let (threads, limit) = (run.threads() as u64, memory.limit().unwrap_or(u64::MAX));
        let read_ahead = (threads << 24).min(limit / 8);
        settings.max_memory =
            Some(limit - (read_ahead + ((16 + 4 * threads) << 20)).min(limit / 2));
        let reading = run.reading(input, read_ahead as usize);

        let fields = FieldPaths {
            scope: matching.scope_field.clone(),
            ..self.fields.resolve(&settings)?
        };
        let mut reference = Reference {
            files: Vec::new(),
            states,
            fields: FieldPaths {
                id: None,
                ..fields.clone()
            },
        };
        if matching.against_text_field.is_empty() {
            reference.fields.id.clone_from(&fields.id);
        } else {
            reference.fields.text = matching
                .against_text_field
                .iter()
                .take(FieldPaths::MAX_TEXT_FIELDS)
                .cloned()
                .collect();
        }
        for path in files {
            reference
                .files
                .extend(list_reference(path, &reading, &reference)?);
        }
        // A time matters only to a window, now or in a later run.
        let time = match settings.window_time {
            Some(_) => memory.time_field.clone().or(time_field.map(String::from)),
            None => memory.time_field.clone().filter(|_| memory.state.is_some()),
        };
        let rules = Rules::new(settings)?;
        let parser = Parser::new(
            &rules,
            FieldPaths { time, ..fields },
            keep,
            reading.max_record_size,
        );
        let (workers, state) = (pipeline::workers(run.threads())?, memory.state.clone());
        Ok(Setup {
            rules,
            parser,
            reading,
            workers,
            reference,
            state,
            is_against_only: matching.against_only,
        })
    }
}

fn list_reference(
    path: PathBuf,
    reading: &Opener,
    reference: &Reference,
) -> Result<Vec<InputPath>> {
    let first = InputPath::new(path.clone(), reference.files.len());
    if first.info()?.kind != crate::sys::FileKind::Folder {
        return Ok(vec![first]);
    }
    let lister = Lister {
        reading,
        selector: &FieldSelector::new(reference.fields.clone()),
        own_paths: &[],
    };
    match lister.list(&[path], first.number)?.shards {
        shards if shards.is_empty() => Err(Failure::Failed(format!(
            "--against: {} holds no documents",
            first.name
        ))),
        shards => Ok(shards.into_iter().map(|shard| shard.origin).collect()),
    }
}

impl Setup {
    pub(super) fn pipeline(&self) -> Pipeline<'_> {
        Pipeline {
            reading: &self.reading,
            parser: &self.parser,
            workers: &self.workers,
        }
    }

    /// Loads the reference set and the state. Unless it `saves`, the state is only read.
    pub(super) fn start(&self, saves: bool, warn: Warn) -> Result<(Judge, Option<Log>)> {
        let is_text = matches!(
            self.parser.selector.fields.content,
            FieldContent::Text | FieldContent::Html
        );
        let (mut rules, mut basis) = (
            self.rules.clone(),
            if is_text { Basis::Text } else { Basis::Unknown },
        );
        let mut reference = None;
        if !self.reference.is_empty() {
            let loaded = self
                .reference
                .load(&rules, &self.pipeline(), basis, &warn)?;
            rules
                .settings
                .max_memory
                .iter_mut()
                .for_each(|limit| *limit = limit.saturating_sub(loaded.memory_usage() as u64));
            (basis, reference) = (loaded.basis, Some(loaded));
            self.reading.monitor.restart();
        }
        let (mut engine, mut log) = (Engine::new(rules)?, None);
        match &self.state {
            Some(folder) if saves => {
                log = Some(self.workers.install(|| Log::open(folder, &mut engine))?)
            }
            Some(folder) if state::is_state(folder) => self
                .workers
                .install(|| state::Contents::read(folder)?.lend_to(&mut engine))?,
            _ => {}
        }
        engine.basis.admit(basis)?;
        if self.parser.selector.fields.content == FieldContent::Vector
            && engine.basis == Basis::Text
        {
            return Err(Failure::Usage(
                "the state holds sketches of text, which vectors cannot match; use another folder"
                    .into(),
            ));
        }
        log.iter_mut()
            .flat_map(|log| log.notes.drain(..))
            .for_each(|note| warn(&note));
        if engine.counters.evicted_for_memory > 0 {
            return Err(Failure::Failed(
                "the state does not fit; raise --max-memory, or set a smaller --window".into(),
            ));
        }
        Ok((
            Judge {
                engine,
                reference,
                is_self_matching: !self.is_against_only,
                keeps_places: false,
                must_fit: false,
                warn,
            },
            log,
        ))
    }
}
