//! Makes any number of sketches of real text, for the benchmarks of the bare index.

use std::path::PathBuf;

use dyft_dedup::{Settings, Shape, Sketcher};
use rayon::prelude::*;

use super::cipher::Cipher;
use super::texts;

/// Texts are cut to the length of a paragraph, so that a corpus gives many sketches.
const PARAGRAPH_BYTES: usize = 300;

/// Returns `count` sketches end to end, with one byte for each symbol.
///
/// The corpus is grown to as many copies as that takes.
pub fn symbols(shape: Shape, count: usize, corpus: &[PathBuf]) -> Vec<u8> {
    let paragraphs = read_paragraphs(corpus);
    let sketcher = sketcher_for(shape);
    let symbols_per_copy = paragraphs.len() * shape.symbols();

    let mut symbols = vec![0; count * shape.symbols()];
    let copies = symbols.par_chunks_mut(symbols_per_copy).enumerate();
    copies.for_each(|(copy, copy_symbols)| {
        let cipher = Cipher::for_copy(copy);
        let outputs = copy_symbols.chunks_mut(shape.symbols());
        for (paragraph, output) in paragraphs.iter().zip(outputs) {
            write_sketch(&sketcher, &cipher.apply(paragraph), output);
        }
    });
    symbols
}

fn read_paragraphs(corpus: &[PathBuf]) -> Vec<String> {
    let mut paragraphs = texts::cut(&texts::read(corpus), PARAGRAPH_BYTES);
    // A paragraph in a script that the ciphers leave alone would be the same in every copy.
    let cipher = Cipher::for_copy(1);
    paragraphs.retain(|paragraph| cipher.apply(paragraph) != *paragraph);
    paragraphs
}

fn sketcher_for(shape: Shape) -> Sketcher {
    let mut settings = Settings::default();
    settings.sketch_len = shape.symbols();
    settings.bits = shape.bits();
    Sketcher::new(&settings).expect("the settings are valid")
}

fn write_sketch(sketcher: &Sketcher, text: &str, output: &mut [u8]) {
    let sketch = sketcher.sketch(text).expect("the text is not blank");
    for (byte, symbol) in output.iter_mut().zip(sketch.symbols()) {
        *byte = symbol;
    }
}
