//! Scores a tool's output against the exact Jaccard similarity of the records' shingles.
//!
//! Only the original copy of a grown corpus is scored, since the other copies have the same
//! duplicates under a cipher.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::shingles::shingle_set;

/// Two records are similar from 0.8 on. The margin saves a pair at exactly 0.8 from rounding.
const THRESHOLD: f64 = 0.8 - 1e-9;
/// At that threshold, at most one in this many of a record's shingles is not in a similar one.
const SHINGLES_PER_MISS: usize = 5;

/// The positions in the corpus of two records that reach the threshold.
struct SimilarPair {
    earlier: usize,
    later: usize,
}

/// Every pair of similar records in a corpus.
pub struct GroundTruth {
    records: usize,
    pairs: Vec<SimilarPair>,
}

impl GroundTruth {
    /// Comparing all pairs would take too long, so this compares only the records whose prefixes
    /// have a shingle in common. No similar pair is lost that way: see [`prefix`].
    pub fn new(texts: &[String]) -> Self {
        let sets: Vec<Vec<u64>> = texts.iter().map(|text| shingle_set(text)).collect();
        let mut records_by_shingle: HashMap<u64, Vec<usize>> = HashMap::new();
        let mut pairs = Vec::new();
        for (later, set) in sets.iter().enumerate() {
            let mut candidates = Vec::new();
            for &shingle in prefix(set) {
                let records = records_by_shingle.entry(shingle).or_default();
                candidates.extend_from_slice(records);
                records.push(later);
            }
            candidates.sort_unstable();
            candidates.dedup();
            for earlier in candidates {
                if are_similar(set, &sets[earlier]) {
                    pairs.push(SimilarPair { earlier, later });
                }
            }
        }
        Self {
            records: texts.len(),
            pairs,
        }
    }

    /// Returns the F1 score of a tool's drops, given the file of the records that it kept.
    pub fn f1(&self, kept_path: &Path) -> f64 {
        let is_kept = self.read_kept(kept_path);
        let is_redundant = self.find_redundant(&is_kept);

        let mut right_drops = 0.0;
        let mut wrong_drops = 0.0;
        let mut missed_drops = 0.0;
        for record in 0..self.records {
            if is_kept[record] {
                if is_redundant[record] {
                    missed_drops += 1.0;
                }
            } else if is_redundant[record] {
                right_drops += 1.0;
            } else {
                wrong_drops += 1.0;
            }
        }
        2.0 * right_drops / (2.0 * right_drops + wrong_drops + missed_drops)
    }

    /// Says of each record whether it is in the file. A record's id is its position in the corpus.
    fn read_kept(&self, kept_path: &Path) -> Vec<bool> {
        #[derive(serde::Deserialize)]
        struct Record {
            id: String,
        }

        let mut is_kept = vec![false; self.records];
        let file = File::open(kept_path).expect("the output exists");
        for line in BufReader::new(file).lines() {
            let line = line.expect("the output is UTF-8");
            let record: Record = serde_json::from_str(&line).expect("the line is a record");
            let position: usize = record.id.parse().expect("the id is a number");
            // Higher ids belong to the other copies of a grown corpus.
            if position < self.records {
                is_kept[position] = true;
            }
        }
        is_kept
    }

    /// Says of each record whether a kept record stands in for it, so that dropping it is right.
    ///
    /// A tool may keep either record of a pair. If it keeps both, the later one is redundant.
    fn find_redundant(&self, is_kept: &[bool]) -> Vec<bool> {
        let mut is_redundant = vec![false; self.records];
        for pair in &self.pairs {
            if is_kept[pair.earlier] {
                is_redundant[pair.later] = true;
            } else if is_kept[pair.later] {
                is_redundant[pair.earlier] = true;
            }
        }
        is_redundant
    }
}

/// The lowest hashes of a sorted set: one more than can be missing from a similar set.
///
/// The lowest hash that two similar sets share is therefore in the prefix of both.
fn prefix(set: &[u64]) -> &[u64] {
    let len = set.len() / SHINGLES_PER_MISS + 1;
    &set[..len.min(set.len())]
}

/// Both sets must be sorted.
fn are_similar(left: &[u64], right: &[u64]) -> bool {
    let intersection = left
        .iter()
        .filter(|shingle| right.binary_search(shingle).is_ok())
        .count();
    let union = left.len() + right.len() - intersection;
    intersection as f64 >= THRESHOLD * union as f64
}
