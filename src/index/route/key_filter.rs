//! Decides which keys a search visits.
//!
//! The filter looks only at the difference between a key and the query's. It *admits* the key if
//! every prefix of its digits is within that prefix's limit on errors. An *exact* filter admits the
//! query's own key alone.

use super::key_rule::KeyRule;
use crate::index::posting::{KEY_BITS, KEY_MASK, KeyDifference};

#[derive(Debug)]
pub(in crate::index) struct KeyFilter {
    /// The bits in which no difference is allowed.
    pub exact_bits: u32,
    pub is_for_hashes: bool,
    /// The highest bit of each digit.
    top_bits: u32,
    /// This is empty if no error is allowed anywhere.
    limits: Vec<PrefixLimit>,
}

/// The errors allowed among the first few digits.
#[derive(Clone, Copy, Debug)]
struct PrefixLimit {
    /// The highest bit of each of those digits.
    top_bits: u32,
    max_errors: u32,
}

/// Counts the digits in which two shifted keys differ. That rules out most keys, and takes a third
/// of the work of the whole filter.
#[derive(Clone, Copy)]
pub(in crate::index) struct ErrorCounter {
    top_bits: u32,
    lower_bits: u32,
}

impl ErrorCounter {
    /// A digit that has lost its top bit is not counted.
    #[inline(always)]
    pub fn count(self, difference: u32) -> u32 {
        let carried = (difference & self.lower_bits).wrapping_add(self.lower_bits);
        ((carried | difference) & self.top_bits).count_ones()
    }
}

impl KeyFilter {
    pub(super) fn new(rule: &KeyRule) -> Self {
        let mut exact_bits = KEY_MASK;
        let mut top_bits = 0;
        let mut limits: Vec<PrefixLimit> = Vec::new();
        let mut free_bits = KEY_BITS;
        for digit in rule.digits() {
            top_bits |= 1 << (free_bits - 1);
            free_bits -= digit.bits;
            if digit.max_errors == 0 {
                continue;
            }
            exact_bits &= !(digit.mask() << free_bits);
            // Of the prefixes with the same limit, only the longest needs to be checked.
            limits.pop_if(|shorter| shorter.max_errors == digit.max_errors);
            limits.push(PrefixLimit {
                top_bits,
                max_errors: digit.max_errors,
            });
        }
        Self {
            exact_bits,
            is_for_hashes: rule.digits().is_empty(),
            top_bits,
            limits,
        }
    }

    #[inline(always)]
    pub fn is_exact(&self) -> bool {
        self.limits.is_empty()
    }

    /// Sets the highest bit of each digit that differs. The other bits mean nothing.
    #[inline(always)]
    fn mark_errors(&self, difference: KeyDifference) -> u32 {
        // Adding all ones to a digit's lower bits carries into its top bit unless they are zero.
        let lower_bits = KEY_MASK & !self.top_bits;
        let carried = (difference & lower_bits) + lower_bits;
        carried | difference
    }

    #[inline(always)]
    pub fn admits(&self, difference: KeyDifference) -> bool {
        if difference & self.exact_bits != 0 {
            return false;
        }
        let error_marks = self.mark_errors(difference);
        for limit in &self.limits {
            if (error_marks & limit.top_bits).count_ones() > limit.max_errors {
                return false;
            }
        }
        true
    }

    /// Tests many differences at once. The result is zero for each one that is admitted.
    ///
    /// The inner loops have a fixed length and no branch, so that the compiler vectorises them.
    #[inline(always)]
    pub fn violations<const LANES: usize>(
        &self,
        differences: &[KeyDifference; LANES],
    ) -> [u32; LANES] {
        let mut violations = [0; LANES];
        let mut error_marks = [0; LANES];
        for lane in 0..LANES {
            violations[lane] = differences[lane] & self.exact_bits;
            error_marks[lane] = self.mark_errors(differences[lane]);
        }
        for &limit in &self.limits {
            for lane in 0..LANES {
                let errors = (error_marks[lane] & limit.top_bits).count_ones();
                violations[lane] |= errors.saturating_sub(limit.max_errors);
            }
        }
        violations
    }

    /// The errors that a key may still have after those of `difference`.
    pub fn errors_left(&self, difference: KeyDifference) -> u32 {
        let allowed = self.limits.last().map_or(0, |limit| limit.max_errors);
        allowed - (self.mark_errors(difference) & self.top_bits).count_ones()
    }

    /// For keys that are shifted up by `shift`, and so have lost their high bits.
    pub fn error_counter(&self, shift: u32) -> ErrorCounter {
        ErrorCounter {
            top_bits: self.top_bits << shift,
            lower_bits: (KEY_MASK & !self.top_bits) << shift,
        }
    }

    /// Every admitted difference that lies within the highest `prefix_bits` of a key, zero first.
    pub fn prefix_differences(&self, prefix_bits: u32) -> Vec<KeyDifference> {
        // Clearing a bit never adds an error, so each admitted difference is a smaller admitted
        // one with one more bit set.
        let mut admitted = vec![0];
        for bit in KEY_BITS - prefix_bits..KEY_BITS {
            for smaller in 0..admitted.len() {
                let difference = admitted[smaller] | (1 << bit);
                if self.admits(difference) {
                    admitted.push(difference);
                }
            }
        }
        admitted
    }
}
