//! Kernels for x86-64 processors with AVX-512 and its byte permutes (Ice Lake, Zen 4 and later).

use std::arch::x86_64::*;

use bytemuck::cast;

use super::hash::{self, SHORT_TOKEN};
use super::kernels::{ESCAPES, Kernels, ROW_LANES, Rows, Split};
use super::{avx2, set_bits};

/// Exists only on a processor with the features that `enter` enables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(());

/// Byte `i` is `i / divisor % modulus`.
const fn ramp(divisor: usize, modulus: usize) -> [u8; 64] {
    let mut bytes = [0; 64];
    let mut i = 0;
    while i < 64 {
        bytes[i] = (i / divisor % modulus) as u8;
        i += 1;
    }
    bytes
}

/// Tokens wait here to be hashed together: in one loop, the steps' latencies would add up.
struct Gathered {
    low: [u64; Self::BATCH + 32],
    high: [u64; Self::BATCH + 32],
    len: usize,
}

impl Gathered {
    const BATCH: usize = 96;

    #[inline(always)]
    fn set(&mut self, position: usize, token: &[u8], split: Split) {
        [self.low[position], self.high[position]] = split.long_token_words(token);
    }

    /// The compiler vectorises this.
    #[inline(always)]
    fn flush(&mut self, hashes: &mut Vec<u64>) {
        let before = hashes.len();
        let words = self
            .low
            .iter()
            .zip(&self.high)
            .take(self.len.next_multiple_of(32));
        hashes.extend(words.map(|(&low, &high)| hash::of_words(low, high)));
        hashes.truncate(before + std::mem::take(&mut self.len));
    }
}

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = avx2::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vpopcntdq");
        present.then_some(Self(()))
    }

    /// Up to 64 bytes, padded with `filler`.
    #[inline(always)]
    fn load(self, bytes: &[u8], filler: u8) -> __m512i {
        if let Some(block) = bytes.first_chunk::<64>() {
            return cast(*block);
        }
        // SAFETY: `self` proves the features, and the mask covers only bytes of the slice.
        unsafe {
            let filler = _mm512_set1_epi8(filler as i8);
            _mm512_mask_loadu_epi8(filler, (1 << bytes.len()) - 1, bytes.as_ptr().cast())
        }
    }

    /// Marks the bytes from `first` to `last`.
    #[inline(always)]
    fn between(self, bytes: __m512i, first: u8, last: u8) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe {
            let offset = _mm512_sub_epi8(bytes, _mm512_set1_epi8(first as i8));
            _mm512_cmple_epu8_mask(offset, _mm512_set1_epi8((last - first) as i8))
        }
    }

    /// The two words of each of eight short tokens, from the `first` on, given all their edges.
    #[inline(always)]
    fn gather_eight(
        self,
        block: __m512i,
        starts: __m512i,
        ends: __m512i,
        first: usize,
    ) -> [[u64; 8]; 2] {
        // SAFETY: `self` proves the features.
        unsafe {
            let token = _mm512_add_epi8(cast(const { ramp(8, 8) }), _mm512_set1_epi8(first as i8));
            let end = _mm512_permutexvar_epi8(token, ends);
            let start = _mm512_permutexvar_epi8(token, starts);
            let low = _mm512_add_epi8(start, cast(const { ramp(1, 8) }));
            let high = _mm512_add_epi8(low, _mm512_set1_epi8(8));
            cast([
                _mm512_maskz_permutexvar_epi8(_mm512_cmplt_epu8_mask(low, end), low, block),
                _mm512_maskz_permutexvar_epi8(_mm512_cmplt_epu8_mask(high, end), high, block),
            ])
        }
    }

    /// Gathers the tokens that end within the first 64 bytes. Returns how many bytes are done.
    #[inline(always)]
    fn block_tokens(self, text: &[u8], split: Split, words: &mut Gathered) -> usize {
        let mut block = self.load(text, b' ');
        // SAFETY: `self` proves the features.
        unsafe {
            let mask = if split == Split::Words {
                let digits = self.between(block, b'0', b'9');
                block = _mm512_or_si512(block, _mm512_set1_epi8(0x20));
                digits | self.between(block, b'a', b'z')
            } else {
                !(self.between(block, b'\t', b'\r') | self.between(block, b' ', b' '))
            };
            let end_mask = !mask & (mask << 1);
            let positions = cast(const { ramp(1, 64) });
            let starts = _mm512_maskz_compress_epi8(mask & !(mask << 1), positions);
            let ends = _mm512_maskz_compress_epi8(end_mask, positions);
            let (before, count) = (
                words.len.min(Gathered::BATCH),
                end_mask.count_ones() as usize,
            );
            for first in [0, 8, 16, 24] {
                if first == 16 && count <= 16 {
                    break;
                }
                let [low, high] = self.gather_eight(block, starts, ends, first);
                words.low[before + first..][..8].copy_from_slice(&low);
                words.high[before + first..][..8].copy_from_slice(&high);
            }
            words.len += count;
            let lens = _mm512_subs_epu8(ends, starts);
            for long in set_bits(_mm512_cmpgt_epu8_mask(
                lens,
                _mm512_set1_epi8(SHORT_TOKEN as i8),
            )) {
                let [starts, ends] = cast::<_, [[u8; 64]; 2]>([starts, ends]);
                words.set(
                    before + long,
                    &text[starts[long].into()..ends[long].into()],
                    split,
                );
            }
            64 - mask.leading_ones() as usize
        }
    }
}

