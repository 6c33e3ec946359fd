//! The half of a deduplication that gives verdicts.

use std::ops::Range;
use std::time::Duration;

use rayon::prelude::*;

use super::notices::{Notice, Watch};
use super::reference::{ReferenceSet, ReferenceUse};
use crate::Error;
use crate::engine::{
    Answer, Changes, CheckedSettings, ContentKind, Engine, Hits, Id, Record, RecordList, Records,
    Timestamp,
};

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
    pub evicted: u64,
    /// The part of `evicted` that went to stay within the memory limit.
    pub evicted_for_memory: u64,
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
            evicted_for_memory: counters.evicted_for_memory,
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
        let hits = if self.settings().given.ids_are_keys {
            self.add_with_keys(records)?
        } else {
            self.add_sketched(records)?
        };
        // Options that only fail cause no warnings, since nothing comes of their evictions.
        if records.len() > 0 {
            self.watch.look_at(&self.engine);
        }
        Ok(hits)
    }

    /// A blank record replaces what its key had with nothing, in its turn among the others.
    fn add_with_keys(&mut self, records: &dyn Records) -> Result<Hits, Error> {
        let blanks = records.blanks();
        if blanks.is_empty() {
            return self.add_sketched(records);
        }
        let mut hits = Hits::default();
        let mut done = 0;
        for blank in blanks {
            self.add_range(records, done..blank.sketched_before, &mut hits)?;
            self.engine.remove(blank.id);
            done = blank.sketched_before;
        }
        self.add_range(records, done..records.len(), &mut hits)?;
        Ok(hits)
    }

    fn add_range(
        &mut self,
        records: &dyn Records,
        range: Range<usize>,
        hits: &mut Hits,
    ) -> Result<(), Error> {
        let part = RecordList::select(records, range.clone());
        for (position, hit) in self.add_sketched(&part)?.iter() {
            hits.push(range.start + position, hit);
        }
        Ok(())
    }

    fn add_sketched(&mut self, records: &dyn Records) -> Result<Hits, Error> {
        let Some(reference) = &self.reference else {
            return self.engine.decide(records);
        };
        // The reference set never changes, so the order of its queries does not matter.
        let answers: Vec<Answer> = (0..records.len())
            .into_par_iter()
            .with_min_len(QUERIES_PER_TASK)
            .map(|position| reference.query(&records.get(position)))
            .collect::<Result<_, _>>()?;

        let mut hits = Hits::default();
        let mut unmatched = Vec::new();
        for (position, answer) in answers.into_iter().enumerate() {
            self.capped_in_reference += u64::from(answer.is_capped);
            match answer.hit {
                Some(hit) => hits.push(position, hit),
                None => unmatched.push(position),
            }
        }
        if reference.usage == ReferenceUse::First {
            let others = RecordList::select(records, unmatched.iter().copied());
            for (position, hit) in self.engine.decide(&others)?.iter() {
                hits.push(unmatched[position], hit);
            }
            hits.sort_by_position();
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

    /// Forgets every entry with this id, and returns whether there was one.
    pub(crate) fn remove(&mut self, id: Id) -> bool {
        self.engine.remove(id)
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
