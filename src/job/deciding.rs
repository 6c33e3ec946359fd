//! The deciding stage of a job: it gives each batch to the decider.

use std::time::Instant;

use crate::dedup::{Decider, Decision, Notice};
use crate::engine::{Hits, Records};
use crate::failure::{Failure, Result};
use crate::passage::Paragraphs;
use crate::pipeline::{Batch, Warn};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AtMemoryLimit {
    /// Warn, and go on while the oldest entries are evicted.
    Evict,
    Stop,
}

pub(super) struct BatchDecider<'a> {
    pub decider: &'a mut Decider,
    pub at_memory_limit: AtMemoryLimit,
    pub warn: Warn,
}

impl BatchDecider<'_> {
    /// Sets a checked batch's hits and changes. After a failure it has no records, so that none is
    /// written without a verdict.
    pub(super) fn decide(&mut self, batch: &mut Batch) -> Result<()> {
        let before = self.decider.usage();
        let started = Instant::now();
        let outcome = self.add_checked(batch);
        let after = self.decider.usage();
        batch.times.decide = after.serial_time - before.serial_time;
        batch.times.longest_index_tasks = after.longest_tasks - before.longest_tasks;
        batch.times.index = started.elapsed().saturating_sub(batch.times.decide);

        match outcome {
            Ok(Decision { hits, cuts }) => {
                batch.set_hits(hits);
                batch.set_cuts(cuts);
                batch.changes = self.decider.take_changes();
                Ok(())
            }
            Err(failure) => {
                batch.records.truncate(0);
                Err(failure)
            }
        }
    }

    fn add_checked(&mut self, batch: &Batch) -> Result<Decision> {
        self.decider.expect_content(batch.content_kind)?;
        self.add(batch, &batch.records.paragraphs)
    }

    pub(super) fn add(
        &mut self,
        records: &dyn Records,
        paragraphs: &Paragraphs,
    ) -> Result<Decision> {
        let decision = if paragraphs.list.is_empty() {
            Decision {
                hits: self.decider.add(records)?,
                cuts: Hits::default(),
            }
        } else {
            self.decider.add_with_paragraphs(records, paragraphs)?
        };
        for notice in self.decider.take_notices() {
            match notice {
                Notice::MemoryLimitReached { remembered }
                    if self.at_memory_limit == AtMemoryLimit::Stop =>
                {
                    return Err(Failure::MemoryLimit(format!(
                        "the memory limit is reached with {remembered} documents remembered; \
                         raise --max-memory and run again to go on"
                    )));
                }
                other => (self.warn)(&other.to_string()),
            }
        }
        Ok(decision)
    }
}
