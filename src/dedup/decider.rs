//! The half of a deduplication that gives verdicts.

use std::time::Duration;

use rayon::prelude::*;

use super::cutting::{Decision, decide_with_paragraphs};
use super::notices::{Notice, Watch};
use super::reference::{ReferenceSet, ReferenceUse};
use crate::Error;
#[cfg(feature = "server")]
use crate::engine::WindowTimes;
use crate::engine::{
    Answer, Blank, Changes, CheckedSettings, ContentKind, Engine, Evictions, Hits, Id, Record,
    RecordList, Records, Scope, Timestamp,
};
use crate::passage::Paragraphs;

/// Fewer queries than this are not worth a task of their own.
const QUERIES_PER_TASK: usize = 128;

pub(crate) struct Decider {
    engine: Engine,
    reference: Option<ReferenceSet>,
    capped_in_reference: u64,
    watch: Watch,
}

/// What a decider holds, and what it has counted.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub remembered: usize,
    pub evicted: Evictions,
    /// Searches that stopped at the limit on candidates.
    pub capped: u64,
    /// The time in the steps that one thread must take in order.
    pub serial_time: Duration,
    /// The time of the longest task in each step that threads share.
    pub longest_tasks: Duration,
}

impl Decider {
    pub(super) fn new(
        engine: Engine,
        reference: Option<ReferenceSet>,
        first_notice: Option<Notice>,
    ) -> Self {
        Self {
            watch: Watch::new(&engine, first_notice),
            engine,
            reference,
            capped_in_reference: 0,
        }
    }

    pub(crate) fn settings(&self) -> &CheckedSettings {
        self.engine.settings()
    }

    pub(crate) fn usage(&self) -> Usage {
        let counters = self.engine.counters();
        Usage {
            remembered: self.engine.len(),
            evicted: counters.evicted,
            capped: counters.capped + self.capped_in_reference,
            serial_time: counters.serial_time,
            longest_tasks: counters.longest_tasks,
        }
    }

    /// The bytes in use for what is remembered, without the reference set.
    pub(crate) fn memory_usage(&self) -> usize {
        self.engine.memory_usage()
    }

    pub(crate) fn content_kind(&self) -> ContentKind {
        self.engine.content_kind()
    }

    /// Notes the kind of the records to come. Fails if earlier ones were of another.
    pub(crate) fn expect_content(&mut self, kind: ContentKind) -> Result<(), Error> {
        self.engine.expect_content(kind)
    }

    /// Decides on each record in order, and remembers those that the settings say to. The hits
    /// are in the order of their records.
    pub(crate) fn add(&mut self, records: &dyn Records) -> Result<Hits, Error> {
        let ids_are_keys = self.settings().given.ids_are_keys;
        let blanks = if ids_are_keys {
            records.blanks()
        } else {
            Vec::new()
        };
        let in_reference = self.match_reference(records)?;
        let hits = if self.matches_only_reference() {
            in_reference
        } else if blanks.is_empty() && in_reference.len() == 0 {
            self.engine.decide(records)?
        } else {
            self.add_selectively(records, in_reference, &blanks)?
        };
        // Options that only fail cause no warnings, since nothing comes of their evictions.
        if records.len() > 0 {
            self.watch.look_at(&self.engine);
        }
        Ok(hits)
    }

    /// As [`Decider::add`], for records whose paragraphs may be cut. Ids must not be keys.
    pub(crate) fn add_with_paragraphs(
        &mut self,
        records: &dyn Records,
        paragraphs: &Paragraphs,
    ) -> Result<Decision, Error> {
        let mut decision = Decision {
            hits: self.match_reference(records)?,
            cuts: Hits::default(),
        };
        let is_matched = decision.hits.by_position(records.len());
        let others: Vec<usize> = (0..records.len()).filter(|&one| !is_matched[one]).collect();
        decide_with_paragraphs(
            &mut self.engine,
            records,
            paragraphs,
            &others,
            &mut decision,
        )?;
        decision.hits.sort_by_position();
        if records.len() > 0 {
            self.watch.look_at(&self.engine);
        }
        Ok(decision)
    }

    pub(crate) fn set_reference(&mut self, reference: ReferenceSet) {
        self.reference = Some(reference);
    }

    pub(crate) fn matches_only_reference(&self) -> bool {
        let usage = self.reference.as_ref().map(|reference| reference.usage);
        usage == Some(ReferenceUse::Only)
    }

