//! The paper's cost model for uniform sketches, with cache misses as its unit.

use super::key::{Digit, KEY_BITS};
use super::table::MAX_LOAD;
use super::trie::CROWD;
use crate::sketch::Shape;

/// The paper's weighting factor: visiting a node, in units of checking one entry of a leaf. A
/// cache line holds eight entries, and a node costs a line and a half.
const INNER_WEIGHT: f64 = 12.0;

/// Inserting into one block and deleting from it, and a price for the memory in between.
pub(super) const UPDATE: f64 = 3.0;

/// Follows a search down the levels.
pub(super) struct Reach {
    /// The share of the visited nodes that have each number of errors.
    errors: Vec<f64>,
}

impl Reach {
    pub(super) fn root() -> Self {
        Self { errors: vec![1.0] }
    }

    /// Goes down by one symbol, and returns the mean number of children visited per node. This is
    /// the paper's F, and it is also N(l + 1) / N(l).
    pub(super) fn descend(&mut self, bits: u32, budget: u32) -> f64 {
        if self.errors.len() <= budget as usize {
            self.errors.push(0.0);
        }
        let others = f64::from((1 << bits) - 1);
        for count in (1..self.errors.len()).rev() {
            self.errors[count] += others * self.errors[count - 1];
        }
        let fan_out: f64 = self.errors.iter().sum();
        self.errors.iter_mut().for_each(|share| *share /= fan_out);
        fan_out
    }
}

/// The length above which a leaf is better split: the paper's τ*. The chance of reaching a node
/// falls by `fan_out` out of all labels from one level to the next.
pub(super) fn split_threshold(fan_out: f64, label_bits: u32) -> usize {
    let pruned = 1.0 - fan_out / f64::from(1 << label_bits);
    (INNER_WEIGHT * fan_out / pruned.max(1e-9)).min(CROWD as f64) as usize
}

/// How many values of the first `bits` bits of a key a search visits. No digits means a hash.
pub(super) fn prefixes_visited(digits: &[Digit], mut bits: u32) -> f64 {
    let (mut reach, mut visited) = (Reach::root(), 1.0);
    for digit in digits {
        let taken = digit.bits.min(bits);
        visited *= reach.descend(taken, digit.budget);
        bits -= taken;
    }
    visited
}

/// Searching one block of `entries`, whose keys have `entropy` bits.
pub(super) fn search(shape: Shape, digits: &[Digit], entropy: u32, entries: f64) -> f64 {
    let directory_bits = (entries / MAX_LOAD as f64).log2().ceil().clamp(6.0, 26.0) as u32;
    let candidates = entries * prefixes_visited(digits, KEY_BITS) / f64::from(1 << entropy);
    let verification = 1.0 + shape.words() as f64 / 16.0;
    prefixes_visited(digits, directory_bits) + candidates * verification
}

/// A linear scan reads memory in order, so it pays little for each line.
pub(super) fn scan(shape: Shape, entries: f64) -> f64 {
    entries * (0.2 + shape.words() as f64 / 40.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reach_is_the_size_of_a_hamming_ball() {
        let digits = [Digit {
            position: 0,
            bits: 4,
            budget: 2,
        }; 5];
        assert!((prefixes_visited(&digits, 20) - f64::from(1 + 5 * 15 + 10 * 225)).abs() < 1e-6);
    }

    #[test]
    fn leaves_split_sooner_where_splitting_prunes_more() {
        assert_eq!(
            [1.0, 2.0, 256.0].map(|fan_out| split_threshold(fan_out, 8)),
            [12, 24, CROWD]
        );
    }
}
