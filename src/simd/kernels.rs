//! What each kernel computes, in plain scalar code.

use super::hash;

/// Lanes that [`Kernels::row_minima`] fills in one pass.
pub(crate) const ROW_LANES: usize = 128;
pub(crate) const ROWS: usize = 64;

#[repr(align(64))]
pub(crate) struct Rows(pub [[u16; ROW_LANES]; ROWS]);

impl Rows {
    #[inline(always)]
    pub(super) fn of(&self, hash: u64) -> &[u16; ROW_LANES] {
        &self.0[(hash >> 32) as usize % ROWS]
    }
}

/// How ASCII text falls into tokens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Split {
    /// Runs of letters and digits, in lower case.
    Words,
    /// Runs of anything but white space, as they are.
    Whitespace,
}

impl Split {
    #[inline(always)]
    pub(super) fn is_token_byte(self, byte: u8) -> bool {
        match self {
            Self::Words => byte.is_ascii_alphanumeric(),
            Self::Whitespace => !matches!(byte, b'\t'..=b'\r' | b' '),
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[cold]
    pub(super) fn long_token_words(self, token: &[u8]) -> [u64; 2] {
        match self {
            Self::Words => hash::long_token_words(&token.to_ascii_lowercase()),
            Self::Whitespace => hash::long_token_words(token),
        }
    }

    pub(super) fn hash(self, token: &[u8]) -> u64 {
        match self {
            Self::Words if token.iter().any(u8::is_ascii_uppercase) => {
                hash::token(&token.to_ascii_lowercase())
            }
            _ => hash::token(token),
        }
    }
}

pub(crate) trait Kernels: Copy {
    /// Runs `body` with this instruction set enabled for the compiler.
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    /// How many bytes differ between two slices of one length.
    #[inline(always)]
    fn differing_bytes(self, a: &[u64], b: &[u64]) -> u32 {
        const LOW: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        let mut count = 0;
        for (a, b) in a.iter().zip(b) {
            let difference = a ^ b;
            count += ((((difference & LOW) + LOW) | difference) & !LOW).count_ones();
        }
        count
    }

    /// Bit `i` is set when `slots[i] & mask == value`.
    #[inline(always)]
    fn equal_slots(self, slots: &[u32; 16], mask: u32, value: u32) -> u32 {
        (0..16).fold(0, |found, i| {
            found | u32::from(slots[i] & mask == value) << i
        })
    }

    /// Moves the slots whose bit is set to the front, in order. The rest is unspecified.
    #[inline(always)]
    fn select_slots(self, slots: &[u32; 16], chosen: u32) -> [u32; 16] {
        let mut selected = [0; 16];
        let mut len = 0;
        for (i, &slot) in slots.iter().enumerate() {
            selected[len & 15] = slot;
            len += (chosen >> i & 1) as usize;
        }
        selected
    }

    /// Bit `i` is set when `labels[i] == label`.
    #[inline(always)]
    fn equal_labels(self, labels: &[u8; 32], label: u8) -> u32 {
        (0..32).fold(0, |found, i| found | u32::from(labels[i] == label) << i)
    }

    /// For each lane, the least over all hashes of the hash's row, with its bits flipped by one
    /// quarter of the hash and another quarter added. Without the flips, two hashes of one row
    /// would rise and fall together.
    /// `visit` sees each hash, so that scalar work can overlap with this.
    #[inline(always)]
    fn row_minima(
        self,
        rows: &Rows,
        hashes: &[u64],
        mut visit: impl FnMut(u64),
    ) -> [u16; ROW_LANES] {
        let mut minima = [u16::MAX; ROW_LANES];
        for &hash in hashes {
            visit(hash);
            let quarters = |word: u64| -> [u16; 8] {
                std::array::from_fn(|lane| (word >> (lane % 4 * 16)) as u16)
            };
            let row = rows.of(hash);
            let (flips, offsets) = (quarters(hash.rotate_left(16)), quarters(hash));
            for lane in 0..ROW_LANES {
                minima[lane] =
                    minima[lane].min((row[lane] ^ flips[lane % 8]).wrapping_add(offsets[lane % 8]));
            }
        }
        minima
    }

    /// Appends the hash of each token of an ASCII text.
    #[inline(always)]
    fn ascii_tokens(self, text: &[u8], split: Split, hashes: &mut Vec<u64>) {
        let tokens = text.split(|&byte| !split.is_token_byte(byte));
        hashes.extend(
            tokens
                .filter(|token| !token.is_empty())
                .map(|token| split.hash(token)),
        );
    }

    /// The length of the longest prefix that is ASCII.
    #[inline(always)]
    fn ascii_prefix(self, text: &[u8]) -> usize {
        let blocks = text.as_chunks::<32>().0;
        let whole = 32 * blocks.iter().take_while(|block| block.is_ascii()).count();
        whole
            + text[whole..]
                .iter()
                .take_while(|byte| byte.is_ascii())
                .count()
    }

    /// Appends the inside of a JSON string with its two-byte escapes decoded, up to the closing
    /// quote, another kind of escape or the end. Returns the number of bytes read.
    #[inline(always)]
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    fn unescape(self, json: &[u8], text: &mut Vec<u8>) -> usize {
        let mut read = 0;
        loop {
            let plain = json[read..]
                .iter()
                .take_while(|byte| !b"\"\\".contains(byte))
                .count();
            text.extend_from_slice(&json[read..read + plain]);
            read += plain;
            let Some(byte) = short_escape(&json[read..]) else {
                return read;
            };
            text.push(byte);
            read += 2;
        }
    }
}

/// The byte that each two-byte JSON escape stands for, or zero.
pub(super) static ESCAPES: [u8; 128] = {
    let (written, meant) = (b"\"\\/bfnrt", b"\"\\/\x08\x0C\n\r\t");
    let mut table = [0; 128];
    let mut i = 0;
    while i < written.len() {
        table[written[i] as usize] = meant[i];
        i += 1;
    }
    table
};

#[inline(always)]
pub(super) fn short_escape(json: &[u8]) -> Option<u8> {
    let [b'\\', letter, ..] = json else {
        return None;
    };
    ESCAPES
        .get(usize::from(*letter))
        .copied()
        .filter(|&byte| byte != 0)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar;

impl Kernels for Scalar {}
