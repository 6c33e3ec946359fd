//! The steps of a batch that is spread over machines. Someone else schedules them.
//!
//! The corpus is cut, in order, into partitions of *pieces*, which hold sketches and ids. A record
//! is dropped exactly when it is near a kept record before it. So once a partition is settled,
//! its kept records screen each later partition, in any order and in parallel; and a partition
//! can be settled once all earlier ones have screened it.

use std::collections::BTreeMap;
use std::fs::File;

use crate::engine::entry::{Stored, Unpacker, unpack, write_entry};
use crate::engine::{Arrival, Basis, Engine, Hit, Id, Rules, Scope};
use crate::failure::{Context, Result};
use crate::format::input::InputPath;
use crate::pipeline::Pipeline;
use crate::pipeline::batch::{Batch, Duplicates};
use crate::pipeline::render::{Renderer, render_matches};
use crate::pipeline::stats::Stats;
use crate::pipeline::vetting::Vetting;

/// Each entry's serial is its record's place.
fn entries(bytes: &[u8], words: usize) -> impl Iterator<Item = Stored<'_>> {
    let mut rest = Unpacker(bytes);
    std::iter::from_fn(move || rest.entry(words))
}

/// A hit is written as an entry with the original's id, and its distance and place for a sketch.
fn write_hit(out: &mut Vec<u8>, place: u64, hit: Hit) {
    let original = Arrival {
        id: hit.id,
        time: None,
        scope: Scope::default(),
        shingles: &[],
        place: 0,
    };
    write_entry(
        out,
        place,
        false,
        &original,
        &[hit.distance.into(), hit.place],
    );
}

/// By place, the nearest of its hits, and the earliest of equals.
fn best_hits<'a>(lists: &[&'a [u8]], rules: &Rules) -> BTreeMap<u64, Hit<'a>> {
    let mut best = BTreeMap::new();
    for entry in lists.iter().flat_map(|list| entries(list, 2)) {
        let [distance, place] = [0, 1].map(|word| u64::from_le_bytes(entry.sketch[word]));
        let (id, distance): (Id, u32) = (entry.arrival.id, distance as u32);
        let hit = Hit {
            id,
            distance,
            similarity: rules.recipe.similarity(distance),
            place,
            is_own: false,
        };
        best.entry(entry.serial)
            .and_modify(|known| *known = nearer(*known, hit))
            .or_insert(hit);
    }
    best
}

fn nearer<'a>(a: Hit<'a>, b: Hit<'a>) -> Hit<'a> {
    std::cmp::min_by_key(a, b, |hit| (hit.distance, hit.place))
}

/// Reads a shard, and hands on pieces of `piece_len` records with their lengths. Returns what the
/// sketches were made from.
pub(crate) fn sketch(
    pipeline: &Pipeline,
    origin: &InputPath,
    mut vetting: Vetting,
    piece_len: usize,
    mut emit: impl FnMut(&[u8], usize) -> Result<()>,
) -> Result<Basis> {
    let (mut piece, mut len) = (Vec::new(), 0);
    let cut = |batch: &mut Batch| {
        for position in 0..batch.contents.sketched.len() {
            let arrival = batch.arrival(position);
            write_entry(
                &mut piece,
                arrival.place,
                false,
                &Arrival {
                    time: None,
                    ..arrival
                },
                batch.contents.sketches.get(position),
            );
            len += 1;
            if len == piece_len {
                emit(&std::mem::take(&mut piece), std::mem::take(&mut len))?;
            }
        }
        Ok(())
    };
    pipeline.run(
        std::slice::from_ref(origin),
        |batch| vetting.inspect(batch),
        |_| {},
        cut,
    )?;
    if len > 0 {
        emit(&piece, len)?;
    }
    Ok(vetting.basis)
}

/// The kept records of one partition.
pub(crate) struct Partition {
    pub engine: Engine,
}

