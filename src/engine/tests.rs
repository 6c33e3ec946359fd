//! The engine against a queue that is scanned.

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;

use super::clock::Clock;
use super::id::Id;
use super::settings::{Remember, Rules, Settings};
use super::sketcher::{Scope, Sketcher};
use super::{Arrival, Content, Engine};
use crate::simd::Scalar;
use crate::text::Shingler;

#[derive(Clone)]
struct Record {
    id: String,
    sketch: Vec<u64>,
    time: i64,
    scope: Scope,
}

type Verdicts = Vec<Option<(String, u32)>>;

/// Fresh texts, copies and edits of earlier ones, and pages of one template.
fn records(rules: &Rules, count: usize, rng: &mut Rng) -> Vec<Record> {
    let sketcher = Sketcher::following(rules.recipe);
    let mut texts: Vec<Vec<u32>> = vec![(0..40).collect()];
    let mut record = |number: usize| {
        let (mut words, edits) = match rng.u8(..10) {
            0..3 => (texts[0].clone(), 9),
            3..6 => (
                texts[rng.usize(number.saturating_sub(900)..=number)].clone(),
                rng.usize(..4),
            ),
            6 => (texts[rng.usize(..=number.min(2))].clone(), 0),
            _ => ((0..40).map(|_| rng.u32(..)).collect(), 0),
        };
        (0..edits).for_each(|_| words[rng.usize(..40)] = rng.u32(..));
        let (scope, mut sketch) = (Scope(rng.u64(..8) / 7), Vec::new());
        sketcher.append(
            &mut Shingler::default(),
            Content::Text(&format!("{words:?}")),
            scope,
            &mut sketch,
        );
        texts.push(words);
        let time = if rng.u8(..50) == 0 {
            rng.i64(..) / 2
        } else {
            number as i64 + rng.i64(0..20)
        };
        Record {
            id: format!("{number:0width$}", width = rng.usize(..90)),
            sketch,
            time,
            scope,
        }
    };
    (0..count).map(&mut record).collect()
}

fn model(rules: &Rules, records: &[Record]) -> Verdicts {
    let settings = &rules.settings;
    let mut clock = Clock::new(settings.window_time.unwrap_or(Duration::MAX));
    let mut queue: VecDeque<Record> = VecDeque::new();
    let mut decide = |record: &Record| {
        clock.observe(record.time);
        while queue
            .front()
            .is_some_and(|oldest| clock.has_expired(oldest.time))
        {
            queue.pop_front();
        }
        let visible = |entry: &Record| {
            entry.scope == record.scope && entry.time >= clock.horizon(record.time)
        };
        let distance = |entry: &Record| {
            rules
                .recipe
                .shape
                .distance(Scalar, &entry.sketch, &record.sketch)
        };
        let entries = queue.iter().enumerate().filter(|(_, entry)| visible(entry));
        let nearest = entries
            .map(|(age, entry)| (distance(entry), age))
            .min()
            .filter(|near| near.0 <= rules.radius);
        let verdict = nearest.map(|(distance, age)| (queue[age].id.clone(), distance));
        if let Some((_, age)) = nearest.filter(|_| settings.refresh) {
            let entry = queue.remove(age).unwrap();
            queue.push_back(Record {
                time: entry.time.max(record.time),
                ..entry
            });
        }
        if nearest.is_none() || settings.remember == Remember::All {
            queue.push_back(record.clone());
        }
        if settings
            .window
            .is_some_and(|window| queue.len() as u64 > window)
        {
            queue.pop_front();
        }
        verdict
    };
    records.iter().map(&mut decide).collect()
}

/// The verdicts, and how many queries were capped.
fn run(rules: &Rules, records: &[Record], batch: usize) -> (Verdicts, u64) {
    let (mut engine, mut verdicts) = (
        Engine::new(rules.clone()).unwrap(),
        vec![None; records.len()],
    );
    for (records, verdicts) in records.chunks(batch).zip(verdicts.chunks_mut(batch)) {
        let sketches: Vec<u64> = records
            .iter()
            .flat_map(|record| record.sketch.clone())
            .collect();
        let arrival = |i: usize| {
            let Record {
                id, time, scope, ..
            } = &records[i];
            Arrival {
                id: Id::Text(id),
                time: Some(*time),
                scope: *scope,
                shingles: &[],
                place: 0,
            }
        };
        rayon::scope(|_| {
            engine
                .decide(&sketches, arrival, |i, hit| {
                    verdicts[i] = Some((hit.id.to_string(), hit.distance))
                })
                .unwrap();
        });
    }
    (verdicts, engine.counters.capped)
}

/// Every pair of choices occurs in some seed.
fn rules(seed: u64, max_candidates: Option<usize>) -> Rules {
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
    Rules::new(settings).unwrap()
}

#[test]
fn verdicts_are_the_models_in_batches_of_any_size() {
    for seed in 0..24 {
        let rules = rules(seed, None);
        let records = records(&rules, 3000, &mut Rng::with_seed(seed));
        let expected = model(&rules, &records);
        assert!(expected.iter().flatten().count() > 10);
        for batch in [3, 70, 3000] {
            let (verdicts, capped) = run(&rules, &records, batch);
            let wrong = verdicts
                .iter()
                .zip(&expected)
                .enumerate()
                .find(|(_, (a, b))| a != b);
            assert_eq!((wrong, capped), (None, 0), "{batch} at a time, {rules:?}");
        }
    }
}

#[test]
fn capped_verdicts_do_not_depend_on_the_batches() {
    let mut capped = 0;
    for seed in 0..24 {
        let rules = rules(seed, Some(40 + 15 * seed as usize));
        let records = records(&rules, 3000, &mut Rng::with_seed(seed));
        let expected = run(&rules, &records, 1);
        capped += expected.1;
        for batch in [20, 3000] {
            assert!(
                run(&rules, &records, batch) == expected,
                "{rules:?}, {batch} at a time"
            );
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
        let rules = Rules::new(settings).unwrap();
        let mut engine = Engine::new(rules.clone()).unwrap();
        let records = records(&rules, 20_000, &mut Rng::with_seed(1));
        let mut sizes = records.chunks(4000).map(|records| {
            for record in records {
                let arrival = Arrival {
                    id: Id::Text(&record.id),
                    time: None,
                    scope: record.scope,
                    shingles: &[],
                    place: 0,
                };
                engine
                    .decide(&record.sketch, |_| arrival, |_, _| {})
                    .unwrap();
            }
            engine.memory_usage()
        });
        let first = sizes.next().unwrap();
        assert!(sizes.all(|size| size < first + first / 10));
    }
}
