//! Detects AVX-512, and wraps the instructions that several of its kernels use in safe methods.

use std::arch::x86_64::*;

use crate::simd::ascii::{BLOCK_LEN, ByteRange};
use crate::simd::avx2::Avx2;

/// Proof that the processor has all the features that [`Self::run_with_features`] enables. Safety
/// comments call them AVX-512 for short.
///
/// The private field ensures that only [`Self::detect`] can make one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub(in crate::simd) fn detect() -> Option<Self> {
        let has_features = Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vpopcntdq");
        has_features.then_some(Self(()))
    }

    /// Runs `body` in a function that the compiler may build with AVX-512.
    #[inline(always)]
    pub(super) fn run_with_features<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq")]
        #[target_feature(enable = "avx512vl,avx512vbmi,avx512vbmi2,avx512vpopcntdq")]
        fn with_features<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `self` exists, so `detect` found each of these features.
        unsafe { with_features(body) }
    }

    /// Loads the first block of `bytes`. If they are fewer, the rest of the block is `filler`.
    #[inline(always)]
    pub(super) fn load_padded(self, bytes: &[u8], filler: u8) -> __m512i {
        if let Some(block) = bytes.first_chunk::<BLOCK_LEN>() {
            // SAFETY: `self` proves AVX-512, and the block is as long as a vector. A cast would
            // do the same, but the compiler makes it a slow copy through the stack.
            return unsafe { _mm512_loadu_si512(block.as_ptr().cast()) };
        }
        let in_slice = (1 << bytes.len()) - 1;
        // SAFETY: `self` proves AVX-512. The load touches only the bytes that `in_slice` marks,
        // and those are the bytes of the slice.
        unsafe {
            let fillers = _mm512_set1_epi8(filler as i8);
            _mm512_mask_loadu_epi8(fillers, in_slice, bytes.as_ptr().cast())
        }
    }

    /// Marks the bytes that lie in `range`.
    #[inline(always)]
    pub(super) fn mark_range(self, block: __m512i, range: ByteRange) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let offsets = _mm512_sub_epi8(block, _mm512_set1_epi8(range.first as i8));
            _mm512_cmple_epu8_mask(offsets, _mm512_set1_epi8(range.span() as i8))
        }
    }

    /// Marks the bytes whose highest bit is set.
    #[inline(always)]
    pub(super) fn mark_non_ascii(self, block: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_movepi8_mask(block) }
    }

    /// Moves the marked bytes to the front, in order, and fills the rest with zeros.
    #[inline(always)]
    pub(super) fn compress(self, block: __m512i, marks: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_maskz_compress_epi8(marks, block) }
    }
}
