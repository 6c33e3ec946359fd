//! Sketches as the baselines store them: symbols packed into 64-bit words.

use dyft_dedup::Shape;

pub const WORD_BITS: usize = u64::BITS as usize;

/// A packed sketch, with room for the largest space.
///
/// The first symbol is in the lowest bits of the first word, and bits that are not used are zero.
pub type Code = [u64; 4];

/// The lowest bit of each four-bit symbol in a word.
const LOWEST_BITS: u64 = 0x1111_1111_1111_1111;

/// The kind of sketch that an experiment uses.
#[derive(Clone, Copy)]
pub struct Space {
    /// The symbols in a sketch, up to 64. This is the paper's m.
    pub len: usize,
    /// The bits in a symbol, either one or four.
    pub bits: usize,
}

impl Space {
    /// The largest space, in which the corpus is sketched.
    pub const FULL: Self = Self { len: 64, bits: 4 };

    /// The same space, as the library describes it.
    pub fn shape(self) -> Shape {
        Shape::new(self.len, self.bits as u32).expect("the library supports the space")
    }

    /// The number of different symbols. This is the paper's σ.
    pub const fn alphabet_size(self) -> usize {
        1 << self.bits
    }

    /// The number of words of a [`Code`] that are in use.
    pub fn words(self) -> usize {
        (self.len * self.bits).div_ceil(WORD_BITS)
    }

    #[inline(always)]
    pub fn symbol(self, code: &[u64], position: usize) -> usize {
        let bit = position * self.bits;
        let shifted = code[bit / WORD_BITS] >> (bit % WORD_BITS);
        shifted as usize & (self.alphabet_size() - 1)
    }

    /// The symbol at `position` must still be zero.
    fn set_symbol(self, code: &mut Code, position: usize, symbol: usize) {
        let bit = position * self.bits;
        code[bit / WORD_BITS] |= (symbol as u64) << (bit % WORD_BITS);
    }

    /// Packs a sketch that has one byte for each symbol.
    pub fn pack(self, symbols: &[u8]) -> Code {
        let mut code = Code::default();
        for (position, &symbol) in symbols.iter().enumerate() {
            self.set_symbol(&mut code, position, usize::from(symbol));
        }
        code
    }

    /// Returns one byte for each symbol.
    pub fn unpack(self, code: &Code) -> Vec<u8> {
        (0..self.len)
            .map(|position| self.symbol(code, position) as u8)
            .collect()
    }

    /// Brings a sketch from [`Self::FULL`] into this space.
    ///
    /// The low bits of the first symbols of a minwise sketch are a minwise sketch too, so the
    /// corpus needs to be sketched only once.
    pub fn narrow(self, full_code: &Code) -> Code {
        let mut code = Code::default();
        for position in 0..self.len {
            let symbol = Self::FULL.symbol(full_code, position) & (self.alphabet_size() - 1);
            self.set_symbol(&mut code, position, symbol);
        }
        code
    }

    /// Counts the symbols that differ, which is the Hamming distance.
    #[inline(always)]
    pub fn distance(self, left: &[u64], right: &[u64]) -> usize {
        left.iter()
            .zip(right)
            .map(|(left, right)| self.count_nonzero_symbols(left ^ right))
            .sum()
    }

    #[inline(always)]
    pub fn count_nonzero_symbols(self, word: u64) -> usize {
        let one_bit_per_symbol = if self.bits == 1 {
            word
        } else {
            (word | (word >> 1) | (word >> 2) | (word >> 3)) & LOWEST_BITS
        };
        one_bit_per_symbol.count_ones() as usize
    }
}
