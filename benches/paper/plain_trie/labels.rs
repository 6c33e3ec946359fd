//! Cuts a sketch into labels, one for each level of the trie.
//!
//! A label is one or more symbols packed into a byte. The XOR of two labels is their *difference*,
//! and a table gives the *errors* in it: the number of symbols in which the two labels differ.

use crate::space::{Space, WORD_BITS};

pub struct Labels {
    bits_per_label: usize,
    errors_by_difference: Vec<usize>,
    /// Every possible difference, with those of fewer errors first.
    sorted_differences: Vec<u8>,
}

impl Labels {
    pub fn new(space: Space, symbols_per_label: usize) -> Self {
        let bits_per_label = symbols_per_label * space.bits;
        let mut errors_by_difference = Vec::new();
        let mut sorted_differences = Vec::new();
        for difference in 0..1u64 << bits_per_label {
            errors_by_difference.push(space.count_nonzero_symbols(difference));
            sorted_differences.push(difference as u8);
        }
        sorted_differences.sort_by_key(|&difference| errors_by_difference[usize::from(difference)]);
        Self {
            bits_per_label,
            errors_by_difference,
            sorted_differences,
        }
    }

    /// The number of different labels.
    pub fn count(&self) -> usize {
        self.errors_by_difference.len()
    }

    /// The label by which a sketch leaves its node at `level`.
    pub fn at_level(&self, code: &[u64], level: usize) -> u8 {
        let bit = level * self.bits_per_label;
        let shifted = code[bit / WORD_BITS] >> (bit % WORD_BITS);
        (shifted as usize & (self.count() - 1)) as u8
    }

    pub fn errors(&self, difference: u8) -> usize {
        self.errors_by_difference[usize::from(difference)]
    }

    /// Every difference that has at most `max_errors`.
    pub fn differences_within(&self, max_errors: usize) -> impl Iterator<Item = u8> {
        self.sorted_differences
            .iter()
            .copied()
            .take_while(move |&difference| self.errors(difference) <= max_errors)
    }
}
