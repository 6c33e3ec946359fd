//! Has stages run, each once however often the job is started, and removes files that are used up.

use std::collections::BTreeSet;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::files::{BinFile, damaged};
use super::stage::{Stage, Step};
use super::task::Site;
use crate::failure::Result;

pub(crate) trait Runner {
    /// Calls [`Stage::run_task`] for each task, and returns the results in order. `activity` says
    /// what the stage is for, as in "linking, sweep 2 of 4".
    fn run(&self, stage: &Stage, activity: &str) -> Result<Vec<Value>>;
}

/// Stages are named by their count, so a job that starts again must ask for the same ones.
pub(super) struct Schedule<'a> {
    pub site: Site<'a>,
    pub activity: String,
    runner: &'a dyn Runner,
    /// Starts the names of its stages.
    prefix: &'static str,
    stage_count: usize,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(prefix: &'static str, site: Site<'a>, runner: &'a dyn Runner) -> Self {
        Self {
            site,
            activity: String::new(),
            runner,
            prefix,
            stage_count: 0,
        }
    }

    /// `T` is what the step's `run` returns.
    pub(super) fn run<T: DeserializeOwned>(
        &mut self,
        step: Step,
        task_count: usize,
    ) -> Result<Vec<T>> {
        self.stage_count += 1;
        let stage = Stage {
            name: format!("{}-{}", self.prefix, self.stage_count),
            step,
            task_count,
        };
        let store = self.site.store;
        let results = store.once(&stage.name, || self.runner.run(&stage, &self.activity))?;
        let task_notes: Vec<String> = (0..task_count).map(|task| stage.task_name(task)).collect();
        store.remove(&task_notes)?;
        serde_json::from_value(Value::Array(results)).map_err(|_| damaged(&stage.name))
    }

    pub(super) fn run_one<T: DeserializeOwned>(&mut self, step: Step) -> Result<T> {
        Ok(self.run(step, 1)?.remove(0))
    }

    /// For a step whose tasks return their files.
    pub(super) fn run_for_files(&mut self, step: Step, task_count: usize) -> Result<Vec<BinFile>> {
        Ok(self.run::<Vec<BinFile>>(step, task_count)?.concat())
    }

    pub(super) fn remove(&self, files: &[BinFile]) -> Result<()> {
        self.remove_named(files.iter().map(|file| file.name.clone()).collect())
    }

    pub(super) fn remove_named(&self, names: BTreeSet<String>) -> Result<()> {
        self.site.store.remove(&Vec::from_iter(names))
    }
}
