//! 0-bit consistent weighted sampling (Ioffe, 2010; Li, 2015), for the min-max kernel.
//!
//! The input is a set of *features* with positive weights. The min-max kernel of two such sets is
//! the sum of the smaller weights over the sum of the larger. At each position of a sketch, every
//! feature gets a random *score* that depends on its weight. The least score *wins*, and a few bits
//! of the winner's hash are the symbol. Two sets have the same winner with a chance near their
//! kernel.
//!
//! A score takes three random numbers, which Ioffe calls r, c and β. In effect the logarithm of the
//! weight is rounded to a ladder whose rungs are r apart and shifted by β, so that close weights
//! mostly get the very same score:
//!
//! ```text
//! rung  = floor(ln(weight) / r + β)
//! score = ln(c) - r * (rung - β + 1)
//! ```
//!
//! Here r is the *spacing*, c the *scale* and β the *phase*.

use super::shape::Shape;
use super::{MAX_DIMENSIONS, random};
use crate::simd::hash::{self, mix};

/// This many positions are scored side by side in arrays, so that the compiler vectorises the loop.
const LANES: usize = 32;

/// The number of entries of a table at which a feature's numbers can start. It is the number of
/// features that vectors can have, so that no two of those need to start at the same entry.
const TABLE_STARTS: usize = 2 * MAX_DIMENSIONS;

/// The random streams of this scheme are numbered from here, well away from those of the others.
const FIRST_STREAM: u64 = 2 << 32;
const SPACING_STREAMS: [u64; 2] = [FIRST_STREAM, FIRST_STREAM + 1];
const SCALE_STREAMS: [u64; 2] = [FIRST_STREAM + 2, FIRST_STREAM + 3];
const PHASE_STREAM: u64 = FIRST_STREAM + 4;
const MULTIPLIER_STREAM: u64 = FIRST_STREAM + 5;
const COORDINATE_HASH_STREAM: u64 = FIRST_STREAM + 6;

/// Makes sketches of one shape by consistent weighted sampling.
///
/// The random numbers are drawn in advance, so that a score costs no logarithm. A feature reads
/// consecutive entries of each table, one for each position of the sketch.
pub(crate) struct Cws {
    shape: Shape,
    spacings: Vec<f32>,
    log_scales: Vec<f32>,
    phases: Vec<f32>,
    /// An odd number for each position, which turns the winner's hash into a symbol.
    multipliers: Vec<u32>,
}

/// An element of a weighted set.
#[derive(Clone, Copy)]
pub(crate) struct Feature {
    hash: u64,
    log_weight: f32,
    /// Where the feature's numbers start in each of the three tables, modulo [`TABLE_STARTS`].
    spacing_start: u16,
    scale_start: u16,
    phase_start: u16,
}

impl Feature {
    /// The feature of a shingle that occurs `count` times.
    #[inline]
    fn of_shingle(hash: u64, count: usize) -> Self {
        let starts = mix(hash);
        Self {
            hash,
            log_weight: libm::logf(count as f32),
            spacing_start: starts as u16,
            scale_start: (starts >> 16) as u16,
            phase_start: (starts >> 32) as u16,
        }
    }

    /// The feature of a coordinate whose value is not zero.
    ///
    /// Weights must be positive, so each coordinate has one feature for positive values and another
    /// for negative ones (Li, 2017).
    #[inline]
    fn of_coordinate(coordinate: usize, value: f32) -> Self {
        // These are arbitrary but odd. Multiplying by an odd number scatters the features over a
        // table, and never gives two of them the same start.
        const SPACING_STRIDE: u16 = 0x4F1B;
        const SCALE_STRIDE: u16 = 0x2545;
        const PHASE_STRIDE: u16 = 0x6A09;

        let feature_number = 2 * coordinate as u16 + u16::from(value < 0.0);
        Self {
            hash: hash::random(COORDINATE_HASH_STREAM, feature_number.into()),
            log_weight: libm::logf(value.abs()),
            spacing_start: feature_number.wrapping_mul(SPACING_STRIDE),
            scale_start: feature_number.wrapping_mul(SCALE_STRIDE),
            phase_start: feature_number.wrapping_mul(PHASE_STRIDE),
        }
    }
}

