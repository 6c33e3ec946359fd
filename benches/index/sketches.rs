//! The sketches that a benchmark runs on.

use std::path::PathBuf;

use dyft_dedup::{Settings, Shape, Sketcher};
use fastrand::Rng;
use rayon::prelude::*;

use crate::corpus::{self, Cipher};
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
        symbols.iter_mut().for_each(|symbol| *symbol >>= 8 - shape.bits());
        Self { shape, symbols }
    }

    /// Of paragraphs of about 300 bytes, from as many copies of the corpus as it takes.
    pub fn of_text(shape: Shape, count: usize, corpus: &[PathBuf]) -> Self {
        let texts = corpus::cut(&corpus::read_texts(corpus), 300);
        // A copy of a text in a script that no cipher changes would be no new text.
        let cipher = Cipher::new(1);
        let texts: Vec<_> = texts.into_iter().filter(|text| cipher.apply(text) != *text).collect();
        let mut settings = Settings::default();
        (settings.sketch_len, settings.bits) = (shape.symbols(), shape.bits());
        let sketcher = Sketcher::new(&settings).expect("valid settings");
        let mut symbols = vec![0; count * shape.symbols()];
        symbols.par_chunks_mut(texts.len() * shape.symbols()).enumerate().for_each(
            |(copy, symbols)| {
                let cipher = Cipher::new(copy);
                for (text, symbols) in texts.iter().zip(symbols.chunks_mut(shape.symbols())) {
                    let sketch =
                        sketcher.sketch(&cipher.apply(text)).expect("the text is not blank");
                    symbols
                        .iter_mut()
                        .zip(sketch.symbols())
                        .for_each(|(slot, symbol)| *slot = symbol);
                }
            },
        );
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
