//! SimHash (Charikar, 2002): each bit is the sign of a random projection, so two sketches differ
//! in a share of their bits that estimates the angle between the vectors, out of π.
//!
//! The loops work on whole arrays of lanes, which the compiler vectorises. Each lane adds in the
//! same order on every processor.

use super::{MAX_DIMENSIONS, Shape, uniform};
use crate::simd::hash::{MULTIPLIERS, mix, random};

const STREAM: u64 = 1 << 32;
const LANES: usize = 64;

pub(crate) struct SimHash {
    shape: Shape,
    /// Bit `j` weighs coordinate `i` by `normals[i + j]` and a sign of the coordinate's own. Each
    /// projection is normal in every direction, and all of them fit in the nearest cache.
    normals: Vec<f32>,
    signs: Vec<f32>,
}

impl SimHash {
    pub(crate) fn new(shape: Shape) -> Self {
        let normal = |index| {
            let (radius, turn) = (uniform(STREAM, index), uniform(STREAM + 1, index));
            ((-2.0 * libm::log(radius)).sqrt() * libm::cos(std::f64::consts::TAU * turn)) as f32
        };
        let sign = |index| {
            if random(STREAM + 2, index) & 1 == 0 {
                1.0
            } else {
                -1.0
            }
        };
        let normals = (0..(MAX_DIMENSIONS + Shape::MAX_SYMBOLS) as u64)
            .map(normal)
            .collect();
        Self {
            shape,
            normals,
            signs: (0..MAX_DIMENSIONS as u64).map(sign).collect(),
        }
    }

    /// Of the counts of `hashes`, each of which votes for or against every bit.
    #[inline(always)]
    pub(crate) fn of_counts(&self, hashes: &[u64], words: &mut [u64]) {
        let least = hashes.iter().copied().min().unwrap_or(0);
        for (number, word) in words.iter_mut().enumerate() {
            let votes_of =
                |hash: u64| mix(hash.wrapping_add(MULTIPLIERS[2].wrapping_mul(number as u64)));
            // The least hash has an extra half vote, which breaks ties evenly.
            let mut ayes: [u64; LANES] = std::array::from_fn(|lane| votes_of(least) >> lane & 1);
            // Eight words of eight byte-wide counters.
            for hashes in hashes.chunks(255) {
                let mut counters = [0u64; 8];
                for &hash in hashes {
                    let votes = votes_of(hash);
                    for (shift, counter) in counters.iter_mut().enumerate() {
                        *counter += votes >> shift & 0x0101_0101_0101_0101;
                    }
                }
                for (lane, ayes) in ayes.iter_mut().enumerate() {
                    *ayes += 2 * (counters[lane % 8] >> (lane / 8 * 8) & 0xFF);
                }
            }
            *word = bits(|lane| ayes[lane] > hashes.len() as u64) & self.shape.symbol_bits(number);
        }
    }

    #[inline(always)]
    pub(crate) fn of_vector(&self, vector: &[f32], words: &mut [u64]) {
        for (number, word) in words.iter_mut().enumerate() {
            let mut sums = [0f32; LANES];
            let weights = self.normals[number * LANES..].windows(LANES);
            for ((value, sign), weights) in vector.iter().zip(&self.signs).zip(weights) {
                for lane in 0..LANES {
                    sums[lane] += value * sign * weights[lane];
                }
            }
            *word = bits(|lane| sums[lane] > 0.0) & self.shape.symbol_bits(number);
        }
    }
}

#[inline(always)]
fn bits(is_set: impl Fn(usize) -> bool) -> u64 {
    (0..LANES).fold(0, |word, lane| word | u64::from(is_set(lane)) << lane)
}
