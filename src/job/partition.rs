//! The steps of a batch that is spread over machines. Ray schedules them.
//!
//! The corpus is cut, in order, into *partitions*, which are made of *pieces* of sketches and ids.
//! A record is dropped exactly when it is near a kept record before it. So once a partition is
//! *settled*, its kept records can *screen* each later partition, in any order and in parallel.
//! And a partition can be settled once all earlier ones have screened it.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use super::resolved::Job;
use crate::bytes::{ByteReader, put_text, put_word};
use crate::dedup::{Decider, Deduplication, Setup};
use crate::engine::{
    ContentKind, Hit, Id, Location, PackedRecord, Record, RecordInfo, RecordList, Records,
    SketchSettings,
};
use crate::failure::{Context, Result};
use crate::format::input::InputPath;
use crate::pipeline::{Batch, Stages, Stats, Warn, json};

/// Packed records, end to end.
#[derive(Default)]
pub(crate) struct Piece {
    pub bytes: Vec<u8>,
    pub len: usize,
}

/// Reads a shard, and hands on pieces of `piece_len` records. Returns the kind of the records.
pub(crate) fn sketch_shard(
    job: &Job,
    input: &InputPath,
    piece_len: usize,
    warn: Warn,
    mut emit: impl FnMut(Piece) -> Result<()>,
) -> Result<ContentKind> {
    let inputs = std::slice::from_ref(input);
    let mut checker = job.checker(inputs, ContentKind::Unknown, warn);
    let mut piece = Piece::default();
    let mut cut_into_pieces = |batch: &mut Batch| {
        for position in 0..batch.len() {
            let record = batch.get(position);
            // With the clock's time in it, a piece that is made again would not be the same.
            let info = RecordInfo {
                time: None,
                ..record.info
            };
            PackedRecord::write(&Record { info, ..record }, &mut piece.bytes);
            piece.len += 1;
            if piece.len == piece_len {
                emit(std::mem::take(&mut piece))?;
            }
        }
        Ok(())
    };
    let stages = Stages {
        decide: &mut |batch| checker.check(batch),
        render: &|_| {},
        write: &mut cut_into_pieces,
    };
    job.pipeline().run(inputs, stages)?;
    if piece.len > 0 {
        emit(piece)?;
    }
    Ok(checker.content_kind())
}

/// The kept records of one partition. Its methods take and give lists of packed hits.
pub(crate) struct Partition {
    decider: Decider,
    capped_in_screening: u64,
}

impl Partition {
    pub(crate) fn new(job: &Job) -> Result<Self> {
        let setup = Setup {
            keeps_locations: true,
            ..Setup::new(job.settings.clone())
        };
        Ok(Self {
            decider: Deduplication::start(setup)?.decider,
            capped_in_screening: 0,
        })
    }

    pub(crate) fn capped(&self) -> u64 {
        self.decider.usage().capped + self.capped_in_screening
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.decider.memory_usage()
    }

    fn settings(&self) -> SketchSettings {
        self.decider.settings().sketch
    }

    fn unpack<'a>(&self, piece: &'a [u8]) -> impl Iterator<Item = PackedRecord<'a>> + use<'a> {
        let shape = self.settings().shape;
        let mut piece = ByteReader::new(piece);
        std::iter::from_fn(move || PackedRecord::read(&mut piece, shape))
    }

    /// Takes up a piece that was settled elsewhere, with the result `drops`.
    pub(crate) fn load(&mut self, piece: &[u8], drops: &[u8]) -> Result<()> {
        let drops = best_hits(&[drops], self.settings());
        let is_kept = |record: &PackedRecord| !drops.contains_key(&location_of(record.info));
        Ok(self.decider.adopt(self.unpack(piece).filter(is_kept))?)
    }

    /// The hits that a later partition's piece has in this one.
    pub(crate) fn screen(&mut self, piece: &[u8]) -> Result<Vec<u8>> {
        let records: RecordList = self.unpack(piece).collect();
        let mut hits = Vec::new();
        for position in 0..records.len() {
            let record = records.get(position);
            let answer = self.decider.query(&record)?;
            if let Some(hit) = answer.hit {
                write_hit(location_of(record.info), hit, &mut hits);
            }
            self.capped_in_screening += u64::from(answer.is_capped);
        }
        Ok(hits)
    }

    /// Decides on this partition's next piece, given its hits in the earlier partitions. Returns
    /// the hits of the records that are dropped.
    pub(crate) fn settle(&mut self, piece: &[u8], earlier_hits: &[&[u8]]) -> Result<Vec<u8>> {
        let earlier_hits = best_hits(earlier_hits, self.settings());
        let records: RecordList = self.unpack(piece).collect();
        let mut drops = Vec::new();
        // Records without an earlier hit are gathered, since many at once are quicker to decide on.
        let mut undecided = RecordList::default();
        for position in 0..records.len() {
            let record = records.get(position);
            let location = location_of(record.info);
            let Some(&earlier_hit) = earlier_hits.get(&location) else {
                undecided.push(record);
                continue;
            };
            self.decide(&std::mem::take(&mut undecided), &mut drops)?;
            // It is dropped in any case, but this partition may have a nearer original.
            let hit = match self.decider.query(&record)?.hit {
                Some(own_hit) => nearer(earlier_hit, own_hit),
                None => earlier_hit,
            };
            write_hit(location, hit, &mut drops);
        }
        self.decide(&undecided, &mut drops)?;
        Ok(drops)
    }

    fn decide(&mut self, records: &RecordList, drops: &mut Vec<u8>) -> Result<()> {
        for (position, hit) in self.decider.add(records)?.iter() {
            write_hit(location_of(records.info(position)), hit, drops);
        }
        Ok(())
    }
}

