//! Bit tricks on ordinary 64-bit words, which work on every processor.

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        if mask == 0 {
            return None;
        }
        let position = mask.trailing_zeros() as usize;
        mask = without_lowest_bit(mask);
        Some(position)
    })
}

/// Clears the lowest set bit. Zero stays zero.
#[inline(always)]
fn without_lowest_bit(mask: u64) -> u64 {
    mask & mask.wrapping_sub(1)
}

/// Treats each word as a row of equally wide lanes, and counts the lanes in which `a` and `b`
/// differ. `top_bits` has the highest bit of each lane set.
///
/// The compiler vectorises this loop.
#[inline(always)]
pub(crate) fn differing_lanes(a: &[u64], b: &[u64], top_bits: u64) -> u32 {
    let low_bits = !top_bits;
    let mut count = 0;
    for (a_word, b_word) in a.iter().zip(b) {
        let difference = a_word ^ b_word;
        // Adding all ones to the low bits of a lane carries into its top bit unless they are zero.
        let carried = (difference & low_bits) + low_bits;
        let nonzero_lanes = (carried | difference) & top_bits;
        count += nonzero_lanes.count_ones();
    }
    count
}
