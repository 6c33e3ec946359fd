//! The deciding stage: batches through the engine, in order.

use std::time::Instant;

use super::batch::{Batch, Duplicates};
use super::stats::Stats;
use super::vetting::Warn;
use crate::dedup::{Arrival, Engine};

pub(crate) struct Judge {
    pub engine: Engine,
    /// Whether times come from the records. Otherwise they come from the clock.
    pub has_time_field: bool,
    pub warn: Warn,
    pub stats: Stats,
}

impl Judge {
    pub(crate) fn decide(&mut self, batch: &mut Batch) {
        let (before, mut duplicates) = (self.engine.counters, Duplicates::default());
        let (engine, clock) =
            (&mut self.engine, Some(batch.read_at).filter(|_| !self.has_time_field));
        let started = Instant::now();
        let arrival = |position: usize| {
            let sketched = &batch.contents.sketched[position];
            Arrival { id: batch.id(sketched), time: sketched.time.or(clock), scope: sketched.scope }
        };
        engine.decide(&batch.contents.sketches, arrival, |position, hit| {
            duplicates.push(position, hit)
        });
        let elapsed = started.elapsed();
        batch.mark(duplicates);

        let after = self.engine.counters;
        batch.times.decide = after.serial_time - before.serial_time;
        batch.times.index = elapsed.saturating_sub(batch.times.decide);
        self.stats.count(batch, self.has_time_field);
        (self.stats.evicted, self.stats.capped) = (after.evicted, after.capped);
        self.stats.remembered = self.engine.len() as u64;
        if before.evicted_for_memory == 0 && after.evicted_for_memory > 0 {
            (self.warn)(&format!(
                "the memory limit is reached with {} documents remembered; from here on the oldest are forgotten. Raise --max-memory, or set --window",
                self.engine.len()
            ));
        }
    }
}
