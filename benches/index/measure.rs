//! Times the operations of one contender.

use std::hint::black_box;
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::contender::Contender;
use crate::packed::PackedSketch;
use crate::scan::Check;
use crate::sketches::Sketches;

/// Searches and deletes each stop after this long, because one search can take milliseconds.
const TIME_LIMIT: Duration = Duration::from_secs(1);
/// Inserts have to fill the index, however long that takes.
const NO_TIME_LIMIT: Duration = Duration::MAX;
/// A slide is three operations, so it gets three times as long.
const SLIDE_TIME_LIMIT: Duration = TIME_LIMIT.saturating_mul(3);
/// Sketches are packed this many at a time while the clock is stopped.
const BATCH_LEN: usize = 1000;

/// The conditions that are the same for every contender in a table.
pub struct Trial<'a> {
    pub sketches: &'a Sketches,
    /// The first `size` sketches fill the index. The others are queries and later inserts.
    pub size: usize,
    pub checks: &'a [Check],
}

pub struct Report {
    pub insert: Timing,
    pub search: Timing,
    /// A slide moves a full window on by one entry: it searches, removes the oldest and inserts.
    pub slide: Timing,
    pub delete: Timing,
    pub bytes_per_sketch: usize,
}

pub struct Timing {
    pub mean_micros: f64,
    /// The time of the slowest [`BATCH_LEN`] operations, which would show a pause to resize.
    pub slowest_batch_millis: f64,
}

impl Trial<'_> {
    /// Measures an empty contender. It panics if the contender's results differ from the scan's.
    pub fn run(&self, name: &str, mut contender: impl Contender) -> Report {
        let entries = 0..self.size;
        let spares = self.size..self.sketches.len();

        let insert = self.time(entries.clone(), NO_TIME_LIMIT, |number, sketch| {
            contender.insert(number, sketch);
        });
        let bytes_per_sketch = contender.memory_bytes() / self.size;
        for check in self.checks {
            let results = contender.search(&check.query);
            assert_eq!(results, check.expected_results, "{name} is wrong");
        }

        let search = self.time(spares.clone(), TIME_LIMIT, |_, query| {
            black_box(contender.search(query));
        });

        let mut oldest = 0;
        let slide = self.time(spares, SLIDE_TIME_LIMIT, |number, sketch| {
            black_box(contender.search(sketch));
            contender.remove(oldest);
            contender.insert(number, sketch);
            oldest += 1;
        });

        let delete = self.time(entries, TIME_LIMIT, |offset, _| {
            contender.remove(oldest + offset);
        });

        Report {
            insert,
            search,
            slide,
            delete,
            bytes_per_sketch,
        }
    }

    /// Calls `operation` with each number and its sketch, until a batch ends past the time limit.
    fn time(
        &self,
        numbers: Range<usize>,
        time_limit: Duration,
        mut operation: impl FnMut(usize, &PackedSketch),
    ) -> Timing {
        let mut total = Duration::ZERO;
        let mut slowest_batch = Duration::ZERO;
        let mut operations = 0;
        for batch_start in numbers.clone().step_by(BATCH_LEN) {
            let batch_end = numbers.end.min(batch_start + BATCH_LEN);
            let batch: Vec<PackedSketch> = (batch_start..batch_end)
                .map(|number| self.sketches.get(number))
                .collect();

            let started = Instant::now();
            for (offset, sketch) in batch.iter().enumerate() {
                operation(batch_start + offset, sketch);
            }
            let elapsed = started.elapsed();

            total += elapsed;
            slowest_batch = slowest_batch.max(elapsed);
            operations += batch.len();
            if total > time_limit {
                break;
            }
        }
        Timing {
            mean_micros: total.as_secs_f64() * 1e6 / operations as f64,
            slowest_batch_millis: slowest_batch.as_secs_f64() * 1e3,
        }
    }
}
