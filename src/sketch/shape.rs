//! The dimensions of a sketch, and how its symbols are packed into words.
//!
//! A byte holds as many whole symbols as fit, each in a lane of 1, 2, 4 or 8 bits. The first
//! symbol is in the lowest bits of the first word, and unused bits are zero.

use crate::Error;
use crate::simd::Kernels;

/// How many symbols a sketch has, and how many bits each has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    symbols: u16,
    bits: u8,
    lane_bits: u8,
}

impl Shape {
    pub(crate) const MAX_SYMBOLS: usize = 512;

    /// # Errors
    /// Unless `symbols` is from 1 to 512 and `bits` from 1 to 8.
    pub fn new(symbols: usize, bits: u32) -> Result<Self, Error> {
        let fits = (1..=Self::MAX_SYMBOLS).contains(&symbols);
        Error::check(fits, "sketch-len", "from 1 to 512", symbols)?;
        Error::check((1..=8).contains(&bits), "bits", "from 1 to 8", bits)?;
        let lane_bits = bits.next_power_of_two() as u8;
        Ok(Self {
            symbols: symbols as u16,
            bits: bits as u8,
            lane_bits,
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

    #[inline(always)]
    pub(crate) fn lane_bits(self) -> usize {
        self.lane_bits.into()
    }

    #[inline(always)]
    pub(crate) fn symbols_per_byte(self) -> usize {
        8 >> self.lane_bits.trailing_zeros()
    }

    #[inline(always)]
    pub(crate) fn words(self) -> usize {
        (self.symbols() * self.lane_bits()).div_ceil(64)
    }

    #[inline(always)]
    pub(crate) fn largest_symbol(self) -> u8 {
        u8::MAX >> (8 - self.bits)
    }

    /// The bits of a word that belong to symbols.
    pub(crate) fn symbol_bits(self, word: usize) -> u64 {
        let lane_starts = u64::MAX / (u64::MAX >> (64 - self.lane_bits));
        let unused = (64 * (word + 1)).saturating_sub(self.symbols() * self.lane_bits());
        (lane_starts * u64::from(self.largest_symbol())) >> unused
    }

    /// Packs the low bits of each byte of `symbols` into `words`, which start as zeros.
    #[inline(always)]
    pub(crate) fn pack(self, symbols: &[u8], words: &mut [u64]) {
        if self.bits == 8 && cfg!(target_endian = "little") {
            return bytemuck::cast_slice_mut(words)[..symbols.len()].copy_from_slice(symbols);
        }
        for (word, symbols) in words.iter_mut().zip(symbols.chunks(64 / self.lane_bits())) {
            *word = symbols.iter().rev().fold(0, |word, symbol| {
                word << self.lane_bits | u64::from(symbol & self.largest_symbol())
            });
        }
    }

    #[inline(always)]
    pub(crate) fn symbol(self, words: &[u64], position: usize) -> u8 {
        let bit = position * self.lane_bits();
        (words[bit / 64] >> (bit % 64)) as u8 & self.largest_symbol()
    }

    #[inline(always)]
    pub(crate) fn distance(self, kernels: impl Kernels, a: &[u64], b: &[u64]) -> u32 {
        match self.lane_bits {
            1 => differing_lanes(a, b, u64::MAX),
            2 => differing_lanes(a, b, 0xAAAA_AAAA_AAAA_AAAA),
            4 => differing_lanes(a, b, 0x8888_8888_8888_8888),
            _ => kernels.differing_bytes(a, b),
        }
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} symbols of {} bits", self.symbols, self.bits)
    }
}

/// `tops` has the highest bit of each lane. The compiler vectorises this loop.
#[inline(always)]
fn differing_lanes(a: &[u64], b: &[u64], tops: u64) -> u32 {
    let mut count = 0;
    for (a, b) in a.iter().zip(b) {
        let difference = a ^ b;
        count += ((((difference & !tops) + !tops) | difference) & tops).count_ones();
    }
    count
}
