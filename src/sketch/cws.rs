//! 0-bit consistent weighted sampling (Ioffe, 2010; Li, 2015). Each symbol names one feature,
//! drawn so that two weighted sets draw the same with a chance near their min-max kernel: the sum
//! of the smaller weights over the sum of the larger. A signed value is two features, of which
//! one has weight (Li, 2017).
//!
//! The loop works on whole arrays of lanes, which the compiler vectorises.

use super::{MAX_DIMENSIONS, Shape, uniform};
use crate::simd::hash::{mix, random};

const STREAM: u64 = 2 << 32;
const LANES: usize = 32;
/// A feature's random numbers are stretches of tables of this length, so a sample costs no
/// logarithm. No two features of a vector start at the same place.
const TABLE: usize = 2 * MAX_DIMENSIONS;

pub(crate) struct Cws {
    shape: Shape,
    /// Ioffe's r, ln c and β.
    steps: Vec<f32>,
    log_scales: Vec<f32>,
    phases: Vec<f32>,
    /// Turn a winning feature into a symbol.
    multipliers: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Feature {
    hash: u64,
    starts: [u16; 3],
    log_weight: f32,
}

impl Cws {
    pub(crate) fn new(shape: Shape) -> Self {
        let table = |draw: &dyn Fn(u64) -> f64| {
            (0..(TABLE + Shape::MAX_SYMBOLS) as u64)
                .map(|index| draw(index) as f32)
                .collect()
        };
        let gamma = |stream, index| -libm::log(uniform(stream, index) * uniform(stream + 1, index));
        Self {
            shape,
            steps: table(&|index| gamma(STREAM, index)),
            log_scales: table(&|index| libm::log(gamma(STREAM + 2, index))),
            phases: table(&|index| uniform(STREAM + 4, index)),
            multipliers: (0..Shape::MAX_SYMBOLS as u64)
                .map(|lane| random(STREAM + 5, lane) as u32 | 1)
                .collect(),
        }
    }

    /// Each distinct hash, weighted by how often it occurs.
    pub(crate) fn counts(hashes: &[u64]) -> Vec<Feature> {
        let mut sorted = hashes.to_vec();
        sorted.sort_unstable();
        let feature = |equals: &[u64]| {
            let starts = [0, 16, 32].map(|shift| (mix(equals[0]) >> shift) as u16);
            Feature {
                hash: equals[0],
                starts,
                log_weight: libm::logf(equals.len() as f32),
            }
        };
        sorted.chunk_by(|a, b| a == b).map(feature).collect()
    }

    pub(crate) fn coordinates(vector: &[f32]) -> Vec<Feature> {
        let feature = |(position, value): (usize, &f32)| {
            let number = 2 * position as u16 + u16::from(*value < 0.0);
            let starts = [0x4F1B, 0x2545, 0x6A09].map(|odd| number.wrapping_mul(odd));
            Feature {
                hash: random(STREAM + 6, number.into()),
                starts,
                log_weight: libm::logf(value.abs()),
            }
        };
        vector
            .iter()
            .enumerate()
            .filter(|(_, value)| **value != 0.0)
            .map(feature)
            .collect()
    }

    #[inline(always)]
    pub(crate) fn sketch(&self, features: &[Feature], words: &mut [u64]) {
        let mut symbols = [0; Shape::MAX_SYMBOLS];
        for first in (0..self.shape.symbols()).step_by(LANES) {
            let (mut least, mut winners) = ([f32::INFINITY; LANES], [0u32; LANES]);
            for (number, feature) in (0..).zip(features) {
                let start = |table: usize| usize::from(feature.starts[table]) % TABLE + first;
                let steps = &self.steps[start(0)..][..LANES];
                let (log_scales, phases) = (
                    &self.log_scales[start(1)..][..LANES],
                    &self.phases[start(2)..][..LANES],
                );
                for lane in 0..LANES {
                    let rung = (feature.log_weight / steps[lane] + phases[lane]).floor();
                    let score = log_scales[lane] - steps[lane] * (rung - phases[lane] + 1.0);
                    let wins = score < least[lane];
                    winners[lane] = if wins { number } else { winners[lane] };
                    least[lane] = if wins { score } else { least[lane] };
                }
            }
            for (lane, winner) in (first..).zip(winners) {
                let half = (features[winner as usize].hash >> (lane % 2 * 32)) as u32;
                symbols[lane] = (half.wrapping_mul(self.multipliers[lane]) >> 24) as u8;
            }
        }
        self.shape.pack(&symbols[..self.shape.symbols()], words);
    }
}
