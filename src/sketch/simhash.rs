//! SimHash (Charikar, 2002), for cosine similarity.
//!
//! Each bit of a sketch is the sign of a *projection*, which is a sum of the input's values with
//! random weights. Two inputs differ in a bit with a chance of the angle between them over π.
//!
//! The loops compute the 64 projections of a word side by side, each in one *lane* of an array,
//! and the compiler vectorises them. A lane adds its terms in the same order whatever the width of
//! the vectors, so rounding is the same on every processor.

use super::shape::Shape;
use super::{MAX_DIMENSIONS, random};
use crate::simd::hash::{MULTIPLIERS, mix};

/// There is one lane for each bit of a word.
const LANES: usize = 64;

/// The random streams of SimHash are numbered from here, well away from those of other schemes.
const FIRST_STREAM: u64 = 1 << 32;
const NORMAL_STREAMS: [u64; 2] = [FIRST_STREAM, FIRST_STREAM + 1];
const SIGN_STREAM: u64 = FIRST_STREAM + 2;

/// Makes SimHash sketches of one shape, whose symbols have one bit.
///
/// For vectors, bit `j` gives coordinate `i` the weight `normals[i + j] * signs[i]`. The weights of
/// one bit are then independent normal numbers, as they must be. Yet all bits share one table,
/// which is far smaller than a matrix and so stays in the cache.
pub(crate) struct SimHash {
    shape: Shape,
    normals: Vec<f32>,
    signs: Vec<f32>,
}

impl SimHash {
    pub(crate) fn new(shape: Shape) -> Self {
        let normal_count = MAX_DIMENSIONS + Shape::MAX_SYMBOLS;
        Self {
            shape,
            normals: random::table(normal_count, |index| random::normal(NORMAL_STREAMS, index)),
            signs: random::table(MAX_DIMENSIONS, |index| random::sign(SIGN_STREAM, index)),
        }
    }

    /// Writes the sketch of a text to `words`, given the hashes of its shingles with all repeats.
    ///
    /// The weights are 1 and -1 here: each hash *votes* for or against each bit, and the majority
    /// decides.
    #[inline(always)]
    pub(crate) fn of_counts(&self, hashes: &[u64], words: &mut [u64]) {
        // One hash gets an extra half vote, so that ties fall either way equally often. Taking the
        // least makes the choice independent of the order of the hashes.
        let tie_breaker = hashes.iter().copied().min().unwrap_or(0);
        for (word_number, word) in words.iter_mut().enumerate() {
            let tie_votes = votes_of(tie_breaker, word_number);
            let mut half_votes: [u64; LANES] = std::array::from_fn(|lane| (tie_votes >> lane) & 1);
            add_half_votes(hashes, word_number, &mut half_votes);

            // Each hash casts two half votes, so a majority is more than one for each hash.
            let majorities = word_from_bits(|lane| half_votes[lane] > hashes.len() as u64);
            *word = majorities & self.shape.symbol_mask(word_number);
        }
    }

    /// Writes the sketch of a vector of at most [`MAX_DIMENSIONS`] values to `words`.
    #[inline(always)]
    pub(crate) fn of_vector(&self, vector: &[f32], words: &mut [u64]) {
        for (word_number, word) in words.iter_mut().enumerate() {
            let first_bit = word_number * LANES;
            let normals_by_coordinate = self.normals[first_bit..].windows(LANES);
            let values_with_signs = vector.iter().zip(&self.signs);

            let mut projections = [0f32; LANES];
            for ((value, sign), normals) in values_with_signs.zip(normals_by_coordinate) {
                let signed_value = value * sign;
                for lane in 0..LANES {
                    projections[lane] += signed_value * normals[lane];
                }
            }
            let positives = word_from_bits(|lane| projections[lane] > 0.0);
            *word = positives & self.shape.symbol_mask(word_number);
        }
    }
}

/// The votes of a hash on the bits of one word of the sketch. A set bit is a vote in favour.
#[inline(always)]
fn votes_of(hash: u64, word_number: usize) -> u64 {
    let salt = MULTIPLIERS[2].wrapping_mul(word_number as u64);
    mix(hash.wrapping_add(salt))
}

/// Adds two to a lane of `half_votes` for each hash that votes in favour of its bit.
///
/// The votes are first counted in single bytes, so that one addition of words serves eight lanes.
/// Byte `i` of counter `j` counts lane `8 * i + j`.
#[inline(always)]
fn add_half_votes(hashes: &[u64], word_number: usize, half_votes: &mut [u64; LANES]) {
    const LOWEST_BIT_OF_EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    const MOST_VOTES_IN_A_BYTE: usize = u8::MAX as usize;

    for batch in hashes.chunks(MOST_VOTES_IN_A_BYTE) {
        let mut counters = [0u64; 8];
        for &hash in batch {
            let votes = votes_of(hash, word_number);
            for (bit_in_byte, counter) in counters.iter_mut().enumerate() {
                *counter += (votes >> bit_in_byte) & LOWEST_BIT_OF_EACH_BYTE;
            }
        }
        for (lane, total) in half_votes.iter_mut().enumerate() {
            let counter = counters[lane % 8];
            let byte_number = lane / 8;
            let votes_in_favour = (counter >> (8 * byte_number)) & 0xFF;
            *total += 2 * votes_in_favour;
        }
    }
}

/// The word that has the bit of each lane set for which `is_set` holds.
#[inline(always)]
fn word_from_bits(is_set: impl Fn(usize) -> bool) -> u64 {
    let mut word = 0;
    for lane in 0..LANES {
        word |= u64::from(is_set(lane)) << lane;
    }
    word
}
