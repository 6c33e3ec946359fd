//! A sketch in the forms that the contenders want.

use dyft_dedup::Sketch;

pub struct Packed {
    pub sketch: Sketch,
    pub words: Vec<u64>,
    pub symbols: usize,
    pub lane_bits: usize,
}

impl Packed {
    pub fn new(symbols: &[u8], bits: u32) -> Self {
        let lane_bits = bits.next_power_of_two() as usize;
        let word = |symbols: &[u8]| {
            symbols
                .iter()
                .rev()
                .fold(0, |word, &symbol| word << lane_bits | u64::from(symbol))
        };
        let words = symbols.chunks(64 / lane_bits).map(word).collect();
        Self {
            sketch: Sketch::new(symbols, bits).expect("a valid shape"),
            words,
            symbols: symbols.len(),
            lane_bits,
        }
    }

    #[inline(always)]
    pub fn distance(&self, other: &[u64]) -> u32 {
        let tops = [
            u64::MAX,
            0xAAAA_AAAA_AAAA_AAAA,
            0x8888_8888_8888_8888,
            0x8080_8080_8080_8080,
        ][self.lane_bits.ilog2() as usize];
        let lanes =
            |difference: u64| ((((difference & !tops) + !tops) | difference) & tops).count_ones();
        self.words
            .iter()
            .zip(other)
            .map(|(a, b)| lanes(a ^ b))
            .sum()
    }
}
