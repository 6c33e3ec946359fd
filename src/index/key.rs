//! Keys: the first 27 bits of a sketch's path through a block, which the directory resolves.

use crate::simd::hash::MULTIPLIERS;
use crate::sketch::Shape;

/// A directory entry is 32 bits. Its id grows by a bit whenever the directory doubles, and the
/// directory then implies one more bit of the key, so the key's length can stay fixed.
pub(super) const KEY_BITS: u32 = 27;
pub(super) const KEY_MASK: u32 = (1 << KEY_BITS) - 1;

/// Some low bits of one symbol. Digits differ only where symbols do, so errors counted on digits
/// are a lower bound, and narrow digits leave fewer neighbours to visit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Digit {
    pub position: usize,
    pub bits: u32,
    /// The errors allowed up to and including this digit.
    pub budget: u32,
}

/// Up to 64 bits of a sketch.
#[derive(Clone, Copy, Debug)]
pub(super) struct BitRange {
    word: usize,
    next_word: usize,
    shift: u32,
    mask: u64,
}

impl BitRange {
    #[inline(always)]
    pub(super) fn key(self, sketch: &[u64]) -> u32 {
        let Self {
            word,
            next_word,
            shift,
            mask,
        } = self;
        let bits = sketch[word] >> shift | sketch[next_word] << 1 << (63 - shift);
        ((bits & mask).wrapping_mul(MULTIPLIERS[0]) >> (64 - KEY_BITS)) as u32
    }
}

#[derive(Debug)]
pub(super) enum KeyRule {
    /// The block allows no error, so its levels only test equality and collapse into one hash.
    Hashed(BitRange),
    /// Digits side by side, the first in the highest bits.
    Digits(Vec<Digit>),
}

impl KeyRule {
    pub(super) fn hashed(shape: Shape, start: usize, symbols: usize) -> Self {
        let bit = start * shape.lane_bits();
        let mask = u64::MAX >> (64 - symbols * shape.lane_bits());
        let next_word = (bit / 64 + 1).min(shape.words() - 1);
        Self::Hashed(BitRange {
            word: bit / 64,
            next_word,
            shift: bit as u32 % 64,
            mask,
        })
    }

    #[inline(always)]
    pub(super) fn key(&self, shape: Shape, sketch: &[u64]) -> u32 {
        match *self {
            Self::Hashed(block) => block.key(sketch),
            Self::Digits(ref digits) => {
                let (mut key, mut free) = (0, KEY_BITS);
                for digit in digits {
                    free -= digit.bits;
                    let symbol = u32::from(shape.symbol(sketch, digit.position));
                    key |= (symbol & ((1 << digit.bits) - 1)) << free;
                }
                key
            }
        }
    }
}

/// Decides whether a search goes on to a key, from the bits in which it differs from the query's.
#[derive(Debug)]
pub(super) struct KeyFilter {
    /// The bits in which no difference is allowed.
    pub exact: u32,
    /// The highest bit of each digit.
    tops: u32,
    /// The `tops` of a prefix of the digits, and the errors allowed among them.
    budgets: Vec<(u32, u32)>,
}

impl KeyFilter {
    pub(super) fn new(rule: &KeyRule) -> Self {
        let mut filter = Self {
            exact: KEY_MASK,
            tops: 0,
            budgets: Vec::new(),
        };
        let KeyRule::Digits(digits) = rule else {
            return filter;
        };
        let mut free = KEY_BITS;
        for digit in digits {
            filter.tops |= 1 << (free - 1);
            free -= digit.bits;
            if digit.budget > 0 {
                filter.exact &= !(((1 << digit.bits) - 1) << free);
                filter.budgets.pop_if(|(_, budget)| *budget == digit.budget);
                filter.budgets.push((filter.tops, digit.budget));
            }
        }
        filter
    }

    #[inline(always)]
    pub(super) fn is_exact(&self) -> bool {
        self.budgets.is_empty()
    }

    #[inline(always)]
    fn errors(&self, difference: u32) -> u32 {
        let lows = KEY_MASK & !self.tops;
        ((difference & lows) + lows) | difference
    }

    #[inline(always)]
    pub(super) fn admits(&self, difference: u32) -> bool {
        let errors = self.errors(difference);
        difference & self.exact == 0
            && self
                .budgets
                .iter()
                .all(|&(tops, budget)| (errors & tops).count_ones() <= budget)
    }

    /// Zero in each lane that is admitted. The compiler vectorises this.
    #[inline(always)]
    pub(super) fn refusals(&self, differences: &[u32; 16]) -> [u32; 16] {
        let (mut refused, mut errors) = ([0; 16], [0; 16]);
        for lane in 0..16 {
            refused[lane] = differences[lane] & self.exact;
            errors[lane] = self.errors(differences[lane]);
        }
        for &(tops, budget) in &self.budgets {
            for lane in 0..16 {
                refused[lane] |= (errors[lane] & tops).count_ones().saturating_sub(budget);
            }
        }
        refused
    }

    /// Every admitted difference in the first `bits` bits of a key.
    pub(super) fn neighbours(&self, bits: u32) -> Vec<u32> {
        let mut found = vec![0];
        for bit in KEY_BITS - bits..KEY_BITS {
            for known in 0..found.len() {
                let difference = found[known] | 1 << bit;
                if self.admits(difference) {
                    found.push(difference);
                }
            }
        }
        found
    }
}
