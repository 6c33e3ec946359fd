//! What each kernel computes, defined in scalar code.
//!
//! These definitions run on processors without vector instructions, and the tests compare every
//! instruction set with them.

use super::ascii::AsciiSplit;
use super::bits::differing_lanes;
use super::escapes::{SHORT_ESCAPE_LEN, decode_short_escape};
use super::ranks::{RANK_LANES, RankTable, Ranks};

/// The kernels of one instruction set. An override must give the same result as the default.
pub(crate) trait Kernels: Copy {
    /// With fewer elements than this, a set leaves so many bins of a group empty that MinHash had
    /// better rank all lanes at once. It affects only the speed.
    const FEWEST_TO_RANK_BY_LANE: usize = 5 * RANK_LANES;

    /// Runs `body` in a function that the compiler may build with this instruction set.
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    /// Counts the bytes that differ between two sketches of the same length.
    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        const TOP_BIT_OF_EACH_BYTE: u64 = 0x8080_8080_8080_8080;
        differing_lanes(a, b, TOP_BIT_OF_EACH_BYTE)
    }

    /// Marks the slots of one cache line of the index for which `slot & mask == value`.
    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        let mut marks = 0;
        for (position, &slot) in slots.iter().enumerate() {
            marks |= u32::from(slot & mask == value) << position;
        }
        marks
    }

    /// Sets the slot at `position`, if there is one.
    ///
    /// Vector code stores all the slots. Later loads then need not wait to learn the position.
    #[inline(always)]
    fn set_slot(self, slots: &mut [u32; 16], position: u32, value: u32) {
        if let Some(slot) = slots.get_mut(position as usize) {
            *slot = value;
        }
    }

    /// Moves the slots that `chosen` marks to the front, in order. The rest is unspecified.
    #[inline(always)]
    fn select_slots(self, slots: &[u32; 16], chosen: u32) -> [u32; 16] {
        let mut selected = [0; 16];
        let mut len = 0;
        for (position, &slot) in slots.iter().enumerate() {
            // To avoid a branch, every slot is written, and the next overwrites it unless it was
            // chosen. The remainder changes nothing, but spares a bounds check.
            selected[len % 16] = slot;
            len += ((chosen >> position) & 1) as usize;
        }
        selected
    }

    /// Marks the labels of a trie node that equal `label`.
    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        let mut marks = 0;
        for (position, &candidate) in labels.iter().enumerate() {
            marks |= u32::from(candidate == label) << position;
        }
        marks
    }

    /// For each lane, the least rank that any of `hashes` has. `ranks.rs` defines the ranks.
    ///
    /// `visit` is called with each hash, so that the caller's scalar work on the hashes can overlap
    /// with the vector work.
    #[inline(always)]
    fn least_ranks(self, table: &RankTable, hashes: &[u64], mut visit: impl FnMut(u64)) -> Ranks {
        let mut least = [u16::MAX; RANK_LANES];
        for &hash in hashes {
            visit(hash);
            let row = table.row_of(hash);
            let flips = quarters_twice(RankTable::flips_of(hash));
            let offsets = quarters_twice(hash);
            for lane in 0..RANK_LANES {
                let flipped = row[lane] ^ flips[lane % flips.len()];
                let rank = flipped.wrapping_add(offsets[lane % offsets.len()]);
                least[lane] = least[lane].min(rank);
            }
        }
        least
    }

    /// As [`Kernels::least_ranks`] in the lanes whose bits are set. The others are unspecified.
    #[inline(always)]
    fn least_ranks_in(self, table: &RankTable, hashes: &[u64], _lanes: u128) -> Ranks {
        self.least_ranks(table, hashes, |_| {})
    }

    /// Appends the hash of each token of an ASCII text to `hashes`.
    #[inline(always)]
    fn hash_ascii_tokens(self, text: &[u8], split: AsciiSplit, hashes: &mut Vec<u64>) {
        for token in text.split(|&byte| !split.is_token_byte(byte)) {
            if !token.is_empty() {
                hashes.push(split.hash_token(token));
            }
        }
    }

    /// The length of the longest prefix that is ASCII.
    #[inline(always)]
    fn ascii_prefix_len(self, text: &[u8]) -> usize {
        // The compiler tests a chunk of a fixed size with a few wide instructions.
        const CHUNK_LEN: usize = 32;
        let (chunks, _) = text.as_chunks::<CHUNK_LEN>();
        let ascii_chunks = chunks.iter().take_while(|chunk| chunk.is_ascii()).count();
        let chunked_len = ascii_chunks * CHUNK_LEN;
        let rest = &text[chunked_len..];
        chunked_len + rest.iter().take_while(|byte| byte.is_ascii()).count()
    }

    /// Appends the inside of a JSON string to `text`, and decodes two-byte escapes such as `\n`.
    ///
    /// It stops before the closing quote, before any other kind of escape, or at the end of `json`,
    /// and returns the number of bytes that it has read.
    #[inline(always)]
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        let mut read = 0;
        loop {
            let plain_len = json[read..]
                .iter()
                .take_while(|byte| !matches!(byte, b'"' | b'\\'))
                .count();
            text.extend_from_slice(&json[read..read + plain_len]);
            read += plain_len;

            let Some(decoded) = decode_short_escape(&json[read..]) else {
                return read;
            };
            text.push(decoded);
            read += SHORT_ESCAPE_LEN;
        }
    }
}

/// The kernels exactly as they are defined, for any processor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar;

impl Kernels for Scalar {}

/// The four quarters of `word`, lowest first, and then the same again. Eight of them fill a 128-bit
/// vector, which lets the compiler vectorise the loop that uses them.
#[inline(always)]
fn quarters_twice(word: u64) -> [u16; 8] {
    std::array::from_fn(|lane| {
        let shift = (lane % 4) * RankTable::QUARTER_BITS as usize;
        (word >> shift) as u16
    })
}
