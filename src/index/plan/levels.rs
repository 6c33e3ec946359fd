//! Works out, for each level of a block's trie, how long a leaf may grow before it splits.

use super::cost::{self, ErrorSpread};
use crate::index::posting::KEY_BITS;
use crate::index::route::{KEY_LEVELS, KeyDigit, LABEL_BITS, TrieLevel};
use crate::sketch::Shape;

/// `error_limits` has the errors allowed up to each symbol that follows the key.
pub(super) fn trie_levels(
    shape: Shape,
    digits: &[KeyDigit],
    error_limits: &[u32],
) -> Vec<TrieLevel> {
    let limits_by_label = error_limits.chunks(shape.symbols_per_byte());
    let mut levels = Vec::with_capacity(KEY_LEVELS + limits_by_label.len());
    for level in 0..KEY_LEVELS {
        levels.push(key_level(digits, level));
    }

    let mut spread = ErrorSpread::at_root();
    for limits in limits_by_label {
        // A label is compared as a whole, so only the limit of its last symbol can be applied.
        let max_errors = limits[limits.len() - 1];
        let symbol_count = limits.len() as u32;
        let mut fan_out = 1.0;
        for _ in 0..symbol_count {
            fan_out *= spread.descend(shape.bits(), max_errors);
        }
        levels.push(TrieLevel {
            max_leaf_len: cost::max_leaf_len(fan_out, shape.bits() * symbol_count),
            max_errors,
        });
    }
    levels
}

fn key_level(digits: &[KeyDigit], level: usize) -> TrieLevel {
    let bits_above = LABEL_BITS * level as u32;
    let nodes_visited = cost::prefixes_visited(digits, bits_above);
    let children_visited = cost::prefixes_visited(digits, bits_above + LABEL_BITS);
    let label_bits = LABEL_BITS.min(KEY_BITS - bits_above);
    TrieLevel {
        max_leaf_len: cost::max_leaf_len(children_visited / nodes_visited, label_bits),
        max_errors: 0,
    }
}
