//! `--keep`: records are decided on best first, so each drop is near a kept record that ranks at
//! least as high. Their hits are then looked up in input order.
//!
//! `--count-copies` takes this way too. Without `--keep` all ranks are equal, and the order stays.

use std::collections::HashMap;

use rayon::prelude::*;

use super::checkpoint::{Checkpoint, RankedRecord};
use crate::Shape;
use crate::bytes::ByteReader;
use crate::dedup::Saver;
use crate::engine::{Hit, Hits, Location, PackedRecord, RecordList, Records};
use crate::failure::{Failure, Result};
use crate::job::deciding::BatchDecider;
use crate::job::resolved::Job;
use crate::job::stored_batch::StoredPassages;
use crate::passage::Paragraphs;
use crate::pipeline::Batch;

/// The most that is read from the checkpoint at once.
const RECORDS_AT_ONCE: usize = 4096;
const BYTES_AT_ONCE: usize = 32 << 20;

/// The hits of a whole corpus.
#[derive(Default)]
pub(super) struct RankedHits {
    /// Each is under its record's position in the order of rank.
    hits: Hits,
    /// For each hit, its record's location and its number in `hits`. Sorted by location.
    by_location: Vec<(Location, usize)>,
    cuts: Hits,
    /// Sorted.
    cut_places: Vec<CutPlace>,
    /// How many drops name the record at each location, if those are counted.
    copies: HashMap<Location, u64>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CutPlace {
    location: Location,
    /// Among the paragraphs of its record.
    ordinal: usize,
    /// Its number in `cuts`.
    number: usize,
}

impl RankedHits {
    /// Decides on all records of the checkpoint, and stages the changes.
    pub(super) fn decide(
        job: &Job,
        checkpoint: &Checkpoint,
        deciding: &mut BatchDecider,
        saver: &mut Saver,
    ) -> Result<Self> {
        let monitor = &job.opener.monitor;
        let mut memory = RankingMemory::new(checkpoint.records(), deciding)?;
        let mut ranked = checkpoint.ranked_records(monitor)?;
        // Of equal ranks, the earlier record comes first.
        ranked.par_sort_unstable_by(|a, b| b.rank.compare(a.rank).then(a.offset.cmp(&b.offset)));

        let shape = deciding.decider.settings().sketch.shape;
        let mut all = Self::default();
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
            let (records, paragraphs) = unpack(&packed, shape);
            let location_at = |position| {
                records
                    .info(position)
                    .location
                    .expect("a packed record has one")
            };
            let decision = deciding.add(&records, &paragraphs)?;
            for (position, hit) in decision.hits.iter() {
                all.by_location
                    .push((location_at(position), all.hits.len()));
                all.hits.push(done + position, hit);
                if job.renderer.counts_copies
                    && let Some(original) = hit.location
                {
                    *all.copies.entry(original).or_default() += 1;
                }
                memory.add(hit);
            }
            for (number, hit) in decision.cuts.iter() {
                let position = paragraphs.list[number].position;
                all.cut_places.push(CutPlace {
                    location: location_at(position),
                    ordinal: number - paragraphs.texts[position].paragraphs.start,
                    number: all.cuts.len(),
                });
                all.cuts.push(number, hit);
                memory.add(hit);
            }
            memory.check(deciding)?;
            saver.stage(deciding.decider.take_changes())?;
            done += next.len();
        }
        all.by_location.par_sort_unstable();
        all.cut_places.par_sort_unstable();
        Ok(all)
    }

    /// Sets a batch's hits, cuts and copies.
    pub(super) fn give_to(&self, batch: &mut Batch) {
        batch.look_up_hits(|location| self.at(location));
        let mut cuts = Hits::default();
        for (position, text) in batch.records.paragraphs.texts.iter().enumerate() {
            let location = batch.location(position);
            let first = self
                .cut_places
                .partition_point(|place| place.location < location);
            for place in self.cut_places[first..]
                .iter()
                .take_while(|place| place.location == location)
            {
                // An input that has changed since the first pass may lack the paragraph.
                if let Some(number) = text.paragraphs.clone().nth(place.ordinal) {
                    cuts.push(number, self.cuts.nth(place.number));
                }
            }
        }
        batch.set_cuts(cuts);
        for position in 0..batch.len() {
            if let Some(&copies) = self.copies.get(&batch.location(position)) {
                batch.set_copies(position, copies);
            }
        }
    }

    fn at(&self, location: Location) -> Option<Hit<'_>> {
        let found = self
            .by_location
            .binary_search_by_key(&location, |&(location, _)| location);
        let (_, number) = self.by_location[found.ok()?];
        Some(self.hits.nth(number))
    }
}

fn unpack(packed: &[Vec<u8>], shape: Shape) -> (RecordList<'_>, Paragraphs) {
    let mut paragraphs = Paragraphs::default();
    let mut records = Vec::with_capacity(packed.len());
    for bytes in packed {
        let mut reader = ByteReader::new(bytes);
        records.push(PackedRecord::read(&mut reader, shape).expect("it was read once before"));
        if let Some(passages) = StoredPassages::read(&mut reader) {
            passages.append_paragraphs(shape, &mut paragraphs);
        }
    }
    (records.into_iter().collect(), paragraphs)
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
        /// In the lists of [`RankedHits`], beside the id.
        const BYTES_PER_HIT: u64 = 100;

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
                "the list of all records and their verdicts does not fit; raise --max-memory"
                    .into(),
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
