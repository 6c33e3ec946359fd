//! The hash of a token, and the fixed pseudo-random numbers from which sketches are made.
//!
//! A token is first reduced to two 64-bit words, which are then mixed by multiplications and
//! shifts alone, so that vectors can hash many tokens at once. A *short* token fits the two words
//! as it is. A *long* one goes through XXH3 first.
//!
//! Users store sketches, so no constant or formula in this file may ever change.

use std::ops::Range;

/// Odd numbers with no pattern in their bits. Multiplying by one spreads each bit over all higher
/// bits, and loses no information.
pub(crate) const MULTIPLIERS: [u64; 3] = [
    0x9E37_79B9_7F4A_7C15,
    0xD1B5_4A32_D192_ED03,
    0xAEF1_7502_108E_F2D9,
];

/// The most bytes that a short token has, which is the size of two words.
pub(crate) const MAX_SHORT_TOKEN: usize = 16;

/// Entry `len` has all bits of the lowest `len` bytes set.
static LOW_BYTES_MASKS: [u128; MAX_SHORT_TOKEN + 1] = {
    let mut masks = [0; MAX_SHORT_TOKEN + 1];
    let mut len = 1;
    while len <= MAX_SHORT_TOKEN {
        masks[len] = (masks[len - 1] << 8) | 0xFF;
        len += 1;
    }
    masks
};

/// One round of mixing. The product carries low bits upwards, and the shift brings high bits down.
#[inline(always)]
fn mix_round(value: u64, multiplier: u64) -> u64 {
    let product = value.wrapping_mul(multiplier);
    product ^ (product >> 32)
}

/// A bijection in which every input bit affects every output bit.
#[inline(always)]
pub(crate) fn mix(value: u64) -> u64 {
    let half_mixed = mix_round(value, MULTIPLIERS[0]);
    mix_round(half_mixed, MULTIPLIERS[1])
}

/// Number `index` of a fixed pseudo-random sequence. Each value of `stream` names another sequence.
#[inline(always)]
pub(crate) fn random(stream: u64, index: u64) -> u64 {
    let seed = mix(stream ^ MULTIPLIERS[2]);
    mix(seed.wrapping_add(mix(index)))
}

/// Spreads hashes evenly over `count` bins, by their highest bits.
#[inline(always)]
pub(crate) fn bin_of(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

/// A token that has been reduced to two words.
#[derive(Clone, Copy)]
pub(super) struct TokenWords {
    pub low: u64,
    pub high: u64,
}

impl TokenWords {
    /// The words of a short token are its bytes in little-endian order, padded with zeros.
    ///
    /// The token is the lowest `len` of `bytes`, and whatever follows it there is ignored.
    #[inline(always)]
    pub(super) fn of_short(bytes: u128, len: usize) -> Self {
        Self::of_padded(bytes & LOW_BYTES_MASKS[len])
    }

    #[inline(always)]
    pub(super) fn of_padded(padded: u128) -> Self {
        Self {
            low: padded as u64,
            high: (padded >> 64) as u64,
        }
    }

    /// The words of a long token are its XXH3 hash and all ones. No short token has the same
    /// words, because the byte 0xFF never occurs in UTF-8.
    pub(super) fn of_long(token: &[u8]) -> Self {
        Self {
            low: xxhash_rust::xxh3::xxh3_64(token),
            high: u64::MAX,
        }
    }

    /// The hash of the token.
    #[inline(always)]
    pub(super) fn hash(self) -> u64 {
        mix_round(mix(self.low) ^ self.high, MULTIPLIERS[2])
    }
}

/// Hashes a token.
pub(crate) fn token(bytes: &[u8]) -> u64 {
    token_within(bytes, 0..bytes.len())
}

/// Hashes the token `text[range]`.
///
/// This is faster than [`token`], because it can usually load a short token together with the text
/// after it, and so need not copy a varying number of bytes.
#[inline(always)]
pub(crate) fn token_within(text: &[u8], range: Range<usize>) -> u64 {
    let len = range.end - range.start;
    if len > MAX_SHORT_TOKEN {
        return TokenWords::of_long(&text[range]).hash();
    }
    let bytes = match text[range.start..].first_chunk() {
        Some(&bytes) => bytes,
        None => {
            let mut padded = [0; MAX_SHORT_TOKEN];
            padded[..len].copy_from_slice(&text[range]);
            padded
        }
    };
    TokenWords::of_short(u128::from_le_bytes(bytes), len).hash()
}
