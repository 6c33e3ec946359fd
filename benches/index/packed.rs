//! A sketch in the form that each contender wants, so that no conversion is timed.

use dyft_dedup::Sketch;

pub const WORD_BITS: usize = u64::BITS as usize;

/// The highest bit of every lane in a word, for lanes of 1, 2, 4 and 8 bits.
const LANE_TOP_BITS: [u64; 4] = [
    u64::MAX,
    0xAAAA_AAAA_AAAA_AAAA,
    0x8888_8888_8888_8888,
    0x8080_8080_8080_8080,
];

/// The width of a *lane*, the part of a word that holds one symbol. It is a power of two, so that
/// no symbol straddles two words.
pub fn lane_bits(symbol_bits: u32) -> usize {
    symbol_bits.next_power_of_two() as usize
}

pub struct PackedSketch {
    pub library_form: Sketch,
    /// The form for the flat tables. The first symbol is in the lowest lane of the first word.
    pub words: Vec<u64>,
    lane_bits: usize,
}

impl PackedSketch {
    pub fn new(symbols: &[u8], symbol_bits: u32) -> Self {
        let lane_bits = lane_bits(symbol_bits);
        let words = symbols
            .chunks(WORD_BITS / lane_bits)
            .map(|word_symbols| pack_word(word_symbols, lane_bits))
            .collect();
        Self {
            library_form: Sketch::new(symbols, symbol_bits).expect("the shape is valid"),
            words,
            lane_bits,
        }
    }

    /// Counts the symbols that differ from those in the words of another sketch.
    #[inline(always)]
    pub fn distance(&self, other_words: &[u64]) -> u32 {
        let top_bits = LANE_TOP_BITS[self.lane_bits.ilog2() as usize];
        self.words
            .iter()
            .zip(other_words)
            .map(|(own, other)| count_nonzero_lanes(own ^ other, top_bits))
            .sum()
    }
}

fn pack_word(symbols: &[u8], lane_bits: usize) -> u64 {
    let mut word = 0;
    for &symbol in symbols.iter().rev() {
        word = (word << lane_bits) | u64::from(symbol);
    }
    word
}

#[inline(always)]
fn count_nonzero_lanes(word: u64, top_bits: u64) -> u32 {
    let low_bits = !top_bits;
    // Adding ones to the low bits of a lane carries into its top bit, unless they are all zero.
    let carries = (word & low_bits) + low_bits;
    ((carries | word) & top_bits).count_ones()
}