    /// For records of which some do not go to the engine: blank ones, and those that match the
    /// reference set. Where ids are keys, each of these empties its key, in its turn.
    fn add_selectively(
        &mut self,
        records: &dyn Records,
        mut hits: Hits,
        blanks: &[Blank],
    ) -> Result<Hits, Error> {
        let is_matched = hits.by_position(records.len());
        let ids_are_keys = self.settings().given.ids_are_keys;
        let mut blanks = blanks.iter().peekable();
        let mut waiting = Vec::new();
        for (position, is_matched) in is_matched.into_iter().enumerate() {
            while let Some(blank) = blanks.next_if(|blank| blank.sketched_before == position) {
                self.decide_waiting(records, &mut waiting, &mut hits)?;
                self.engine.remove(blank.id, Some(blank.scope));
            }
            if !is_matched {
                waiting.push(position);
            } else if ids_are_keys {
                self.decide_waiting(records, &mut waiting, &mut hits)?;
                let info = records.info(position);
                self.engine.remove(info.id, Some(info.scope));
            }
        }
        self.decide_waiting(records, &mut waiting, &mut hits)?;
        for blank in blanks {
            self.engine.remove(blank.id, Some(blank.scope));
        }
        hits.sort_by_position();
        Ok(hits)
    }

    /// Gives the engine the records at the positions in `waiting`, and empties that.
    fn decide_waiting(
        &mut self,
        records: &dyn Records,
        waiting: &mut Vec<usize>,
        hits: &mut Hits,
    ) -> Result<(), Error> {
        let selected = RecordList::select(records, waiting.iter().copied());
        for (position, hit) in self.engine.decide(&selected)?.iter() {
            hits.push(waiting[position], hit);
        }
        waiting.clear();
        Ok(())
    }

    fn match_reference(&mut self, records: &dyn Records) -> Result<Hits, Error> {
        // Under `--contains` the texts have been searched already, and the set has no sketches.
        let Some(reference) = self.reference.as_ref().filter(|set| !set.is_empty()) else {
            return Ok(records.contained());
        };
        let mut hits = Hits::default();
        // The reference set never changes, so the order of its queries does not matter.
        let answers: Vec<Answer> = (0..records.len())
            .into_par_iter()
            .with_min_len(QUERIES_PER_TASK)
            .map(|position| reference.query(&records.get(position)))
            .collect::<Result<_, _>>()?;
        for (position, answer) in answers.into_iter().enumerate() {
            self.capped_in_reference += u64::from(answer.is_capped);
            if let Some(hit) = answer.hit {
                hits.push(position, hit);
            }
        }
        Ok(hits)
    }

    /// The hit that [`Decider::add`] would give a record now. Nothing changes.
    pub(crate) fn query(&self, record: &Record) -> Result<Answer<'_>, Error> {
        if let Some(reference) = &self.reference {
            let answer = reference.query(record)?;
            if answer.hit.is_some() || reference.usage == ReferenceUse::Only {
                return Ok(answer);
            }
        }
        self.engine.query(record)
    }

    /// For entries that are on disk: notes a record that was decided on elsewhere, and is remembered.
    pub(crate) fn note_remembered(&mut self, record: &Record, may_be_twin: bool) {
        self.engine.note_remembered(record, may_be_twin);
    }

    /// For entries that are on disk: counts a record that did not match the reference set.
    pub(crate) fn note_decided(&mut self, has_hit: bool) {
        self.engine.note_decided(1, has_hit.into());
    }

    /// Forgets the entries with this id, in one scope or else in all. Returns whether there were any.
    pub(crate) fn remove(&mut self, id: Id, scope: Option<Scope>) -> bool {
        self.engine.remove(id, scope)
    }

    /// In no particular order.
    #[cfg(feature = "python")]
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id<'_>> {
        self.engine.ids()
    }

    /// Evicts what has expired by the system's time, for someone who may wait long for a record.
    pub(crate) fn expire_until(&mut self, now: Timestamp) {
        self.engine.expire_until(now);
    }

    /// What has changed since the last call, for the [`Saver`](super::Saver). It is `None` if
    /// there is no state to write.
    pub(crate) fn take_changes(&mut self) -> Option<Changes> {
        self.engine.take_changes()
    }

    pub(crate) fn take_notices(&mut self) -> Vec<Notice> {
        self.watch.take_notices()
    }
}

/// For a daemon, whose changes may have to be taken back. `engine/decide/undo.rs` says how.
#[cfg(feature = "server")]
impl Decider {
    pub(crate) fn allow_undo(&mut self) {
        self.engine.allow_undo();
    }

    pub(crate) fn close_group(&mut self) {
        self.engine.close_group();
    }

    pub(crate) fn confirm_group(&mut self) {
        self.engine.confirm_group();
    }

    pub(crate) fn undo_open_group(&mut self) {
        self.engine.undo_open_group();
    }

    pub(crate) fn undo_all_groups(&mut self) {
        self.engine.undo_all_groups();
    }

    /// The time of each entry with this id, in one scope or else in all.
    pub(crate) fn times_of(&self, id: Id, scope: Option<Scope>) -> Vec<Option<Timestamp>> {
        self.engine.times_of(id, scope)
    }

    pub(crate) fn window_times(&self) -> WindowTimes {
        self.engine.window_times()
    }
}
