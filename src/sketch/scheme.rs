//! The ways to make a sketch, and what a distance means under each.

use std::f64::consts::PI;

use super::Shape;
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
    /// The chance that a symbol differs. Samples that differ may still agree in their few bits.
    fn disagreement(self, shape: Shape, similarity: f64) -> f64 {
        match self {
            Self::SimHash => libm::acos(similarity) / PI,
            Self::MinHash | Self::Cws => {
                (1.0 - similarity) * (1.0 - 1.0 / f64::from(1 << shape.bits()))
            }
        }
    }

    /// The distance expected at `similarity`, plus some standard deviations, rounded down.
    pub(crate) fn radius(self, shape: Shape, similarity: f64, deviations: f64) -> u32 {
        let (symbols, chance) = (shape.symbols() as f64, self.disagreement(shape, similarity));
        (symbols * chance + deviations * (symbols * chance * (1.0 - chance)).sqrt() + 1e-9) as u32
    }

    /// The similarity that a distance suggests.
    pub(crate) fn similarity(self, shape: Shape, distance: u32) -> f64 {
        let share = f64::from(distance) / shape.symbols() as f64;
        match self {
            Self::SimHash => libm::cos(PI * share),
            Self::MinHash | Self::Cws => (1.0 - share / self.disagreement(shape, 0.0)).max(0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_become_radii() {
        let radius =
            |m, b, threshold| Scheme::MinHash.radius(Shape::new(m, b).unwrap(), threshold, 0.0);
        assert_eq!(
            [radius(128, 8, 0.8), radius(64, 8, 0.8), radius(128, 1, 0.8)],
            [25, 12, 12]
        );
        assert_eq!([radius(128, 8, 1.0), radius(100, 1, 0.8)], [0, 10]);
        assert_eq!(
            Scheme::SimHash.radius(Shape::new(96, 1).unwrap(), 0.5, 0.0),
            32
        );
    }
}
