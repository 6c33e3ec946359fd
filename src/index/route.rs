//! A sketch's path through one block: the bytes of its key, then its symbols packed into bytes.

use super::cost::{self, Reach};
use super::key::{KEY_BITS, KeyFilter, KeyRule};
use crate::sketch::Shape;

/// The levels that the key's bytes take up.
pub(super) const KEY_LEVELS: usize = KEY_BITS.div_ceil(8) as usize;

#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// A leaf at this level splits when it holds more entries.
    pub split_above: usize,
    /// Below the key: the errors allowed up to and including this level's label.
    pub budget: u32,
}

#[derive(Debug)]
pub(super) struct Route {
    pub shape: Shape,
    pub filter: KeyFilter,
    pub levels: Vec<Level>,
    rule: KeyRule,
    /// The symbols that follow the key, going round.
    first_symbol: usize,
    symbols: usize,
}

impl Route {
    pub(super) fn new(shape: Shape, rule: KeyRule, first_symbol: usize, budgets: &[u32]) -> Self {
        let digits = if let KeyRule::Digits(digits) = &rule {
            &digits[..]
        } else {
            &[]
        };
        let key_levels = (0..KEY_LEVELS as u32).map(|level| {
            let fan_out = cost::prefixes_visited(digits, 8 * level + 8)
                / cost::prefixes_visited(digits, 8 * level);
            let label_bits = 8.min(KEY_BITS - 8 * level);
            Level {
                split_above: cost::split_threshold(fan_out, label_bits),
                budget: 0,
            }
        });
        let mut reach = Reach::root();
        let symbol_levels = budgets.chunks(shape.symbols_per_byte()).map(|label| {
            let budget = label[label.len() - 1];
            let fan_out = label
                .iter()
                .map(|_| reach.descend(shape.bits(), budget))
                .product();
            let label_bits = shape.bits() * label.len() as u32;
            Level {
                split_above: cost::split_threshold(fan_out, label_bits),
                budget,
            }
        });
        let levels = key_levels.chain(symbol_levels).collect();
        let filter = KeyFilter::new(&rule);
        Self {
            shape,
            filter,
            levels,
            rule,
            first_symbol,
            symbols: budgets.len(),
        }
    }

    pub(super) fn is_hashed(&self) -> bool {
        matches!(self.rule, KeyRule::Hashed(_))
    }

    #[inline(always)]
    pub(super) fn key(&self, sketch: &[u64]) -> u32 {
        self.rule.key(self.shape, sketch)
    }

    #[inline(always)]
    pub(super) fn keys<'a>(&self, sketches: impl ExactSizeIterator<Item = &'a [u64]>) -> Vec<u32> {
        let mut keys = vec![0; sketches.len()];
        let each = keys.iter_mut().zip(sketches);
        match self.rule {
            KeyRule::Hashed(block) => each.for_each(|(key, sketch)| *key = block.key(sketch)),
            KeyRule::Digits(_) => each.for_each(|(key, sketch)| *key = self.key(sketch)),
        }
        keys
    }

    #[inline(always)]
    pub(super) fn path<'a>(&'a self, key: u32, sketch: &'a [u64]) -> Path<'a> {
        Path {
            route: self,
            key,
            sketch,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Path<'a> {
    pub route: &'a Route,
    pub key: u32,
    sketch: &'a [u64],
}

#[inline(always)]
pub(super) fn key_label(key: u32, level: usize) -> u8 {
    (key << (32 - KEY_BITS) << (8 * level) >> 24) as u8
}

/// The bits of a key that `label` stands for at `level`.
#[inline(always)]
pub(super) fn key_bits(label: u8, level: usize) -> u32 {
    u32::from(label) << 24 >> (8 * level) >> (32 - KEY_BITS)
}

impl Path<'_> {
    /// Zero past the last level.
    #[inline(always)]
    pub(super) fn label(self, level: usize) -> u8 {
        let Some(below_key) = level.checked_sub(KEY_LEVELS) else {
            return key_label(self.key, level);
        };
        let shape = self.route.shape;
        let first = below_key * shape.symbols_per_byte();
        let mut label = 0;
        for offset in first..self.route.symbols.min(first + shape.symbols_per_byte()) {
            let position = self.route.first_symbol + offset;
            let position = position.checked_sub(shape.symbols()).unwrap_or(position);
            label |= shape.symbol(self.sketch, position) << ((offset - first) * shape.lane_bits());
        }
        label
    }

    /// What a leaf at `level` keeps beside the id: the key, or below it the next four labels.
    #[inline(always)]
    pub(super) fn tag(self, level: usize) -> u32 {
        if level < KEY_LEVELS {
            return self.key;
        }
        u32::from_le_bytes(std::array::from_fn(|ahead| self.label(level + ahead)))
    }
}
