//! `--keep`: records meet the engine best first, so each drop is near a kept record that ranks at
//! least as high. The verdicts are then looked up in input order.

use rayon::prelude::*;

use super::checkpoint::Checkpoint;
use crate::engine::entry::{Unpacker, unpack};
use crate::engine::{Arrival, Sketches};
use crate::failure::{Failure, Result};
use crate::format::source::ReadMonitor;
use crate::pipeline::batch::{Batch, Duplicates};
use crate::pipeline::judge::Judge;

/// The most that is read from the checkpoint for one step.
const STEP_RECORDS: usize = 4096;
const STEP_BYTES: usize = 32 << 20;

/// Hits by the places of their records, in input order.
pub(super) struct Verdicts(Duplicates);

impl Verdicts {
    pub(super) fn of(&self, batch: &Batch) -> Duplicates {
        let mut duplicates = Duplicates::default();
        for position in 0..batch.contents.sketched.len() {
            let place = batch.arrival(position).place as usize;
            if let Ok(found) = self
                .0
                .list
                .binary_search_by_key(&place, |duplicate| duplicate.sketched)
            {
                duplicates.push(position, self.0.hit(&self.0.list[found]));
            }
        }
        duplicates
    }
}

pub(super) fn decide(
    checkpoint: &Checkpoint,
    judge: &mut Judge,
    monitor: &ReadMonitor,
    mut save: impl FnMut(&mut Judge) -> Result<()>,
) -> Result<Verdicts> {
    let mut locators = checkpoint.locators(monitor)?;
    locators.par_sort_unstable_by(|a, b| {
        (b.rank + 0.0)
            .total_cmp(&(a.rank + 0.0))
            .then(a.offset.cmp(&b.offset))
    });
    let (words, mut rest, mut verdicts) = (
        judge.engine.rules.recipe.shape.words(),
        &locators[..],
        Duplicates::default(),
    );
    while !rest.is_empty() {
        if monitor.is_stopped() {
            return Err(Failure::Interrupted);
        }
        let mut bytes = 0;
        let fitting = rest.iter().take(STEP_RECORDS).take_while(|locator| {
            bytes += locator.len as usize;
            bytes <= STEP_BYTES
        });
        let step;
        (step, rest) = rest.split_at(fitting.count().max(1));
        let stored: Vec<_> = step
            .par_iter()
            .map(|&locator| checkpoint.read(locator))
            .collect::<Result<_>>()?;
        let entries: Vec<_> = stored
            .iter()
            .map(|bytes| Unpacker(bytes).entry(words).expect("it was read before"))
            .collect();
        let mut sketches = Sketches::default();
        entries
            .iter()
            .for_each(|entry| sketches.push(unpack(entry.sketch), unpack(entry.shingles)));
        let arrival = |one: usize| Arrival {
            shingles: sketches.shingles(one),
            place: entries[one].serial,
            ..entries[one].arrival
        };
        judge
            .decide_on(&sketches, arrival)?
            .iter()
            .for_each(|(one, hit)| verdicts.push(entries[one].serial as usize, hit));
        save(judge)?;
    }
    verdicts
        .list
        .par_sort_unstable_by_key(|duplicate| duplicate.sketched);
    Ok(Verdicts(verdicts))
}
