//! Reads any JSON Lines corpus, and grows it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;

use dyft_dedup::{Settings, Shape, Sketcher};
use fastrand::Rng;
use rayon::prelude::*;

/// The `text` of every record of plain or gzipped files.
pub fn read_texts(paths: &[PathBuf]) -> Vec<String> {
    let mut texts = Vec::new();
    for path in paths {
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let reader: Box<dyn Read> = match path.extension() {
            Some(extension) if extension == "gz" => {
                Box::new(flate2::read::MultiGzDecoder::new(file))
            }
            _ => Box::new(file),
        };
        for line in BufReader::new(reader).lines() {
            let record: serde_json::Value =
                serde_json::from_str(&line.expect("UTF-8")).expect("JSON Lines");
            texts.push(record["text"].as_str().expect("a `text` field").to_owned());
        }
    }
    texts
}

/// Letters that may stand for each other, and how far below them their capitals are.
const ALPHABETS: [(char, char, u32); 5] = [
    ('a', 'z', 0x20),
    ('0', '9', 0),
    ('а', 'я', 0x20),
    ('ก', 'ฮ', 0),
    ('一', '鿕', 0),
];

/// Permutes letters. Copies under different ciphers do not match each other, while lengths and
/// the duplicates inside a copy stay as they are.
pub struct Cipher(Vec<char>);

impl Cipher {
    /// Copy zero is the text itself.
    pub fn new(copy: usize) -> Self {
        let mut table: Vec<char> = ('\0'..='鿕').collect();
        let mut rng = Rng::with_seed(copy as u64);
        for (first, last, to_capital) in ALPHABETS.into_iter().filter(|_| copy > 0) {
            rng.shuffle(&mut table[first as usize..=last as usize]);
            for small in first as usize..=last as usize {
                let capital = char::from_u32(table[small] as u32 - to_capital).expect("a letter");
                table[small - to_capital as usize] = capital;
            }
        }
        Self(table)
    }

    pub fn apply(&self, text: &str) -> String {
        text.chars()
            .map(|letter| self.0.get(letter as usize).copied().unwrap_or(letter))
            .collect()
    }
}

/// Cuts all the text anew, at spaces, into pieces of about `bytes`.
pub fn cut(texts: &[String], bytes: usize) -> Vec<String> {
    let (mut pieces, mut piece) = (Vec::new(), String::new());
    for word in texts.iter().flat_map(|text| text.split_whitespace()) {
        piece = piece + word + " ";
        if piece.len() >= bytes {
            pieces.push(std::mem::take(&mut piece));
        }
    }
    pieces
}

/// The sketches, a byte a symbol, of paragraphs of about 300 bytes from as many copies of the
/// corpus as it takes.
#[allow(dead_code, reason = "one benchmark needs only the texts")]
pub fn sketch_symbols(shape: Shape, count: usize, corpus: &[PathBuf]) -> Vec<u8> {
    let texts = cut(&read_texts(corpus), 300);
    // A copy of a text in a script that no cipher changes would be no new text.
    let cipher = Cipher::new(1);
    let texts: Vec<_> = texts
        .into_iter()
        .filter(|text| cipher.apply(text) != *text)
        .collect();
    let mut settings = Settings::default();
    (settings.sketch_len, settings.bits) = (shape.symbols(), shape.bits());
    let sketcher = Sketcher::new(&settings).expect("valid settings");
    let mut symbols = vec![0; count * shape.symbols()];
    symbols
        .par_chunks_mut(texts.len() * shape.symbols())
        .enumerate()
        .for_each(|(copy, symbols)| {
            let cipher = Cipher::new(copy);
            for (text, symbols) in texts.iter().zip(symbols.chunks_mut(shape.symbols())) {
                let sketch = sketcher
                    .sketch(&cipher.apply(text))
                    .expect("the text is not blank");
                symbols
                    .iter_mut()
                    .zip(sketch.symbols())
                    .for_each(|(slot, symbol)| *slot = symbol);
            }
        });
    symbols
}
