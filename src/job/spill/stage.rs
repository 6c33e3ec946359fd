//! A stage as data, so that it can be sent to where its tasks run.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::gather::Gather;
use super::link::components::{FindLabels, FindParents, ThinEdges};
use super::link::keys::DealKeys;
use super::link::lists::FindEdges;
use super::screen::Screen;
use super::settle::Settle;
use super::task::{Site, Task};
use super::verdicts::Collate;
use crate::failure::Result;

#[derive(Serialize, Deserialize)]
pub(super) enum Step {
    DealKeys(DealKeys),
    FindEdges(FindEdges),
    ThinEdges(ThinEdges),
    FindParents(FindParents),
    FindLabels(FindLabels),
    Gather(Gather),
    Settle(Settle),
    Screen(Vec<Screen>),
    Collate(Collate),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Stage {
    pub(super) name: String,
    pub(super) step: Step,
    pub task_count: usize,
}

impl Stage {
    /// Runs one task, unless an earlier try has. Call it within a rayon pool.
    pub(crate) fn run_task(&self, site: Site, number: usize) -> Result<Value> {
        let task = Task {
            site,
            number,
            name: self.task_name(number),
        };
        site.store.once(&task.name, || match &self.step {
            Step::DealKeys(step) => step.run(&task).map(to_value),
            Step::FindEdges(step) => step.run(&task).map(to_value),
            Step::ThinEdges(step) => step.run(&task).map(to_value),
            Step::FindParents(step) => step.run(&task).map(to_value),
            Step::FindLabels(step) => step.run(&task).map(to_value),
            Step::Gather(step) => step.run(&task).map(to_value),
            Step::Settle(step) => step.run(&task).map(to_value),
            Step::Collate(step) => step.run(&task).map(to_value),
            Step::Screen(screens) => screens[number].run(&task).map(to_value),
        })
    }

    pub(super) fn task_name(&self, number: usize) -> String {
        format!("{}-{number}", self.name)
    }
}

fn to_value(result: impl Serialize) -> Value {
    serde_json::to_value(result).expect("a result is plain data")
}
