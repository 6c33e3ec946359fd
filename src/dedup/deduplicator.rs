//! The public face of the engine.

use std::time::SystemTime;

use rayon::prelude::*;

use super::clock::millis;
use super::engine::{Arrival, Engine, Hit};
use super::id::Id;
use super::settings::{Rules, Settings};
use super::sketcher::{Scope, Sketcher};
use crate::Error;
use crate::text::Shingler;

/// A text, and what is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    id: &'a str,
    text: &'a str,
    time: Option<SystemTime>,
    scope: Scope,
}

impl<'a> Document<'a> {
    /// `id` is what later duplicates of this document will name.
    pub fn new(id: &'a str, text: &'a str) -> Self {
        Self { id, text, time: None, scope: Scope::default() }
    }

    /// Its time, for [`Settings::window_time`]. Without one it has the time of the call.
    pub fn time(self, time: SystemTime) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Lets it match only documents of the same scope, such as a host or a language.
    pub fn scope(self, scope: &str) -> Self {
        Self { scope: Scope::named(scope.as_bytes()), ..self }
    }

    fn arrival(&self, now: SystemTime) -> Arrival<'a> {
        Arrival {
            id: Id::Text(self.id),
            time: Some(millis(self.time.unwrap_or(now))),
            scope: self.scope,
        }
    }
}

/// What became of a document.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is near nothing that is remembered.
    New,
    /// It is near a remembered document.
    Duplicate(Match),
    /// Its text is blank. It is never matched or remembered.
    Empty,
}

/// The remembered document that a duplicate is nearest to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The id that it was added with.
    pub id: String,
    /// The estimated similarity, from 0 to 1.
    pub similarity: f64,
    /// The Hamming distance between the sketches.
    pub distance: u32,
}

impl Verdict {
    fn duplicate(Hit { id, similarity, distance }: Hit) -> Self {
        Self::Duplicate(Match { id: id.to_string(), similarity, distance })
    }

    /// The match, if this is a duplicate.
    pub fn duplicate_of(&self) -> Option<&Match> {
        if let Self::Duplicate(original) = self { Some(original) } else { None }
    }
}

/// Remembers documents, and tells whether each new one is a near duplicate.
pub struct Deduplicator {
    sketcher: Sketcher,
    engine: Engine,
}

/// Documents that one task sketches, and tasks that are sketched ahead of their verdicts.
const TASK: usize = 256;
const TASKS: usize = 64;

impl Deduplicator {
    /// # Errors
    /// If a setting is out of its range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        let rules = Rules::new(settings)?;
        Ok(Self { sketcher: Sketcher::following(rules.recipe), engine: Engine::new(rules) })
    }

    /// Gives the verdict on a document, and remembers it if it is new.
    pub fn add(&mut self, document: Document) -> Verdict {
        self.add_batch(&[document]).swap_remove(0)
    }

    /// Gives the verdicts of [`Deduplicator::add`] on each document in order, using rayon's
    /// threads.
    pub fn add_batch(&mut self, documents: &[Document]) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::Empty; documents.len()];
        for (documents, verdicts) in
            documents.chunks(TASK * TASKS).zip(verdicts.chunks_mut(TASK * TASKS))
        {
            if documents.len() <= TASK {
                let sketches = self.sketch(documents, verdicts);
                self.decide(documents, &sketches, verdicts);
                continue;
            }
            let tasks = documents.par_chunks(TASK).zip(verdicts.par_chunks_mut(TASK));
            let sketches: Vec<_> =
                tasks.map(|(documents, verdicts)| self.sketch(documents, verdicts)).collect();
            rayon::scope(|_| self.decide(documents, &sketches.concat(), verdicts));
        }
        verdicts
    }

    /// The verdict that [`Deduplicator::add`] would give. Nothing is remembered or refreshed.
    pub fn query(&self, document: Document) -> Verdict {
        let mut verdict = [Verdict::Empty];
        let sketch = self.sketch(&[document], &mut verdict);
        if sketch.is_empty() {
            return Verdict::Empty;
        }
        let Arrival { time, scope, .. } = document.arrival(SystemTime::now());
        self.engine.query(&sketch, time, scope).map_or(Verdict::New, Verdict::duplicate)
    }

    /// The number of documents remembered.
    pub fn len(&self) -> usize {
        self.engine.len()
    }

    /// Whether nothing is remembered.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes in use for what is remembered.
    pub fn memory_usage(&self) -> usize {
        self.engine.memory_usage()
    }

    /// Marks each document that has a sketch as new.
    fn sketch(&self, documents: &[Document], verdicts: &mut [Verdict]) -> Vec<u64> {
        let mut sketches = Vec::with_capacity(documents.len() * self.sketcher.recipe.shape.words());
        let mut shingler = Shingler::default();
        for (document, verdict) in documents.iter().zip(verdicts) {
            if self.sketcher.append(&mut shingler, document.text, document.scope, &mut sketches) {
                *verdict = Verdict::New;
            }
        }
        sketches
    }

    fn decide(&mut self, documents: &[Document], sketches: &[u64], verdicts: &mut [Verdict]) {
        let sketched: Vec<usize> =
            (0..verdicts.len()).filter(|&i| verdicts[i] == Verdict::New).collect();
        let now = SystemTime::now();
        self.engine.decide(
            sketches,
            |record| documents[sketched[record]].arrival(now),
            |record, hit| verdicts[sketched[record]] = Verdict::duplicate(hit),
        );
    }
}

impl std::fmt::Debug for Deduplicator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Deduplicator");
        fields.field("settings", &self.engine.rules.settings).field("len", &self.len()).finish()
    }
}
