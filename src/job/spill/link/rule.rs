//! What is compared in place of whole sketches: a key for each block, and a digest.
//!
//! A sketch is cut into one block more than the radius, so two near sketches are equal in some
//! block. The members with one key are a *list*. A digest has the lowest bits of every symbol, so
//! two digests differ in no more symbols than their sketches do.

use serde::{Deserialize, Serialize};

use crate::Shape;
use crate::engine::CheckedSettings;
use crate::simd::hash::mix;

/// An *item* is a word with some bits of a key above a member's number, and then the digest.
pub(in crate::job::spill) const NUMBER_BITS: u32 = 36;

/// How hard it tries to keep groups apart. A group that is too large is linked again by the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::job::spill) enum Linking {
    /// The shortest digests that tell unrelated sketches apart. Long lists are joined whole.
    Coarse,
    /// Longer digests, and pairs in longer lists. For records that share boilerplate.
    Sharp,
    /// In a long list only neighbours are compared, so pairs can be missed. It is for groups in
    /// which an engine's searches are capped, and miss pairs too.
    Nearby,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::job::spill) struct Rule {
    pub linking: Linking,
    pub digest_bits: u32,
    /// The longest list in which all pairs are compared.
    pub longest_list: usize,
}

impl Rule {
    /// `None` if blocks are so short that most sketches share one.
    pub fn new(settings: &CheckedSettings, linking: Linking, members: u64) -> Option<Self> {
        /// With keys of this many bits, linking beats screening at any size.
        const AMPLE_KEY_BITS: u32 = 16;
        const AFFORDABLE_MEETINGS: u64 = 2048;
        const SHARP_DIGEST_BITS: u32 = 4;

        let shape = settings.sketch.shape;
        let blocks = block_count(settings);
        let key_bits = (shape.symbols() / blocks) as u32 * shape.bits();
        let chance_list = members.checked_shr(key_bits).unwrap_or(0);
        if key_bits < AMPLE_KEY_BITS && chance_list * blocks as u64 > AFFORDABLE_MEETINGS {
            return None;
        }
        let shortest = shortest_digest_bits(shape, settings.radius);
        let sharp = shortest.max(SHARP_DIGEST_BITS.min(shape.lane_bits() as u32));
        let (digest_bits, longest_list) = match linking {
            Linking::Coarse => (shortest, 128),
            Linking::Sharp => (sharp, 2048),
            Linking::Nearby => (sharp, 64),
        };
        Some(Self {
            linking,
            digest_bits,
            longest_list: longest_list + 4 * chance_list as usize,
        })
    }

    pub fn item_words(self, shape: Shape) -> usize {
        1 + shape
            .word_count()
            .div_ceil(self.words_per_digest_word(shape))
    }

    fn words_per_digest_word(self, shape: Shape) -> usize {
        shape.lane_bits() / self.digest_bits as usize
    }

    /// A shape whose distance is that of digests.
    pub fn digest_shape(self, shape: Shape) -> Shape {
        Shape::new(shape.symbols(), self.digest_bits).expect("it is no wider than a lane")
    }

    /// Returns a function that fills a digest. Its symbols are not in the sketch's order.
    pub fn digester(self, shape: Shape) -> impl Fn(&[u64], &mut [u64]) {
        let one_lane = u64::MAX >> (64 - shape.lane_bits());
        let lowest_bits = u64::MAX / one_lane * ((1 << self.digest_bits) - 1);
        let words_each = self.words_per_digest_word(shape);
        move |sketch, digest| {
            // The bits of several words fill the gaps in each other's lanes.
            for (word, sketch_words) in digest.iter_mut().zip(sketch.chunks(words_each)) {
                *word = 0;
                for sketch_word in sketch_words {
                    *word = *word << self.digest_bits | sketch_word & lowest_bits;
                }
            }
        }
    }
}

pub(in crate::job::spill) fn block_count(settings: &CheckedSettings) -> usize {
    settings.radius as usize + 1
}

/// The fewest bits of a symbol with which unrelated sketches are hardly ever within the radius.
fn shortest_digest_bits(shape: Shape, radius: u32) -> u32 {
    /// About three pairs in a million are this many standard deviations nearer than the mean.
    const DEVIATIONS: f64 = 4.5;

    let tells_apart = |bits: u32| {
        let chance = 1.0 - 1.0 / f64::from(1 << bits);
        let mean = shape.symbols() as f64 * chance;
        mean - DEVIATIONS * (mean * (1.0 - chance)).sqrt() > f64::from(radius)
    };
    let mut bits = 1;
    while bits < shape.lane_bits() as u32 && !tells_apart(bits) {
        bits *= 2;
    }
    bits
}

/// The bits of a packed sketch that make one block.
#[derive(Clone, Copy)]
pub(super) struct Block {
    first_bit: usize,
    end_bit: usize,
}

impl Block {
    pub fn new(settings: &CheckedSettings, number: usize) -> Self {
        let shape = settings.sketch.shape;
        let start_of = |block| block * shape.symbols() / block_count(settings) * shape.lane_bits();
        Self {
            first_bit: start_of(number),
            end_bit: start_of(number + 1),
        }
    }

    /// `sketch` is followed by one more word, of any value.
    #[inline]
    pub fn key(self, sketch: &[u64]) -> u64 {
        // Equal bits in different blocks must make different keys.
        let mut key = (self.first_bit as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mut bit = self.first_bit;
        while bit < self.end_bit {
            let two_words = u128::from(sketch[bit / 64 + 1]) << 64 | u128::from(sketch[bit / 64]);
            let len = (self.end_bit - bit).min(64);
            key = mix(key ^ (two_words >> (bit % 64)) as u64 & u64::MAX >> (64 - len));
            bit += len;
        }
        key
    }
}
