//! The kernels for x86-64 processors with AVX2, whose vectors have 32 bytes.
//!
//! A comparison sets all bits of each lane for which it holds. A `movemask` instruction then
//! collects one bit from each lane, which gives the marks.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::ascii::{AsciiSplit, BLOCK_LEN, ByteRange};
use super::hash::MULTIPLIERS;
use super::kernels::{Kernels, Scalar};
use super::marked_escapes;
use super::marking::{self, ByteClass, GROUP_LEN, MarkBytes, MaskedToken};
use super::ranks::{RANK_LANES, RankTable, Ranks};

const BYTES_PER_VECTOR: usize = 32;
const SLOTS_PER_VECTOR: usize = 8;
const WORDS_PER_VECTOR: usize = 4;

/// The halves of four words. Each is in the low 32 bits of its lane, under meaningless bits.
#[derive(Clone, Copy)]
struct Halves {
    low: __m256i,
    high: __m256i,
}

/// Proof that the processor has AVX2 and the other features that [`Kernels::enter`] enables.
///
/// The private field ensures that only [`Self::detect`] can make one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let has_features = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        has_features.then_some(Self(()))
    }

    /// The two words of one token, and then those of the other.
    #[inline(always)]
    fn padded_pair(self, one: MaskedToken, other: MaskedToken, fold_bits: u8) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let bytes = _mm256_setr_m128i(cast(*one.bytes), cast(*other.bytes));
            let masks = _mm256_setr_m128i(cast(*one.mask), cast(*other.mask));
            let folded = _mm256_or_si256(bytes, _mm256_set1_epi8(fold_bits as i8));
            _mm256_and_si256(folded, masks)
        }
    }

    /// As the function of this name in `hash.rs`. AVX2 multiplies only 32 bits by 32.
    #[inline(always)]
    fn mix_round(self, words: Halves, multiplier: u64) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let by_low = _mm256_set1_epi32(multiplier as i32);
            let by_high = _mm256_set1_epi32((multiplier >> 32) as i32);
            let low_product = _mm256_mul_epu32(words.low, by_low);
            let crossed = _mm256_add_epi32(
                _mm256_mul_epu32(words.low, by_high),
                _mm256_mul_epu32(words.high, by_low),
            );
            let high = _mm256_add_epi32(crossed, _mm256_srli_epi64::<32>(low_product));
            let low = _mm256_xor_si256(low_product, high);
            Halves { low, high }
        }
    }

    /// Sets all bits of the bytes that lie in `range`, and clears the others.
    #[inline(always)]
    fn in_range(self, bytes: __m256i, range: ByteRange) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let offsets = _mm256_sub_epi8(bytes, _mm256_set1_epi8(range.first as i8));
            // AVX2 cannot compare unsigned bytes, but `a <= b` is the same as `min(a, b) == a`.
            let clamped = _mm256_min_epu8(offsets, _mm256_set1_epi8(range.span() as i8));
            _mm256_cmpeq_epi8(offsets, clamped)
        }
    }
}

impl MarkBytes for Avx2 {
    #[inline(always)]
    fn mark_class(self, block: &[u8; BLOCK_LEN], class: ByteClass) -> u64 {
        let halves: [__m256i; 2] = cast(*block);
        let mut marks = 0;
        for (half, bytes) in halves.into_iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let half_marks = unsafe {
                let folded = _mm256_or_si256(bytes, _mm256_set1_epi8(class.fold_bits as i8));
                let in_folded_range = self.in_range(folded, class.folded_range);
                let in_exact_range = self.in_range(bytes, class.exact_range);
                _mm256_movemask_epi8(_mm256_or_si256(in_folded_range, in_exact_range))
            };
            marks |= u64::from(half_marks as u32) << (half * BYTES_PER_VECTOR);
        }
        marks
    }

    #[inline(always)]
    fn hash_group(self, tokens: [MaskedToken; GROUP_LEN], fold_bits: u8) -> [u64; GROUP_LEN] {
        let first_and_third = self.padded_pair(tokens[0], tokens[2], fold_bits);
        let second_and_fourth = self.padded_pair(tokens[1], tokens[3], fold_bits);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low_words = _mm256_unpacklo_epi64(first_and_third, second_and_fourth);
            let high_words = _mm256_unpackhi_epi64(first_and_third, second_and_fourth);
            let mut words = Halves {
                low: low_words,
                high: _mm256_srli_epi64::<32>(low_words),
            };
            words = self.mix_round(words, MULTIPLIERS[0]);
            words = self.mix_round(words, MULTIPLIERS[1]);
            words.low = _mm256_xor_si256(words.low, high_words);
            words.high = _mm256_xor_si256(words.high, _mm256_srli_epi64::<32>(high_words));
            words = self.mix_round(words, MULTIPLIERS[2]);

            const ODD_LANES: i32 = 0b1010_1010;
            let high = _mm256_slli_epi64::<32>(words.high);
            cast(_mm256_blend_epi32::<ODD_LANES>(words.low, high))
        }
    }
}