impl Cws {
    pub(crate) fn new(shape: Shape) -> Self {
        let table_len = TABLE_STARTS + Shape::MAX_SYMBOLS;
        let spacing = |index| random::gamma(SPACING_STREAMS, index);
        let log_scale = |index| libm::log(random::gamma(SCALE_STREAMS, index));
        let phase = |index| random::uniform(PHASE_STREAM, index);
        let multiplier = |position| hash::random(MULTIPLIER_STREAM, position) as u32 | 1;
        Self {
            shape,
            spacings: random::table(table_len, spacing),
            log_scales: random::table(table_len, log_scale),
            phases: random::table(table_len, phase),
            multipliers: (0..Shape::MAX_SYMBOLS as u64).map(multiplier).collect(),
        }
    }

    /// The features of a text: each distinct hash of a shingle, weighted by how often it occurs.
    pub(crate) fn features_of_text(hashes: &[u64]) -> Vec<Feature> {
        let mut sorted = hashes.to_vec();
        sorted.sort_unstable();
        sorted
            .chunk_by(|left, right| left == right)
            .map(|repeats| Feature::of_shingle(repeats[0], repeats.len()))
            .collect()
    }

    /// The features of a vector of at most [`MAX_DIMENSIONS`] values. Zeros give none.
    pub(crate) fn features_of_vector(vector: &[f32]) -> Vec<Feature> {
        let mut features = Vec::new();
        for (coordinate, &value) in vector.iter().enumerate() {
            if value != 0.0 {
                features.push(Feature::of_coordinate(coordinate, value));
            }
        }
        features
    }

    /// Writes the sketch of at least one feature to `words`, which must be all zeros.
    #[inline(always)]
    pub(crate) fn sketch(&self, features: &[Feature], words: &mut [u64]) {
        let mut symbols = [0; Shape::MAX_SYMBOLS];
        for first_position in (0..self.shape.symbols()).step_by(LANES) {
            let winners = self.find_winners(features, first_position);
            for (position, winner) in (first_position..).zip(winners) {
                symbols[position] = self.symbol_of(&features[winner as usize], position);
            }
        }
        self.shape.pack(&symbols[..self.shape.symbols()], words);
    }

    /// The index of the winning feature at each of [`LANES`] positions from `first_position` on.
    #[inline(always)]
    fn find_winners(&self, features: &[Feature], first_position: usize) -> [u32; LANES] {
        let mut least_scores = [f32::INFINITY; LANES];
        let mut winners = [0u32; LANES];
        for (index, feature) in (0..).zip(features) {
            let spacings = lanes_of(&self.spacings, feature.spacing_start, first_position);
            let log_scales = lanes_of(&self.log_scales, feature.scale_start, first_position);
            let phases = lanes_of(&self.phases, feature.phase_start, first_position);
            for lane in 0..LANES {
                let rung = (feature.log_weight / spacings[lane] + phases[lane]).floor();
                let score = log_scales[lane] - spacings[lane] * (rung - phases[lane] + 1.0);
                // Both arrays are written whoever wins, so that the compiler needs no branch.
                let wins = score < least_scores[lane];
                winners[lane] = if wins { index } else { winners[lane] };
                least_scores[lane] = if wins { score } else { least_scores[lane] };
            }
        }
        winners
    }

    /// Hashes the winner of a position to a byte, in another way at each position.
    #[inline(always)]
    fn symbol_of(&self, winner: &Feature, position: usize) -> u8 {
        // Even positions take the low half of the hash, and odd positions the high half.
        let half = (winner.hash >> (position % 2 * 32)) as u32;
        let product = half.wrapping_mul(self.multipliers[position]);
        // The highest byte of a product is the one that depends on all bits.
        (product >> 24) as u8
    }
}

/// A feature's numbers from one table, for [`LANES`] positions from `first_position` on.
#[inline(always)]
fn lanes_of(table: &[f32], feature_start: u16, first_position: usize) -> &[f32] {
    let first_entry = usize::from(feature_start) % TABLE_STARTS + first_position;
    &table[first_entry..][..LANES]
}
