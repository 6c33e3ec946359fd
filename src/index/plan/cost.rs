//! The paper's cost model, with cache misses as its unit. It assumes uniformly random sketches.
//!
//! The *fan-out* of a level is the mean number of children that a search visits for each node that
//! it visits there. It is one where no error is allowed.

use crate::index::directory::{MAX_IDS_PER_LINE, MAX_LINES, MIN_LINES};
use crate::index::posting::KEY_BITS;
use crate::index::route::KeyDigit;
use crate::index::trie::CROWD_THRESHOLD;
use crate::sketch::Shape;

/// Inserting into one block and removing from it, with a price for the memory in between.
pub(super) const UPDATE_BLOCK: f64 = 3.0;

/// The paper's weighting factor: the cost of visiting an inner node, in units of checking one item
/// of a leaf. A cache line holds eight items, and a node costs a line and a half.
const INNER_NODE_WEIGHT: f64 = 12.0;

/// Verifying a candidate costs one miss to reach its sketch, and one more for this many words.
const VERIFIED_WORDS_PER_MISS: f64 = 16.0;

/// A scan reads memory in order, so it pays only a part of a miss for each entry, and one more for
/// many words.
const SCAN_COST_PER_ENTRY: f64 = 0.2;
const SCANNED_WORDS_PER_MISS: f64 = 40.0;

/// Keeps a level at which nothing is pruned from dividing by zero.
const MIN_PRUNED_FRACTION: f64 = 1e-9;

/// How errors are spread over the nodes that a search visits at one depth.
pub(super) struct ErrorSpread {
    /// The fraction of those nodes that has no error, one error, and so on.
    fractions: Vec<f64>,
}

impl ErrorSpread {
    pub fn at_root() -> Self {
        Self {
            fractions: vec![1.0],
        }
    }

    /// Goes down by one symbol of `bits`, and returns the fan-out. This is the paper's F, and it is
    /// also its N(l + 1) / N(l).
    pub fn descend(&mut self, bits: u32, max_errors: u32) -> f64 {
        if self.fractions.len() <= max_errors as usize {
            self.fractions.push(0.0);
        }
        // A node has one child with as many errors as itself, and the others have one more.
        let wrong_values = f64::from((1 << bits) - 1);
        for errors in (1..self.fractions.len()).rev() {
            self.fractions[errors] += wrong_values * self.fractions[errors - 1];
        }
        let fan_out: f64 = self.fractions.iter().sum();
        for fraction in &mut self.fractions {
            *fraction /= fan_out;
        }
        fan_out
    }
}

/// The length above which a leaf is better split: the paper's τ*.
///
/// After a split, a search pays for an inner node but skips the entries under the labels that it
/// does not visit. No leaf may hold a crowd, whatever the model says.
pub(super) fn max_leaf_len(fan_out: f64, label_bits: u32) -> usize {
    let label_count = f64::from(1 << label_bits);
    let pruned_fraction = 1.0 - fan_out / label_count;
    let break_even = INNER_NODE_WEIGHT * fan_out / pruned_fraction.max(MIN_PRUNED_FRACTION);
    break_even.min(CROWD_THRESHOLD as f64) as usize
}

/// How many values of the highest `prefix_bits` of a key a search visits. For a hashed key, which
/// has no digits, that is one.
pub(super) fn prefixes_visited(digits: &[KeyDigit], prefix_bits: u32) -> f64 {
    let mut spread = ErrorSpread::at_root();
    let mut visited = 1.0;
    let mut bits_left = prefix_bits;
    for digit in digits {
        let bits = digit.bits.min(bits_left);
        visited *= spread.descend(bits, digit.max_errors);
        bits_left -= bits;
    }
    visited
}

/// Searching one block: a miss for each line visited, and the verification of each candidate.
pub(super) fn search_block(
    shape: Shape,
    digits: &[KeyDigit],
    entropy_bits: u32,
    index_len: f64,
) -> f64 {
    let needed_lines = index_len / MAX_IDS_PER_LINE as f64;
    let min_line_bits = f64::from(MIN_LINES.ilog2());
    let max_line_bits = f64::from(MAX_LINES.ilog2());
    let line_bits = needed_lines
        .log2()
        .ceil()
        .clamp(min_line_bits, max_line_bits);
    let lines_visited = prefixes_visited(digits, line_bits as u32);

    let keys_visited = prefixes_visited(digits, KEY_BITS);
    let candidates = index_len * keys_visited / f64::from(1 << entropy_bits);
    let cost_per_candidate = 1.0 + shape.word_count() as f64 / VERIFIED_WORDS_PER_MISS;
    lines_visited + candidates * cost_per_candidate
}

/// Comparing a query with every entry.
pub(super) fn scan(shape: Shape, index_len: f64) -> f64 {
    index_len * (SCAN_COST_PER_ENTRY + shape.word_count() as f64 / SCANNED_WORDS_PER_MISS)
}

/// The option with the least cost, and the first of equals. There must be at least one.
pub(super) fn cheapest<T>(mut options: impl Iterator<Item = T>, cost_of: impl Fn(&T) -> f64) -> T {
    let mut best = options.next().expect("there is an option");
    let mut best_cost = cost_of(&best);
    for option in options {
        let cost = cost_of(&option);
        if cost.total_cmp(&best_cost).is_lt() {
            best = option;
            best_cost = cost;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefixes_visited_are_a_hamming_ball() {
        let digit = KeyDigit {
            position: 0,
            bits: 4,
            max_errors: 2,
        };
        // Among five digits there are 5 places for one error and 10 for two, with 15 values each.
        let ball_size = f64::from(1 + 5 * 15 + 10 * 15 * 15);
        assert!((prefixes_visited(&[digit; 5], 20) - ball_size).abs() < 1e-6);
    }

    #[test]
    fn leaves_split_sooner_where_splitting_prunes_more() {
        assert_eq!(max_leaf_len(1.0, 8), 12);
        assert_eq!(max_leaf_len(2.0, 8), 24);
        assert_eq!(max_leaf_len(256.0, 8), CROWD_THRESHOLD);
    }
}
