//! The sketches that a benchmark runs on.

use std::path::PathBuf;

use dyft_dedup::Shape;
use fastrand::Rng;

use crate::corpus;
use crate::packed::Packed;

pub struct Sketches {
    shape: Shape,
    /// A byte a symbol.
    symbols: Vec<u8>,
}

impl Sketches {
    pub fn uniform(shape: Shape, count: usize) -> Self {
        let mut symbols = vec![0; count * shape.symbols()];
        Rng::with_seed(1).fill(&mut symbols);
        symbols
            .iter_mut()
            .for_each(|symbol| *symbol >>= 8 - shape.bits());
        Self { shape, symbols }
    }

    pub fn of_text(shape: Shape, count: usize, corpus: &[PathBuf]) -> Self {
        let symbols = corpus::sketch_symbols(shape, count, corpus);
        Self { shape, symbols }
    }

    pub fn len(&self) -> usize {
        self.symbols.len() / self.shape.symbols()
    }

    pub fn get(&self, number: usize) -> Packed {
        self.edited(number, 0)
    }

    /// With up to `edits` symbols changed.
    pub fn edited(&self, number: usize, edits: usize) -> Packed {
        let (len, mut rng) = (self.shape.symbols(), Rng::with_seed(number as u64));
        let mut symbols = self.symbols[number * len..][..len].to_vec();
        (0..edits).for_each(|_| symbols[rng.usize(..len)] ^= 1);
        Packed::new(&symbols, self.shape.bits())
    }
}
