//! A block's *route*: how it reads a sketch, and how many errors it allows on the way.
//!
//! The route turns a sketch into a *path*, a string of bytes called *labels*, with one label for
//! each *level* of the trie:
//!
//! ```text
//! level   0      1      2      3      4        5        ...
//! label   the key, high bits first  | symbols, packed as in the sketch
//! ```
//!
//! The symbols start at the block's first, or after the hashed ones if the key is a hash. They go
//! on past the end of the block, and wrap round, until the whole sketch is covered. The directory
//! needs only the key; the later labels tell the members of a crowd apart.

mod key_filter;
mod key_rule;

pub(super) use key_filter::{ErrorCounter, KeyFilter};
pub(super) use key_rule::{KeyDigit, KeyRule, SymbolRun};

use super::posting::{Check, KEY_BITS, Key};
use crate::sketch::Shape;

pub(super) const LABEL_BITS: u32 = u8::BITS;
/// The levels whose labels are the key.
pub(super) const KEY_LEVELS: usize = KEY_BITS.div_ceil(LABEL_BITS) as usize;

#[derive(Clone, Copy, Debug)]
pub(super) struct TrieLevel {
    /// A leaf at this level splits when it would hold more entries than this.
    pub max_leaf_len: usize,
    /// The errors allowed in the symbols of the path, up to and including this level's. The levels
    /// of the key do not use it, because the [`KeyFilter`] judges those.
    pub max_errors: u32,
}

/// The symbols that follow the key on a path. They wrap round at the end of the sketch.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathSymbols {
    pub first: usize,
    pub count: usize,
}

#[derive(Debug)]
pub(super) struct BlockRoute {
    pub shape: Shape,
    pub filter: KeyFilter,
    pub levels: Vec<TrieLevel>,
    key_rule: KeyRule,
    symbols: PathSymbols,
}

impl BlockRoute {
    pub fn new(
        shape: Shape,
        key_rule: KeyRule,
        symbols: PathSymbols,
        levels: Vec<TrieLevel>,
    ) -> Self {
        Self {
            shape,
            filter: KeyFilter::new(&key_rule),
            levels,
            key_rule,
            symbols,
        }
    }

    pub fn is_hashed(&self) -> bool {
        matches!(self.key_rule, KeyRule::Hashed(_))
    }

    #[inline(always)]
    pub fn key(&self, sketch: &[u64]) -> Key {
        self.key_rule.key(self.shape, sketch)
    }

    #[inline(always)]
    pub fn check(&self, sketch: &[u64]) -> Check {
        match self.key_rule {
            KeyRule::Hashed(symbols) => symbols.check(sketch),
            KeyRule::Digits(_) | KeyRule::Bits(..) => 0,
        }
    }

    #[inline(always)]
    pub fn keys<'a>(&self, sketches: impl ExactSizeIterator<Item = &'a [u64]>) -> Vec<Key> {
        let mut keys = vec![0; sketches.len()];
        // Hashing is the usual rule, and so short that it gains from a loop of its own.
        if let KeyRule::Hashed(symbols) = self.key_rule {
            for (key, sketch) in keys.iter_mut().zip(sketches) {
                // Without `black_box` the compiler gathers words into vectors, which is slower.
                *key = std::hint::black_box(symbols.hash(sketch));
            }
        } else {
            for (key, sketch) in keys.iter_mut().zip(sketches) {
                *key = self.key(sketch);
            }
        }
        keys
    }

    #[inline(always)]
    pub fn path<'a>(&'a self, sketch: &'a [u64]) -> SketchPath<'a> {
        self.path_with_key(self.key(sketch), sketch)
    }

    /// As [`BlockRoute::path`], for a caller that already has the sketch's key.
    #[inline(always)]
    pub fn path_with_key<'a>(&'a self, key: Key, sketch: &'a [u64]) -> SketchPath<'a> {
        SketchPath {
            route: self,
            key,
            sketch,
        }
    }
}

/// The path of one sketch. Its labels are computed when they are asked for.
#[derive(Clone, Copy)]
pub(super) struct SketchPath<'a> {
    pub route: &'a BlockRoute,
    pub key: Key,
    sketch: &'a [u64],
}

impl SketchPath<'_> {
    /// The label at `level`, which is zero past the last level.
    #[inline(always)]
    pub fn label(self, level: usize) -> u8 {
        if level < KEY_LEVELS {
            return key_label(self.key, level);
        }
        let shape = self.route.shape;
        let symbols = self.route.symbols;
        let first_offset = (level - KEY_LEVELS) * shape.symbols_per_byte();
        let end_offset = symbols.count.min(first_offset + shape.symbols_per_byte());
        let mut label = 0;
        for offset in first_offset..end_offset {
            let mut position = symbols.first + offset;
            if position >= shape.symbols() {
                position -= shape.symbols();
            }
            let shift = (offset - first_offset) * shape.lane_bits();
            label |= shape.symbol(self.sketch, position) << shift;
        }
        label
    }

    /// The *tag* that a leaf at `level` keeps beside the id, so that a search can reject the entry
    /// without loading its sketch. It is the key at the key's levels, and below them the four
    /// labels from `level` on.
    #[inline(always)]
    pub fn tag(self, level: usize) -> u32 {
        if level < KEY_LEVELS {
            return self.key;
        }
        let mut tag = 0;
        for ahead in 0..size_of::<u32>() {
            tag |= u32::from(self.label(level + ahead)) << (LABEL_BITS as usize * ahead);
        }
        tag
    }
}

/// The label of a key at one of the key's levels. The last label is padded with zeros.
#[inline(always)]
pub(super) fn key_label(key: Key, level: usize) -> u8 {
    let key_at_top = key << (u32::BITS - KEY_BITS);
    let label_at_top = key_at_top << (LABEL_BITS as usize * level);
    (label_at_top >> (u32::BITS - LABEL_BITS)) as u8
}

/// The reverse of [`key_label`]: the bits of a key that `label` stands for at `level`.
#[inline(always)]
pub(super) fn label_as_key_bits(label: u8, level: usize) -> u32 {
    let label_at_top = u32::from(label) << (u32::BITS - LABEL_BITS);
    let key_at_top = label_at_top >> (LABEL_BITS as usize * level);
    key_at_top >> (u32::BITS - KEY_BITS)
}