impl Kernels for Avx2 {
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_features<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `self` exists, so `detect` found each of these features.
        unsafe { with_features(body) }
    }

    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let (a_vectors, a_tail) = a.as_chunks::<WORDS_PER_VECTOR>();
        let (b_vectors, b_tail) = b.as_chunks::<WORDS_PER_VECTOR>();
        let mut count = Scalar.differing_bytes(a_tail, b_tail);
        for (&a_vector, &b_vector) in a_vectors.iter().zip(b_vectors) {
            // SAFETY: `self` proves AVX2.
            let equal_marks = unsafe {
                let equal = _mm256_cmpeq_epi8(cast(a_vector), cast(b_vector));
                _mm256_movemask_epi8(equal)
            };
            count += equal_marks.count_zeros();
        }
        count
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        let halves: [__m256i; 2] = cast(*slots);
        let mut marks = 0;
        for (half, half_slots) in halves.into_iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let half_marks = unsafe {
                let masked = _mm256_and_si256(half_slots, _mm256_set1_epi32(mask as i32));
                let equal = _mm256_cmpeq_epi32(masked, _mm256_set1_epi32(value as i32));
                // The only `movemask` for 32-bit lanes is the one for floats.
                _mm256_movemask_ps(_mm256_castsi256_ps(equal))
            };
            marks |= half_marks << (half * SLOTS_PER_VECTOR);
        }
        marks as u32
    }

    #[inline(always)]
    fn set_slot(self, slots: &mut [u32; 16], position: u32, value: u32) {
        let positions: [u32; 16] = std::array::from_fn(|position| position as u32);
        let positions: [__m256i; 2] = cast(positions);
        let mut halves: [__m256i; 2] = cast(*slots);
        for (half, positions) in halves.iter_mut().zip(positions) {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let chosen = _mm256_cmpeq_epi32(positions, _mm256_set1_epi32(position as i32));
                *half = _mm256_blendv_epi8(*half, _mm256_set1_epi32(value as i32), chosen);
            }
        }
        *slots = cast(halves);
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        equal_labels_sse2(labels, label)
    }

    #[inline(always)]
    fn least_ranks(self, table: &RankTable, hashes: &[u64], mut visit: impl FnMut(u64)) -> Ranks {
        let mut least_vectors: [__m256i; 8] = cast([u16::MAX; RANK_LANES]);
        for &hash in hashes {
            visit(hash);
            let row_vectors: [__m256i; 8] = cast(*table.row_of(hash));
            // SAFETY: `self` proves AVX2.
            unsafe {
                // Repeating a word across a vector puts quarter `lane % 4` into each 16-bit lane.
                let flips = _mm256_set1_epi64x(RankTable::flips_of(hash) as i64);
                let offsets = _mm256_set1_epi64x(hash as i64);
                for (least, row) in least_vectors.iter_mut().zip(row_vectors) {
                    let flipped = _mm256_xor_si256(row, flips);
                    let ranks = _mm256_add_epi16(flipped, offsets);
                    *least = _mm256_min_epu16(*least, ranks);
                }
            }
        }
        cast(least_vectors)
    }

    #[inline(always)]
    fn hash_ascii_tokens(self, text: &[u8], split: AsciiSplit, hashes: &mut Vec<u64>) {
        marking::hash_ascii_tokens(self, text, split, hashes);
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        marked_escapes::unescape(self, json, text)
    }
}

/// Implements [`Kernels::equal_labels`] with SSE2 alone. Every x86-64 processor has that, so this
/// can also be inlined into code outside [`Kernels::enter`].
#[inline(always)]
pub(super) fn equal_labels_sse2(labels: &[u8; 32], label: u8) -> u32 {
    let [low_labels, high_labels]: [__m128i; 2] = cast(*labels);
    // SAFETY: SSE2 is part of x86-64.
    unsafe {
        let wanted = _mm_set1_epi8(label as i8);
        let low_marks = _mm_movemask_epi8(_mm_cmpeq_epi8(low_labels, wanted));
        let high_marks = _mm_movemask_epi8(_mm_cmpeq_epi8(high_labels, wanted));
        (low_marks | (high_marks << 16)) as u32
    }
}
