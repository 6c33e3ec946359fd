//! Sketches: short strings of small symbols, whose Hamming distance reflects similarity.

mod cws;
#[cfg(test)]
mod estimates;
mod minhash;
mod scheme;
mod shape;
mod simhash;

pub(crate) use cws::Cws;
pub(crate) use minhash::MinHash;
pub use scheme::Scheme;
pub use shape::Shape;
pub(crate) use simhash::SimHash;

use crate::Error;
use crate::simd::dispatch;
use crate::simd::hash::random;

/// The longest vector that can be sketched.
pub(crate) const MAX_DIMENSIONS: usize = 1 << 14;

/// A fixed pseudo-random number strictly between 0 and 1.
fn uniform(stream: u64, index: u64) -> f64 {
    ((random(stream, index) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// A string of up to 512 symbols of 1 to 8 bits each.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sketch {
    shape: Shape,
    words: Box<[u64]>,
}

impl Sketch {
    /// Packs one symbol per byte of `symbols`.
    ///
    /// # Errors
    /// If the length or `bits` is not that of a [`Shape`], or a symbol does not fit in `bits`.
    pub fn new(symbols: &[u8], bits: u32) -> Result<Self, Error> {
        let shape = Shape::new(symbols.len(), bits)?;
        let largest = symbols.iter().copied().max().unwrap_or(0);
        let limit = shape.largest_symbol();
        Error::check(
            largest <= limit,
            "a symbol",
            format_args!("at most {limit}"),
            largest,
        )?;
        let mut words = vec![0; shape.words()];
        shape.pack(symbols, &mut words);
        Ok(Self::from_words(shape, words))
    }

    pub(crate) fn from_words(shape: Shape, words: impl Into<Box<[u64]>>) -> Self {
        Self {
            shape,
            words: words.into(),
        }
    }

    /// The number of symbols and their width.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The symbols, in order.
    pub fn symbols(&self) -> impl ExactSizeIterator<Item = u8> {
        (0..self.shape.symbols()).map(|position| self.shape.symbol(&self.words, position))
    }

    /// The number of positions at which the symbols differ.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn distance(&self, other: &Self) -> u32 {
        dispatch!(|k| self
            .shape
            .distance(k, &self.words, other.words_as(self.shape)))
    }

    /// The packed symbols, for a caller that needs them to have `shape`.
    #[inline]
    pub(crate) fn words_as(&self, shape: Shape) -> &[u64] {
        assert_eq!(self.shape, shape, "the sketch has the wrong shape");
        &self.words
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_symbols_and_distances() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bits in 1..=8 {
            for len in [1, 7, 64, 67, 511, 512] {
                let [a, b] = [(); 2]
                    .map(|()| -> Vec<u8> { (0..len).map(|_| rng.u8(..) >> (8 - bits)).collect() });
                let [packed_a, packed_b] = [&a, &b].map(|one| Sketch::new(one, bits).unwrap());
                assert!(packed_a.symbols().eq(a.iter().copied()));
                let differing = a.iter().zip(&b).filter(|(a, b)| a != b).count();
                assert_eq!(packed_a.distance(&packed_b) as usize, differing);
            }
        }
    }

    #[test]
    fn bad_symbols_are_refused() {
        let message = |symbols: &[u8], bits| Sketch::new(symbols, bits).unwrap_err().to_string();
        assert_eq!(message(&[0, 4], 2), "a symbol must be at most 3, not 4");
        assert_eq!(message(&[], 2), "sketch-len must be from 1 to 512, not 0");
        assert_eq!(message(&[0], 9), "bits must be from 1 to 8, not 9");
    }
}
