//! The kinds of ASCII bytes that the text kernels look for, and how ASCII text splits into tokens.

use super::hash;

/// The vector kernels read text in *blocks* of this many bytes, one for each bit of a `u64`.
pub(super) const BLOCK_LEN: usize = 64;

/// Setting this bit turns an ASCII letter into lower case. Digits have it already.
pub(super) const LOWER_CASE_BIT: u8 = 0x20;

/// The bytes from `first` to `last`, both included.
///
/// Vector code tests for a range with one comparison, `byte - first <= span`. The subtraction
/// wraps, so a byte below the range becomes a large number.
#[derive(Clone, Copy)]
pub(super) struct ByteRange {
    pub first: u8,
    pub last: u8,
}

impl ByteRange {
    pub(super) const LOWER_CASE: Self = Self::new(b'a', b'z');
    pub(super) const DIGITS: Self = Self::new(b'0', b'9');
    /// Tab, line feed, vertical tab, form feed and carriage return.
    pub(super) const CONTROL_WHITESPACE: Self = Self::new(b'\t', b'\r');
    pub(super) const SPACE: Self = Self::only(b' ');
    pub(super) const QUOTE: Self = Self::only(b'"');
    pub(super) const BACKSLASH: Self = Self::only(b'\\');

    const fn new(first: u8, last: u8) -> Self {
        Self { first, last }
    }

    #[inline(always)]
    pub(super) const fn only(byte: u8) -> Self {
        Self {
            first: byte,
            last: byte,
        }
    }

    /// How far the last byte is from the first.
    #[inline(always)]
    pub(super) fn span(self) -> u8 {
        self.last - self.first
    }
}

/// How ASCII text splits into tokens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AsciiSplit {
    /// A token is a run of letters and digits, and is hashed in lower case.
    Words,
    /// A token is a run of anything but white space, and is hashed as it is.
    Whitespace,
}

impl AsciiSplit {
    #[inline(always)]
    pub(super) fn is_token_byte(self, byte: u8) -> bool {
        match self {
            Self::Words => byte.is_ascii_alphanumeric(),
            Self::Whitespace => !matches!(byte, b'\t'..=b'\r' | b' '),
        }
    }

    /// The length of the token that `text` starts with.
    #[inline(always)]
    pub(super) fn first_token_len(self, text: &[u8]) -> usize {
        text.iter()
            .take_while(|&&byte| self.is_token_byte(byte))
            .count()
    }

    /// Hashes one token of any length, without vectors.
    pub(super) fn hash_token(self, token: &[u8]) -> u64 {
        // A token without capitals is spared the allocation of a copy.
        if self == Self::Words && token.iter().any(u8::is_ascii_uppercase) {
            return hash::token(&token.to_ascii_lowercase());
        }
        hash::token(token)
    }

    /// Reduces a long token to the two words that are hashed in its place.
    #[cfg(target_arch = "x86_64")]
    #[cold]
    pub(super) fn long_token_words(self, token: &[u8]) -> hash::TokenWords {
        match self {
            Self::Words => hash::TokenWords::of_long(&token.to_ascii_lowercase()),
            Self::Whitespace => hash::TokenWords::of_long(token),
        }
    }
}
