//! The sketch as users of the library see it, which owns its words and knows its shape.

use super::shape::Shape;
use crate::Error;
use crate::simd::dispatch;

/// A string of up to 512 symbols of 1 to 8 bits each.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sketch {
    shape: Shape,
    words: Box<[u64]>,
}

impl Sketch {
    /// Makes a sketch with one symbol for each byte of `symbols`.
    ///
    /// # Errors
    /// If the length or `bits` is not that of a [`Shape`], or a symbol does not fit in `bits`.
    pub fn new(symbols: &[u8], bits: u32) -> Result<Self, Error> {
        let shape = Shape::new(symbols.len(), bits)?;
        let largest = symbols.iter().copied().max().unwrap_or(0);
        let limit = shape.largest_symbol();
        if largest > limit {
            let expected = format!("at most {limit}");
            return Err(Error::invalid("a symbol", expected, largest));
        }
        let mut words = vec![0; shape.word_count()];
        shape.pack(symbols, &mut words);
        Ok(Self::from_words(shape, words))
    }

    /// Wraps words that are already packed as `shape` prescribes.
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
        let other_words = other.words_as(self.shape);
        dispatch!(|kernels| self.shape.distance(kernels, &self.words, other_words))
    }

    /// The packed symbols, for a caller that will read them as `shape`.
    ///
    /// # Panics
    /// If the sketch has another shape.
    #[inline]
    pub(crate) fn words_as(&self, shape: Shape) -> &[u64] {
        assert_eq!(self.shape, shape, "the sketch has the wrong shape");
        &self.words
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn random_symbols(rng: &mut Rng, len: usize, bits: u32) -> Vec<u8> {
        (0..len).map(|_| rng.u8(..) >> (8 - bits)).collect()
    }

    #[test]
    fn packing_keeps_symbols_and_distances() {
        let mut rng = Rng::with_seed(1);
        for bits in 1..=8 {
            for len in [1, 7, 64, 67, 511, 512] {
                let a_symbols = random_symbols(&mut rng, len, bits);
                let b_symbols = random_symbols(&mut rng, len, bits);
                let a_sketch = Sketch::new(&a_symbols, bits).unwrap();
                let b_sketch = Sketch::new(&b_symbols, bits).unwrap();

                let unpacked: Vec<u8> = a_sketch.symbols().collect();
                assert_eq!(unpacked, a_symbols);

                let differing = (0..len)
                    .filter(|&position| a_symbols[position] != b_symbols[position])
                    .count();
                assert_eq!(a_sketch.distance(&b_sketch) as usize, differing);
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
