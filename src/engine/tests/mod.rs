//! The engine against a model: a queue of entries that is scanned for each record.

mod keys;
mod undo;

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;

use super::clock::{Clock, Due};
use super::*;
use crate::simd::Scalar;

const WORDS: usize = 40;

#[derive(Clone)]
struct TestRecord {
    id: String,
    sketch: Vec<u64>,
    time: Timestamp,
    scope: Scope,
}

#[derive(Clone, Debug, PartialEq)]
struct Original {
    id: String,
    distance: u32,
}

struct TestRecords<'a> {
    records: &'a [TestRecord],
    sketches: Sketches,
}

impl<'a> TestRecords<'a> {
    fn new(records: &'a [TestRecord]) -> Self {
        let mut sketches = Sketches::default();
        for record in records {
            sketches.push(&record.sketch, &[]);
        }
        Self { records, sketches }
    }
}

impl Records for TestRecords<'_> {
    fn sketches(&self) -> &Sketches {
        &self.sketches
    }

    fn info(&self, position: usize) -> RecordInfo<'_> {
        let TestRecord {
            id, time, scope, ..
        } = &self.records[position];
        RecordInfo {
            id: Id::Text(id),
            time: Some(*time),
            scope: *scope,
            location: None,
        }
    }
}

/// A fresh text, a copy or an edit of an earlier one, or a page of a template, which is the first.
fn next_text(earlier: &[Vec<u32>], rng: &mut Rng) -> Vec<u32> {
    let last = earlier.len() - 1;
    let (mut words, edits) = match rng.u8(..10) {
        0..3 => (earlier[0].clone(), 9),
        3..6 => (
            earlier[rng.usize(last.saturating_sub(900)..=last)].clone(),
            rng.usize(..4),
        ),
        6 => (earlier[rng.usize(..=last.min(2))].clone(), 0),
        _ => ((0..WORDS).map(|_| rng.u32(..)).collect(), 0),
    };
    for _ in 0..edits {
        words[rng.usize(..WORDS)] = rng.u32(..);
    }
    words
}

/// Records with ids of many lengths, in two scopes, and roughly in order of time. For some seeds
/// a backfill follows.
fn make_records(settings: &CheckedSettings, count: usize, seed: u64) -> Vec<TestRecord> {
    let mut rng = Rng::with_seed(seed);
    let sketcher = Sketcher::for_engine(settings);
    let mut texts = vec![(0..WORDS as u32).collect()];
    let mut sketches = Sketches::default();
    let mut records = Vec::new();
    for number in 0..count {
        let words = next_text(&texts, &mut rng);
        let scope = if rng.u8(..8) == 0 {
            Scope::named(b"other")
        } else {
            Scope::NONE
        };
        let text = format!("{words:?}");
        let outcome = sketcher
            .worker()
            .append(Content::Text(&text), scope, &mut sketches);
        assert_eq!(outcome.unwrap(), Sketching::Done);
        texts.push(words);

        let is_misdated = rng.u8(..50) == 0;
        let is_backfill = seed.is_multiple_of(3) && number >= 600;
        let time = if is_misdated {
            rng.i64(..) / 2
        } else if is_backfill {
            2 * number as i64 - 1_000_000
        } else {
            number as i64 + rng.i64(0..20)
        };
        records.push(TestRecord {
            id: format!("{number:0width$}", width = rng.usize(..90)),
            sketch: sketches.get(number).to_vec(),
            time: Timestamp(time),
            scope,
        });
    }
    records
}

struct Model<'a> {
    settings: &'a CheckedSettings,
    clock: Clock,
    queue: VecDeque<TestRecord>,
}

impl<'a> Model<'a> {
    fn new(settings: &'a CheckedSettings) -> Self {
        let window = settings.given.window_time.unwrap_or(Duration::MAX);
        let clock = Clock::new(window, ClockState::default());
        Self {
            settings,
            clock,
            queue: VecDeque::new(),
        }
    }

    /// The distance of the nearest entry that the record may match, and its index in the queue.
    fn nearest(&self, record: &TestRecord) -> Option<(u32, usize)> {
        let shape = self.settings.sketch.shape;
        let earliest = self.clock.earliest_match(record.time);
        let entries = self.queue.iter().enumerate();
        entries
            .filter(|(_, entry)| entry.scope == record.scope && entry.time >= earliest)
            .map(|(index, entry)| (shape.distance(Scalar, &entry.sketch, &record.sketch), index))
            .filter(|&(distance, _)| distance <= self.settings.radius)
            .min()
    }

    fn evict_by_time(&mut self, time: Timestamp) {
        let Self { clock, queue, .. } = self;
        let sweeps = match clock.observe(time, queue.len() as u64) {
            Due::Oldest(most) => {
                let oldest = queue.iter().take(most as usize);
                let count = oldest
                    .take_while(|entry| clock.is_disposable(entry.time))
                    .count();
                queue.drain(..count);
                let oldest = queue.front();
                oldest.is_some_and(|oldest| clock.is_sweep_due(oldest.time, queue.len() as u64))
            }
            Due::Move => {
                clock.move_on(|passes| queue.iter().filter(|entry| passes(entry.time)).count());
                true
            }
        };
        if sweeps {
            clock.note_sweep();
            queue.retain(|entry| !clock.is_disposable(entry.time));
        }
    }

