//! Kernels for 64-bit ARM processors, all of which have NEON.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::kernels::{Kernels, ROW_LANES, Rows, Scalar, Split};
use super::masked;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon;

/// One bit for each byte of four comparison results.
#[inline(always)]
fn bit_mask(marked: [uint8x16_t; 4]) -> u64 {
    let weights: uint8x16_t = cast([0x8040_2010_0804_0201_u64; 2]);
    // SAFETY: NEON is part of AArch64.
    unsafe {
        let [a, b, c, d] = marked.map(|bytes| vandq_u8(bytes, weights));
        let sums = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
        cast::<_, [u64; 2]>(vpaddq_u8(sums, sums))[0]
    }
}

/// Marks the bytes that lie in either range, the first after setting the bits of `fold`.
#[inline(always)]
fn in_ranges(block: &[u8; 64], fold: u8, ranges: [(u8, u8); 2]) -> u64 {
    // SAFETY: NEON is part of AArch64.
    bit_mask(cast::<_, [uint8x16_t; 4]>(*block).map(|bytes| unsafe {
        let between = |bytes, (first, last): (u8, u8)| {
            vcleq_u8(vsubq_u8(bytes, vdupq_n_u8(first)), vdupq_n_u8(last - first))
        };
        vorrq_u8(
            between(vorrq_u8(bytes, vdupq_n_u8(fold)), ranges[0]),
            between(bytes, ranges[1]),
        )
    }))
}

impl Kernels for Neon {
    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
        // SAFETY: NEON is part of AArch64.
        let equal = unsafe {
            // A sketch has at most 32 vectors, so a byte holds each lane's count.
            let pairs = a.iter().zip(b).map(|(a, b)| vceqq_u8(cast(*a), cast(*b)));
            vaddlvq_u8(pairs.fold(vdupq_n_u8(0), |sum, equal| vsubq_u8(sum, equal)))
        };
        16 * a.len() as u32 - u32::from(equal) + Scalar.differing_bytes(a_rest, b_rest)
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        let mut found = 0;
        for (quarter, slots) in cast::<_, [uint32x4_t; 4]>(*slots).into_iter().enumerate() {
            // SAFETY: NEON is part of AArch64.
            found |= unsafe {
                let equal = vceqq_u32(vandq_u32(slots, vdupq_n_u32(mask)), vdupq_n_u32(value));
                vaddvq_u32(vandq_u32(equal, cast([1u32, 2, 4, 8]))) << (4 * quarter)
            };
        }
        found
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        let [low, high] = cast::<_, [uint8x16_t; 2]>(*labels);
        // SAFETY: NEON is part of AArch64.
        let marked =
            [low, high, low, high].map(|half| unsafe { vceqq_u8(half, vdupq_n_u8(label)) });
        bit_mask(marked) as u32
    }

    #[inline(always)]
    fn row_minima(
        self,
        rows: &Rows,
        hashes: &[u64],
        mut visit: impl FnMut(u64),
    ) -> [u16; ROW_LANES] {
        let mut minima: [uint16x8_t; 16] = cast([u16::MAX; ROW_LANES]);
        for &hash in hashes {
            visit(hash);

            let row: [uint16x8_t; 16] = cast(*rows.of(hash));
            for (least, row) in minima.iter_mut().zip(row) {
                // SAFETY: NEON is part of AArch64.
                *least = unsafe {
                    vminq_u16(
                        *least,
                        vaddq_u16(
                            veorq_u16(row, cast([hash.rotate_left(16); 2])),
                            cast([hash; 2]),
                        ),
                    )
                };
            }
        }
        cast(minima)
    }

    #[inline(always)]
    fn ascii_tokens(self, text: &[u8], split: Split, hashes: &mut Vec<u64>) {
        masked::ascii_tokens(text, split, hashes, |block| match split {
            Split::Words => in_ranges(block, 0x20, [(b'a', b'z'), (b'0', b'9')]),
            Split::Whitespace => !in_ranges(block, 0, [(b'\t', b'\r'), (b' ', b' ')]),
        });
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        masked::unescape(json, text, |block| {
            in_ranges(block, 0, [(b'"', b'"'), (b'\\', b'\\')])
        })
    }
}