pub(crate) struct WrittenShard {
    pub stats: Stats,
    /// Its lines for `--matches`.
    pub matches: Vec<u8>,
}

/// Reads a shard again, and writes it to `file` without its drops.
pub(crate) fn write_shard(
    job: &Job,
    input: &InputPath,
    drops: &[&[u8]],
    file: File,
) -> Result<WrittenShard> {
    let inputs = std::slice::from_ref(input);
    let drops = best_hits(drops, job.settings.sketch);
    // Its warnings were given when it was sketched.
    let mut checker = job.checker(inputs, ContentKind::Unknown, Arc::new(|_: &str| {}));
    let mut sink = job.renderer.sink(file, 1);
    let mut written = WrittenShard {
        stats: Stats::default(),
        matches: Vec::new(),
    };
    let stages = Stages {
        decide: &mut |batch| {
            checker.check(batch)?;
            batch.look_up_hits(|location| drops.get(&location).copied());
            Ok(())
        },
        render: &|batch| {
            job.renderer.render(batch);
            batch.matches = json::matches(batch);
        },
        write: &mut |batch| {
            written.stats.count(batch);
            written.matches.extend_from_slice(&batch.matches);
            sink.write(&batch.input, &batch.chunk, &batch.output)
                .cannot("write the output for", &input.name)
        },
    };
    job.pipeline().run(inputs, stages)?;
    let file = sink.finish().cannot("write the output for", &input.name)?;
    file.sync_data()
        .cannot("write the output for", &input.name)?;
    Ok(written)
}

fn location_of(record: RecordInfo) -> Location {
    record.location.expect("a piece's records have locations")
}

/// Of equally near hits, the earlier one wins, as it would in one pass.
fn nearer<'a>(one: Hit<'a>, other: Hit<'a>) -> Hit<'a> {
    std::cmp::min_by_key(one, other, |hit| (hit.distance, hit.location))
}

/// By the location of each record, the nearest of its hits in any of the lists.
fn best_hits<'a>(lists: &[&'a [u8]], settings: SketchSettings) -> BTreeMap<Location, Hit<'a>> {
    let mut best = BTreeMap::new();
    for list in lists {
        let mut list = ByteReader::new(list);
        while let Some((location, hit)) = read_hit(&mut list, settings) {
            best.entry(location)
                .and_modify(|known| *known = nearer(*known, hit))
                .or_insert(hit);
        }
    }
    best
}

/// Packs the hit of the record at `location`. These bytes never outlive their job.
fn write_hit(location: Location, hit: Hit, out: &mut Vec<u8>) {
    put_word(out, location.to_word());
    put_word(out, hit.location.map_or(0, Location::to_word));
    put_word(out, hit.distance.into());
    out.push(matches!(hit.id, Id::Json(_)).into());
    put_text(out, &hit.id.to_string());
}

fn read_hit<'a>(
    list: &mut ByteReader<'a>,
    settings: SketchSettings,
) -> Option<(Location, Hit<'a>)> {
    let location = Location::from_word(list.word()?)?;
    let original_location = Location::from_word(list.word()?);
    let distance = list.word()? as u32;
    let is_json = list.byte()? != 0;
    let id = list.text()?;
    let hit = Hit {
        id: if is_json { Id::Json(id) } else { Id::Text(id) },
        distance,
        similarity: settings.similarity(distance),
        location: original_location,
        is_own_key: false,
        is_stored: false,
    };
    Some((location, hit))
}
