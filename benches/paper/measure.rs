//! Grows the index of one method, and checks and times it at each power of ten.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::contender::{Contender, PreparedSketch};
use crate::database::Database;
use crate::method::Method;
use crate::space::{Code, Space};

/// The first measurement is at ten to this power of sketches.
const SMALLEST_POWER: u32 = 3;
/// An index stops growing if its next size is expected to take more memory than this.
const MAX_BYTES: f64 = 6e9;
/// It also stops if all its inserts up to the next size are expected to take longer than this.
const MAX_INSERT_SECONDS: f64 = 20.0;
/// Sketches are prepared this many at a time while the clock is stopped.
const INSERT_BATCH_LEN: usize = 1000;

/// The number of queries at each size.
const QUERIES: usize = 1000;
/// The first queries are checked and not timed. They are few, because each needs a linear scan.
const CHECKED_QUERIES: usize = 8;
/// A slow method skips the queries that remain after this long.
const SEARCH_TIME_LIMIT: Duration = Duration::from_millis(150);
/// Reading the clock after every search would add noticeably to the time of the fastest ones.
const SEARCHES_PER_CLOCK_READING: usize = 8;

/// The figures of one method at one size and radius.
pub struct Measurement {
    pub size: usize,
    pub radius: usize,
    pub search_micros: f64,
    /// This is the mean of all inserts since the index was empty.
    pub insert_micros: f64,
    pub bytes_per_sketch: f64,
}

impl Measurement {
    /// Estimates whether the same index could grow to `size` within the limits.
    fn allows_growth_to(&self, size: usize) -> bool {
        let expected_bytes = self.bytes_per_sketch * size as f64;
        let expected_micros = self.insert_micros * size as f64;
        expected_bytes <= MAX_BYTES && expected_micros <= MAX_INSERT_SECONDS * 1e6
    }
}

/// One of the figures in a [`Measurement`].
#[derive(Clone, Copy, PartialEq)]
pub enum Metric {
    Search,
    Insert,
    Memory,
}

impl Metric {
    /// The columns of the tables and of the plots are in this order.
    pub const ALL: [Self; 3] = [Self::Search, Self::Insert, Self::Memory];

    pub fn name(self) -> &'static str {
        match self {
            Self::Search => "search µs",
            Self::Insert => "insert µs",
            Self::Memory => "bytes a sketch",
        }
    }

    pub fn of(self, measurement: &Measurement) -> f64 {
        match self {
            Self::Search => measurement.search_micros,
            Self::Insert => measurement.insert_micros,
            Self::Memory => measurement.bytes_per_sketch,
        }
    }
}

/// A size at which an index is measured.
struct Checkpoint {
    size: usize,
    /// The ids that a linear scan finds for each of the checked queries.
    expected_results: Vec<Vec<u32>>,
}

/// The sketches, the radius and the right answers, which are the same for every method.
pub struct Trial<'a> {
    space: Space,
    radius: usize,
    codes: &'a [Code],
    checkpoints: Vec<Checkpoint>,
}

impl<'a> Trial<'a> {
    pub fn new(space: Space, radius: usize, codes: &'a [Code]) -> Self {
        let mut database = Database::new(space, radius);
        let mut checkpoints = Vec::new();
        for power in SMALLEST_POWER..=codes.len().ilog10() {
            let size = 10usize.pow(power);
            for code in &codes[database.len()..size] {
                database.push(code);
            }
            let queries = sample_queries(space, &codes[..size]);
            let expected_results = queries[..CHECKED_QUERIES]
                .iter()
                .map(|query| database.scan(&query.code))
                .collect();
            checkpoints.push(Checkpoint {
                size,
                expected_results,
            });
        }
        Self {
            space,
            radius,
            codes,
            checkpoints,
        }
    }

    /// Returns a measurement for each size that the method reaches.
    pub fn run(&self, method: Method) -> Vec<Measurement> {
        let mut contender = method.build(self.space, self.radius);
        let mut measurements: Vec<Measurement> = Vec::new();
        let mut inserted = 0;
        let mut insert_time = Duration::ZERO;
        for checkpoint in &self.checkpoints {
            let size = checkpoint.size;
            if let Some(previous) = measurements.last()
                && !previous.allows_growth_to(size)
            {
                break;
            }
            let new_codes = &self.codes[inserted..size];
            insert_time += time_inserts(contender.as_mut(), self.space, new_codes);
            inserted = size;

            let queries = sample_queries(self.space, &self.codes[..size]);
            let (checked, timed) = queries.split_at(CHECKED_QUERIES);
            check_results(contender.as_mut(), checked, &checkpoint.expected_results);
            measurements.push(Measurement {
                size,
                radius: self.radius,
                search_micros: mean_search_micros(contender.as_mut(), timed),
                insert_micros: insert_time.as_secs_f64() * 1e6 / size as f64,
                bytes_per_sketch: contender.memory_bytes() as f64 / size as f64,
            });
        }
        measurements
    }
}

/// Draws queries from the sketches that are in the index, as the paper does. The seed depends only
/// on their number, so every method gets the same queries.
fn sample_queries(space: Space, stored_codes: &[Code]) -> Vec<PreparedSketch> {
    let mut rng = fastrand::Rng::with_seed(stored_codes.len() as u64);
    let mut queries = Vec::with_capacity(QUERIES);
    for _ in 0..QUERIES {
        let code = stored_codes[rng.usize(..stored_codes.len())];
        queries.push(PreparedSketch::new(space, code));
    }
    queries
}

fn time_inserts(contender: &mut dyn Contender, space: Space, codes: &[Code]) -> Duration {
    let mut total = Duration::ZERO;
    for batch in codes.chunks(INSERT_BATCH_LEN) {
        let sketches: Vec<PreparedSketch> = batch
            .iter()
            .map(|&code| PreparedSketch::new(space, code))
            .collect();
        let started = Instant::now();
        for sketch in &sketches {
            contender.insert(sketch);
        }
        total += started.elapsed();
    }
    total
}

fn check_results(contender: &mut dyn Contender, queries: &[PreparedSketch], expected: &[Vec<u32>]) {
    for (query, expected_ids) in queries.iter().zip(expected) {
        let mut ids = contender.search(query);
        ids.sort_unstable();
        assert_eq!(ids, *expected_ids, "a search differs from the scan");
    }
}

fn mean_search_micros(contender: &mut dyn Contender, queries: &[PreparedSketch]) -> f64 {
    let mut searches = 0;
    let started = Instant::now();
    for batch in queries.chunks(SEARCHES_PER_CLOCK_READING) {
        if started.elapsed() >= SEARCH_TIME_LIMIT {
            break;
        }
        for query in batch {
            black_box(contender.search(query));
        }
        searches += batch.len();
    }
    started.elapsed().as_secs_f64() * 1e6 / searches as f64
}
