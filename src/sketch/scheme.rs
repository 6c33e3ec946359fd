//! Names the schemes, and converts between similarities and distances under each.
//!
//! A *radius* is the largest distance at which two sketches count as a match.

use std::f64::consts::PI;

use super::shape::Shape;
use crate::named::Named;

/// A similarity-preserving hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// b-bit minwise hashing, for the Jaccard similarity of sets of shingles.
    #[default]
    MinHash,
    /// Signs of random projections, for the cosine similarity of shingle counts or of vectors.
    SimHash,
    /// 0-bit consistent weighted sampling, for the min-max kernel of shingle counts or of vectors,
    /// whose values may be negative.
    Cws,
}

impl Named for Scheme {
    const NAMES: &[(&str, Self)] = &[
        ("minhash", Self::MinHash),
        ("simhash", Self::SimHash),
        ("cws", Self::Cws),
    ];
}

impl Scheme {
    /// The chance that the sketches of two inputs with this similarity differ at a given position.
    fn chance_of_difference(self, shape: Shape, similarity: f64) -> f64 {
        match self {
            Self::SimHash => {
                let angle = libm::acos(similarity);
                angle / PI
            }
            Self::MinHash | Self::Cws => {
                // A symbol is a few bits of an element that was sampled from the input. Even when
                // the two samples differ, those bits may agree by accident.
                let samples_differ = 1.0 - similarity;
                let agree_by_accident = 1.0 / f64::from(1 << shape.bits());
                samples_differ * (1.0 - agree_by_accident)
            }
        }
    }

    /// The distance that is expected at `similarity`, plus `deviations` standard deviations,
    /// rounded down.
    pub(crate) fn radius(self, shape: Shape, similarity: f64, deviations: f64) -> u32 {
        // Without this, a radius that should be exactly 10 could be 9.999… and round down to 9.
        const ROUNDING_ALLOWANCE: f64 = 1e-9;

        // The distance is taken to be binomial, with one trial for each symbol.
        let chance = self.chance_of_difference(shape, similarity);
        let mean = shape.symbols() as f64 * chance;
        let standard_deviation = (mean * (1.0 - chance)).sqrt();
        (mean + deviations * standard_deviation + ROUNDING_ALLOWANCE) as u32
    }

    /// The similarity that a distance suggests.
    pub(crate) fn similarity(self, shape: Shape, distance: u32) -> f64 {
        let differing_share = f64::from(distance) / shape.symbols() as f64;
        match self {
            Self::SimHash => libm::cos(PI * differing_share),
            Self::MinHash | Self::Cws => {
                let share_if_unrelated = self.chance_of_difference(shape, 0.0);
                let estimate = 1.0 - differing_share / share_if_unrelated;
                estimate.max(0.0)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn radius(scheme: Scheme, symbols: usize, bits: u32, threshold: f64) -> u32 {
        let shape = Shape::new(symbols, bits).unwrap();
        scheme.radius(shape, threshold, 0.0)
    }

    #[test]
    fn thresholds_become_radii() {
        assert_eq!(radius(Scheme::MinHash, 128, 8, 0.8), 25);
        assert_eq!(radius(Scheme::MinHash, 64, 8, 0.8), 12);
        assert_eq!(radius(Scheme::MinHash, 128, 1, 0.8), 12);
        assert_eq!(radius(Scheme::MinHash, 128, 8, 1.0), 0);
        assert_eq!(radius(Scheme::MinHash, 100, 1, 0.8), 10);
        assert_eq!(radius(Scheme::SimHash, 96, 1, 0.5), 32);
    }
}
