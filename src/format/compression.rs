//! Compression, recognised by content.

use std::io::BufReader;

use super::source::Reader;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
}

impl Compression {
    pub(super) const MAGIC_LEN: usize = 2;

    pub(super) fn of(head: &[u8]) -> Self {
        match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            _ => Self::None,
        }
    }

    /// Reads every member of the stream.
    pub(super) fn decoder(self, reader: Reader) -> Reader {
        let buffered = |reader| BufReader::with_capacity(128 << 10, reader);
        match self {
            Self::None => reader,
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(buffered(reader))),
        }
    }
}
