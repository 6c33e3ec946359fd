//! How a block makes the key of a sketch: by hashing some symbols, or from digits.

use crate::index::posting::{Check, KEY_BITS, Key};
use crate::simd::hash::MULTIPLIERS;
use crate::sketch::Shape;

const WORD_BITS: usize = u64::BITS as usize;

#[derive(Debug)]
pub(in crate::index) enum KeyRule {
    /// For a block that allows no error. It only tests equality, so a hash serves as well as the
    /// symbols themselves, and spreads the keys evenly.
    Hashed(SymbolRun),
    /// For any other block. The digits lie side by side, with the first in the highest bits.
    Digits(Vec<KeyDigit>),
    /// The same where the digits are a run of the sketch's bits, which can be read at once.
    Bits(Vec<KeyDigit>, SymbolRun),
}

impl KeyRule {
    pub fn of_digits(shape: Shape, digits: Vec<KeyDigit>) -> Self {
        // A run can wrap round the end of the sketch only if that is the end of a word.
        if shape.bits() == 1 && shape.symbols().is_multiple_of(WORD_BITS) {
            let run = SymbolRun::new(shape, digits[0].position, digits.len());
            return Self::Bits(digits, run);
        }
        Self::Digits(digits)
    }

    /// A hashed key has no digits.
    pub fn digits(&self) -> &[KeyDigit] {
        match self {
            Self::Hashed(_) => &[],
            Self::Digits(digits) | Self::Bits(digits, _) => digits,
        }
    }

    #[inline(always)]
    pub(super) fn key(&self, shape: Shape, sketch: &[u64]) -> Key {
        match self {
            Self::Hashed(symbols) => symbols.hash(sketch),
            Self::Digits(digits) => key_from_digits(digits, shape, sketch),
            Self::Bits(_, run) => {
                (run.read(sketch) as u32).reverse_bits() >> (u32::BITS - KEY_BITS)
            }
        }
    }
}

/// A *digit* is some of the low bits of one symbol.
///
/// Digits differ only where their symbols do, so counting errors on digits never loses a match.
/// Narrow digits have fewer wrong values, which leaves a search fewer keys to visit.
#[derive(Clone, Copy, Debug)]
pub(in crate::index) struct KeyDigit {
    /// Which symbol of the sketch it is taken from.
    pub position: usize,
    pub bits: u32,
    /// The errors allowed in this digit and those before it, together.
    pub max_errors: u32,
}

impl KeyDigit {
    #[inline(always)]
    pub(super) fn mask(&self) -> u32 {
        (1 << self.bits) - 1
    }
}

#[inline(always)]
fn key_from_digits(digits: &[KeyDigit], shape: Shape, sketch: &[u64]) -> Key {
    let mut key = 0;
    let mut free_bits = KEY_BITS;
    for digit in digits {
        free_bits -= digit.bits;
        let symbol = u32::from(shape.symbol(sketch, digit.position));
        key |= (symbol & digit.mask()) << free_bits;
    }
    key
}

/// A run of symbols that takes up to 64 bits, and so lies in one or two words of a sketch.
#[derive(Clone, Copy, Debug)]
pub(in crate::index) struct SymbolRun {
    first_word: usize,
    /// The word after the first, or the very first at the end of the sketch. It is always read,
    /// to save a branch, and `mask` drops what is not needed.
    second_word: usize,
    /// Where the run starts in the first word.
    shift: u32,
    mask: u64,
}

impl SymbolRun {
    /// The most symbols that can be hashed.
    pub fn max_len(shape: Shape) -> usize {
        WORD_BITS / shape.lane_bits()
    }

    pub fn new(shape: Shape, first_symbol: usize, symbol_count: usize) -> Self {
        let first_bit = first_symbol * shape.lane_bits();
        let first_word = first_bit / WORD_BITS;
        Self {
            first_word,
            second_word: (first_word + 1) % shape.word_count(),
            shift: (first_bit % WORD_BITS) as u32,
            mask: u64::MAX >> (WORD_BITS - symbol_count * shape.lane_bits()),
        }
    }

    #[inline(always)]
    fn read(self, sketch: &[u64]) -> u64 {
        let low_part = sketch[self.first_word] >> self.shift;
        // This shifts by `64 - shift` in two steps, because one shift by 64 would overflow.
        let high_part = (sketch[self.second_word] << 1) << (u64::BITS - 1 - self.shift);
        (low_part | high_part) & self.mask
    }

    #[inline(always)]
    pub(super) fn hash(self, sketch: &[u64]) -> Key {
        self.hash_bits(sketch, KEY_BITS) as Key
    }

    #[inline(always)]
    pub(super) fn check(self, sketch: &[u64]) -> Check {
        self.hash_bits(sketch, KEY_BITS + Check::BITS) as Check
    }

    #[inline(always)]
    fn hash_bits(self, sketch: &[u64], bits: u32) -> u64 {
        // The high bits of a product depend on all bits of the symbols.
        self.read(sketch).wrapping_mul(MULTIPLIERS[0]) >> (u64::BITS - bits)
    }
}
