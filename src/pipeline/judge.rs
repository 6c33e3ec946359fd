//! The deciding stage: batches through the reference set and the engine, in order.

use std::time::Instant;

use rayon::prelude::*;

use super::batch::{Batch, Duplicates};
use super::vetting::Warn;
use crate::engine::{Arrival, Engine, Sketches};
use crate::failure::{Failure, Result};

pub(crate) struct Judge {
    pub engine: Engine,
    /// Matched against first, and never changed.
    pub reference: Option<Engine>,
    /// Whether records are matched against each other too.
    pub is_self_matching: bool,
    /// Whether an original's place is wanted. It costs memory.
    pub keeps_places: bool,
    /// Whether the memory limit stops the run, rather than evicting.
    pub must_fit: bool,
    pub warn: Warn,
}

impl Judge {
    pub(crate) fn decide(&mut self, batch: &mut Batch) -> Result<()> {
        let (serial_before, started) = (self.engine.counters.serial_time, Instant::now());
        let duplicates =
            self.decide_on(&batch.contents.sketches, |position| batch.arrival(position));
        batch.times.decide = self.engine.counters.serial_time - serial_before;
        batch.times.index = started.elapsed().saturating_sub(batch.times.decide);
        let duplicates = duplicates.inspect_err(|_| batch.truncate(0))?;
        batch.mark(duplicates);
        batch.changes = self.engine.take_changes();
        Ok(())
    }

    /// The hits, by position.
    pub(crate) fn decide_on<'a>(
        &mut self,
        sketches: &Sketches,
        arrival: impl Fn(usize) -> Arrival<'a> + Sync,
    ) -> Result<Duplicates> {
        let (mut duplicates, was_full) = (
            Duplicates::default(),
            self.engine.counters.evicted_for_memory > 0,
        );
        let keeps_places = self.keeps_places;
        let arrival = |position| {
            let arrival = arrival(position);
            Arrival {
                place: if keeps_places { arrival.place } else { 0 },
                ..arrival
            }
        };
        if let Some(reference) = &self.reference {
            let positions = (0..sketches.len()).into_par_iter().with_min_len(128);
            let answers: Vec<_> = positions
                .map(|one| reference.query(sketches.get(one), &arrival(one)))
                .collect::<Result<_, _>>()?;
            let mut others = Vec::new();
            for (position, (hit, is_capped)) in answers.into_iter().enumerate() {
                self.engine.counters.capped += u64::from(is_capped);
                match hit {
                    Some(hit) => duplicates.push(position, hit),
                    None if self.is_self_matching => others.push(position),
                    None => {}
                }
            }
            let words: Vec<u64> = others
                .iter()
                .flat_map(|&position| sketches.get(position))
                .copied()
                .collect();
            self.engine.decide(
                &words,
                |one| arrival(others[one]),
                |one, hit| duplicates.push(others[one], hit),
            )?;
            duplicates
                .list
                .sort_unstable_by_key(|duplicate| duplicate.sketched);
        } else {
            self.engine
                .decide(&sketches.words, arrival, |position, hit| {
                    duplicates.push(position, hit)
                })?;
        }
        if !was_full && self.engine.counters.evicted_for_memory > 0 {
            let full = format!(
                "the memory limit is reached with {} documents remembered",
                self.engine.len()
            );
            if self.must_fit {
                return Err(Failure::Failed(format!(
                    "{full}. Raise --max-memory and run again to go on, or use --sketch-len 64 or --window"
                )));
            }
            (self.warn)(&format!(
                "{full}; from here on the oldest are forgotten. Raise --max-memory, or set --window"
            ));
        }
        Ok(duplicates)
    }
}
