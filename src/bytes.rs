//! Numbers as little-endian bytes, which is how every stored file holds them.

/// 64-bit words in little-endian order, at any alignment.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PackedWords<'a>(&'a [[u8; 8]]);

impl PackedWords<'_> {
    pub(crate) fn iter(self) -> impl Iterator<Item = u64> {
        self.0.iter().copied().map(u64::from_le_bytes)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0.is_empty()
    }
}

#[inline]
pub(crate) fn put_word(out: &mut Vec<u8>, word: u64) {
    out.extend_from_slice(&word.to_le_bytes());
}

#[inline]
pub(crate) fn put_words(out: &mut Vec<u8>, words: &[u64]) {
    if cfg!(target_endian = "little") {
        out.extend_from_slice(bytemuck::cast_slice(words));
    } else {
        for &word in words {
            put_word(out, word);
        }
    }
}

/// Writes a count, and then that many words.
pub(crate) fn put_list(out: &mut Vec<u8>, words: impl ExactSizeIterator<Item = u64>) {
    put_word(out, words.len() as u64);
    for word in words {
        put_word(out, word);
    }
}

/// Writes a length in 32 bits, and then that much UTF-8.
#[inline]
pub(crate) fn put_text(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(&(text.len() as u32).to_le_bytes());
    out.extend_from_slice(text.as_bytes());
}

/// Takes values from the front of some bytes. Each method gives `None` if they are malformed.
#[derive(Clone, Copy)]
pub(crate) struct ByteReader<'a> {
    rest: &'a [u8],
}

impl<'a> ByteReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes that have not been read.
    pub(crate) fn rest(self) -> &'a [u8] {
        self.rest
    }

    pub(crate) fn is_at_end(self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (array, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(*array)
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub(crate) fn word(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    pub(crate) fn words(&mut self, count: u64) -> Option<PackedWords<'a>> {
        let len = usize::try_from(count).ok()?.checked_mul(8)?;
        let (words, _) = self.rest.split_off(..len)?.as_chunks();
        Some(PackedWords(words))
    }

    #[inline]
    pub(crate) fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..len)
    }

    /// Reads what [`put_list`] wrote.
    pub(crate) fn list(&mut self) -> Option<PackedWords<'a>> {
        let count = self.word()?;
        self.words(count)
    }

    /// Reads what [`put_text`] wrote.
    #[inline]
    pub(crate) fn text(&mut self) -> Option<&'a str> {
        let len = u32::from_le_bytes(self.array()?);
        str::from_utf8(self.bytes(len as usize)?).ok()
    }
}
