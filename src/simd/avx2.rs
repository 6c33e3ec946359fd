//! Kernels for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::kernels::{Kernels, ROW_LANES, Rows, Scalar, Split};
use super::masked;

/// Exists only on a processor with the features that `enter` enables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    /// Marks the bytes from `first` to `last`.
    #[inline(always)]
    fn between(self, bytes: __m256i, first: u8, last: u8) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let offset = _mm256_sub_epi8(bytes, _mm256_set1_epi8(first as i8));
            let clamped = _mm256_min_epu8(offset, _mm256_set1_epi8((last - first) as i8));
            _mm256_cmpeq_epi8(offset, clamped)
        }
    }

    /// Marks the bytes that lie in either range, the first after setting the bits of `fold`.
    #[inline(always)]
    fn in_ranges(self, block: &[u8; 64], fold: u8, ranges: [(u8, u8); 2]) -> u64 {
        let mut mask = 0;
        for (half, bytes) in cast::<_, [__m256i; 2]>(*block).into_iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let found = unsafe {
                let folded = _mm256_or_si256(bytes, _mm256_set1_epi8(fold as i8));
                _mm256_movemask_epi8(_mm256_or_si256(
                    self.between(folded, ranges[0].0, ranges[0].1),
                    self.between(bytes, ranges[1].0, ranges[1].1),
                ))
            };
            mask |= u64::from(found as u32) << (32 * half);
        }
        mask
    }
}

/// Needs only SSE2, so that it inlines into code outside `enter` as well.
#[inline(always)]
pub(super) fn equal_labels(labels: &[u8; 32], label: u8) -> u32 {
    let [low, high] = cast::<_, [__m128i; 2]>(*labels);
    // SAFETY: SSE2 is part of x86-64.
    unsafe {
        let label = _mm_set1_epi8(label as i8);
        let low = _mm_movemask_epi8(_mm_cmpeq_epi8(low, label));
        (low | _mm_movemask_epi8(_mm_cmpeq_epi8(high, label)) << 16) as u32
    }
}

impl Kernels for Avx2 {
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` found these features.
        unsafe { enabled(body) }
    }

    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        let mut count = Scalar.differing_bytes(a_rest, b_rest);
        for (a, b) in a.iter().zip(b) {
            // SAFETY: `self` proves AVX2.
            let equal = unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(*a), cast(*b))) };
            count += equal.count_zeros();
        }
        count
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        let mut found = 0;
        for (half, slots) in cast::<_, [__m256i; 2]>(*slots).into_iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            found |= unsafe {
                let masked = _mm256_and_si256(slots, _mm256_set1_epi32(mask as i32));
                let equal = _mm256_cmpeq_epi32(masked, _mm256_set1_epi32(value as i32));
                _mm256_movemask_ps(_mm256_castsi256_ps(equal)) << (8 * half)
            };
        }
        found as u32
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        equal_labels(labels, label)
    }

    #[inline(always)]
    fn row_minima(
        self,
        rows: &Rows,
        hashes: &[u64],
        mut visit: impl FnMut(u64),
    ) -> [u16; ROW_LANES] {
        let mut minima: [__m256i; 8] = cast([u16::MAX; ROW_LANES]);
        for &hash in hashes {
            visit(hash);

            let row: [__m256i; 8] = cast(*rows.of(hash));
            for (least, row) in minima.iter_mut().zip(row) {
                // SAFETY: `self` proves AVX2.
                *least = unsafe {
                    _mm256_min_epu16(
                        *least,
                        _mm256_add_epi16(
                            _mm256_xor_si256(row, _mm256_set1_epi64x(hash.rotate_left(16) as i64)),
                            _mm256_set1_epi64x(hash as i64),
                        ),
                    )
                };
            }
        }
        cast(minima)
    }

    #[inline(always)]
    fn ascii_tokens(self, text: &[u8], split: Split, hashes: &mut Vec<u64>) {
        masked::ascii_tokens(
            text,
            split,
            hashes,
            #[inline(always)]
            |block| match split {
                Split::Words => self.in_ranges(block, 0x20, [(b'a', b'z'), (b'0', b'9')]),
                Split::Whitespace => !self.in_ranges(block, 0, [(b'\t', b'\r'), (b' ', b' ')]),
            },
        );
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        masked::unescape(
            json,
            text,
            #[inline(always)]
            |block| self.in_ranges(block, 0, [(b'"', b'"'), (b'\\', b'\\')]),
        )
    }
}
