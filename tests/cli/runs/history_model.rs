//! What a state should do with runs, for records that are either exact copies or unrelated.

use std::collections::VecDeque;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub id: String,
    /// The number of its text.
    pub text: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub len: Option<usize>,
    pub refreshes: bool,
}

/// What one clean try of a run does.
#[derive(Clone)]
pub struct Effect {
    name: String,
    before: VecDeque<Record>,
    after: VecDeque<Record>,
    /// The entries that it added or refreshed, in order.
    renewed: Vec<Record>,
    pub kept_ids: Vec<String>,
}

#[derive(Clone)]
pub struct Model {
    pub window: Window,
    runs: Vec<Effect>,
}

impl Model {
    pub fn new(window: Window) -> Self {
        Self {
            window,
            runs: Vec::new(),
        }
    }

    pub fn entries(&self) -> VecDeque<Record> {
        self.runs
            .last()
            .map(|run| run.after.clone())
            .unwrap_or_default()
    }

    pub fn run_names(&self) -> Vec<String> {
        self.runs.iter().map(|run| run.name.clone()).collect()
    }

    fn first_try(&self, name: &str) -> Option<&Effect> {
        self.runs.iter().find(|run| run.name == name)
    }

    /// Whether other runs have followed the one of this name.
    pub fn has_moved_on_from(&self, name: &str) -> bool {
        self.first_try(name).is_some() && self.runs.last().unwrap().name != name
    }

    pub fn effect_of(&self, name: &str, records: &[Record]) -> Effect {
        let before = match self.first_try(name) {
            Some(first) => first.before.clone(),
            None => self.entries(),
        };
        let mut after = before.clone();
        let mut renewed = Vec::new();
        let mut kept_ids = Vec::new();
        for record in records {
            let newest = match after.iter().position(|entry| entry.text == record.text) {
                Some(index) if self.window.refreshes => after.remove(index).unwrap(),
                Some(_) => continue,
                None => {
                    kept_ids.push(record.id.clone());
                    record.clone()
                }
            };
            renewed.push(newest.clone());
            after.push_back(newest);
            if self.window.len.is_some_and(|len| after.len() > len) {
                after.pop_front();
            }
        }
        Effect {
            name: name.into(),
            before,
            after,
            renewed,
            kept_ids,
        }
    }

    /// Later runs rest on a first try, so they forbid one that differs.
    pub fn refuses(&self, effect: &Effect) -> bool {
        self.has_moved_on_from(&effect.name)
            && self.first_try(&effect.name).unwrap().renewed != effect.renewed
    }

    pub fn commit(&mut self, effect: Effect) {
        if self.has_moved_on_from(&effect.name) {
            return;
        }
        self.runs.pop_if(|last| last.name == effect.name);
        self.runs.push(effect);
    }
}