impl Partition {
    fn entries<'a>(&self, piece: &'a [u8]) -> impl Iterator<Item = Stored<'a>> + use<'a> {
        let placed = |entry: Stored<'a>| Stored {
            arrival: Arrival {
                place: entry.serial,
                ..entry.arrival
            },
            ..entry
        };
        entries(piece, self.engine.rules.recipe.shape.words()).map(placed)
    }

    /// Takes up a piece that was settled elsewhere.
    pub(crate) fn load(&mut self, piece: &[u8], drops: &[u8]) -> Result<()> {
        let drops = best_hits(&[drops], &self.engine.rules);
        Ok(self.engine.restore(
            self.entries(piece)
                .filter(|entry| !drops.contains_key(&entry.serial)),
        )?)
    }

    /// The hits of a later partition's piece.
    pub(crate) fn screen(&mut self, piece: &[u8]) -> Result<Vec<u8>> {
        let (mut hits, mut sketch) = (Vec::new(), Vec::new());
        for entry in self.entries(piece) {
            sketch.splice(.., unpack(entry.sketch));
            let (hit, is_capped) = self.engine.query(&sketch, &entry.arrival)?;
            hit.into_iter()
                .for_each(|hit| write_hit(&mut hits, entry.serial, hit));
            self.engine.counters.capped += u64::from(is_capped);
        }
        Ok(hits)
    }

    /// Decides on this partition's next piece, given its hits in the earlier ones. Returns its drops.
    pub(crate) fn settle(&mut self, piece: &[u8], hits: &[&[u8]]) -> Result<Vec<u8>> {
        let (earlier, mut drops) = (best_hits(hits, &self.engine.rules), Vec::new());
        let entries: Vec<_> = self.entries(piece).collect();
        for run in entries.split_inclusive(|entry| earlier.contains_key(&entry.serial)) {
            let dropped = run
                .last()
                .and_then(|last| Some((last, *earlier.get(&last.serial)?)));
            let open = &run[..run.len() - usize::from(dropped.is_some())];
            let sketches: Vec<u64> = open.iter().flat_map(|entry| unpack(entry.sketch)).collect();
            self.engine.decide(
                &sketches,
                |one| open[one].arrival,
                |one, hit| write_hit(&mut drops, open[one].serial, hit),
            )?;
            // It is dropped in any case, but this partition may have a nearer original.
            if let Some((entry, hit)) = dropped {
                let (own, _) = self
                    .engine
                    .query(&Vec::from_iter(unpack(entry.sketch)), &entry.arrival)?;
                write_hit(
                    &mut drops,
                    entry.serial,
                    own.map_or(hit, |own| nearer(hit, own)),
                );
            }
        }
        Ok(drops)
    }
}

/// Writes a shard without its drops. Returns its counts and its lines for `--matches`.
pub(crate) fn write(
    pipeline: &Pipeline,
    origin: &InputPath,
    mut vetting: Vetting,
    (rules, renderer): (&Rules, Renderer),
    drops: &[&[u8]],
    file: File,
) -> Result<(Stats, Vec<u8>)> {
    let (drops, mut sink, mut stats, mut matches) = (
        best_hits(drops, rules),
        renderer.sink(file),
        Stats::default(),
        Vec::new(),
    );
    let decide = |batch: &mut Batch| {
        vetting.inspect(batch)?;
        let mut duplicates = Duplicates::default();
        for position in 0..batch.contents.sketched.len() {
            drops
                .get(&batch.arrival(position).place)
                .into_iter()
                .for_each(|&hit| duplicates.push(position, hit));
        }
        batch.mark(duplicates);
        Ok(())
    };
    let render = |batch: &mut Batch| {
        renderer.render(batch);
        render_matches(batch);
    };
    pipeline.run(std::slice::from_ref(origin), decide, render, |batch| {
        stats.count(batch);
        matches.extend_from_slice(&batch.matches);
        sink.write(&batch.input, &batch.chunk, &batch.output)
            .cannot("write the output for", &origin.name)
    })?;
    sink.finish()
        .and_then(|file| file.sync_data())
        .cannot("write the output for", &origin.name)?;
    Ok((stats, matches))
}
