//! Verdicts on a part of a corpus that is too large for memory.
//!
//! The rules are those of the `decider`. But the entries and the reference set come as members of
//! the part, and a record may have been matched against other parts before.

use super::reference::ReferenceUse;
use crate::engine::{
    CheckedSettings, Engine, Hit, Hits, PackedEntry, PackedRecord, RecordList, Records, Turn,
};
use crate::{Error, Remember};

#[derive(Clone, Copy)]
pub(crate) struct Match<'a> {
    pub hit: Hit<'a>,
    pub is_reference: bool,
}

impl Match<'_> {
    /// The reference set comes first, and of equally near entries the older one.
    fn is_better_than(self, older: Self) -> bool {
        (!self.is_reference, self.hit.distance) < (!older.is_reference, older.hit.distance)
    }
}

/// Which records become entries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Remembering {
    None,
    Unique,
    All,
}

impl Remembering {
    pub(crate) fn new(settings: &CheckedSettings, reference_use: ReferenceUse) -> Self {
        match (reference_use, settings.given.remember) {
            (ReferenceUse::Only, _) => Self::None,
            (ReferenceUse::First, Remember::Unique) => Self::Unique,
            (ReferenceUse::First, Remember::All) => Self::All,
        }
    }

    pub(crate) fn applies_after(self, found: Option<Match>) -> bool {
        match found {
            None => self != Self::None,
            Some(found) => self == Self::All && !found.is_reference,
        }
    }
}

pub(crate) struct Candidate<'a> {
    pub record: PackedRecord<'a>,
    /// Its best match among older entries that are not here.
    pub earlier: Option<Match<'a>>,
}

/// The hits of some candidates, under their positions.
#[derive(Default)]
pub(crate) struct Answers {
    in_reference: Hits,
    in_entries: Hits,
}

impl Answers {
    /// The match of each candidate, whether it is from now or from earlier.
    pub(crate) fn best_for<'a>(&'a self, candidates: &[Candidate<'a>]) -> Vec<Option<Match<'a>>> {
        let mut best: Vec<_> = candidates.iter().map(|one| one.earlier).collect();
        for (hits, is_reference) in [(&self.in_reference, true), (&self.in_entries, false)] {
            for (position, hit) in hits.iter() {
                let found = Match { hit, is_reference };
                if best[position].is_none_or(|older| found.is_better_than(older)) {
                    best[position] = Some(found);
                }
            }
        }
        best
    }
}

/// It evicts nothing. Its owner watches [`GroupDecider::entry_bytes`].
pub(crate) struct GroupDecider {
    reference: Engine,
    entries: Engine,
    remembering: Remembering,
}

impl GroupDecider {
    pub(crate) fn new(
        settings: &CheckedSettings,
        reference_use: ReferenceUse,
    ) -> Result<Self, Error> {
        let new_engine = || {
            let mut unlimited = settings.clone();
            unlimited.given.max_memory = None;
            let mut engine = Engine::new(unlimited)?;
            engine.keep_locations();
            Ok::<_, Error>(engine)
        };
        Ok(Self {
            reference: new_engine()?,
            entries: new_engine()?,
            remembering: Remembering::new(settings, reference_use),
        })
    }

    pub(crate) fn index_bytes_per_entry(settings: &CheckedSettings) -> Result<usize, Error> {
        Ok(Engine::new(settings.clone())?.bytes_per_slot())
    }

    pub(crate) fn entry_bytes(&self) -> usize {
        self.reference.entry_bytes() + self.entries.entry_bytes()
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.reference.memory_usage() + self.entries.memory_usage()
    }

    pub(crate) fn capped(&self) -> u64 {
        self.reference.counters().capped + self.entries.counters().capped
    }

    pub(crate) fn adopt_references<'a>(
        &mut self,
        references: impl Iterator<Item = PackedEntry<'a>>,
    ) -> Result<(), Error> {
        self.reference.restore(references)
    }

    /// Takes up entries that were decided on before. Those without a location are from a state.
    pub(crate) fn adopt<'a>(
        &mut self,
        entries: impl Iterator<Item = PackedEntry<'a>>,
    ) -> Result<(), Error> {
        self.entries.restore(entries)
    }

    /// Decides on each candidate in order, and remembers those that the settings say to.
    pub(crate) fn add(&mut self, candidates: &[Candidate]) -> Result<Answers, Error> {
        self.answer(candidates, self.remembering)
    }

    /// Only matches them.
    pub(crate) fn screen(&mut self, candidates: &[Candidate]) -> Result<Answers, Error> {
        self.answer(candidates, Remembering::None)
    }

    fn answer(
        &mut self,
        candidates: &[Candidate],
        remembering: Remembering,
    ) -> Result<Answers, Error> {
        let mut answers = Answers::default();
        if self.reference.len() > 0 {
            let mut queries: RecordList = candidates.iter().map(|one| one.record).collect();
            queries.turns = vec![Turn::Query; queries.len()];
            answers.in_reference = self.reference.decide(&queries)?;
        }
        if self.entries.len() == 0 && remembering == Remembering::None {
            return Ok(answers);
        }

        let mut positions = Vec::new();
        let mut turns = Vec::new();
        for (position, found) in answers.best_for(candidates).into_iter().enumerate() {
            if !found.is_some_and(|found| found.is_reference) {
                positions.push(position);
                let is_remembered = remembering.applies_after(found);
                turns.push(if is_remembered {
                    Turn::Usual
                } else {
                    Turn::Query
                });
            }
        }
        let record_at = |&position: &usize| candidates[position].record;
        let mut others: RecordList = positions.iter().map(record_at).collect();
        others.turns = turns;
        for (position, hit) in self.entries.decide(&others)?.iter() {
            let is_stored = hit.location.is_none();
            let hit = Hit { is_stored, ..hit };
            answers.in_entries.push(positions[position], hit);
        }
        Ok(answers)
    }
}
