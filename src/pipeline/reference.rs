//! `--against`: a set that records are matched with, and that is never written or evicted.

use std::path::PathBuf;

use super::Pipeline;
use super::parse::{Keep, Parser};
use super::vetting::{OnError, Vetting, Warn};
use crate::engine::{Basis, Engine, Rules};
use crate::failure::{Failure, Result};
use crate::format::fields::FieldPaths;
use crate::format::input::InputPath;
use crate::state::Contents;
use crate::{Remember, Settings};

#[derive(Default)]
pub(crate) struct Reference {
    pub files: Vec<InputPath>,
    pub states: Vec<PathBuf>,
    pub fields: FieldPaths,
}

impl Reference {
    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.states.is_empty()
    }

    pub(crate) fn parser(&self, rules: &Rules, max_record_size: usize) -> Parser {
        Parser::new(rules, self.fields.clone(), Keep::First, max_record_size)
    }

    /// `pipeline` is the run's own, whose parser is not used.
    pub(crate) fn load(
        &self,
        rules: &Rules,
        pipeline: &Pipeline,
        basis: Basis,
        warn: &Warn,
    ) -> Result<Engine> {
        let for_ever = Settings {
            window: None,
            window_time: None,
            refresh: false,
            ids_are_keys: false,
            remember: Remember::All,
            ..rules.settings.clone()
        };
        let mut engine = Engine::new(Rules {
            settings: for_ever,
            ..rules.clone()
        })?;
        engine.basis = basis;
        for folder in &self.states {
            pipeline
                .workers
                .install(|| Contents::read(folder)?.lend_to(&mut engine))?;
        }
        let parser = self.parser(rules, pipeline.parser.max_record_size);
        let mut vetting = Vetting::new(
            &parser,
            OnError::Skip,
            warn.clone(),
            engine.basis,
            &self.files,
        );
        let check_fit = |engine: &Engine| match engine.counters.evicted {
            0 => Ok(()),
            _ => Err(Failure::Failed(
                "the reference set does not fit; raise --max-memory".into(),
            )),
        };
        let decide = |batch: &mut super::batch::Batch| {
            vetting.inspect(batch)?;
            engine.decide(
                &batch.contents.sketches.words,
                |position| batch.arrival(position),
                |_, _| {},
            )?;
            check_fit(&engine)
        };
        Pipeline {
            parser: &parser,
            ..*pipeline
        }
        .run(&self.files, decide, |_| {}, |_| Ok(()))
        .map_err(|failure| match failure {
            Failure::Failed(cause) => Failure::Failed(format!(
                "--against: {}",
                cause.replace("--text-field", "--against-text-field")
            )),
            other => other,
        })?;
        check_fit(&engine)?;
        engine.basis = vetting.basis;
        if engine.len() == 0 {
            return Err(Failure::Failed(
                "--against holds no documents, so nothing could match it".into(),
            ));
        }
        Ok(engine)
    }
}
