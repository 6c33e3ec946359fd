//! The hashes that kernels compute in vector lanes. Stored sketches depend on every constant.

pub(crate) const MULTIPLIERS: [u64; 3] = [
    0x9E37_79B9_7F4A_7C15,
    0xD1B5_4A32_D192_ED03,
    0xAEF1_7502_108E_F2D9,
];

/// Longer tokens do not fit two words, and go to XXH3.
pub(crate) const SHORT_TOKEN: usize = 16;

#[inline(always)]
fn stir(value: u64, multiplier: u64) -> u64 {
    let product = value.wrapping_mul(multiplier);
    product ^ (product >> 32)
}

/// A bijection in which every input bit affects every output bit.
#[inline(always)]
pub(crate) fn mix(value: u64) -> u64 {
    stir(stir(value, MULTIPLIERS[0]), MULTIPLIERS[1])
}

/// The `index`th number of the fixed pseudo-random sequence called `stream`.
#[inline(always)]
pub(crate) fn random(stream: u64, index: u64) -> u64 {
    mix(mix(stream ^ MULTIPLIERS[2]).wrapping_add(mix(index)))
}

/// The words of a long token. No short one has them, as they are not UTF-8.
pub(super) fn long_token_words(token: &[u8]) -> [u64; 2] {
    [xxhash_rust::xxh3::xxh3_64(token), u64::MAX]
}

/// Hashes a token. A short one's words are its bytes in little-endian order, padded with zeros.
#[inline(always)]
pub(super) fn of_words(low: u64, high: u64) -> u64 {
    stir(mix(low) ^ high, MULTIPLIERS[2])
}

pub(crate) fn token(bytes: &[u8]) -> u64 {
    token_at(bytes, 0, bytes.len())
}

/// Hashes `text[start..end]`, without a copy when enough text follows.
#[inline(always)]
pub(crate) fn token_at(text: &[u8], start: usize, end: usize) -> u64 {
    let len = end - start;
    if len > SHORT_TOKEN {
        let [low, high] = long_token_words(&text[start..end]);
        return of_words(low, high);
    }
    let bytes = text[start..].first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; SHORT_TOKEN];
        padded[..len].copy_from_slice(&text[start..end]);
        padded
    });
    let word = u128::from_le_bytes(bytes) & FIRST_BYTES[len];
    of_words(word as u64, (word >> 64) as u64)
}

/// Masks of the first 0 to 16 bytes.
pub(super) static FIRST_BYTES: [u128; SHORT_TOKEN + 1] = {
    let mut masks = [0; SHORT_TOKEN + 1];
    let mut len = 1;
    while len <= SHORT_TOKEN {
        masks[len] = masks[len - 1] << 8 | 0xFF;
        len += 1;
    }
    masks
};
