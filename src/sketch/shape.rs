//! The dimensions of a sketch, and how its symbols are packed into 64-bit words.
//!
//! Each symbol sits in a *lane* of 1, 2, 4 or 8 bits, the narrowest that holds it, so that no
//! symbol crosses from one byte into the next. The first symbol is in the lowest bits of the first
//! word. All bits that belong to no symbol are zero, so whole words can be compared.

use std::fmt;

use crate::Error;
use crate::simd::{Kernels, differing_lanes};

const WORD_BITS: usize = 64;

/// How many symbols a sketch has, and how many bits each has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    symbols: u16,
    bits: u8,
    lane_bits: u8,
}

impl Shape {
    pub(crate) const MAX_SYMBOLS: usize = 512;

    /// The shape of sketches that have `symbols` symbols of `bits` bits each.
    ///
    /// # Errors
    /// Unless `symbols` is from 1 to 512 and `bits` from 1 to 8.
    pub fn new(symbols: usize, bits: u32) -> Result<Self, Error> {
        if !(1..=Self::MAX_SYMBOLS).contains(&symbols) {
            return Err(Error::invalid("sketch-len", "from 1 to 512", symbols));
        }
        if !(1..=8).contains(&bits) {
            return Err(Error::invalid("bits", "from 1 to 8", bits));
        }
        Ok(Self {
            symbols: symbols as u16,
            bits: bits as u8,
            lane_bits: bits.next_power_of_two() as u8,
        })
    }

    /// The number of symbols.
    #[inline(always)]
    pub fn symbols(self) -> usize {
        self.symbols.into()
    }

    /// The bits of one symbol.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.bits.into()
    }

    /// The bits that one symbol takes up when it is packed.
    #[inline(always)]
    pub(crate) fn lane_bits(self) -> usize {
        self.lane_bits.into()
    }

    #[inline(always)]
    pub(crate) fn symbols_per_byte(self) -> usize {
        // The width of a lane is a power of two, so a shift does the work of a slower division.
        8 >> self.lane_bits.trailing_zeros()
    }

    /// The number of words that a packed sketch has.
    #[inline(always)]
    pub(crate) fn word_count(self) -> usize {
        self.packed_bits().div_ceil(WORD_BITS)
    }

    /// The bits that all lanes take up together.
    #[inline(always)]
    fn packed_bits(self) -> usize {
        self.symbols() * self.lane_bits()
    }

    /// The largest value that a symbol can have, which is also the mask of its bits.
    #[inline(always)]
    pub(crate) fn largest_symbol(self) -> u8 {
        u8::MAX >> (8 - self.bits)
    }

    /// The mask of the bits that belong to symbols in one word of a sketch.
    pub(crate) fn symbol_mask(self, word_number: usize) -> u64 {
        let one_lane = u64::MAX >> (WORD_BITS - self.lane_bits());
        // For lanes of four bits, for instance, this is 0xFFFF… / 0xF = 0x1111….
        let lowest_bit_of_each_lane = u64::MAX / one_lane;
        let full_word = lowest_bit_of_each_lane * u64::from(self.largest_symbol());

        let word_end = WORD_BITS * (word_number + 1);
        let bits_beyond_last_lane = word_end.saturating_sub(self.packed_bits());
        full_word >> bits_beyond_last_lane
    }

    /// Packs the low bits of each byte of `symbols` into `words`, which must be all zeros.
    #[inline(always)]
    pub(crate) fn pack(self, symbols: &[u8], words: &mut [u64]) {
        if self.bits == 8 && cfg!(target_endian = "little") {
            // The symbols are already laid out as the words are in memory.
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
            bytes[..symbols.len()].copy_from_slice(symbols);
            return;
        }
        let symbols_per_word = WORD_BITS / self.lane_bits();
        for (word, word_symbols) in words.iter_mut().zip(symbols.chunks(symbols_per_word)) {
            let mut packed = 0;
            // The first symbol is shifted in last, so that it ends up lowest.
            for symbol in word_symbols.iter().rev() {
                packed = (packed << self.lane_bits) | u64::from(symbol & self.largest_symbol());
            }
            *word = packed;
        }
    }

    /// Reads the symbol at `position` of a packed sketch.
    #[inline(always)]
    pub(crate) fn symbol(self, words: &[u64], position: usize) -> u8 {
        let first_bit = position * self.lane_bits();
        let shifted = words[first_bit / WORD_BITS] >> (first_bit % WORD_BITS);
        shifted as u8 & self.largest_symbol()
    }

    /// The number of positions at which the symbols of two packed sketches differ.
    #[inline(always)]
    pub(crate) fn distance(self, kernels: impl Kernels, a: &[u64], b: &[u64]) -> u32 {
        const TOP_OF_1_BIT_LANES: u64 = u64::MAX;
        const TOP_OF_2_BIT_LANES: u64 = 0xAAAA_AAAA_AAAA_AAAA;
        const TOP_OF_4_BIT_LANES: u64 = 0x8888_8888_8888_8888;
        // With a call for each width, the compiler can simplify each loop for its constant.
        match self.lane_bits {
            1 => differing_lanes(a, b, TOP_OF_1_BIT_LANES),
            2 => differing_lanes(a, b, TOP_OF_2_BIT_LANES),
            4 => differing_lanes(a, b, TOP_OF_4_BIT_LANES),
            _ => kernels.differing_bytes(a, b),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} symbols of {} bits", self.symbols, self.bits)
    }
}