impl Kernels for Avx512 {
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq")]
        #[target_feature(enable = "avx512vl,avx512vbmi,avx512vbmi2,avx512vpopcntdq")]
        fn enabled<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` found these features.
        unsafe { enabled(body) }
    }

    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        let mut count = 0;
        for (a, b) in a.chunks(8).zip(b.chunks(8)) {
            let a = self.load(bytemuck::cast_slice(a), 0);
            let b = self.load(bytemuck::cast_slice(b), 0);
            // SAFETY: `self` proves the features.
            count += unsafe { _mm512_cmpneq_epi8_mask(a, b) }.count_ones();
        }
        count
    }

    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        // SAFETY: `self` proves the features.
        unsafe {
            let masked = _mm512_and_si512(cast(*slots), _mm512_set1_epi32(mask as i32));
            _mm512_cmpeq_epi32_mask(masked, _mm512_set1_epi32(value as i32)).into()
        }
    }

    #[inline(always)]
    fn select_slots(self, slots: &[u32; 16], chosen: u32) -> [u32; 16] {
        // SAFETY: `self` proves the features.
        cast(unsafe { _mm512_maskz_compress_epi32(chosen as u16, cast(*slots)) })
    }

    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        avx2::equal_labels(labels, label)
    }

    #[inline(always)]
    fn row_minima(
        self,
        rows: &Rows,
        hashes: &[u64],
        mut visit: impl FnMut(u64),
    ) -> [u16; ROW_LANES] {
        let mut minima: [__m512i; 4] = cast([u16::MAX; ROW_LANES]);
        for &hash in hashes {
            visit(hash);

            let row: [__m512i; 4] = cast(*rows.of(hash));
            for (least, row) in minima.iter_mut().zip(row) {
                // SAFETY: `self` proves the features.
                *least = unsafe {
                    _mm512_min_epu16(
                        *least,
                        _mm512_add_epi16(
                            _mm512_xor_si512(
                                row,
                                _mm512_rol_epi64::<16>(_mm512_set1_epi64(hash as i64)),
                            ),
                            _mm512_set1_epi64(hash as i64),
                        ),
                    )
                };
            }
        }
        cast(minima)
    }

    #[inline(always)]
    fn ascii_tokens(self, mut text: &[u8], split: Split, hashes: &mut Vec<u64>) {
        let mut words = Gathered {
            low: [0; _],
            high: [0; _],
            len: 0,
        };
        while !text.is_empty() {
            let mut done = self.block_tokens(text, split, &mut words);
            if done == 0 {
                done = text
                    .iter()
                    .take_while(|&&byte| split.is_token_byte(byte))
                    .count();
                words.set(words.len, &text[..done], split);
                words.len += 1;
            }
            text = text.get(done..).unwrap_or_default();
            if words.len > Gathered::BATCH || text.is_empty() {
                words.flush(hashes);
            }
        }
    }

    #[inline(always)]
    fn ascii_prefix(self, text: &[u8]) -> usize {
        let mut len = 0;
        loop {
            // SAFETY: `self` proves the features.
            let high_bits = unsafe { _mm512_movepi8_mask(self.load(&text[len..], 0x80)) };
            if high_bits != 0 {
                return len + high_bits.trailing_zeros() as usize;
            }
            len += 64;
        }
    }

    #[inline(always)]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        const EVEN: u64 = 0x5555_5555_5555_5555;
        let [low_escapes, high_escapes] = cast::<_, [__m512i; 2]>(ESCAPES);
        let mut read = 0;
        loop {
            let block = self.load(&json[read..], b'"');
            let backslashes = self.between(block, b'\\', b'\\');
            // Every other backslash of a run starts an escape. Adding a run's first bit to it
            // carries through the run, which picks out the runs that start on an even byte.
            let run_starts = backslashes & !(backslashes << 1);
            let even_runs = backslashes & !backslashes.wrapping_add(run_starts & EVEN);
            let escapes = (even_runs & EVEN) | (backslashes & !even_runs & !EVEN);
            let escaped = escapes << 1;
            // SAFETY: `self` proves the features.
            let (packed, stops) = unsafe {
                let meant = _mm512_permutex2var_epi8(low_escapes, block, high_escapes);
                let other = self.between(meant, 0, 0) | _mm512_movepi8_mask(block);
                let decoded = _mm512_mask_mov_epi8(block, escaped, meant);
                // An escape must not take the filler for its second byte.
                let last = 1u64.checked_shl((json.len() - read).min(65).wrapping_sub(1) as u32);
                let stops = (self.between(block, b'"', b'"') & !escaped)
                    | (other & escaped) >> 1
                    | (escapes & last.unwrap_or(0));
                (
                    cast::<_, [u8; 64]>(_mm512_maskz_compress_epi8(!escapes, decoded)),
                    stops,
                )
            };
            text.extend_from_slice(&packed);
            if stops != 0 {
                let len = stops.trailing_zeros() as usize;
                let dropped = (escapes & ((1 << len) - 1)).count_ones() as usize;
                text.truncate(text.len() - 64 + len - dropped);
                return read + len;
            }
            text.truncate(text.len() - escapes.count_ones() as usize);
            // A branch, not arithmetic, so that the next load need not wait for this block.
            if escapes >> 63 != 0 {
                read = std::hint::black_box(read + 63);
            } else {
                read += 64;
            }
        }
    }
}
