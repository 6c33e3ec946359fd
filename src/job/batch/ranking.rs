//! `--keep`: records are decided on best first, so each drop is near a kept record that ranks at
//! least as high. Their hits are then looked up in input order.

use rayon::prelude::*;

use super::checkpoint::{Checkpoint, RankedRecord};
use crate::bytes::ByteReader;
use crate::dedup::Saver;
use crate::engine::{Hit, Hits, Location, PackedRecord, RecordList, Records};
use crate::failure::{Failure, Result};
use crate::format::source::ReadMonitor;
use crate::job::deciding::BatchDecider;

/// The most that is read from the checkpoint at once.
const RECORDS_AT_ONCE: usize = 4096;
const BYTES_AT_ONCE: usize = 32 << 20;

/// The hits of a whole corpus.
pub(super) struct RankedHits {
    /// Each is under its record's position in the order of rank.
    hits: Hits,
    /// For each hit, its record's location and its number in `hits`. Sorted by location.
    by_location: Vec<(Location, usize)>,
}

impl RankedHits {
    /// Decides on all records of the checkpoint, and stages the changes.
    pub(super) fn decide(
        checkpoint: &Checkpoint,
        deciding: &mut BatchDecider,
        saver: &mut Saver,
        monitor: &ReadMonitor,
    ) -> Result<Self> {
        let mut memory = RankingMemory::new(checkpoint.records(), deciding)?;
        let mut ranked = checkpoint.ranked_records(monitor)?;
        // Of equal ranks, the earlier record comes first.
        ranked.par_sort_unstable_by(|a, b| b.rank.compare(a.rank).then(a.offset.cmp(&b.offset)));

        let shape = deciding.decider.settings().sketch.shape;
        let mut all = Self {
            hits: Hits::default(),
            by_location: Vec::new(),
        };
        let mut done = 0;
        while done < ranked.len() {
            if monitor.is_stopped() {
                return Err(Failure::Interrupted);
            }
            let next = as_many_as_fit(&ranked[done..]);
            let packed: Vec<Vec<u8>> = next
                .par_iter()
                .map(|record| checkpoint.read(record))
                .collect::<Result<_>>()?;
            let records: RecordList = packed
                .iter()
                .map(|bytes| PackedRecord::read(&mut ByteReader::new(bytes), shape))
                .map(|record| record.expect("it was read once before"))
                .collect();

            for (position, hit) in deciding.add(&records)?.iter() {
                let location = records
                    .info(position)
                    .location
                    .expect("a packed record has one");
                all.by_location.push((location, all.hits.len()));
                all.hits.push(done + position, hit);
                memory.add(hit);
            }
            memory.check(deciding)?;
            saver.stage(deciding.decider.take_changes())?;
            done += next.len();
        }
        all.by_location.par_sort_unstable();
        Ok(all)
    }

    pub(super) fn at(&self, location: Location) -> Option<Hit<'_>> {
        let found = self
            .by_location
            .binary_search_by_key(&location, |&(location, _)| location);
        let (_, number) = self.by_location[found.ok()?];
        Some(self.hits.nth(number))
    }
}

/// What ranking takes beside the entries, all of which must stay within the limit.
struct RankingMemory {
    bytes: u64,
}

impl RankingMemory {
    fn new(records: u64, deciding: &BatchDecider) -> Result<Self> {
        let bytes = records * size_of::<RankedRecord>() as u64;
        let memory = Self { bytes };
        memory.check(deciding)?;
        Ok(memory)
    }

    fn add(&mut self, hit: Hit) {
        /// In the two lists of [`RankedHits`], beside the id.
        const BYTES_PER_HIT: u64 = 80;

        self.bytes += BYTES_PER_HIT + hit.id.key().len() as u64;
    }

    fn check(&self, deciding: &BatchDecider) -> Result<()> {
        let decider = &deciding.decider;
        let settings = &decider.settings().given;
        // A batch that cannot go on from disk does better to overstep a little.
        let limit = settings
            .max_memory
            .filter(|_| settings.option_about_age().is_none());
        if limit.is_some_and(|limit| self.bytes + decider.memory_usage() as u64 > limit) {
            return Err(Failure::MemoryLimit(
                "the ranks of all records do not fit; raise --max-memory".into(),
            ));
        }
        Ok(())
    }
}

/// The first of `records`, and as many more as may be in memory with it.
fn as_many_as_fit(records: &[RankedRecord]) -> &[RankedRecord] {
    let mut bytes = 0;
    let mut count = 0;
    for record in records.iter().take(RECORDS_AT_ONCE) {
        bytes += record.len as usize;
        if bytes > BYTES_AT_ONCE {
            break;
        }
        count += 1;
    }
    &records[..count.max(1)]
}
