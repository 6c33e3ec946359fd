//! The linear scan, which compares a query with every entry.
//!
//! It is the first row of each table, and its results are what the contenders are checked against.

use std::time::Instant;

use dyft_dedup::index::Index;

use crate::packed::PackedSketch;
use crate::sketches::Sketches;

/// There are few queries, because a scan of a million entries takes milliseconds.
const QUERIES: usize = 50;

/// A query, and the number of results that a correct index finds for it.
pub struct Check {
    pub query: PackedSketch,
    pub expected_results: usize,
}

pub struct ScanReport {
    pub search_micros: f64,
    pub bytes_per_sketch: usize,
    pub checks: Vec<Check>,
}

impl ScanReport {
    /// Times searches among the first `size` sketches.
    pub fn measure(sketches: &Sketches, size: usize, radius: u32) -> Self {
        // With a radius this wide, the library's index builds no tries and is a vectorised scan.
        let mut scan = Index::new(sketches.shape(), u32::MAX);
        for number in 0..size {
            scan.insert(&sketches.get(number).library_form);
        }
        let queries = queries_near_entries(sketches, size, radius);

        let mut checks = Vec::with_capacity(QUERIES);
        let started = Instant::now();
        for query in queries {
            let expected_results = scan.search_within(&query.library_form, radius).len();
            checks.push(Check {
                query,
                expected_results,
            });
        }
        Self {
            search_micros: started.elapsed().as_secs_f64() * 1e6 / QUERIES as f64,
            bytes_per_sketch: scan.memory_usage() / size,
            checks,
        }
    }
}

/// Edits evenly spaced entries. The number of edits cycles from zero to one more than the radius,
/// so that the checks cover both sides of the boundary.
fn queries_near_entries(sketches: &Sketches, size: usize, radius: u32) -> Vec<PackedSketch> {
    let max_edits = radius as usize + 1;
    let mut queries = Vec::new();
    for query_number in 0..QUERIES {
        let entry = query_number * size / QUERIES;
        let edits = query_number % (max_edits + 1);
        queries.push(sketches.edited(entry, edits));
    }
    queries
}
