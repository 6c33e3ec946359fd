//! The sketches that one table of the benchmark is measured on.

use std::path::PathBuf;

use dyft_dedup::Shape;
use fastrand::Rng;

use crate::corpus;
use crate::packed::PackedSketch;

const SEED: u64 = 1;

/// A numbered series of sketches of one shape.
pub struct Sketches {
    shape: Shape,
    /// All sketches end to end, with one byte for each symbol.
    symbols: Vec<u8>,
}

impl Sketches {
    /// Sketches whose symbols are independent and uniformly random.
    pub fn uniform(shape: Shape, count: usize) -> Self {
        let mut symbols = vec![0; count * shape.symbols()];
        Rng::with_seed(SEED).fill(&mut symbols);
        let unused_bits = u8::BITS - shape.bits();
        for symbol in &mut symbols {
            *symbol >>= unused_bits;
        }
        Self { shape, symbols }
    }

    /// Sketches of the paragraphs of a corpus.
    pub fn of_text(shape: Shape, count: usize, corpus: &[PathBuf]) -> Self {
        let symbols = corpus::sketches::symbols(shape, count, corpus);
        Self { shape, symbols }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn len(&self) -> usize {
        self.symbols.len() / self.shape.symbols()
    }

    pub fn get(&self, number: usize) -> PackedSketch {
        self.edited(number, 0)
    }

    /// Returns a sketch with up to `edits` symbols changed. Two edits of one symbol cancel out.
    pub fn edited(&self, number: usize, edits: usize) -> PackedSketch {
        let sketch_len = self.shape.symbols();
        let mut symbols = self.symbols[number * sketch_len..][..sketch_len].to_vec();
        let mut rng = Rng::with_seed(number as u64);
        for _ in 0..edits {
            symbols[rng.usize(..sketch_len)] ^= 1;
        }
        PackedSketch::new(&symbols, self.shape.bits())
    }
}