    fn decide(&mut self, record: &TestRecord) -> Option<Original> {
        let given = &self.settings.given;
        if given.window_time.is_some() {
            self.evict_by_time(record.time);
        }

        let mut original = None;
        if let Some((distance, index)) = self.nearest(record) {
            original = Some(Original {
                id: self.queue[index].id.clone(),
                distance,
            });
            if given.refresh {
                let entry = self.queue.remove(index).unwrap();
                self.queue.push_back(TestRecord {
                    time: entry.time.max(record.time),
                    ..entry
                });
            }
        }
        if original.is_none() || given.remember == Remember::All {
            self.queue.push_back(record.clone());
        }
        if given
            .window
            .is_some_and(|window| self.queue.len() as u64 > window)
        {
            self.queue.pop_front();
        }
        original
    }
}

#[derive(PartialEq)]
struct Outcome {
    originals: Vec<Option<Original>>,
    capped: u64,
}

fn run_engine(settings: &CheckedSettings, records: &[TestRecord], batch_len: usize) -> Outcome {
    let mut engine = Engine::new(settings.clone()).unwrap();
    let mut originals = vec![None; records.len()];
    for (batch, originals) in records
        .chunks(batch_len)
        .zip(originals.chunks_mut(batch_len))
    {
        // Within a pool, the index shares its work among threads.
        let hits = rayon::scope(|_| engine.decide(&TestRecords::new(batch))).unwrap();
        for (position, hit) in hits.iter() {
            originals[position] = Some(Original {
                id: hit.id.to_string(),
                distance: hit.distance,
            });
        }
    }
    Outcome {
        originals,
        capped: engine.counters().capped,
    }
}

/// Every pair of choices occurs in some seed below 24.
fn random_settings(seed: u64, max_candidates: Option<usize>) -> CheckedSettings {
    let mut rng = Rng::with_seed(seed);
    let (sketch_len, bits, threshold) =
        [(64, 8, 0.8), (61, 8, 0.55), (90, 3, 0.8), (128, 1, 0.8)][seed as usize % 4];
    let settings = Settings {
        sketch_len,
        bits,
        threshold,
        ngram: 1,
        window: rng.choice([None, Some(3), Some(700), Some(1500)]).unwrap(),
        window_time: rng.bool().then_some(Duration::from_millis(1200)),
        refresh: rng.bool(),
        remember: if rng.bool() {
            Remember::All
        } else {
            Remember::Unique
        },
        max_candidates,
        ..Settings::default()
    };
    CheckedSettings::new(settings).unwrap()
}

#[test]
fn verdicts_are_the_models_in_batches_of_any_size() {
    for seed in 0..24 {
        let settings = random_settings(seed, None);
        let records = make_records(&settings, 3000, seed);
        let mut model = Model::new(&settings);
        let expected: Vec<_> = records.iter().map(|record| model.decide(record)).collect();
        assert!(expected.iter().flatten().count() > 10);

        for batch_len in [3, 70, 3000] {
            let outcome = run_engine(&settings, &records, batch_len);
            assert_eq!(outcome.capped, 0);
            for (number, original) in outcome.originals.iter().enumerate() {
                assert_eq!(
                    *original, expected[number],
                    "{batch_len} at a time, {settings:?}"
                );
            }
        }
    }
}

#[test]
fn capped_verdicts_do_not_depend_on_the_batches() {
    let mut capped = 0;
    for seed in 0..24 {
        let settings = random_settings(seed, Some(40 + 15 * seed as usize));
        let records = make_records(&settings, 3000, seed);
        let one_by_one = run_engine(&settings, &records, 1);
        capped += one_by_one.capped;
        for batch_len in [20, 3000] {
            let outcome = run_engine(&settings, &records, batch_len);
            assert!(outcome == one_by_one, "{batch_len} at a time, {settings:?}");
        }
    }
    assert!(capped > 1000, "{capped}");
}

#[test]
fn a_window_keeps_memory_flat() {
    for refresh in [false, true] {
        let settings = Settings {
            window: Some(500),
            refresh,
            ngram: 1,
            ..Settings::default()
        };
        let settings = CheckedSettings::new(settings).unwrap();
        let mut engine = Engine::new(settings.clone()).unwrap();
        let mut sizes = Vec::new();
        for records in make_records(&settings, 20_000, 1).chunks(4000) {
            for record in records.chunks(1) {
                engine.decide(&TestRecords::new(record)).unwrap();
            }
            sizes.push(engine.memory_usage());
        }
        assert!(
            sizes.iter().all(|&size| size < sizes[0] + sizes[0] / 10),
            "{sizes:?}"
        );
    }
}
